-- All but `answers`, the verdicts and the closing notes is worked out from the log as it is read.

-- The last event that has been read.
CREATE TABLE oversight_cursor (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    seq BIGINT NOT NULL,
    hash TEXT NOT NULL
);
INSERT INTO oversight_cursor VALUES (1, 0, '0000000000000000000000000000000000000000000000000000000000000000');

CREATE TABLE alerts (
    id TEXT PRIMARY KEY,
    rule TEXT NOT NULL,
    -- What the rule counts by: an agent, an agent and a customer, a request.
    episode TEXT NOT NULL,
    subject TEXT,
    approver TEXT,
    why TEXT NOT NULL,
    events BIGINT NOT NULL,
    raised_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    closed BOOLEAN NOT NULL DEFAULT FALSE,
    closed_by TEXT,
    closed_at BIGINT,
    note TEXT
);
CREATE INDEX alerts_by_episode ON alerts (rule, episode, last_at);
CREATE INDEX alerts_by_state ON alerts (closed, raised_at, id);

-- The events behind each alert, and, with an empty `alert`, those that may yet add up to one.
CREATE TABLE alert_signs (
    alert TEXT NOT NULL,
    rule TEXT NOT NULL,
    episode TEXT NOT NULL,
    seq BIGINT NOT NULL,
    at BIGINT NOT NULL,
    -- Signs that share this count as one.
    what TEXT NOT NULL,
    PRIMARY KEY (alert, rule, episode, seq)
);

-- The networks and devices from which each staff member works.
CREATE TABLE places (
    staff TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    known_at BIGINT NOT NULL,
    seen_at BIGINT NOT NULL,
    PRIMARY KEY (staff, kind, name)
);

-- One row for each session and each break-glass, under that one's id.
CREATE TABLE summaries (
    id TEXT PRIMARY KEY,
    request TEXT NOT NULL,
    break_glass BOOLEAN NOT NULL,
    agent TEXT NOT NULL,
    approver TEXT NOT NULL,
    app TEXT NOT NULL,
    customer TEXT NOT NULL,
    ticket TEXT NOT NULL,
    reason TEXT NOT NULL,
    -- For break-glass, the action.
    scopes TEXT NOT NULL,
    mode TEXT NOT NULL,
    minutes BIGINT NOT NULL,
    started_at BIGINT NOT NULL,
    ended_at BIGINT,
    -- JSON: what was done, and what stands out.
    conduct TEXT NOT NULL,
    risk BIGINT NOT NULL,
    stage TEXT NOT NULL,
    reviewer TEXT,
    reviewed_at BIGINT,
    note TEXT
);
CREATE INDEX summaries_by_risk ON summaries (stage, risk DESC, started_at, agent, approver);
CREATE INDEX summaries_by_review ON summaries (stage, reviewed_at, id);
CREATE INDEX summaries_by_visit ON summaries (agent, app, customer, started_at);
CREATE INDEX summaries_by_ticket ON summaries (ticket, break_glass, started_at);

-- Whether a session solved its ticket.
CREATE TABLE answers (
    session TEXT PRIMARY KEY,
    solved BOOLEAN NOT NULL
);

-- What the reports add up. A week is the Julian day number of its Monday.
CREATE TABLE weekly_sums (
    week BIGINT NOT NULL,
    measure TEXT NOT NULL,
    label TEXT NOT NULL,
    amount BIGINT NOT NULL,
    PRIMARY KEY (week, measure, label)
);
