-- The approval queue, and the versions of each tenant's policy.

-- `id` is that of the policy, binding or exception. People are named by value, since the record of
-- who asked and who agreed must outlive their accounts.
CREATE TABLE approvals (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    kind TEXT NOT NULL,
    status TEXT NOT NULL,
    summary TEXT NOT NULL,
    requested_by TEXT NOT NULL,
    requested_by_email TEXT,
    requested_at BIGINT NOT NULL,
    decided_by TEXT,
    decided_by_email TEXT,
    decided_at BIGINT,
    comment TEXT,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;
CREATE INDEX approvals_by_status ON approvals (tenant_id, status, kind);

-- A version without a bundle removes the tenant's policy. The large columns come last, so that
-- SQLite lists versions without reading them.
CREATE TABLE policies (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    version BIGINT NOT NULL,
    status TEXT NOT NULL,
    description TEXT,
    restores BIGINT,
    entrypoint TEXT,
    test_count BIGINT NOT NULL,
    tests TEXT NOT NULL,
    bundle TEXT,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, version)
);
CREATE UNIQUE INDEX policies_active ON policies (tenant_id) WHERE status = 'active';
