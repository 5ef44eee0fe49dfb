# Only the group `hr` may write `people`.
package partywall.authz

default allow := false

allow if not writes_people

allow if "hr" in input.claims.groups

writes_people if {
	input.resource.type == "people"
	input.action != "read"
}
