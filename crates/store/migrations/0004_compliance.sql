-- Packs, bindings, evidence, exceptions and runs.
-- A pack_id may name a tenant's pack, the platform's or a built-in one, so it references nothing.
-- Large columns come last, so that SQLite lists rows without reading them.

CREATE TABLE platform_packs (
    id TEXT NOT NULL,
    version BIGINT NOT NULL,
    name TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    definition TEXT NOT NULL,
    PRIMARY KEY (id, version)
);

CREATE TABLE packs (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    version BIGINT NOT NULL,
    name TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    definition TEXT NOT NULL,
    PRIMARY KEY (tenant_id, id, version)
);

-- One row for each change. environment is empty for a change of the overrides.
CREATE TABLE bindings (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    pack_id TEXT NOT NULL,
    environment TEXT NOT NULL,
    version BIGINT,
    status TEXT NOT NULL,
    summary TEXT NOT NULL,
    created_by TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    overrides TEXT,
    PRIMARY KEY (tenant_id, id)
);
CREATE INDEX bindings_by_pack ON bindings (tenant_id, pack_id, id);
CREATE UNIQUE INDEX bindings_open ON bindings (tenant_id, pack_id, environment, status)
    WHERE status IN ('active', 'pending');

CREATE TABLE evidence (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    pack_id TEXT NOT NULL,
    requirement TEXT NOT NULL,
    name TEXT NOT NULL,
    media_type TEXT NOT NULL,
    size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    status TEXT NOT NULL,
    submitted_by TEXT NOT NULL,
    submitted_by_email TEXT,
    submitted_at BIGINT NOT NULL,
    reviewed_by TEXT,
    reviewed_at BIGINT,
    comment TEXT,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;
CREATE INDEX evidence_by_pack ON evidence (tenant_id, pack_id, requirement);

CREATE TABLE evidence_chunks (
    tenant_id TEXT NOT NULL,
    evidence_id TEXT NOT NULL,
    part BIGINT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (tenant_id, evidence_id, part),
    FOREIGN KEY (tenant_id, evidence_id) REFERENCES evidence (tenant_id, id) ON DELETE CASCADE
);

CREATE TABLE exceptions (
    tenant_id TEXT NOT NULL,
    id TEXT NOT NULL,
    pack_id TEXT NOT NULL,
    requirement TEXT NOT NULL,
    reason TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    revoked_at BIGINT,
    PRIMARY KEY (tenant_id, id),
    FOREIGN KEY (tenant_id, id) REFERENCES approvals (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX exceptions_by_pack ON exceptions (tenant_id, pack_id, expires_at);

CREATE TABLE runs (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    pack_id TEXT NOT NULL,
    pack_name TEXT NOT NULL,
    pack_version BIGINT NOT NULL,
    binding_version BIGINT NOT NULL,
    environment TEXT NOT NULL,
    tally TEXT NOT NULL,
    snapshot_sha256 TEXT NOT NULL,
    started_by TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    assessments TEXT NOT NULL,
    snapshot TEXT NOT NULL,
    PRIMARY KEY (tenant_id, id)
);
CREATE INDEX runs_by_pack ON runs (tenant_id, pack_id, environment, id);
