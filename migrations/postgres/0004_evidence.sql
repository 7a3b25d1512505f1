-- Signatures over the chain's head. The key, and a second copy of each, are outside the database.
CREATE TABLE checkpoints (
    through BIGINT PRIMARY KEY,
    hash TEXT NOT NULL,
    time BIGINT NOT NULL,
    signature TEXT NOT NULL
);

-- Signed statements that the events up to `through` were moved to a file.
CREATE TABLE archives (
    through BIGINT PRIMARY KEY,
    hash TEXT NOT NULL,
    time BIGINT NOT NULL,
    signature TEXT NOT NULL
);

-- The search index, filled in the background so that appending pays for none of it.
-- A block is 512 events. Each bit of `stretches` says that one of 8 events in a row has the term.
CREATE TABLE event_terms (
    term TEXT COLLATE "C" NOT NULL,
    block BIGINT NOT NULL,
    stretches BIGINT NOT NULL,
    PRIMARY KEY (term, block)
);

-- Where each day's indexed events lie. Clocks can step back, so days may overlap.
CREATE TABLE event_days (
    day BIGINT PRIMARY KEY,
    first_seq BIGINT NOT NULL,
    last_seq BIGINT NOT NULL
);

-- How many blocks are in the index.
CREATE TABLE event_index (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    blocks BIGINT NOT NULL
);
INSERT INTO event_index VALUES (1, 0);

-- Only what has been archived may be dropped.
CREATE FUNCTION refuse_unarchived() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NOT EXISTS (SELECT 1 FROM archives WHERE through >= OLD.seq) THEN
        RAISE EXCEPTION 'the audit log is append-only';
    END IF;
    RETURN OLD;
END
$$;

DROP TRIGGER events_refuse_delete ON events;
CREATE TRIGGER events_refuse_delete BEFORE DELETE ON events
FOR EACH ROW EXECUTE FUNCTION refuse_unarchived();
