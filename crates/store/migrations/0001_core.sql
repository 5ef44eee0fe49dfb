-- Tenants, people, credentials, data and the audit log.
-- Times are milliseconds since 1970, flags are 0 or 1, and JSON is kept as text.

CREATE TABLE meta (
    name TEXT NOT NULL PRIMARY KEY,
    value BLOB NOT NULL
) WITHOUT ROWID;

CREATE TABLE signing_keys (
    id TEXT NOT NULL PRIMARY KEY,
    purpose TEXT NOT NULL,
    sealed_key BLOB NOT NULL,
    created_at BIGINT NOT NULL,
    retired_at BIGINT
) WITHOUT ROWID;

CREATE TABLE throttles (
    subject TEXT NOT NULL PRIMARY KEY,
    attempts BIGINT NOT NULL,
    resets_at BIGINT NOT NULL
) WITHOUT ROWID;

CREATE TABLE job_leases (
    job TEXT NOT NULL PRIMARY KEY,
    held_until BIGINT NOT NULL
) WITHOUT ROWID;

CREATE TABLE setting_sections (
    name TEXT NOT NULL PRIMARY KEY,
    title TEXT NOT NULL,
    scope TEXT NOT NULL,
    json_schema TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE tenants (
    tenant_id TEXT NOT NULL PRIMARY KEY,
    name TEXT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    sort_key TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    status TEXT NOT NULL,
    plan TEXT NOT NULL,
    region TEXT NOT NULL,
    has_logo BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    status_changed_at BIGINT NOT NULL,
    settings TEXT NOT NULL,
    security TEXT NOT NULL,
    entitlements TEXT NOT NULL,
    billing_portal_url TEXT
) WITHOUT ROWID;

CREATE TABLE directory (
    id TEXT NOT NULL PRIMARY KEY,
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id)
) WITHOUT ROWID;
CREATE INDEX directory_by_tenant ON directory (tenant_id);

CREATE TABLE logos (
    tenant_id TEXT NOT NULL PRIMARY KEY REFERENCES tenants (tenant_id),
    media_type TEXT NOT NULL,
    image BLOB NOT NULL
);

CREATE TABLE meters (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    meter TEXT NOT NULL,
    amount BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, meter)
) WITHOUT ROWID;

CREATE TABLE users (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    email TEXT NOT NULL,
    email_key TEXT NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    external_id TEXT,
    roles TEXT NOT NULL,
    project_ids TEXT NOT NULL,
    active BIGINT NOT NULL,
    pending BIGINT NOT NULL,
    password_hash TEXT,
    created_at BIGINT NOT NULL,
    last_sign_in_at BIGINT,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, email_key),
    UNIQUE (tenant_id, external_id)
) WITHOUT ROWID;

CREATE TABLE second_factors (
    tenant_id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    sealed_secret BLOB NOT NULL,
    confirmed BIGINT NOT NULL,
    last_step BIGINT NOT NULL,
    recovery_hashes TEXT NOT NULL,
    PRIMARY KEY (tenant_id, user_id),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;

CREATE TABLE links (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    secret_hash TEXT NOT NULL,
    user_id TEXT,
    purpose TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, secret_hash),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX links_by_user ON links (tenant_id, user_id);

CREATE TABLE sessions (
    tenant_id TEXT NOT NULL,
    id TEXT NOT NULL,
    secret_hash TEXT NOT NULL,
    user_id TEXT NOT NULL,
    csrf_token TEXT NOT NULL,
    pinned_tenant_id TEXT,
    pinned_role TEXT,
    method TEXT NOT NULL,
    mfa BIGINT NOT NULL,
    environment TEXT NOT NULL,
    pack_id TEXT,
    ip TEXT NOT NULL,
    user_agent TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, secret_hash),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX sessions_by_user ON sessions (tenant_id, user_id);

CREATE TABLE custom_roles (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    permissions TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, name)
) WITHOUT ROWID;

CREATE TABLE user_groups (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, name)
) WITHOUT ROWID;

