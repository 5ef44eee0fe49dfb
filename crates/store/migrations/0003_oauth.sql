-- The OpenID provider, services and single sign-on.

-- An app of the platform that has a slug is a service.
ALTER TABLE apps ADD COLUMN slug TEXT;
ALTER TABLE apps ADD COLUMN is_public BIGINT NOT NULL DEFAULT 0;
ALTER TABLE apps ADD COLUMN post_logout_redirect_uris TEXT NOT NULL DEFAULT '[]';
CREATE UNIQUE INDEX apps_by_slug ON apps (tenant_id, slug);

CREATE TABLE service_tenants (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    service_id TEXT NOT NULL,
    platform_id TEXT NOT NULL,
    external_id TEXT NOT NULL,
    enabled BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, service_id),
    UNIQUE (service_id, external_id),
    FOREIGN KEY (platform_id, service_id) REFERENCES apps (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;

-- Kept in the user's home. session_id is null for offline access, and the two refresh hashes until
-- the code is redeemed.
CREATE TABLE oauth_grants (
    tenant_id TEXT NOT NULL,
    id TEXT NOT NULL,
    user_id TEXT NOT NULL,
    session_id TEXT,
    client_home_id TEXT NOT NULL,
    client_id TEXT NOT NULL,
    target_id TEXT NOT NULL REFERENCES tenants (tenant_id) ON DELETE CASCADE,
    terms TEXT NOT NULL,
    code_hash TEXT NOT NULL,
    family_hash TEXT,
    refresh_hash TEXT,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, code_hash),
    UNIQUE (tenant_id, family_hash),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, session_id) REFERENCES sessions (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (client_home_id, client_id) REFERENCES apps (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX oauth_grants_by_user ON oauth_grants (tenant_id, user_id);
CREATE INDEX oauth_grants_by_session ON oauth_grants (tenant_id, session_id);
CREATE INDEX oauth_grants_by_client ON oauth_grants (client_home_id, client_id);

CREATE TABLE revoked_tokens (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    id TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, id)
) WITHOUT ROWID;

CREATE TABLE sso_connections (
    tenant_id TEXT NOT NULL PRIMARY KEY REFERENCES tenants (tenant_id),
    settings TEXT NOT NULL,
    sealed_secret BLOB NOT NULL
) WITHOUT ROWID;

CREATE TABLE sso_identities (
    tenant_id TEXT NOT NULL,
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    user_id TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    PRIMARY KEY (tenant_id, issuer, subject),
    UNIQUE (tenant_id, user_id),
    FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
