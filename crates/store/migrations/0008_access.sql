-- Who made each app and key, who has seen each link, and the roles that an engagement allows.

-- Null allows both partner roles.
ALTER TABLE engagements ADD COLUMN roles TEXT;

-- Neither id is a reference: a proposal outlives the key that made it, and that key its maker.
CREATE TABLE credential_makers (
    tenant_id TEXT NOT NULL REFERENCES tenants (tenant_id),
    credential_id TEXT NOT NULL,
    maker_id TEXT NOT NULL,
    PRIMARY KEY (tenant_id, credential_id, maker_id)
) WITHOUT ROWID;

INSERT INTO credential_makers (tenant_id, credential_id, maker_id)
SELECT a.tenant_id, a.target, a.actor_id FROM audit a JOIN tenants t ON t.tenant_id = a.tenant_id
WHERE a.action IN ('api_key.create', 'app.create', 'app.rotate_secret')
    AND a.action <> 'record.create' AND a.action <> 'record.update'
    AND a.outcome = 'success' AND a.target IS NOT NULL AND a.actor_id IS NOT NULL
UNION
SELECT k.tenant_id, k.id, u.id FROM api_keys k JOIN users u ON u.tenant_id = k.tenant_id AND u.email = k.created_by;

-- The user, app or key that was handed the link. Null if it went to its user alone, by mail.
ALTER TABLE links ADD COLUMN seen_by TEXT;
CREATE INDEX links_by_issuer ON links (seen_by) WHERE seen_by IS NOT NULL;

-- Nothing says whether an open link was mailed, so it counts as seen by whoever issued it.
UPDATE links SET seen_by = 'system';
UPDATE links SET seen_by = issued.actor_id
FROM (
    SELECT a.tenant_id, a.target, a.actor_id FROM audit a JOIN (
        SELECT tenant_id, max(seq) AS seq FROM audit
        WHERE action IN ('user.create', 'user.move', 'user.reset_link', 'user.recover')
            AND action <> 'record.create' AND action <> 'record.update' AND outcome = 'success'
        GROUP BY tenant_id, target
    ) latest ON latest.tenant_id = a.tenant_id AND latest.seq = a.seq
    WHERE a.actor_id IS NOT NULL
) issued
WHERE issued.tenant_id = links.tenant_id AND issued.target = links.user_id;

-- Finds what a user has stored in tenants other than its home.
CREATE INDEX storage_by_outsider ON storage (user_id) WHERE user_id <> '';