CREATE TABLE group_members (
    tenant_id TEXT NOT NULL,
    group_id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    PRIMARY KEY (tenant_id, group_id, user_id),
    FOREIGN KEY (tenant_id, group_id) REFERENCES user_groups (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX group_members_by_user ON group_members (tenant_id, user_id);

CREATE TABLE projects (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    reference TEXT NOT NULL,
    name TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;

CREATE TABLE engagements (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    partner_id TEXT NOT NULL REFERENCES tenants (tenant_id) ON DELETE CASCADE,
    project_ids TEXT NOT NULL,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, partner_id)
) WITHOUT ROWID;
CREATE INDEX engagements_by_partner ON engagements (partner_id);

-- partner_id is set for partner staff, so that ending the engagement ends the assignment.
CREATE TABLE assignments (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    user_id TEXT NOT NULL,
    home_id TEXT NOT NULL,
    partner_id TEXT,
    roles TEXT NOT NULL,
    project_ids TEXT NOT NULL,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, user_id),
    FOREIGN KEY (home_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, partner_id) REFERENCES engagements (tenant_id, partner_id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX assignments_by_user ON assignments (home_id, user_id);

CREATE TABLE apps (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    scopes TEXT NOT NULL,
    project_ids TEXT NOT NULL,
    redirect_uris TEXT NOT NULL,
    active BIGINT NOT NULL,
    secret_version BIGINT NOT NULL,
    secret_hash TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    secret_rotated_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;

CREATE TABLE api_keys (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    secret_hash TEXT NOT NULL,
    name TEXT NOT NULL,
    hint TEXT NOT NULL,
    scopes TEXT NOT NULL,
    project_ids TEXT NOT NULL,
    created_by TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT,
    last_used_at BIGINT,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, secret_hash)
) WITHOUT ROWID;

CREATE TABLE collections (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    name TEXT NOT NULL,
    scope TEXT NOT NULL,
    read_permission TEXT NOT NULL,
    write_permission TEXT NOT NULL,
    json_schema TEXT,
    PRIMARY KEY (tenant_id, name)
) WITHOUT ROWID;

CREATE TABLE records (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    collection TEXT NOT NULL,
    id TEXT NOT NULL,
    project_id TEXT,
    version BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    deleted_at BIGINT,
    data TEXT NOT NULL,
    PRIMARY KEY (tenant_id, collection, id),
    FOREIGN KEY (tenant_id, project_id) REFERENCES projects (tenant_id, id)
) WITHOUT ROWID;
CREATE INDEX records_by_project ON records (tenant_id, project_id, collection, id) WHERE project_id IS NOT NULL;
CREATE INDEX records_deleted ON records (tenant_id, deleted_at) WHERE deleted_at IS NOT NULL;

-- The tier is in which of app_id and user_id are empty: both for shared, the user for private.
CREATE TABLE storage (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    app_id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    path TEXT NOT NULL,
    version BIGINT NOT NULL,
    size BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (tenant_id, app_id, user_id, path)
) WITHOUT ROWID;
CREATE INDEX storage_by_user ON storage (tenant_id, user_id) WHERE user_id <> '';

-- project_id is empty for a section of the whole tenant.
CREATE TABLE settings (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    section TEXT NOT NULL REFERENCES setting_sections (name),
    project_id TEXT NOT NULL,
    version BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (tenant_id, section, project_id)
) WITHOUT ROWID;

CREATE TABLE invoices (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    number TEXT NOT NULL,
    amount BIGINT NOT NULL,
    currency TEXT NOT NULL,
    status TEXT NOT NULL,
    issued_at BIGINT NOT NULL,
    pdf BLOB,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, number)
);

CREATE TABLE notifications (
    tenant_id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    id TEXT NOT NULL,
    kind TEXT NOT NULL,
    title TEXT NOT NULL,
    message TEXT NOT NULL,
    link TEXT,
    created_at BIGINT NOT NULL,
    read_at BIGINT,
    PRIMARY KEY (tenant_id, user_id, id),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;

CREATE TABLE outbox (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    sealed_mail BLOB NOT NULL,
    attempts BIGINT NOT NULL,
    due_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;
CREATE INDEX outbox_by_due ON outbox (due_at);

-- No reference to tenants: the log outlives an erased tenant.
CREATE TABLE audit (
    tenant_id TEXT NOT NULL,
    seq BIGINT NOT NULL,
    time BIGINT NOT NULL,
    action TEXT NOT NULL,
    outcome TEXT NOT NULL,
    actor_id TEXT,
    actor_email TEXT,
    actor_roles TEXT NOT NULL,
    target TEXT,
    ip TEXT,
    request_id TEXT,
    details TEXT NOT NULL,
    keep_until BIGINT NOT NULL,
    hash TEXT NOT NULL,
    PRIMARY KEY (tenant_id, seq)
) WITHOUT ROWID;
CREATE INDEX audit_by_time ON audit (time, tenant_id, seq);

-- kind is `latest`, or `anchor` for the last entry that retention removed.
CREATE TABLE audit_checkpoints (
    tenant_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    seq BIGINT NOT NULL,
    signed TEXT NOT NULL,
    PRIMARY KEY (tenant_id, kind)
) WITHOUT ROWID;

-- only: sqlite

CREATE TRIGGER audit_no_update BEFORE UPDATE ON audit
BEGIN SELECT RAISE(ABORT, 'audit entries cannot be changed'); END;

-- INSERT OR REPLACE would otherwise slip past the other two triggers.
CREATE TRIGGER audit_no_replace BEFORE INSERT ON audit
WHEN EXISTS (SELECT 1 FROM audit WHERE tenant_id = NEW.tenant_id AND seq = NEW.seq)
BEGIN SELECT RAISE(ABORT, 'audit entries cannot be changed'); END;

CREATE TRIGGER audit_no_delete BEFORE DELETE ON audit
WHEN OLD.keep_until > strftime('%s', 'now') * 1000
    OR EXISTS (SELECT 1 FROM audit WHERE tenant_id = OLD.tenant_id AND seq < OLD.seq)
BEGIN SELECT RAISE(ABORT, 'audit entries go oldest first, and only once their retention has ended'); END;

-- only: postgres

CREATE FUNCTION audit_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION 'audit entries cannot be changed'; END $$;

CREATE TRIGGER audit_no_update BEFORE UPDATE OR TRUNCATE ON audit
FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse_change();

CREATE FUNCTION audit_check_delete() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.keep_until > extract(epoch FROM now()) * 1000
        OR EXISTS (SELECT 1 FROM audit WHERE tenant_id = OLD.tenant_id AND seq < OLD.seq)
    THEN RAISE EXCEPTION 'audit entries go oldest first, and only once their retention has ended';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER audit_no_delete AFTER DELETE ON audit FOR EACH ROW EXECUTE FUNCTION audit_check_delete();

CREATE TABLE change_clock (version BIGINT NOT NULL PRIMARY KEY);
INSERT INTO change_clock VALUES (0);

CREATE TABLE change_slots (slot BIGINT NOT NULL PRIMARY KEY, version BIGINT NOT NULL);
CREATE INDEX change_slots_by_version ON change_slots (version);
