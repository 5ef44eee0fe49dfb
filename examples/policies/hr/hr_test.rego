package partywall.authz

asking(action, type, groups) := {
	"action": action,
	"resource": {"type": type},
	"claims": {"groups": groups},
}

test_hr_writes_people if allow with input as asking("update", "people", ["hr"])

test_others_do_not if not allow with input as asking("update", "people", ["sales"])

test_everyone_reads_people if allow with input as asking("read", "people", [])

test_other_collections_are_untouched if allow with input as asking("create", "assets", [])
