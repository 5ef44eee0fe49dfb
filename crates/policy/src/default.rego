# What every tenant request must satisfy. A tenant's own policy runs afterwards and can only narrow.
package partywall.baseline

default allow := false

allow if {
	input.claims.tenant_id == input.resource.tenant_id
	input.permission in input.claims.scopes
}
