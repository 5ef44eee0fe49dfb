//! Acme's policy: one version in force, one rejected, and one that waits for approval.

use serde_json::json;

use super::{Stage, input};
use crate::{
    data::records,
    policies::{approvals::Verdict, drafts::Upload, versions, versions::decide},
    prelude::*,
    runtime::etag::IfMatch,
};

const CONFIDENTIAL: &str = r#"package partywall.authz

default allow := false

allow if count(objections) == 0

objections contains "confidential records are for admins" if {
	input.resource.properties.confidential == true
	not "tenant_admin" in input.claims.roles
}
"#;

const TESTS: &str = r#"package partywall.authz

reading(role) := {"action": "read", "claims": {"roles": [role]}, "resource": {"properties": {"confidential": true}}}

test_admins_read_confidential_records if allow with input as reading("tenant_admin")

test_staff_do_not if not allow with input as reading("staff")
"#;

const WEEKENDS: &str = r#"
objections contains "nothing changes at weekends" if {
	input.action != "read"
	time.weekday(time.parse_rfc3339_ns(input.context.time)) in {"Saturday", "Sunday"}
}
"#;

const HR: &str = r#"
objections contains "only the group hr writes people" if {
	input.resource.type == "people"
	input.action != "read"
	not "hr" in input.claims.groups
}
"#;

pub(super) async fn seed(stage: &Stage<'_>) -> Result<()> {
    let reviewer = stage.user("compliance@acme.example").await?;
    let proposals = [
        (
            "admin@acme.example",
            "",
            "Keep confidential records to admins",
            Some((Verdict::Approve, "Matches our data classification.")),
        ),
        (
            "engineer@acme.example",
            WEEKENDS,
            "Freeze changes at weekends",
            Some((Verdict::Reject, "Support works on Saturdays.")),
        ),
        ("admin@acme.example", HR, "Only HR changes people", None),
    ];
    for (author, further, description, review) in proposals {
        let modules = json!({"policy.rego": format!("{CONFIDENTIAL}{further}"), "policy_test.rego": TESTS});
        let upload = Upload::Modules(input(json!({"modules": modules, "description": description}))?);
        let proposed = versions::propose(&stage.user(author).await?, upload, IfMatch::NONE).await?;
        if let Some((verdict, comment)) = review {
            decide(&reviewer, &proposed.id, verdict, input(json!({"comment": comment}))?).await?;
        }
    }
    // So that the waiting version's dry run has something to show.
    let person = json!({"data": {"name": "Oskar Lind", "department": "Engineering", "title": "Contractor"}});
    records::create(&stage.user("engineer@acme.example").await?, "people", input(person)?).await.map(drop)
}
