# For an application that asks over AuthZEN: nobody approves their own invoice, and a large one
# needs someone from the group `finance`.
package partywall.authz

default allow := false

allow if input.permission != "invoice.approve"

allow if {
	input.resource.properties.author != input.claims.sub
	within_authority
}

within_authority if {
	is_number(input.resource.properties.amount)
	input.resource.properties.amount <= 10000
}

within_authority if "finance" in input.claims.groups
