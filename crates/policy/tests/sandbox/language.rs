//! What policies mean: decisions, checks on upload, tests, explanations and criteria.

use std::time::Duration;

use partywall_policy::{
    Bundle, Condition, Decision, Limits, Policy, Purpose, RuleOutcome, SandboxError, TestOutcome,
};
use serde_json::json;

use crate::support::*;

tests![
    each_kind_of_decision,
    a_long_batch_keeps_its_order,
    tenants_and_versions_have_their_own_data,
    faults_name_their_file_and_line,
    an_unknown_function_is_refused_wherever_it_hides,
    functions_resolve_across_modules_and_dialects,
    an_import_belongs_to_its_file,
    a_stated_rego_version_is_binding,
    one_forgotten_if_is_refused,
    a_refusal_says_what_to_write,
    one_failing_case_fails_its_test,
    tests_are_reported_one_by_one,
    an_explanation_names_the_rules_consulted,
    criteria_are_reproducible,
];

async fn each_kind_of_decision() {
    let sandbox = sandbox(roomy());
    let policy = policy(
        "a",
        r#"allow := input.answer if print("noise\n", input)
           allow if not blocked
           blocked if not input.divisor
           blocked if 1 / input.divisor"#,
    );
    let inputs = [json!({"answer": true}), json!({"divisor": 0}), json!({"answer": false}), json!({})];
    let decisions = sandbox.decide_batch(&policy, inputs.map(raw).into()).await;
    let [Decision::Allow, Decision::Error(message), Decision::Deny, Decision::Undefined] = &decisions[..]
    else {
        panic!("{decisions:?}")
    };
    assert!(message.starts_with("authz.rego:5: "), "{message}");
    assert!(matches!(sandbox.decide(&policy, raw(json!({"answer": "yes"}))).await, Decision::Error(_)));
    assert_eq!(sandbox.decide_batch(&policy, Vec::new()).await, []);
}

async fn a_long_batch_keeps_its_order() {
    let sandbox = sandbox(roomy());
    let policy = policy("a", "allow := input.n % 3 == 0");
    let inputs: Vec<_> = (0..500).map(|n| raw(json!({"n": n, "padding": "x".repeat(n * 10)}))).collect();
    let expected: Vec<_> =
        (0..500).map(|n| if n % 3 == 0 { Decision::Allow } else { Decision::Deny }).collect();
    assert_eq!(sandbox.dry_run(&policy, &inputs).await.unwrap(), expected);
    let (first, second) = tokio::join!(
        sandbox.decide_batch(&policy, inputs.clone()),
        sandbox.decide_batch(&policy, inputs[1..].into())
    );
    assert_eq!((&first[..], &second[..]), (&expected[..], &expected[1..]));
}

async fn tenants_and_versions_have_their_own_data() {
    // Once with room for them all, and once with room for two.
    for cache_bytes in [1 << 20, 10_000] {
        let sandbox = sandbox(Limits { cache_bytes, ..roomy() });
        let policies =
            [("a", 1, 0), ("b", 1, 1), ("a", 2, 2), ("a", 2, 3)].map(|(tenant, version, secret)| {
                Policy::new(
                    tenant,
                    version,
                    &bundle("allow := input == data.secret", Some(json!({"secret": secret}))),
                )
            });
        for guess in 0..4 {
            for (secret, policy) in policies.iter().enumerate() {
                assert_eq!(sandbox.decide(policy, raw(json!(guess))).await.is_allow(), guess == secret);
            }
        }
    }
}

async fn faults_name_their_file_and_line() {
    let sandbox = sandbox(roomy());
    let deep = format!("allow := {}", "[\n".repeat(5000));
    for (rules, expected) in [
        ("\nallow if { input.a == ) }", "authz.rego:3: "),
        ("allow { true }\n\nother { ) }", "authz.rego:4: "),
        ("allow if {\n  nowhere == 1\n}", "authz.rego:3: "),
        (&deep, "authz.rego:"),
        ("permit := true", "the entrypoint `partywall.authz.allow` names no rule"),
        ("allow(x) := x", "the entrypoint `partywall.authz.allow` names no rule"),
    ] {
        let error = sandbox.check(&policy("a", rules), Purpose::Access).await.unwrap_err().to_string();
        assert!(error.starts_with(expected) && !error.contains('\n'), "{error}");
    }
}

