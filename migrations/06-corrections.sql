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
