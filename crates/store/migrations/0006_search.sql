-- Indexes for finding a tenant by part of its name, and rare entries in a long audit log.

-- The first 16 characters from each position of a tenant's sort_key.
CREATE TABLE tenant_fragments (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    fragment TEXT NOT NULL,
    PRIMARY KEY (tenant_id, fragment)
) WITHOUT ROWID;
CREATE INDEX tenant_fragments_by_text ON tenant_fragments (fragment, tenant_id);

INSERT INTO tenant_fragments
WITH RECURSIVE tails (tenant_id, tail) AS (
    SELECT tenant_id, sort_key FROM tenants
    UNION ALL SELECT tenant_id, substr(tail, 2) FROM tails WHERE length(tail) > 1
)
SELECT DISTINCT tenant_id, substr(tail, 1, 16) FROM tails;

-- Both leave out what a busy tenant writes all day, so that writing it costs nothing more.
CREATE INDEX audit_by_action ON audit (tenant_id, action, seq)
WHERE action <> 'record.create' AND action <> 'record.update';
CREATE INDEX audit_denied ON audit (tenant_id, seq) WHERE outcome = 'denied';
