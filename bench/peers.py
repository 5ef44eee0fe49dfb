"""The tools that a team would pick instead, with telemetry and request logs off."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from data import document, picks
from measure import HERE, Figures, Workload, free_port, measure, serving
from partywall import is_es256
from wire import exchange, request, send

PEERS = Path(os.environ["BENCH_PEERS"])
PASSWORD = "only-for-the-benchmark"


def cerbos(scratch: Path, tenants: int, records: int, seconds: int) -> dict[str, Figures]:
    same_tenant = {"match": {"expr": "R.attr.tenant == P.attr.tenant"}}
    rule = {"actions": ["read"], "effect": "EFFECT_ALLOW", "roles": ["staff"], "condition": same_tenant}
    policy = {"resource": "edm", "version": "default", "rules": [rule]}
    (scratch / "policies").mkdir()
    (scratch / "policies/edm.json").write_text(
        json.dumps({"apiVersion": "api.cerbos.dev/v1", "resourcePolicy": policy})
    )
    port = free_port()
    config = {
        "server": {"httpListenAddr": f"127.0.0.1:{port}", "grpcListenAddr": f"127.0.0.1:{free_port()}"},
        "storage": {"driver": "disk", "disk": {"directory": str(scratch / "policies"), "watchForChanges": False}},
        "telemetry": {"disabled": True},
    }
    (scratch / "cerbos.yaml").write_text(json.dumps(config))

    def ask(tenant: int, record: int) -> bytes:
        attributes = {"tenant": f"t{tenant}"}
        resource = {"resource": {"kind": "edm", "id": f"r{record}", "attr": attributes}, "actions": ["read"]}
        principal = {"id": f"u{tenant}", "roles": ["staff"], "attr": attributes}
        return request("POST", "/api/check/resources", body={"principal": principal, "resources": [resource]})

    work = Workload(
        [ask(*pick) for pick in picks(tenants, records)],
        lambda at, reply: reply["results"][0]["actions"]["read"] == "EFFECT_ALLOW",
    )
    binary = PEERS / "node_modules/@cerbos/cerbos-linux-x64/cerbos-linux-x64"
    binary.chmod(0o755)
    command = [str(binary), "server", f"--config={scratch / 'cerbos.yaml'}", "--log-level=error"]
    with serving(command, port, {"CERBOS_NO_TELEMETRY": "1"}) as server:
        return {"decide": measure(server, work, seconds)}


def declare_pocketbase(port: int, tenants: int) -> list[str]:
    """Makes the collections and a user in each tenant, and returns the users' tokens."""
    sign_in = {"identity": "admin@example.com", "password": PASSWORD}
    admin = send(port, [request("POST", "/api/collections/_superusers/auth-with-password", body=sign_in)])[0]["token"]
    tenant, rule = {"name": "tenant", "type": "text"}, "tenant = @request.auth.tenant"
    people = {
        "name": "people",
        "fields": [tenant, {"name": "data", "type": "json"}],
        "indexes": ["CREATE INDEX people_by_tenant ON people (tenant)"],
        **dict.fromkeys(["listRule", "viewRule", "createRule"], rule),
    }
    for collection in [{"name": "members", "type": "auth", "fields": [tenant]}, people]:
        send(port, [request("POST", "/api/collections", admin, collection)])
    send(port, [request("PATCH", "/api/settings", admin, {"logs": {"maxDays": 0}})])
    secret = {"password": PASSWORD, "passwordConfirm": PASSWORD}
    new = [{"email": f"u{number}@example.com", "tenant": f"t{number}", **secret} for number in range(tenants)]
    users = send(port, [request("POST", "/api/collections/members/records", admin, user) for user in new])
    as_each = [request("POST", f"/api/collections/members/impersonate/{user['id']}", admin, {}) for user in users]
    return [reply["token"] for reply in send(port, as_each)]


def pocketbase(scratch: Path, tenants: int, records: int, seconds: int) -> dict[str, Figures]:
    binary, directory, port = str(PEERS / "py/bin/pocketbase"), f"--dir={scratch / 'pocketbase'}", free_port()
    subprocess.check_output([binary, "superuser", "upsert", "admin@example.com", PASSWORD, directory])
    command = [binary, "serve", directory, f"--http=127.0.0.1:{port}", "--automigrate=false", "--dev=false"]
    with serving(command, port):
        tokens = declare_pocketbase(port, tenants)
    rows = ((f"{t:07}{r:08}", f"t{t}", json.dumps(document(r))) for t in range(tenants) for r in range(records))
    with closing(sqlite3.connect(scratch / "pocketbase/data.db")) as database, database:
        database.executemany("INSERT INTO people (id, tenant, data) VALUES (?, ?, ?)", rows)
        database.execute("ANALYZE")

    path, chosen = "/api/collections/people/records", picks(tenants, records)
    works = {
        "read": Workload(
            [request("GET", f"{path}/{t:07}{r:08}", tokens[t]) for t, r in chosen],
            lambda at, reply: reply["data"] == document(chosen[at][1]),
        ),
        "list": Workload(
            [request("GET", f"{path}?perPage=20&skipTotal=1&filter=tenant%3D%27t{t}%27", tokens[t]) for t, _ in chosen],
            lambda at, reply: [item["tenant"] for item in reply["items"]] == [f"t{chosen[at][0]}"] * 20,
        ),
        "create": Workload(
            [request("POST", path, tokens[t], {"tenant": f"t{t}", "data": document(r)}) for t, r in chosen],
            lambda at, reply: reply["data"] == document(chosen[at][1]),
        ),
    }
    with serving(command, port) as server:
        if exchange(port, [request("GET", f"{path}/{0:015}", tokens[1])])[0][0] != 404:
            raise SystemExit("PocketBase's tenant rule is not in force")
        return {name: measure(server, work, seconds) for name, work in works.items()}


def oidc_provider(tenants: int, records: int, seconds: int) -> dict[str, Figures]:
    port = free_port()
    forms = [
        f"grant_type=client_credentials&client_id=c{t}&client_secret={PASSWORD}" for t, _ in picks(tenants, records)
    ]
    work = Workload(
        [request("POST", "/token", body=form) for form in forms], lambda at, reply: is_es256(reply["access_token"])
    )
    env = {"NODE_ENV": "production", "NODE_PATH": str(PEERS / "node_modules"), "SECRET": PASSWORD}
    with serving(["node", HERE / "oidc-provider.cjs", str(port), str(tenants)], port, env) as server:
        return {"token": measure(server, work, seconds)}
