-- Times are milliseconds since 1970, UTC.
-- COLLATE "C" sorts by bytes, as SQLite does.

CREATE TABLE installation (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    demo BOOLEAN NOT NULL
);

CREATE TABLE staff (
    id TEXT PRIMARY KEY,
    email TEXT NOT NULL UNIQUE,
    -- The email without case or +tag, to recognise a colleague among the customers.
    mailbox TEXT NOT NULL,
    name TEXT NOT NULL,
    roles TEXT NOT NULL,
    password_hash TEXT,
    disabled BOOLEAN NOT NULL DEFAULT FALSE,
    created_at BIGINT NOT NULL
);
CREATE INDEX staff_by_mailbox ON staff (mailbox);

CREATE TABLE logins (
    id TEXT PRIMARY KEY,
    staff TEXT NOT NULL REFERENCES staff,
    ip TEXT,
    user_agent TEXT,
    created_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL,
    ended_at BIGINT
);
CREATE INDEX logins_by_staff ON logins (staff, created_at);

-- What a login cookie points to. Whether that login still holds is decided by `logins`.
CREATE TABLE login_cookies (
    digest TEXT PRIMARY KEY,
    data TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

-- One row for each thing that a limit counts.
CREATE TABLE tallies (
    subject TEXT NOT NULL,
    kind TEXT NOT NULL,
    at BIGINT NOT NULL
);
CREATE INDEX tallies_by_subject ON tallies (subject, kind, at);

CREATE TABLE customers (
    app TEXT NOT NULL,
    id TEXT COLLATE "C" NOT NULL,
    name TEXT NOT NULL,
    email TEXT NOT NULL,
    mailbox TEXT NOT NULL,
    protected BOOLEAN NOT NULL,
    erased_at BIGINT,
    PRIMARY KEY (app, id)
);

-- The folded words by whose beginnings a customer is found.
CREATE TABLE customer_terms (
    app TEXT NOT NULL,
    term TEXT COLLATE "C" NOT NULL,
    customer TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (app, term, customer)
);
CREATE INDEX customer_terms_by_customer ON customer_terms (app, customer, term);

CREATE TABLE requests (
    id TEXT PRIMARY KEY,
    agent TEXT NOT NULL REFERENCES staff,
    app TEXT NOT NULL,
    customer TEXT COLLATE "C" NOT NULL,
    area TEXT NOT NULL,
    scopes TEXT NOT NULL,
    mode TEXT NOT NULL,
    minutes BIGINT NOT NULL,
    ticket TEXT NOT NULL,
    category TEXT NOT NULL,
    reason TEXT NOT NULL,
    -- Set when the customer is not to be told yet.
    silence_reason TEXT,
    needs_approval BOOLEAN NOT NULL,
    needs_consent BOOLEAN NOT NULL,
    drill BOOLEAN NOT NULL,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    lapses_at BIGINT NOT NULL,
    decided_by TEXT REFERENCES staff,
    decided_at BIGINT,
    note TEXT,
    consented_at BIGINT
);
CREATE INDEX requests_by_status ON requests (status, lapses_at);
CREATE INDEX requests_by_agent ON requests (agent, created_at, id);
CREATE INDEX requests_by_customer ON requests (app, customer, created_at);
CREATE INDEX requests_by_decider ON requests (decided_by, decided_at);

CREATE TABLE sessions (
    id TEXT PRIMARY KEY,
    request TEXT NOT NULL UNIQUE REFERENCES requests,
    agent TEXT NOT NULL REFERENCES staff,
    login TEXT NOT NULL REFERENCES logins,
    app TEXT NOT NULL,
    customer TEXT COLLATE "C" NOT NULL,
    area TEXT NOT NULL,
    scopes TEXT NOT NULL,
    mode TEXT NOT NULL,
    ticket TEXT NOT NULL,
    reason TEXT NOT NULL,
    approver TEXT REFERENCES staff,
    drill BOOLEAN NOT NULL,
    started_at BIGINT NOT NULL,
    deadline BIGINT NOT NULL,
    link_digest TEXT UNIQUE,
    link_expires_at BIGINT,
    pass_digest TEXT UNIQUE,
    seen_at BIGINT NOT NULL,
    minute_began_at BIGINT NOT NULL DEFAULT 0,
    minute_requests BIGINT NOT NULL DEFAULT 0,
    exports BIGINT NOT NULL DEFAULT 0,
    revealed_mask TEXT,
    revealed_until BIGINT,
    -- The app's own cookies, which never reach the browser. Emptied at the end.
    jar TEXT NOT NULL DEFAULT '',
    ended_at BIGINT,
    end_cause TEXT,
    ended_by TEXT REFERENCES staff
);
CREATE UNIQUE INDEX sessions_one_live_per_agent ON sessions (agent) WHERE ended_at IS NULL;
CREATE INDEX sessions_by_start ON sessions (started_at, id);
CREATE INDEX sessions_by_agent ON sessions (agent, started_at, id);
CREATE INDEX sessions_by_customer ON sessions (customer, started_at, id);
CREATE INDEX sessions_by_ticket ON sessions (ticket, started_at, id);

-- The stop switch. The subject is a staff id, or * for everyone.
CREATE TABLE stops (
    subject TEXT PRIMARY KEY,
    stopped_by TEXT NOT NULL REFERENCES staff,
    reason TEXT NOT NULL,
    stopped_at BIGINT NOT NULL
);

CREATE TABLE admin_actions (
    id TEXT PRIMARY KEY,
    requester TEXT NOT NULL REFERENCES staff,
    app TEXT NOT NULL,
    customer TEXT COLLATE "C" NOT NULL,
    action TEXT NOT NULL,
    break_glass BOOLEAN NOT NULL,
    inputs TEXT NOT NULL,
    ticket TEXT NOT NULL,
    reason TEXT NOT NULL,
    status TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    lapses_at BIGINT NOT NULL,
    decided_by TEXT REFERENCES staff,
    decided_at BIGINT,
    note TEXT,
    finished_at BIGINT,
    result TEXT
);
CREATE INDEX admin_actions_by_status ON admin_actions (status, lapses_at);
CREATE INDEX admin_actions_by_requester ON admin_actions (requester, created_at);
CREATE INDEX admin_actions_by_customer ON admin_actions (app, customer, created_at);

-- Locking this one row puts all changes in one order, and numbers their events without gaps.
CREATE TABLE log_head (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    seq BIGINT NOT NULL,
    hash TEXT NOT NULL
);
INSERT INTO log_head VALUES (1, 0, '0000000000000000000000000000000000000000000000000000000000000000');

-- `body` holds the exact bytes that were hashed. The columns before it repeat it for searching.
CREATE TABLE events (
    seq BIGINT PRIMARY KEY,
    time BIGINT NOT NULL,
    kind TEXT NOT NULL,
    outcome TEXT NOT NULL,
    actor TEXT,
    customer TEXT COLLATE "C",
    app TEXT,
    request TEXT,
    session TEXT,
    ticket TEXT,
    scope TEXT,
    object TEXT COLLATE "C",
    sensitive BOOLEAN NOT NULL,
    body TEXT NOT NULL,
    hash TEXT NOT NULL
);
CREATE INDEX events_by_request ON events (request, seq) WHERE request IS NOT NULL;

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit log is append-only';
END
$$;

CREATE TRIGGER events_refuse_update BEFORE UPDATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER events_refuse_delete BEFORE DELETE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

CREATE TRIGGER events_refuse_truncate BEFORE TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
