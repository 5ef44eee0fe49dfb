use crate::support::*;

#[test]
fn limits_hold_under_concurrent_writes() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let limits = json!({"users": 4, "projects": 3, "apps": 3, "records": 3, "storageBytes": 30});
    let change = json!({"plan": "small", "entitlements": {"limits": limits}});
    acme.admin.patch(&format!("/tenants/{}", acme.id), change.clone()).refused("PERMISSION_DENIED");
    server.operator().patch(&format!("/tenants/{}", acme.id), change).ok();
    let writes: [&(dyn Fn(usize) -> Reply + Sync); 5] = [
        &|n| {
            acme.admin.post("/users", json!({"email": format!("{n}@acme.example"), "name": "U", "roles": []}))
        },
        &|_| acme.admin.post("/projects", json!({"name": "P"})),
        &|_| acme.admin.post("/oauth/apps", json!({"name": "A", "scopes": []})),
        &|_| acme.admin.post("/records/people", json!({"data": {}})),
        &|n| acme.admin.put(&format!("/storage/shared/{n}"), json!({"value": "1234567"})),
    ];
    for write in writes {
        let (stored, refused): (Vec<_>, Vec<_>) =
            at_once(10, write).into_iter().partition(|reply| reply.status < 300);
        assert_eq!(stored.len(), 3, "{refused:?}");
        refused.iter().for_each(|reply| drop(reply.refused("LIMIT_EXCEEDED")));
    }
    let billing = acme.admin.get("/billing").ok();
    assert_eq!([&billing["usage"], &billing["entitlements"]["limits"]], [&limits; 2]);

    let record = format!("/records/people/{}", acme.admin.all("/records/people")[0].id());
    acme.admin.delete(&record).no_content();
    acme.record(json!({}));
    acme.admin.post(&format!("{record}/restore"), json!({})).refused("LIMIT_EXCEEDED");
    acme.admin
        .send("POST", "/users/import", "text/csv", "email,name,role\nx@acme.example,X,staff")
        .refused("LIMIT_EXCEEDED");
}

#[test]
fn the_platform_supplies_invoices_and_the_portal_link() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let operator = server.operator().naming(&acme.id);
    let tenant = format!("/tenants/{}", acme.id);
    operator.patch(&tenant, json!({"billingPortalUrl": "javascript:alert(1)"})).invalid("billingPortalUrl");
    operator.patch(&tenant, json!({"billingPortalUrl": "https://pay.example/acme"})).ok();
    assert_eq!(acme.admin.get("/billing").ok()["portalUrl"], "https://pay.example/acme");
    let invoice = operator
        .post("/billing/invoices", json!({"number": "7/\"ä\"", "amount": 4200, "currency": "eur"}))
        .created();
    let pdf = format!("/billing/invoices/{}/pdf", invoice.id());
    acme.admin.get(&pdf).refused("NOT_FOUND");
    operator.send("PUT", &pdf, "application/pdf", "<html>").invalid("PDF");
    operator.send("PUT", &pdf, "application/pdf", &b"%PDF-1.4\xff\x00"[..]).ok();
    let download = acme.admin.get(&pdf);
    assert_eq!(
        (&download.bytes[..], download.header("content-type")),
        (&b"%PDF-1.4\xff\x00"[..], "application/pdf".to_owned())
    );
    assert!(download.header("content-disposition").starts_with("attachment; filename=\"7____.pdf\""));
    assert_eq!(acme.admin.get("/billing/invoices").ok().column("currency"), ["EUR"]);
    acme.user(&["engineer"]).get(&pdf).refused("PERMISSION_DENIED");
}
