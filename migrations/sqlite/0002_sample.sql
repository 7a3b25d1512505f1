-- The sample app's own data. Only the demo fills these tables, and only the demo serves them.

CREATE TABLE sample_accounts (
    customer TEXT PRIMARY KEY,
    workspace TEXT NOT NULL,
    time_zone TEXT NOT NULL,
    contact_email TEXT NOT NULL,
    contact_phone TEXT NOT NULL,
    plan TEXT NOT NULL,
    monthly_cents BIGINT NOT NULL,
    renews_at BIGINT NOT NULL,
    cancelled BOOLEAN NOT NULL DEFAULT FALSE,
    card_number TEXT NOT NULL,
    invoices_in_app BOOLEAN NOT NULL,
    receipt_download BOOLEAN NOT NULL,
    street TEXT NOT NULL,
    city TEXT NOT NULL,
    postcode TEXT NOT NULL,
    country TEXT NOT NULL,
    tax_id TEXT NOT NULL,
    password_hash TEXT NOT NULL DEFAULT '',
    -- Empty while two-step sign-in is off.
    recovery_codes TEXT NOT NULL,
    team_needs_mfa BOOLEAN NOT NULL DEFAULT FALSE,
    deleted BOOLEAN NOT NULL DEFAULT FALSE
);

CREATE TABLE sample_charges (
    id TEXT PRIMARY KEY,
    customer TEXT NOT NULL REFERENCES sample_accounts,
    at BIGINT NOT NULL,
    description TEXT NOT NULL,
    cents BIGINT NOT NULL,
    -- False if the invoice only went out by email.
    invoice_in_app BOOLEAN NOT NULL
);
CREATE INDEX sample_charges_by_customer ON sample_charges (customer, at);

CREATE TABLE sample_integrations (
    id TEXT PRIMARY KEY,
    customer TEXT NOT NULL REFERENCES sample_accounts,
    name TEXT NOT NULL,
    failing BOOLEAN NOT NULL,
    synced_at BIGINT NOT NULL
);
CREATE INDEX sample_integrations_by_customer ON sample_integrations (customer);

CREATE TABLE sample_sync_errors (
    customer TEXT NOT NULL REFERENCES sample_accounts,
    integration TEXT NOT NULL REFERENCES sample_integrations,
    at BIGINT NOT NULL,
    message TEXT NOT NULL
);
CREATE INDEX sample_sync_errors_by_customer ON sample_sync_errors (customer, at);

CREATE TABLE sample_messages (
    customer TEXT NOT NULL REFERENCES sample_accounts,
    at BIGINT NOT NULL,
    author TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX sample_messages_by_customer ON sample_messages (customer, at);

CREATE TABLE sample_files (
    id TEXT PRIMARY KEY,
    customer TEXT NOT NULL REFERENCES sample_accounts,
    at BIGINT NOT NULL,
    name TEXT NOT NULL,
    content TEXT NOT NULL
);
CREATE INDEX sample_files_by_customer ON sample_files (customer, at);

CREATE TABLE sample_members (
    customer TEXT NOT NULL REFERENCES sample_accounts,
    email TEXT NOT NULL,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    PRIMARY KEY (customer, email)
);

CREATE TABLE sample_api_keys (
    customer TEXT NOT NULL REFERENCES sample_accounts,
    at BIGINT NOT NULL,
    name TEXT NOT NULL,
    secret TEXT NOT NULL
);
CREATE INDEX sample_api_keys_by_customer ON sample_api_keys (customer, at);
