-- Saved questions, and the track record of their answers.

CREATE TABLE saved_question (
    id       INTEGER PRIMARY KEY,
    name     TEXT NOT NULL UNIQUE,
    verb     TEXT NOT NULL CHECK (verb IN ('outcome', 'totals')),
    -- A JSON object with each option's texts, and the same as they would be typed.
    options  TEXT NOT NULL,
    flags    TEXT NOT NULL,
    saved_at TEXT NOT NULL
);

CREATE VIEW questions AS SELECT name AS question, verb, flags, saved_at FROM saved_question ORDER BY name;

-- A time of the log at which a model answered a question.
CREATE TABLE answer_date (
    id          INTEGER PRIMARY KEY,
    question_id INTEGER NOT NULL REFERENCES saved_question (id) ON DELETE CASCADE,
    model_id    INTEGER NOT NULL REFERENCES models (id) ON DELETE CASCADE,
    asked_at    NUMERIC NOT NULL,
    UNIQUE (question_id, model_id, asked_at)
);

-- `known_after` is set once `due` has passed. `came` then stays NULL only if the sequence stopped being watched.
CREATE TABLE answer_chance (
    date_id     INTEGER NOT NULL REFERENCES answer_date (id) ON DELETE CASCADE,
    sequence_id INTEGER NOT NULL REFERENCES log_sequence (id) ON DELETE CASCADE,
    due         NUMERIC NOT NULL,
    chance      REAL NOT NULL,
    baseline    REAL NOT NULL,
    came        INTEGER,
    known_after REAL,
    PRIMARY KEY (date_id, sequence_id)
) WITHOUT ROWID;

CREATE INDEX answer_chance_by_sequence ON answer_chance (sequence_id);

-- A count, a sum, or with no type a backlog. `observed` is set once the window has passed.
CREATE TABLE answer_count (
    date_id  INTEGER NOT NULL REFERENCES answer_date (id) ON DELETE CASCADE,
    type_id  INTEGER REFERENCES log_type (id) ON DELETE CASCADE,
    start    NUMERIC NOT NULL,
    end      NUMERIC NOT NULL,
    expected REAL NOT NULL,
    low      REAL NOT NULL,
    high     REAL NOT NULL,
    baseline REAL NOT NULL,
    observed REAL,
    UNIQUE (date_id, type_id, start)
);

CREATE INDEX answer_count_by_type ON answer_count (type_id);

-- Why a model's latest answers to a question are in doubt, as JSON.
CREATE TABLE answer_doubt (
    question_id INTEGER NOT NULL REFERENCES saved_question (id) ON DELETE CASCADE,
    model_id    INTEGER NOT NULL REFERENCES models (id) ON DELETE CASCADE,
    doubt       TEXT NOT NULL,
    PRIMARY KEY (question_id, model_id)
) WITHOUT ROWID;
