package partywall.authz

reading(role, properties) := {"claims": {"roles": [role]}, "resource": {"properties": properties}}

test_staff_read_ordinary_records if allow with input as reading("staff", {})

test_staff_do_not_read_confidential_ones if not allow with input as reading("staff", {"confidential": true})

test_admins_do if allow with input as reading("tenant_admin", {"confidential": true})
