-- A customer file that has been read and checked. `state` is reading, ready, accepted or done.
CREATE TABLE customer_imports (
    id TEXT PRIMARY KEY,
    app TEXT NOT NULL,
    -- Absent for the command line.
    staff TEXT,
    state TEXT NOT NULL,
    summary TEXT NOT NULL,
    touched_at BIGINT NOT NULL
);

-- Its rows that are still to be written, as JSON, a short transaction's worth at a time.
CREATE TABLE customer_import_batches (
    import TEXT NOT NULL REFERENCES customer_imports,
    number BIGINT NOT NULL,
    customers TEXT NOT NULL,
    PRIMARY KEY (import, number)
);
