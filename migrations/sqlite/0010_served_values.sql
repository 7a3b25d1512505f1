-- What the masked fields of a live session's pages held, so that any instance can put them back.
-- `sealed` is encrypted with a key that comes from the session's pass, which is not stored.
CREATE TABLE served_values (
    session TEXT NOT NULL,
    seq BIGINT NOT NULL,
    digest TEXT NOT NULL,
    sealed TEXT NOT NULL,
    PRIMARY KEY (session, seq, digest)
);