async fn an_unknown_function_is_refused_wherever_it_hides() {
    let sandbox = sandbox(roomy());
    for name in ["http.send", "misspelt", "data.partywall.authz.allow"] {
        for place in [
            "unused if { false; CALL }",
            "unused := [x | x := {1: -CALL.status}]",
            "unused if every x in [] { not CALL }",
            "unused := 1 if false else := CALL",
            "unused contains count(CALL)",
            "unused[CALL] := 1",
            "unused(_) := 1 in CALL",
            "unused if allow with input as CALL",
        ] {
            let rules = format!("allow := true\n{}", place.replace("CALL", &format!("{name}(1)")));
            let error = sandbox.check(&policy("a", &rules), Purpose::Access).await.unwrap_err().to_string();
            assert!(error.starts_with(&format!("authz.rego:3: `{name}` ")), "{place}: {error}");
        }
    }
}

async fn functions_resolve_across_modules_and_dialects() {
    let modules = [
        ("lib.rego", "package lib.old\nis_one(x) { x == 1 }\nseen[x] { x := input.n }"),
        (
            "main.rego",
            "package main\nimport data.lib.old\nimport data.lib.old as aged\nimport data.lib.old.is_one
             default fallback(_) := true
             own.twice(x) := x * 2
             ok if { old.is_one(1); aged.is_one(1); is_one(1); data.lib.old.is_one(1); fallback(0); 2 == own.twice(1); old.seen[7] }",
        ),
    ];
    let policy = Policy::new("a", 1, &Bundle::from_modules(modules, None, Some("main/ok")).unwrap());
    assert_eq!(sandbox(roomy()).decide(&policy, raw(json!({"n": 7}))).await, Decision::Allow);
}

async fn an_import_belongs_to_its_file() {
    let sandbox = sandbox(roomy());
    let first = "package partywall.authz\nimport input.resource.properties\nallow := count([1 | properties.secret]) == 0";
    for second in [
        "package partywall.authz\nimport input.claims as properties",
        "package partywall.authz\nimport input.request.subject.properties",
        "package partywall.authz\nproperties := {}",
    ] {
        let bundle = Bundle::from_modules([("a.rego", first), ("b.rego", second)], None, None).unwrap();
        let input = raw(json!({"resource": {"properties": {"secret": true}}}));
        assert_eq!(sandbox.decide(&Policy::new("a", 1, &bundle), input).await, Decision::Deny, "{second}");
    }
}

async fn a_stated_rego_version_is_binding() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("old.rego"), "package partywall.authz\nallow { true }").unwrap();
    for version in [0, 1] {
        std::fs::write(directory.path().join(".manifest"), json!({"rego_version": version}).to_string())
            .unwrap();
        let policy = Policy::new("a", 1, &Bundle::from_directory(directory.path(), None).unwrap());
        assert_eq!(sandbox(roomy()).check(&policy, Purpose::Access).await.is_ok(), version == 0);
    }
}

async fn one_forgotten_if_is_refused() {
    let rules = "default allow := false\nallow if { input.read }\nallow { input.manager }";
    for purpose in [Purpose::Access, Purpose::Reproducible] {
        let error = sandbox(roomy()).check(&policy("a", rules), purpose).await.unwrap_err().to_string();
        assert!(error.starts_with("authz.rego:4: ") && error.contains("`if`"), "{error}");
    }
}

