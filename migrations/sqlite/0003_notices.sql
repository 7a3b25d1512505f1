-- What a customer is told of, and what their page lists. It names people by id alone.
CREATE TABLE notices (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    -- The id of a request for access, or of an admin action.
    request TEXT NOT NULL,
    staff TEXT NOT NULL,
    app TEXT NOT NULL,
    customer TEXT NOT NULL,
    ticket TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    -- Set for as long as the customer is not to be told.
    held_until BIGINT,
    released_at BIGINT,
    disputed_at BIGINT,
    UNIQUE (request, kind)
);
CREATE INDEX notices_by_customer ON notices (app, customer, created_at);
CREATE INDEX notices_held ON notices (held_until) WHERE held_until IS NOT NULL;

-- Messages that have yet to go. A delivered one is deleted.
CREATE TABLE outbox (
    id TEXT PRIMARY KEY,
    -- customer, staff or webhook; or demo, for mail that is shown instead of sent.
    channel TEXT NOT NULL,
    -- A staff address or a webhook's name. Empty for a customer, whose address is looked up.
    recipient TEXT NOT NULL,
    topic TEXT NOT NULL,
    -- A bulletin in JSON. For a customer, only the notice's id: the link is made on sending.
    content TEXT NOT NULL,
    app TEXT,
    customer TEXT,
    created_at BIGINT NOT NULL,
    due_at BIGINT NOT NULL,
    claimed_until BIGINT NOT NULL DEFAULT 0,
    attempts BIGINT NOT NULL DEFAULT 0,
    last_error TEXT
);
CREATE INDEX outbox_by_due ON outbox (channel, due_at);

-- When to look again at a request or an admin action that awaits a decision.
CREATE TABLE escalations (
    request TEXT PRIMARY KEY,
    due_at BIGINT NOT NULL
);

-- How far each audit webhook has acknowledged the log.
CREATE TABLE stream_cursors (
    webhook TEXT PRIMARY KEY,
    seq BIGINT NOT NULL DEFAULT 0,
    -- The `seq` that the last delivered checkpoint signs.
    checkpoint BIGINT NOT NULL DEFAULT 0,
    -- Goes up with each claim, so that only the latest claimant can move the cursor.
    turn BIGINT NOT NULL DEFAULT 0,
    claimed_until BIGINT NOT NULL DEFAULT 0,
    due_at BIGINT NOT NULL DEFAULT 0,
    failures BIGINT NOT NULL DEFAULT 0,
    failing_since BIGINT,
    last_error TEXT
);
