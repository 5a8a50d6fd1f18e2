-- The other columns of a source.
--
-- The attribute with id 7 is the column `a7` of `log_event`, of `log_sequence` or of both. An ingest adds
-- the column when it first has values for it, and makes `event_details` anew. A number, a flag and a time
-- are stored as numbers, a category as the id of its label, and anything else as it is written.
CREATE TABLE log_attribute (
    id              INTEGER PRIMARY KEY,
    name            TEXT NOT NULL UNIQUE COLLATE NOCASE,
    kind            TEXT NOT NULL CHECK (kind IN ('category', 'number', 'flag', 'time', 'text', 'id')),
    of_events       INTEGER NOT NULL DEFAULT 0,
    -- The absolute path of the table that last gave sequences their values, if one has.
    sequence_source TEXT,
    -- Whether a value is known only once its event has ended.
    known_at_end    INTEGER NOT NULL DEFAULT 0,
    -- Rises whenever events that were stored before are given values.
    revision        INTEGER NOT NULL DEFAULT 0
);

-- The labels of all categories.
CREATE TABLE log_category (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE
);

CREATE VIEW event_details AS SELECT sequence, time, type FROM events;
