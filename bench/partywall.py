"""Partywall, filled through its own API, and what is asked of it."""

import base64
import os
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any

from data import document, picks
from measure import Server, Workload, free_port, serving
from wire import request, send

BUILD = Path(os.environ["BENCH_BUILD"])
ADMIN_TOKEN = secrets.token_hex(32)
ADMIN = f"Bearer {ADMIN_TOKEN}"
PEOPLE = "/api/v1/records/people"
POLICY = """default allow := false
allow if input.action == "read"
allow if "hr" in input.claims.groups
"""
# It reads what is new in each request, so no remembered answer serves and a worker is asked every time.
TIMED_POLICY = """default allow := false
allow if { input.action == "read"; input.context.time < "2100"; input.resource.id != "secret" }
allow if "hr" in input.claims.groups
"""
RUNAWAYS = {
    "Loops": "xs := numbers.range(1, 3000)\nallow if { some a in xs; some b in xs; some c in xs; a + b + c < 0 }",
    "Allocates": 'grow(s) := replace(s, "a", s)\nallow if count(grow(grow(grow(grow(grow("aaaaaaaa")))))) > 0',
}


class Partywall:
    def __init__(self, database: Mapping[str, str], tenants: int, records: int) -> None:
        self.port = free_port()
        self.env = {**database, "PARTYWALL_LISTEN": f"127.0.0.1:{self.port}", "PARTYWALL_ADMIN_TOKEN": ADMIN_TOKEN}
        self.picks = picks(tenants, records)
        with self.start():
            self.fill(range(tenants), records)

    def start(self, rate_limit: int = 0) -> AbstractContextManager[Server]:
        env = {**self.env, "PARTYWALL_RATE_LIMIT": str(rate_limit)}
        return serving([BUILD / "partywall", "serve"], self.port, env)

    def in_each(self, path: str, body: object) -> list[Any]:
        return send(self.port, [request("POST", f"/api/v1{path}?tenantId={id}", ADMIN, body) for id in self.tenants])

    def fill(self, numbers: range, records: int) -> None:
        admin = {"email": "admin@example.com", "name": "Admin"}
        new = [{"name": f"Company {number:05}", "slug": f"c{number}", "admin": admin} for number in numbers]
        made = send(self.port, [request("POST", "/api/v1/tenants", ADMIN, each) for each in new])
        self.tenants: list[str] = [tenant["id"] for tenant in made]
        staff = {"email": "staff@example.com", "name": "Staff", "roles": ["staff"]}
        self.users: list[str] = [user["id"] for user in self.in_each("/users", staff)]
        app = {"name": "Bench", "scopes": ["edm.read", "edm.write", "access.check", "audit.read"]}
        pairs = [f"{each['clientId']}:{each['clientSecret']}" for each in self.in_each("/oauth/apps", app)]
        basics = [f"Basic {base64.b64encode(pair.encode()).decode()}" for pair in pairs]
        self.grants = [request("POST", "/oauth/token", basic, "grant_type=client_credentials") for basic in basics]
        self.tokens = [f"Bearer {reply['access_token']}" for reply in send(self.port, self.grants)]
        self.records: list[list[str]] = []
        for token in self.tokens:
            writes = [request("POST", PEOPLE, token, {"data": document(number)}) for number in range(records)]
            self.records.append([record["id"] for record in send(self.port, writes)])

    @cached_property
    def authors(self) -> list[Any]:
        """A token in each tenant that may propose a policy, and a compliance manager so that it can."""
        self.in_each("/users", {"email": "cm@example.com", "name": "CM", "roles": ["compliance_manager"]})
        keys = self.in_each("/oauth/apps", {"name": "Author", "scopes": ["policy.create", "policy.update"]})
        forms = [f"grant_type=client_credentials&client_id={k['id']}&client_secret={k['clientSecret']}" for k in keys]
        return send(self.port, [request("POST", "/oauth/token", body=form) for form in forms])

    def give_policies(self, sources: Sequence[str]) -> None:
        """One change waits in each tenant, and a super_admin other than its author approves it."""
        for tenant, author, source in zip(self.tenants, self.authors, sources, strict=True):
            policy = {"modules": {"authz.rego": f"package partywall.authz\n{source}"}}
            [made] = send(self.port, [request("POST", "/api/v1/policies", f"Bearer {author['access_token']}", policy)])
            send(self.port, [request("POST", f"/api/v1/policies/{made['id']}/approve?tenantId={tenant}", ADMIN, {})])

    def work(self, make: Callable[[int, int], bytes], is_right: Callable[[int, int, Any], bool]) -> Workload:
        return Workload([make(*pick) for pick in self.picks], lambda at, reply: is_right(*self.picks[at], reply))

    def health(self) -> Workload:
        return self.work(lambda t, r: request("GET", "/healthz"), lambda t, r, reply: reply["status"] == "ok")

    def decide(self) -> Workload:
        def ask(tenant: int, record: int) -> bytes:
            resource = {"type": "edm", "id": f"r{record}", "properties": {"tenant_id": self.tenants[tenant]}}
            body = {"subject": {"type": "user", "id": self.users[tenant]}, "action": {"name": "read"}}
            return request("POST", "/access/v1/evaluation", self.tokens[tenant], {**body, "resource": resource})

        return self.work(ask, lambda t, r, reply: reply["decision"] is True)

    def read(self) -> Workload:
        return self.work(
            lambda t, r: request("GET", f"{PEOPLE}/{self.records[t][r]}", self.tokens[t]),
            lambda t, r, reply: reply["data"] == document(r),
        )

    def reads_of(self, wanted: int) -> list[bytes]:
        return [text for (tenant, _), text in zip(self.picks, self.read().requests, strict=True) if tenant == wanted]

    def page(self, path: Callable[[int], str], count: int = 20) -> Workload:
        return self.work(
            lambda t, r: request("GET", path(t), self.tokens[t]),
            lambda t, r, reply: [item["tenantId"] for item in reply["items"]] == [self.tenants[t]] * count,
        )

    def first_page(self) -> Workload:
        return self.page(lambda t: f"{PEOPLE}?limit=20")

    def last_page(self) -> Workload:
        cursors, left = [""] * len(self.tokens), len(self.records[0]) - 20
        while left:
            step = min(left, 200)
            asks = [request("GET", f"{PEOPLE}?limit={step}&cursor={c}", self.tokens[t]) for t, c in enumerate(cursors)]
            cursors, left = [page["nextCursor"] for page in send(self.port, asks)], left - step
        return self.page(lambda t: f"{PEOPLE}?limit=20&cursor={cursors[t]}")

    def filtered_page(self) -> Workload:
        return self.page(lambda t: f"{PEOPLE}?limit=20&filter[department]=sales")

    def filtered_audit(self) -> Workload:
        return self.page(lambda t: "/api/v1/audit?limit=20&action=app.create", count=1)

    def search(self) -> Workload:
        return self.work(
            lambda t, r: request("GET", f"/api/v1/tenants?limit=20&q={t:05}", ADMIN),
            lambda t, r, reply: [item["id"] for item in reply["items"]] == [self.tenants[t]],
        )

    def create(self) -> Workload:
        return self.work(
            lambda t, r: request("POST", PEOPLE, self.tokens[t], {"data": document(r)}),
            lambda t, r, reply: reply["tenantId"] == self.tenants[t] and reply["data"] == document(r),
        )

    def token(self) -> Workload:
        return self.work(lambda t, r: self.grants[t], lambda t, r, reply: is_es256(reply["access_token"]))


def is_es256(token: str) -> bool:
    return b'"ES256"' in base64.urlsafe_b64decode(token.split(".")[0] + "==")
