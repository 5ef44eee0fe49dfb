use super::{
    pages::{form, page},
    *,
};
use crate::compliance::{Pack, definition, in_a_week, one_file};

/// Active in every environment at version 1, with a version 2 and overrides.
fn pack(w: &World) -> Pack {
    let pack = Pack::define(&w.victim.admin, definition(MARK, json!({"evidence": {"min": 1}})));
    pack.bind(json!({"corpus": [{"title": MARK}]})).ok();
    pack.add_version(definition(MARK, json!({"evidence": {"min": 2}})));
    for environment in ["DEV", "STAGING", "PROD"] {
        pack.activate(environment, 1).ok();
    }
    pack
}

fn in_pack(w: &World, rest: &str) -> String {
    format!("/packs/{}{rest}", pack(w).id)
}

fn waiting_change(w: &World) -> String {
    format!("/bindings/{}", pack(w).activate("PROD", 2).ok().id())
}

fn evidence(w: &World) -> String {
    format!("/evidence/{}", pack(w).upload(MARK, MARK).created().id())
}

fn exception(w: &World) -> String {
    format!("/exceptions/{}", pack(w).ask(in_a_week()).created().id())
}

fn run(w: &World) -> String {
    format!("/runs/{}", pack(w).run("PROD").id())
}

/// A list, with something of the victim's in it.
fn list(path: &str, _made: String) -> Call {
    to(path)
}

