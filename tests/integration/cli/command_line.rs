//! The commands that work over the API.

use std::{fs, io::Write, process::Stdio};

use crate::support::*;

/// A shell with some variables set.
struct Shell(Vec<(&'static str, String)>);

struct Ran {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Shell {
    fn at(url: &str, variables: &[(&'static str, &str)]) -> Self {
        let all = variables.iter().copied().chain([("PARTYWALL_URL", url)]);
        Self(all.map(|(name, value)| (name, value.to_owned())).collect())
    }

    fn operator(server: &Server) -> Self {
        Self::at(&server.url, &[("PARTYWALL_ADMIN_TOKEN", ADMIN_TOKEN)])
    }

    fn of(tenant: &Tenant, user: &Actor) -> Self {
        let person = format!("{}/{}", tenant.slug, user.email);
        Self::at(&user.url, &[("PARTYWALL_USER", &person), ("PARTYWALL_PASSWORD", PASSWORD)])
    }

    fn typing(&self, line: &str, input: &str) -> Ran {
        let mut command = partywall();
        command.args(line.split(' ')).envs(self.0.iter().cloned());
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    fn text(&self, line: &str) -> String {
        let ran = self.typing(line, "");
        assert_eq!((ran.code, ran.err.as_str()), (Some(0), ""), "{line}");
        ran.out
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    fn fails(&self, line: &str, code: i32, cause: &str) -> String {
        let ran = self.typing(line, "");
        assert_eq!((ran.code, ran.out.as_str()), (Some(code), ""), "{line}: {}", ran.err);
        assert!(ran.err.contains(cause), "{line}: {}", ran.err);
        ran.err
    }
}

#[test]
fn an_operator_provisions_and_suspends_a_tenant() {
    let server = Server::start();
    let shell = Shell::operator(&server);
    let line = "tenant create acme --name Acme --admin-email ada@acme.example --password-stdin";
    assert_eq!(shell.typing(line, &format!("{PASSWORD}\r\n")).code, Some(0));
    let ada = server.nobody().sign_in(credentials("acme", "ada@acme.example"));
    assert!(shell.text("tenant create acme-two --admin-email bo@acme.example").contains("/setup?token="));

    let acme = shell.json("tenant update acme --plan gold");
    assert_eq!((acme.text("name"), acme.text("plan")), ("Acme".into(), "gold".into()));
    assert_eq!(shell.json(&format!("tenant get {}", acme.id())), acme);
    shell.text("tenant suspend acme");
    ada.get("/users").refused("TENANT_INACTIVE");
    let table = shell.text("tenant list --status suspended");
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split_whitespace().skip(1).collect()).collect();
    assert_eq!(
        rows,
        [
            ["SLUG", "NAME", "KIND", "STATUS", "PLAN", "USERS"],
            ["acme", "Acme", "customer", "suspended", "gold", "1"]
        ]
    );
    shell.text("tenant activate acme");
    ada.patch("/security", json!({"ipAllowlist": ["127.0.0.1"]})).ok();
    assert_eq!(shell.json("tenant unlock acme")["ipAllowlist"], json!([]));
}

#[test]
fn users_are_managed_by_email_within_one_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let shell = Shell::operator(&server);
    let ours = shell.json("user create bo@x.example --role staff,viewer --external-id e1 -t acme").id();
    let theirs = shell.json("user create bo@x.example --role staff -t globex").id();
    assert_eq!(shell.json("user set-roles BO@x.example manager -t acme")["roles"], json!(["manager"]));
    assert_eq!(shell.json("user update bo@x.example --name Bo -t acme")["externalId"], "e1");
    assert!(shell.text("user reset-link bo@x.example -t acme").contains("/setup?token="));
    assert_eq!(shell.json("user deactivate bo@x.example -t acme")["active"], false);
    assert_eq!(shell.json("user list -q bo@ -t all").as_array().unwrap().len(), 2);
    let waiting = json!({"email": "cy@x.example", "name": "Cy", "roles": [], "pending": true});
    acme.admin.post("/users", waiting).created();
    let approved = shell.json("user approve cy@x.example --role viewer -t acme");
    assert_eq!((&approved["pending"], &approved["roles"]), (&json!(false), &json!(["viewer"])));
    let spa = shell.json("app create Spa --public --redirect-uri https://spa.example/done -t acme");
    assert_eq!((&spa["public"], &spa["clientSecret"]), (&json!(true), &json!("")));
    shell.text("user delete bo@x.example -t acme");
    acme.admin.get(&format!("/users/{ours}")).refused("NOT_FOUND");
    assert_eq!(globex.admin.get(&format!("/users/{theirs}")).ok()["active"], true);
}

#[test]
fn an_import_is_whole_or_nothing_and_a_list_has_every_page() {
    let server = Server::start();
    let _ = server.tenant("acme");
    let shell = Shell::operator(&server);
    let file = server.dir.path().join("users.csv");
    let rows: String = (0..210).map(|n| format!("u{n}@x.example,User {n},viewer\n")).collect();
    let import = format!("user import {} -t acme", file.display());
    shell.fails(&import, 2, "users.csv");
    fs::write(&file, format!("email,name,role\n{rows}nonsense,Bad,viewer\n")).unwrap();
    shell.fails(&import, 2, "212");
    fs::write(&file, format!("email,name,role\n{rows}")).unwrap();
    assert!(shell.text(&format!("{import} --dry-run")).ends_with("Would create 210; 0 unchanged\n"));
    assert_eq!(shell.json(&import)["created"], 210);
    assert_eq!(shell.text("user list -t acme").lines().count(), 212);
    assert_eq!(shell.json("audit list -t acme --action user.create -n 205").as_array().unwrap().len(), 205);
}

#[test]
fn an_app_gets_variables_that_work_until_they_are_replaced() {
    let server = Server::start();
    let _ = server.tenant("acme");
    let operator = Shell::operator(&server);
    let printed = operator.text("app create Reports --scope audit.read --env -t acme");
    let value =
        |name: &str| printed.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap();
    let pair = ["PARTYWALL_CLIENT_ID", "PARTYWALL_CLIENT_SECRET"].map(|name| (name, value(name)));
    let app = Shell::at(value("PARTYWALL_URL"), &pair);
    let id = pair[0].1;
    assert_eq!(app.json("audit list --action app.create")[0]["target"], id);
    assert_eq!(
        operator.json(&format!("app update {id} --name Sums -t acme"))["scopes"],
        json!(["audit.read"])
    );
    assert!(!operator.text("app list -t acme").contains(pair[1].1));
    operator.text(&format!("app rotate-secret {id} -t acme"));
    app.fails("audit list", 3, "invalid_client");
    operator.text(&format!("app delete {id} -t acme"));
    operator.fails(&format!("app get {id} -t acme"), 5, "NOT_FOUND");
}

#[test]
fn a_service_is_enabled_and_disabled_by_slugs() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let shell = Shell::operator(&server);
    shell.text("service create crm --scope edm.read --access-token-alg RS256");
    let changed = shell.json("service update crm --server-address 192.0.2.0/24");
    assert_eq!(changed["serverAddresses"], json!(["192.0.2.0/24"]));
    assert_eq!(changed["accessTokenAlg"], "RS256");
    assert_eq!(shell.json("service create phone --public")["public"], true);
    assert_eq!(shell.json("service update crm --name CRM")["name"], "CRM");
    let made = shell.json("service rotate-secret crm");
    let id = made.text("clientId");
    let secret = made.text("clientSecret");
    let form = [
        ("grant_type", "client_credentials"),
        ("client_id", &id),
        ("client_secret", &secret),
        ("tenant", "acme"),
    ];
    shell.text("service enable crm acme --external-id c7");
    server.nobody().form("^/oauth/token", &form).ok();
    shell.text("service disable crm acme");
    server.nobody().form("^/oauth/token", &form).expect(400);
    let registered = &shell.json("service tenants crm")[0];
    assert_eq!((registered.text("tenantId"), registered.text("externalId")), (acme.id, "c7".into()));
    assert!(shell.text("service list").contains(&id));
}

#[test]
fn a_policy_is_pushed_by_one_person_and_approved_by_another() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let manager = acme.user(&["compliance_manager"]);
    let staff = acme.user(&["staff"]);
    let admin = Shell::of(&acme, &acme.admin);
    let approver = Shell::of(&acme, &manager);
    let write = || staff.post("/records/people", json!({"data": {}}));
    let pushed = admin.json("policy push examples/policies/hr -m hr-only");
    assert_eq!(approver.json("policy pending")[0]["id"], pushed["id"]);
    assert!(approver.text("policy diff 1").contains("+package partywall.authz"));
    assert!(approver.text("policy get 1").contains("--- hr.rego"));
    assert!(approver.text("policy dry-run 1").contains("would now be denied"));
    admin.fails("policy approve 1", 4, "PERMISSION_DENIED");
    write().created();
    assert_eq!(approver.json("policy approve 1")["status"], "active");
    write().refused("POLICY_DENIED");

    admin.text("policy clear");
    admin.text("policy withdraw 2");
    approver.text("policy clear");
    write().created();
    admin.text("policy rollback 1");
    assert_eq!(approver.json("policy reject 4 -m no")["approval"]["comment"], "no");
    assert_eq!(admin.text("policy list").lines().count(), 5);
    assert_eq!(manager.get("/me/sessions").ok().items().len(), 1, "each command ends its session");
}

#[test]
fn the_exit_code_says_what_went_wrong() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let operator = Shell::operator(&server);
    Shell::at("", &[]).fails("tenant list", 2, "PARTYWALL_URL");
    Shell::at(&server.url, &[]).fails("tenant list", 2, "No credential");
    operator.fails("user list", 2, "--tenant");
    operator.fails("user delete .. -t acme", 2, "`..`");
    operator.fails("audit list --since yesterday -t acme", 2, "since");
    operator.fails("tenant list --token wrong", 3, "UNAUTHENTICATED");
    operator.fails("tenant get nobody", 5, "NOT_FOUND");
    let taken = operator.fails("tenant create acme --admin-email a@x.example --json", 6, "taken");
    assert_eq!(serde_json::from_str::<Value>(&taken).unwrap()["error"], "ALREADY_EXISTS");

    let admin = Shell::of(&acme, &acme.admin);
    for other in ["globex", &globex.id, "nobody"] {
        admin.fails(&format!("user list -t {other}"), 4, "CROSS_TENANT_ACCESS_DENIED");
    }

    let hangs_up = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("tenant list --url http://{}", hangs_up.local_addr().unwrap());
    std::thread::spawn(move || hangs_up.incoming().for_each(drop));
    operator.fails(&line, 7, "No answer");

    assert_eq!(operator.json("audit check -t acme")["valid"], true);
    server.db.unguard_audit();
    server.db.sql(&format!("UPDATE audit SET action = 'x' WHERE tenant_id = '{}' AND seq = 2", acme.id));
    let broken = operator.typing("audit check -t acme", "");
    assert!(broken.code == Some(1) && broken.out.contains("First bad entry  2"), "{}", broken.out);
}

#[test]
fn users_text_cannot_steer_the_terminal_or_bend_a_table() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let shell = Shell::operator(&server);
    let user = acme.invite(&["staff"]).id();
    // The server refuses such a name, but the command line does not rely on that.
    let hostile = "a\u{1b}[2J\u{9b}1m\u{7}\r\nb\u{202e}";
    server.db.sql(&format!("UPDATE users SET name = '{hostile}' WHERE id = '{user}'"));
    acme.admin.patch(&format!("/users/{}", acme.admin.id), json!({"name": "山田"})).ok();

    let table = shell.text("user list -t acme");
    let json = shell.text(&format!("user get {user} --json"));
    let complaint = shell.fails("user import \u{1b}[2J -t acme", 2, r"\u001b[2J");
    for printed in [&table, &json, &complaint, &shell.text(&format!("user get {user}"))] {
        assert!(!printed.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}'), "{printed:?}");
    }
    assert!(table.contains(r"a\u001b[2J\u009b1m\u0007\u000d\u000ab\u202e"), "{table}");
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap()["name"], hostile);
    let starts: Vec<_> =
        table.replace("山田", "wide").lines().skip(1).map(|row| row.find("tnt-").unwrap()).collect();
    assert_eq!(starts, [starts[0]; 2]);
}

#[test]
fn completions_know_every_command_and_its_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Shell(Vec::new()).text(&format!("completions {shell}"));
        assert!(["rotate-secret", "reset-mfa", "totp"].iter().all(|word| script.contains(word)), "{shell}");
    }
}
