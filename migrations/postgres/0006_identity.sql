-- Someone who signs in at the provider is known by issuer and subject, and has no password here.
ALTER TABLE staff ADD COLUMN issuer TEXT;
ALTER TABLE staff ADD COLUMN subject TEXT;
-- The latest `auth_time` that the provider has stated. A fresh sign-in must be later.
ALTER TABLE staff ADD COLUMN authenticated_at BIGINT NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX staff_by_identity ON staff (issuer, subject);

ALTER TABLE staff ADD COLUMN totp_secret TEXT;
-- The time step of the last code accepted, so that none is accepted twice.
ALTER TABLE staff ADD COLUMN totp_step BIGINT NOT NULL DEFAULT 0;

CREATE TABLE recovery_codes (
    staff TEXT NOT NULL REFERENCES staff,
    digest TEXT NOT NULL,
    PRIMARY KEY (staff, digest)
);

-- Set by a fresh sign-in at the provider, and cleared by its one use.
ALTER TABLE logins ADD COLUMN fresh_until BIGINT;

-- What an admin has asked for, and a second person from security must approve.
CREATE TABLE staff_changes (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    -- For an invitation, the id that the new staff member will get.
    staff TEXT NOT NULL,
    email TEXT NOT NULL,
    name TEXT NOT NULL,
    roles TEXT NOT NULL,
    reason TEXT NOT NULL,
    requester TEXT NOT NULL REFERENCES staff,
    status TEXT NOT NULL,
    decided_by TEXT REFERENCES staff,
    note TEXT,
    link_digest TEXT UNIQUE,
    code_digest TEXT,
    created_at BIGINT NOT NULL,
    lapses_at BIGINT NOT NULL
);
CREATE INDEX staff_changes_by_status ON staff_changes (status, lapses_at);
CREATE INDEX staff_changes_by_time ON staff_changes (created_at);
