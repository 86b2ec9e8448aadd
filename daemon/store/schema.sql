-- Format 2. A change here needs a new number, a migration in database.py and a fixture.

-- `kind` is the input's tag, but 'packet' for an accelerometer's message.
-- `crc` is the body's CRC-32; entries from format 1 have none.
-- AUTOINCREMENT, which format 1 has here, would write one more page with every message.
CREATE TABLE journal (
    position INTEGER PRIMARY KEY,
    at REAL NOT NULL,
    kind TEXT NOT NULL,
    body BLOB NOT NULL,
    crc INTEGER
);

-- The last journal position whose events are in the history and the outbox.
CREATE TABLE progress (position INTEGER NOT NULL);
INSERT INTO progress VALUES (0);

-- The monitor after `position`, under the site file journalled at `start`.
CREATE TABLE checkpoints (
    position INTEGER PRIMARY KEY,
    start INTEGER NOT NULL,
    at REAL NOT NULL,
    state BLOB NOT NULL
);

-- A large checkpoint's `state` is only its end. It begins with these, in the order of `id`.
CREATE TABLE checkpoint_pieces (
    id INTEGER PRIMARY KEY,
    position INTEGER NOT NULL,
    body BLOB NOT NULL
);
CREATE INDEX pieces_by_checkpoint ON checkpoint_pieces (position);
CREATE TRIGGER pieces_go_with_their_checkpoint AFTER DELETE ON checkpoints
BEGIN DELETE FROM checkpoint_pieces WHERE position = old.position; END;

-- Time leads the key, so that a commit touches few pages of the flash card.
CREATE TABLE readings (
    time REAL NOT NULL,
    sensor TEXT NOT NULL,
    value REAL,
    raw REAL NOT NULL,
    PRIMARY KEY (time, sensor)
) WITHOUT ROWID;

-- Readings and events keep the name they came under. Those of `old` up to `until` are `new`'s.
CREATE TABLE renames (old TEXT NOT NULL, new TEXT NOT NULL, until REAL NOT NULL);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    position INTEGER NOT NULL,
    time REAL NOT NULL,
    type TEXT NOT NULL,
    asset TEXT,
    sensor TEXT,
    body BLOB NOT NULL
);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX alarm_events ON events (id) WHERE type = 'alarm';

-- The latest event of each forecast, accelerometer, asset and open alarm.
CREATE TABLE standing (
    type TEXT NOT NULL,
    subject TEXT NOT NULL,
    body BLOB NOT NULL,
    PRIMARY KEY (type, subject)
) WITHOUT ROWID;

CREATE TABLE tallies (
    sensor TEXT PRIMARY KEY,
    readings INTEGER NOT NULL,
    late INTEGER NOT NULL,
    duplicates INTEGER NOT NULL,
    rejects INTEGER NOT NULL,
    last_time REAL,
    last_value REAL
) WITHOUT ROWID;

-- The message itself is in the journal at `position`.
CREATE TABLE rejects (
    id INTEGER PRIMARY KEY,
    position INTEGER NOT NULL,
    at REAL NOT NULL,
    topic TEXT NOT NULL,
    sensor TEXT,
    reason TEXT NOT NULL
);

-- Who knew what, and when. `position` is the journal entry behind the line, if there is one.
CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    at REAL NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    position INTEGER,
    details TEXT NOT NULL
);
CREATE INDEX audit_by_subject ON audit (subject);
CREATE TRIGGER audit_is_never_changed BEFORE UPDATE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER audit_is_never_cut BEFORE DELETE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;

-- A parcel with a `subject` replaces the one before it; one with a `refusal` is set aside.
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    destination TEXT NOT NULL,
    urgent INTEGER NOT NULL,
    subject TEXT,
    items INTEGER NOT NULL,
    refusal TEXT,
    body BLOB NOT NULL
);
CREATE INDEX outbox_order ON outbox (destination, urgent DESC, id) WHERE refusal IS NULL;
CREATE UNIQUE INDEX outbox_subjects ON outbox (destination, subject) WHERE subject IS NOT NULL;

-- What is wrong with each link; NULL while it works.
CREATE TABLE links (
    name TEXT PRIMARY KEY,
    trouble TEXT
) WITHOUT ROWID;

CREATE TABLE subscriptions (topic TEXT PRIMARY KEY) WITHOUT ROWID;

-- How much of each file in a folder has been journalled: its first `size` bytes, with that digest.
CREATE TABLE files (
    path TEXT PRIMARY KEY,
    size INTEGER NOT NULL,
    digest BLOB NOT NULL,
    readings INTEGER NOT NULL,
    settings TEXT NOT NULL
) WITHOUT ROWID;

-- Data around these moments are kept until a person releases the alarm.
CREATE TABLE holds (
    alarm TEXT NOT NULL,
    at REAL NOT NULL,
    PRIMARY KEY (alarm, at)
) WITHOUT ROWID;

-- In an export, the first journal position of the period that was asked for.
CREATE TABLE period (position INTEGER NOT NULL);
