-- The policy at the last start, as JSON with its secrets replaced, to tell what has changed.
ALTER TABLE installation ADD COLUMN policy TEXT;

-- The health check writes this, to learn whether writing works.
ALTER TABLE installation ADD COLUMN probes BIGINT NOT NULL DEFAULT 0;
