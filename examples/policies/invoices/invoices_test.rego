package partywall.authz

approving(invoice, groups) := {
	"permission": "invoice.approve",
	"claims": {"sub": "usr-a", "groups": groups},
	"resource": {"properties": invoice},
}

test_a_small_invoice if allow with input as approving({"author": "usr-b", "amount": 200}, [])

test_not_ones_own if not allow with input as approving({"author": "usr-a", "amount": 200}, ["finance"])

test_a_large_one_needs_finance if {
	not allow with input as approving({"author": "usr-b", "amount": 50000}, [])
	allow with input as approving({"author": "usr-b", "amount": 50000}, ["finance"])
}

test_an_unknown_amount_counts_as_large if not allow with input as approving({"author": "usr-b", "amount": null}, [])
