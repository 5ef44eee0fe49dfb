# A record marked confidential is for the roles listed in data.yaml. Nobody else reads it, finds
# it in a list, changes it, or marks a record so.
package partywall.authz

default allow := false

allow if not input.resource.properties.confidential == true

allow if {
	some role in input.claims.roles
	role in data.cleared_roles
}
