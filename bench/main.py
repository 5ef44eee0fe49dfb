"""Runs the parts of the benchmark, and prints each as a Markdown table."""

import argparse
import base64
import json
import os
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import peers
from chart import chart
from measure import HERE, RUNS, Figures, Server, Workload, free_port, measure, serving, wrk_command
from partywall import BUILD, POLICY, RUNAWAYS, TIMED_POLICY, Partywall
from wire import request

TENANTS, RECORDS = 100, 1000
COMPARED = [
    ("decide", "AuthZEN decision", "decide", "Cerbos"),
    ("policy", "With a tenant's policy", "decide", "Cerbos"),
    ("timed", "With one that reads the time", "decide", "Cerbos"),
    ("read", "Read one record", "read", "PocketBase"),
    ("list", "List 20 records", "list", "PocketBase"),
    ("create", "Create a record", "create", "PocketBase"),
    ("token", "Token, ES256", "token", "oidc-provider"),
]


def table(head: list[str], rows: list[list[str]]) -> None:
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    print("", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def cells(figures: Figures) -> list[str]:
    return [f"{figures.rate:,.0f}", f"{figures.p50_ms:.2f}", f"{figures.p99_ms:.2f}", f"{figures.peak_mib:.0f}"]


def on_sqlite(scratch: Path, tenants: int, records: int) -> Partywall:
    return Partywall({"PARTYWALL_DATA_DIR": tempfile.mkdtemp(dir=scratch)}, tenants, records)


def compare(scratch: Path, seconds: int) -> None:
    ours = on_sqlite(scratch, TENANTS, RECORDS)
    makers = {"health": ours.health, "decide": ours.decide, "read": ours.read, "list": ours.first_page}
    with ours.start() as server:
        makers |= {"token": ours.token, "create": ours.create}
        own = {name: measure(server, make(), seconds) for name, make in makers.items()}
    for name, source in [("policy", POLICY), ("timed", TIMED_POLICY)]:
        with ours.start() as server:
            ours.give_policies([source] * TENANTS)
            own[name] = measure(server, ours.decide(), seconds)
    size = (TENANTS, RECORDS, seconds)
    other = peers.cerbos(scratch, *size) | peers.pocketbase(scratch, *size) | peers.oidc_provider(*size)
    rows = [["`/healthz`", "Partywall", *cells(own["health"]), ""]]
    for name, title, theirs, peer in COMPARED:
        rows.append([title, "Partywall", *cells(own[name]), f"{own[name].rate / other[theirs].rate:.1f}x"])
        rows.append(["", peer, *cells(other[theirs]), ""])
    table(["Operation", "Server", "Requests/s", "p50 ms", "p99 ms", "Peak MiB", "Ratio"], rows)
    bars = [(title, own[name].rate, peer, other[theirs].rate) for name, title, theirs, peer in COMPARED]
    (HERE.parent / "docs/images/performance.svg").write_text(chart(bars))


def scale(scratch: Path, seconds: int) -> None:
    columns: list[dict[str, float]] = []
    for tenants, records in [(TENANTS, RECORDS), (10_000, 100)]:
        ours = on_sqlite(scratch, tenants, records)
        makers = {
            "AuthZEN decision": ours.decide,
            "Read one record": ours.read,
            "First page": ours.first_page,
            "Last page": ours.last_page,
            "Filtered list": ours.filtered_page,
            "Filtered audit query": ours.filtered_audit,
            "Tenant search": ours.search,
            "Token": ours.token,
            "Create a record": ours.create,
        }
        with ours.start() as server:
            idle = {"Start-up, ms": server.start_ms, "Idle memory, MiB": server.memory_mib("VmRSS")}
        rates = {}
        # A new server for each, since after a minute one starts to verify the chains of all that was just loaded.
        for name, make in makers.items():
            with ours.start() as server:
                rates[f"{name}, a second"] = measure(server, make(), seconds).rate
        columns.append(rates | idle)
    few, many = columns
    rows = [[name, f"{few[name]:,.0f}", f"{many[name]:,.0f}", f"{many[name] / few[name]:.0%}"] for name in few]
    table(["", "100 tenants", "10,000 tenants", "Ratio"], rows)


def postgres(scratch: Path, seconds: int) -> None:
    script, cluster, port = HERE.parent / "scripts/postgres", scratch / "postgres", free_port()
    scratch.chmod(0o755)
    admin = subprocess.check_output([script, "start", cluster], text=True).strip()
    try:
        sql = ["CREATE ROLE partywall LOGIN", "CREATE DATABASE partywall OWNER partywall"]
        subprocess.check_output(["psql", admin, *(f"--command={each}" for each in sql)])
        url = f"postgres://partywall@{admin.split('@')[1].split('/')[0]}/partywall?sslmode=disable"
        database = {"PARTYWALL_DATABASE_URL": url, "PARTYWALL_MASTER_KEY": base64.b64encode(os.urandom(32)).decode()}
        ours = Partywall(database, TENANTS, RECORDS)
        subprocess.check_output(["psql", url, "--command=VACUUM ANALYZE"], stderr=subprocess.DEVNULL)
        work = ours.first_page()
        with ours.start() as server:
            own = measure(server, work, seconds)
        with serving([BUILD / "examples/bare_postgres", str(port), url], port) as server:
            requests = [request("GET", f"/{ours.tenants[tenant]}") for tenant, _ in ours.picks]
            bare = measure(server, Workload(requests, work.is_right), seconds)
    finally:
        subprocess.check_call([script, "stop", cluster, "immediate"])
    rows = [["Partywall", *cells(own), f"{own.rate / bare.rate:.0%}"], ["The bare query", *cells(bare), ""]]
    table(["List 20 on PostgreSQL", "Requests/s", "p50 ms", "p99 ms", "Peak MiB", "Ratio"], rows)


def steady_p99_ms(server: Server, text: bytes, seconds: int) -> float:
    """200 requests a second, one after another."""
    times = []
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        for _ in range(200 * seconds):
            sent = time.perf_counter()
            connection.sendall(text)
            if not connection.recv(65536).startswith(b"HTTP/1.1 200"):
                raise SystemExit("the quiet tenant was refused")
            times.append(time.perf_counter() - sent)
            time.sleep(max(0, 0.005 - times[-1]))
    return statistics.quantiles(times, n=100)[98] * 1000


def fairness(scratch: Path, seconds: int) -> None:
    ours = on_sqlite(scratch, 2, RECORDS)
    flood, steady = ours.reads_of(0), ours.reads_of(1)
    with ours.start(rate_limit=2000) as server, wrk_command(server, flood, RUNS * seconds + 2) as command:
        quiet = statistics.median(steady_p99_ms(server, steady[0], seconds) for _ in range(RUNS))
        with subprocess.Popen(command, stdout=subprocess.DEVNULL):
            time.sleep(1)
            loud = statistics.median(steady_p99_ms(server, steady[0], seconds) for _ in range(RUNS))
    row = ["p99 ms", f"{quiet:.2f}", f"{loud:.2f}", f"{loud / quiet:.1f}x"]
    table(["A tenant reading 200 records a second", "Alone", "Beside a flood", "Ratio"], [row])


def containment(scratch: Path, seconds: int) -> None:
    rows = []
    for name, source in RUNAWAYS.items():
        ours = on_sqlite(scratch, 2, RECORDS)
        with ours.start(rate_limit=2000) as server, wrk_command(server, ours.reads_of(0), RUNS * seconds) as command:
            ours.give_policies([source, TIMED_POLICY])
            with subprocess.Popen(command, stdout=subprocess.PIPE) as wrk:
                sound = statistics.median(steady_p99_ms(server, ours.reads_of(1)[0], seconds) for _ in range(RUNS))
                run = json.loads(wrk.communicate()[0].splitlines()[-1])
        if run["refused"] != run["requests"] or run["broken"]:
            raise SystemExit(f"not every request of the runaway tenant was refused: {run}")
        rows.append([name, f"{run['p99'] / 1000:.0f}", f"{run['max'] / 1000:.0f}", f"{sound:.1f}"])
    table(["A policy that", "Its refusals, p99 ms", "Slowest, ms", "The other tenant, p99 ms"], rows)


def main() -> None:
    parts = {part.__name__: part for part in [compare, scale, postgres, fairness, containment]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts, help="a part to run; all unless given")
    parser.add_argument("--seconds", type=int, default=5, help="the length of each of the three runs")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch), arguments.seconds)


if __name__ == "__main__":
    main()