pub fn add(cases: &mut Cases) {
    pages(cases);
    fn new() -> Value {
        definition("New", json!({"evidence": {}}))
    }
    cases.add("POST /packs", |_| to("/packs").json(new()));
    cases.add("POST /packs/import", |w| to(format!("/packs/import?packId={}", pack(w).id)).json(new()));
    cases.add("GET /packs", |w| list("/packs", pack(w).id));
    cases.add("GET /packs/{id}", |w| to(in_pack(w, "")));
    cases.add("DELETE /packs/{id}", |w| to(format!("/packs/{}", Pack::define(&w.victim.admin, new()).id)));
    cases.add("POST /packs/{id}/versions", |w| to(in_pack(w, "/versions")).json(new()));
    cases.add("GET /packs/{id}/versions/{version}", |w| to(in_pack(w, "/versions/1")));

    cases.add("PUT /packs/{id}/binding", |w| to(in_pack(w, "/binding")).json(json!({})));
    cases.add("GET /packs/{id}/binding", |w| to(in_pack(w, "/binding")));
    cases.add("GET /packs/{id}/binding/history", |w| to(in_pack(w, "/binding/history")));
    cases.add("PUT /packs/{id}/environments/{env}", |w| {
        to(in_pack(w, "/environments/DEV")).json(json!({"version": 2}))
    });
    cases.add("GET /packs/{id}/environments/{env}", |w| to(in_pack(w, "/environments/PROD")));
    cases.add("POST /packs/{id}/environments/{env}/promote", |w| {
        let pack = pack(w);
        pack.activate("DEV", 2).ok();
        to(format!("/packs/{}/environments/STAGING/promote", pack.id))
    });
    cases.add("POST /packs/{id}/environments/{env}/rollback", |w| {
        let pack = pack(w);
        pack.activate("DEV", 2).ok();
        to(format!("/packs/{}/environments/DEV/rollback", pack.id))
    });
    cases.add("GET /bindings/{id}", |w| to(waiting_change(w)));
    cases.add("POST /bindings/{id}/approve", |w| {
        to(waiting_change(w) + "/approve").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /bindings/{id}/reject", |w| {
        to(waiting_change(w) + "/reject").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /bindings/{id}/withdraw", |w| to(waiting_change(w) + "/withdraw"));

    cases.add("POST /evidence", |w| {
        to(format!("/evidence?packId={}&requirement=a&name=a.txt", pack(w).id)).file("text/plain", "text")
    });
    cases.add("GET /evidence", |w| list("/evidence", evidence(w)));
    cases.add("GET /evidence/{id}", |w| to(evidence(w)));
    cases.add("GET /evidence/{id}/content", |w| to(evidence(w) + "/content"));
    cases.add("POST /evidence/{id}/accept", |w| to(evidence(w) + "/accept").by(&w.approver));
    cases.add("POST /evidence/{id}/reject", |w| {
        to(evidence(w) + "/reject").json(json!({"comment": "No"})).by(&w.approver)
    });
    cases.add("DELETE /evidence/{id}", |w| to(evidence(w)));

    cases.add("POST /exceptions", |w| {
        to("/exceptions")
            .json(json!({"packId": pack(w).id, "requirement": "a", "reason": "R", "expiresAt": in_a_week()}))
    });
    cases.add("GET /exceptions", |w| list("/exceptions", exception(w)));
    cases.add("GET /exceptions/{id}", |w| to(exception(w)));
    cases.add("POST /exceptions/{id}/approve", |w| {
        to(exception(w) + "/approve").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /exceptions/{id}/reject", |w| {
        to(exception(w) + "/reject").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST /exceptions/{id}/revoke", |w| to(exception(w) + "/revoke"));

    cases.add("POST /runs", |w| to("/runs").json(json!({"packId": pack(w).id, "environment": "PROD"})));
    cases.add("GET /runs", |w| list("/runs", run(w)));
    cases.add("GET ^/api/runs", |w| list("^/api/runs", run(w)));
    cases.add("GET /runs/{id}", |w| to(run(w)));
    cases.add("POST /runs/{id}/replay", |w| to(run(w) + "/replay"));
    cases.add("GET /runs/{id}/snapshot", |w| to(run(w) + "/snapshot"));
    cases.add("GET /runs/{id}/csv", |w| to(run(w) + "/csv"));
    cases.add("GET /runs/{id}/compare/{laterId}", |w| {
        to(format!("{}/compare/{}", run(w), pack(w).run("DEV").id()))
    });
}

fn id_in(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

fn pack_form(w: &World, action: &str, fields: &[(&str, &str)]) -> Call {
    form(format!("/admin{}", in_pack(w, "")), action, fields)
}

fn change_form(w: &World, action: &str) -> Call {
    let pack = pack(w);
    let change = pack.activate("PROD", 2).ok().id();
    form(format!("/admin{}", pack.path("")), action, &[("id", &change), ("verdict", "approve")])
}

fn pages(cases: &mut Cases) {
    cases.add("GET ^/cm", |w| list("^/cm", run(w)).page().members());
    cases.add("POST ^/cm", |w| form("/cm", "start", &[("pack", &pack(w).id), ("environment", "PROD")]));
    cases.add("POST ^/cm", |w| {
        form(
            "/cm",
            "ask",
            &[("pack", &pack(w).id), ("requirement", "a"), ("reason", "R"), ("until", "2999-01-01")],
        )
    });
    cases.add("POST ^/cm", |w| form("/cm", "remove", &[("id", id_in(&evidence(w)))]));
    cases.add("GET ^/admin/packs", |w| list("^/admin/packs", pack(w).id).page());
    cases.add("POST ^/admin/packs", |_| {
        form("/admin/packs", "create", &[("definition", &one_file().to_string())])
    });
    cases.add("POST ^/admin/packs", |_| {
        let part = |name: &str, content: &str| {
            format!("--cut\r\ncontent-disposition: form-data; {name}\r\n\r\n{content}\r\n")
        };
        let parts = [
            part("name=\"_action\"", "import"),
            part("name=\"file\"; filename=\"pack.json\"", &one_file().to_string()),
        ];
        page("/admin/packs").file("multipart/form-data; boundary=cut", parts.concat() + "--cut--\r\n")
    });
    cases.add("GET ^/admin/packs/{id}", |w| page(format!("/admin{}", in_pack(w, ""))));
    cases.add("POST ^/admin/packs/{id}", |w| pack_form(w, "step", &[("environment", "DEV"), ("to", "2")]));
    cases.add("POST ^/admin/packs/{id}", |w| {
        pack_form(w, "add_version", &[("definition", &one_file().to_string())])
    });
    cases.add("POST ^/admin/packs/{id}", |w| pack_form(w, "save_overrides", &[]));
    cases.add("POST ^/admin/packs/{id}", |w| {
        pack_form(w, "start", &[("pack", &pack(w).id), ("environment", "DEV")])
    });
    cases.add("POST ^/admin/packs/{id}", |w| {
        change_form(w, "decide").by(&w.approver).lacking(&w.victim.admin)
    });
    cases.add("POST ^/admin/packs/{id}", |w| change_form(w, "withdraw"));
    cases.add("POST ^/admin/packs/{id}", |w| {
        form(format!("/admin/packs/{}", Pack::define(&w.victim.admin, one_file()).id), "delete", &[])
    });
    cases.add("GET ^/admin/packs/{id}/versions/{version}", |w| {
        page(format!("/admin{}", in_pack(w, "/versions/1")))
    });
    cases.add("GET ^/admin/evidence", |w| list("^/admin/evidence", evidence(w)).page());
    cases.add("POST ^/admin/evidence", |w| form("/admin/evidence", "remove", &[("id", id_in(&evidence(w)))]));
    cases.add("POST ^/admin/evidence", |w| {
        form("/admin/evidence", "decide", &[("id", id_in(&evidence(w))), ("verdict", "approve")])
            .by(&w.approver)
    });

    macro_rules! in_console_and_portal {
        ($($area:literal),+) => {$(
            cases.add(concat!("GET ^", $area, "/runs"), |w| list(concat!("^", $area, "/runs"), run(w)).page());
            cases.add(concat!("GET ^", $area, "/runs/{id}"), |w| page(format!("{}{}", $area, run(w))));
            cases.add(concat!("POST ^", $area, "/runs/{id}"), |w| form(format!("{}{}", $area, run(w)), "replay", &[]));
            cases.add(concat!("GET ^", $area, "/runs/{id}/report"), |w| page(format!("{}{}/report", $area, run(w))));
            cases.add(concat!("GET ^", $area, "/exceptions"), |w| {
                list(concat!("^", $area, "/exceptions"), exception(w)).page()
            });
            cases.add(concat!("POST ^", $area, "/exceptions"), |w| {
                form(concat!($area, "/exceptions"), "revoke", &[("id", id_in(&exception(w)))])
            });
            cases.add(concat!("POST ^", $area, "/exceptions"), |w| {
                form(concat!($area, "/exceptions"), "decide", &[("id", id_in(&exception(w)))]).by(&w.approver)
            });
        )+};
    }
    in_console_and_portal!("/admin", "/cm");
}
