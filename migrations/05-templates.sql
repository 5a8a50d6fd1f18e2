-- The templates of a log's messages, such as `Connection closed by <*>`. A message takes the one with
-- the lowest id that fits it, so later templates never change its type.
CREATE TABLE log_template (
    id   INTEGER PRIMARY KEY,
    text TEXT NOT NULL UNIQUE
);

-- A template may hold a person's name, so it is forgotten with the last type that was made from it.
CREATE TRIGGER forget_templates AFTER DELETE ON log_type
BEGIN
    DELETE FROM log_template
    WHERE instr(lower(old.name), lower(text))
      AND NOT EXISTS (SELECT 1 FROM log_type WHERE instr(lower(name), lower(text)));
END;
