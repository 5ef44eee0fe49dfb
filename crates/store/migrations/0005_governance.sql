-- Retention, legal holds and idempotency keys.

-- A tenant without a row has the defaults. hold_since is set while a legal hold lasts.
CREATE TABLE retention (
    tenant_id TEXT NOT NULL PRIMARY KEY REFERENCES tenants (tenant_id),
    deleted_record_days BIGINT NOT NULL,
    erasure_grace_days BIGINT NOT NULL,
    hold_since BIGINT,
    hold_reason TEXT
) WITHOUT ROWID;

-- A row commits with the change that it stands for, and gets its reply just after.
CREATE TABLE idempotency_keys (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    key_hash TEXT NOT NULL,
    request_hash TEXT NOT NULL,
    target TEXT,
    expires_at BIGINT NOT NULL,
    sealed_reply BLOB,
    PRIMARY KEY (tenant_id, key_hash)
);
CREATE INDEX idempotency_keys_by_expiry ON idempotency_keys (expires_at);