async fn a_refusal_says_what_to_write() {
    let sandbox = sandbox(roomy());
    for (condition, advice) in [
        ("input.a or input.b", "once for each condition"),
        ("input.a && input.b", "a line of its own"),
        ("!input.a", "`not`"),
        ("1 not in input.a", "`not x in xs`"),
        ("input.a != 'x'", "double quotes"),
        (r#"re_match("a", input.a)"#, "`regex.match`"),
        ("http.send({})", "`data`"),
    ] {
        let refusal = sandbox.check(&policy("a", &format!("allow if {condition}")), Purpose::Access).await;
        let message = refusal.unwrap_err().to_string();
        assert!(message.starts_with("authz.rego:2: ") && message.contains(advice), "{message}");
    }
}

async fn one_failing_case_fails_its_test() {
    let sandbox = sandbox(roomy());
    for (test, passes) in [
        (r#"test_a[name] if { some name, holds in {"x": true, "y": true}; holds }"#, true),
        (r#"test_a[name] if { some name, holds in {"x": true, "y": false}; holds }"#, false),
        (r#"test_a := {"x": true}"#, false),
    ] {
        let report = sandbox.check(&policy("a", &format!("allow := true\n{test}")), Purpose::Access).await;
        assert_eq!(report.unwrap().passed(), passes, "{test}");
    }
}

async fn tests_are_reported_one_by_one() {
    let rules = format!(
        r#"allow if "hr" in input.groups
        test_passes if allow with input as {{"groups": ["hr"]}}
        test_fails if {{ print("hello"); allow with input as {{"groups": []}} }}
        test_breaks if 1 / 0
        test_cases[name] if {{ some name in ["a", "b"] }}
        todo_test_later if false
        test_spins if endless
        test_after if true
        {LOOP}"#
    );
    let sandbox = sandbox(Limits { task: Duration::from_millis(500), ..roomy() });
    let report = sandbox.check(&policy("a", &rules), Purpose::Access).await.unwrap();
    let outcomes: Vec<_> = report.tests.iter().map(|test| &test.outcome).collect();
    use TestOutcome::*;
    assert!(matches!(outcomes[..], [Passed, Failed, Error(_), Passed, TimedOut, NotRun]), "{outcomes:?}");
    let failed = &report.tests[1];
    assert_eq!((failed.name.as_str(), failed.line), ("partywall.authz.test_fails", 4));
    assert_eq!(failed.output, ["authz.rego:4: hello"]);
    assert!(!report.passed());
    assert!(
        sandbox
            .check(&policy("a", "allow := true\ntest_it if allow"), Purpose::Access)
            .await
            .unwrap()
            .passed()
    );
}

async fn an_explanation_names_the_rules_consulted() {
    let policy = policy(
        "a",
        r#"default allow := false
        allow if input.action == "read"
        allow if {
            is_staff
            "hr" in input.groups
            input.action == "update"
        }
        is_staff if input.staff
        unrelated := 1
        test_it if allow"#,
    );
    let sandbox = sandbox(roomy());
    let explain = async |groups| {
        let input = raw(json!({"action": "update", "staff": true, "groups": groups}));
        let explanation = sandbox.explain(&policy, &input).await.unwrap();
        let rules: Vec<_> = explanation.rules.into_iter().map(|rule| (rule.line, rule.outcome)).collect();
        (explanation.decision, rules)
    };
    let stopped = |line, text: &str| RuleOutcome::NotHeld(Some(Condition { line, text: text.into() }));
    let not_a_read = (3, stopped(3, r#"input.action == "read""#));
    let held = |line| (line, RuleOutcome::Held("true".into()));
    let default = (2, RuleOutcome::Default("false".into()));
    assert_eq!(
        explain(["sales"]).await,
        (
            Decision::Deny,
            vec![default, not_a_read.clone(), (4, stopped(6, r#""hr" in input.groups"#)), held(9)]
        )
    );
    assert_eq!(explain(["hr"]).await, (Decision::Allow, vec![not_a_read, held(4), held(9)]));
}

async fn criteria_are_reproducible() {
    let sandbox = sandbox(roomy());
    let dated =
        policy("a", r#"allow := {"at": time.now_ns(), "seen": {x | some x in input}} if count(input) > 0"#);
    assert!(sandbox.check(&dated, Purpose::Reproducible).await.is_ok());
    for now in [1_800_000_000_000_000_001, 42] {
        let value = sandbox.evaluate(&dated, &raw(json!([2, 1, 2])), now).await;
        assert_eq!(value, Ok(Some(json!({"at": now, "seen": [1, 2]}))));
    }
    assert_eq!(sandbox.evaluate(&dated, &raw(json!([])), 0).await, Ok(None));
    assert_eq!(
        sandbox.evaluate(&policy("a", "allow := null"), &raw(json!(0)), 0).await,
        Ok(Some(json!(null)))
    );

    let random = policy("a", r#"allow := rand.intn("die", 6) < 6"#);
    let names_it = |error| matches!(error, SandboxError::Policy(e) if e.message.contains("rand.intn") && e.message.contains("is random"));
    assert!(sandbox.check(&random, Purpose::Access).await.is_ok());
    assert!(names_it(sandbox.check(&random, Purpose::Reproducible).await.unwrap_err()));
    assert!(names_it(sandbox.evaluate(&random, &raw(json!({})), 0).await.unwrap_err()));
}
