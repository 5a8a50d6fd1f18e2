-- Exports that change, and the record against which answers are checked.

-- When the latest export was taken, if an ingest said so. It is then also `now`.
ALTER TABLE log ADD COLUMN as_of NUMERIC;
-- These rise whenever an ingest changes or removes stored events, and whenever it changes their values.
ALTER TABLE log ADD COLUMN event_revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE log ADD COLUMN value_revision INTEGER NOT NULL DEFAULT 0;

-- Of the sequences that a later export repeated and continued: how many there were, and in how many it had other values
-- of the attribute on the earlier events. That marks a column which is filled in afterwards.
ALTER TABLE log_attribute ADD COLUMN continued INTEGER NOT NULL DEFAULT 0;
ALTER TABLE log_attribute ADD COLUMN rewritten INTEGER NOT NULL DEFAULT 0;

-- A sample of sequences on recent dates, with what came of them. Answers of the checkpoint's model are checked against it.
CREATE TABLE model_record (
    checkpoint_id INTEGER PRIMARY KEY REFERENCES checkpoints (id) ON DELETE CASCADE,
    record        BLOB NOT NULL
);

-- The key of the row that each event came from. Where a row is a case, `step` is the id of the event's type, and else 0.
CREATE TABLE event_key (
    event_id INTEGER PRIMARY KEY,
    key      TEXT NOT NULL,
    step     INTEGER NOT NULL,
    UNIQUE (key, step)
);

-- A value that an export showed to have changed, dated by that export. It is stored as those of events are.
CREATE TABLE attribute_change (
    sequence_id  INTEGER NOT NULL REFERENCES log_sequence (id) ON DELETE CASCADE,
    attribute_id INTEGER NOT NULL REFERENCES log_attribute (id) ON DELETE CASCADE,
    changed_at   NUMERIC NOT NULL,
    value        NOT NULL,
    PRIMARY KEY (sequence_id, attribute_id, changed_at)
) WITHOUT ROWID;

CREATE VIEW attribute_changes AS
SELECT log_sequence.name AS sequence,
       CASE (SELECT clock FROM log) WHEN 'plain' THEN changed_at ELSE
           strftime('%Y-%m-%dT%H:%M:%S', (changed_at - (changed_at % 1000000 + 1000000) % 1000000) / 1000000, 'unixepoch')
           || printf('.%06dZ', (changed_at % 1000000 + 1000000) % 1000000)
       END AS time,
       log_attribute.name AS attribute,
       CASE
           WHEN typeof(value) <> 'integer' THEN value
           WHEN kind = 'category' THEN (SELECT name FROM log_category WHERE log_category.id = value)
           WHEN kind = 'time' AND (SELECT clock FROM log) = 'calendar' THEN
               strftime('%Y-%m-%dT%H:%M:%S', (value - (value % 1000000 + 1000000) % 1000000) / 1000000, 'unixepoch')
               || printf('.%06dZ', (value % 1000000 + 1000000) % 1000000)
           ELSE value
       END AS value
FROM attribute_change
JOIN log_sequence ON log_sequence.id = sequence_id
JOIN log_attribute ON log_attribute.id = attribute_id;
