-- What clients choose, and what a sign-in remembers.

ALTER TABLE apps ADD COLUMN signing_alg TEXT NOT NULL DEFAULT 'ES256';
ALTER TABLE apps ADD COLUMN server_addresses TEXT NOT NULL DEFAULT '[]';

-- When the latest refresh tokens were spent, newest first.
ALTER TABLE oauth_grants ADD COLUMN refreshed_at TEXT NOT NULL DEFAULT '[]';

ALTER TABLE sessions ADD COLUMN provider_auth_time BIGINT;
-- The sessions that the same browser held before, which end with this one's sign-out.
ALTER TABLE sessions ADD COLUMN earlier TEXT NOT NULL DEFAULT '[]';

-- What the provider last said, so that a change there can be told from a difference.
ALTER TABLE sso_identities ADD COLUMN profile TEXT NOT NULL DEFAULT '{}';
