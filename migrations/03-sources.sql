-- Which source brought which events, how it was read, and what has been forgotten.
-- From here on events can be removed, so ids may have gaps. No id is given twice.

-- The span of the log without the times that lie far from all others.
ALTER TABLE log ADD COLUMN start NUMERIC NOT NULL DEFAULT 0;
ALTER TABLE log ADD COLUMN now NUMERIC NOT NULL DEFAULT 0;
UPDATE log SET start = first_time, now = last_time;

-- One row for each source, and one for each file of a source that is a folder or a pattern.
CREATE TABLE source_file (
    id     INTEGER PRIMARY KEY,
    -- The source as it was last typed, and its absolute path.
    name   TEXT NOT NULL,
    source TEXT NOT NULL,
    -- The file's absolute path; in the source's own row, the same as `source`.
    path   TEXT NOT NULL,
    -- In the source's own row, how it was last read, as JSON.
    recipe TEXT,
    -- Version 0.1 kept only the name as typed, and only the events that a source was the first to bring.
    is_old INTEGER NOT NULL DEFAULT 0,
    UNIQUE (source, path, is_old)
);

-- The events that a file brought, whether or not it was the first to, as ranges of ids.
CREATE TABLE source_event (
    file_id     INTEGER NOT NULL REFERENCES source_file (id) ON DELETE CASCADE,
    first_event INTEGER NOT NULL,
    last_event  INTEGER NOT NULL,
    PRIMARY KEY (file_id, first_event)
) WITHOUT ROWID;

-- So far each ingest has appended `added` events, and none has been removed.
INSERT INTO source_file (name, source, path, is_old)
SELECT name, name, name, 1 FROM sources GROUP BY name ORDER BY min(id);

INSERT INTO source_event
SELECT source_file.id, total - added + 1, total
FROM (SELECT name, added, sum(added) OVER (ORDER BY id) AS total FROM sources)
JOIN source_file USING (name);

-- One row for each time that events were removed.
CREATE TABLE forgetting (
    id          INTEGER PRIMARY KEY,
    -- The lowest id among them.
    first_event INTEGER NOT NULL,
    -- Whether the file has been rewritten since, which removes their last traces.
    is_erased   INTEGER NOT NULL DEFAULT 0
);

-- The highest id that a table held before rows were removed from it.
CREATE TABLE highest_id (
    table_name TEXT PRIMARY KEY,
    id         INTEGER NOT NULL
) WITHOUT ROWID;

-- The latest arrival that the model may have learned from, and the last `forgetting` before its run began.
ALTER TABLE checkpoints ADD COLUMN last_event INTEGER NOT NULL DEFAULT 0;
ALTER TABLE checkpoints ADD COLUMN last_forgetting INTEGER NOT NULL DEFAULT 0;
-- An older checkpoint has only a count of events, which leaves out those held out, so the whole log is assumed.
UPDATE checkpoints SET last_event = ifnull((SELECT max(id) FROM log_event), 0);

-- The checkpoints that have learned from events which were removed since.
CREATE VIEW outdated_checkpoint AS
SELECT id, model_id FROM checkpoints
WHERE EXISTS (SELECT 1 FROM forgetting WHERE forgetting.id > last_forgetting AND first_event <= last_event);
