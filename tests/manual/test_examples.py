"""Runs the manual's shell examples as a reader would: each page from top to bottom, in one shell, on a new demo.

Every listing is accounted for. It runs here, or in a test that `ELSEWHERE` names, or a comment before it says
why it cannot (`<!-- Not run: … -->`), and then it is printed. `PARTYWALL_BIN` names the binary.
"""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from manual import PAGES, ROOT, listings, read
from replies import REFUSAL, agrees

BINARY = Path(os.environ.get("PARTYWALL_BIN", ROOT / "target/debug/partywall")).resolve(strict=True)
TUTORIAL = "docs/tutorial.md"
DEMO_SHELL = "docs/api.md"

ELSEWHERE = {
    (TUTORIAL, "sh"): "sdk/typescript/test/tutorial.test.ts",
    (TUTORIAL, "ts"): "sdk/typescript/test/tutorial.test.ts",
    ("docs/sdk.md", "ts"): "sdk/typescript/scripts/stage-examples.ts",
    ("docs/recipes.md", "python"): "tests/interop/recipes.spec.ts",
    ("docs/recipes.md", "toml"): "tests/interop/recipes.spec.ts",
    ("docs/recipes.md", "js"): "tests/interop/recipes.spec.ts",
    ("docs/policies.md", "rego"): "tests/integration/policies/guide.rs",
    ("docs/authzen.md", "rego"): "tests/integration/policies/guide.rs",
}


def runs_here(page):
    """The page's commands, files and replies."""
    found = [each for each in listings(read(page)) if not each.excuse and (each.language == "sh" or each.label)]
    if page == TUTORIAL:
        # What follows its last reply installs packages, which the SDK's test does.
        while found[-1].label != "reply":
            found.pop()
    return found


def preparation(page):
    """The two listings that start the demo and define `api`, unless the page starts a server itself."""
    if page in (TUTORIAL, DEMO_SHELL):
        return ""
    start, functions = runs_here(DEMO_SHELL)[:2]
    return f"{{\n{start.text}{functions.text}}} >/dev/null\n"


def step(listing, folder):
    if listing.label == "reply":
        return ""
    if listing.label:
        return f"cat > {listing.label} <<'LISTING'\n{listing.text}LISTING\n"
    return f"{{\n{listing.text}}} >{folder}/{listing.line}.out 2>{folder}/{listing.line}.err\n"


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def run_shell(script, folder):
    """Runs it on a port of its own, ends whatever it has started, and returns its status and that address."""
    address = free_address()
    (folder / "bin").mkdir()
    (folder / "bin/partywall").symlink_to(BINARY)
    (folder / "examples").symlink_to(ROOT / "examples")
    environment = {
        "PATH": f"{folder}/bin:{os.environ['PATH']}",
        "HOME": str(folder),
        "TMPDIR": str(folder),
        "PARTYWALL_LISTEN": address,
    }
    script = "set -e -o pipefail\ntrap 'kill $(jobs -p) 2>/dev/null; wait' EXIT\n" + script
    command = ["bash", "-c", script.replace("127.0.0.1:8080", address)]
    shell = subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        return shell.wait(timeout=600), address
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


class Examples(unittest.TestCase):
    def follow(self, page):
        steps = runs_here(page)
        with tempfile.TemporaryDirectory(prefix="partywall-manual-") as name:
            folder = Path(name)
            status, address = run_shell(preparation(page) + "".join(step(each, folder) for each in steps), folder)
            for listing, following in zip(steps, [*steps[1:], None], strict=True):
                if listing.label:
                    continue
                output = folder / f"{listing.line}.out"
                self.assertTrue(output.exists(), f"{page}: a command before line {listing.line} failed")
                printed = output.read_text().replace(address, "127.0.0.1:8080")
                report = f"{page}:{listing.line} printed\n{printed}{output.with_suffix('.err').read_text()}"
                with self.subTest(line=listing.line):
                    if following and following.label == "reply":
                        self.assertTrue(fits_reply(following, printed), report)
                    else:
                        self.assertIsNone(REFUSAL.search(printed), report)
            self.assertEqual(status, 0, report)

    def test_every_listing_is_run_or_says_why_not(self):
        commands = replies = 0
        for page in PAGES:
            here = runs_here(page)
            for before, listing in zip([None, *here], here, strict=False):
                if listing.label == "reply":
                    self.assertTrue(before and not before.label, f"{page}:{listing.line} answers no command")
                    replies += 1
                elif not listing.label:
                    commands += 1
            for listing in listings(read(page)):
                if listing.excuse:
                    print(f"Not run: {page}:{listing.line}: {listing.excuse}", file=sys.stderr)
                elif listing not in here:
                    self.assertIn((page, listing.language), list(ELSEWHERE), f"nothing runs {page}:{listing.line}")
        for (page, _), test in ELSEWHERE.items():
            self.assertTrue(page in read(test), f"{test} no longer reads {page}")
        print(f"The manual has {commands} examples that run here, with {replies} replies.", file=sys.stderr)

    def test_a_reply_that_differs_is_noticed(self):
        printed = '201\n{"id": "rec-1", "version": 1, "tags": ["a", "b"]}'
        self.assertTrue(agrees("json", '201 {"id": "rec-…", "tags": ["a", "…"]}', printed))
        wrong = ['200 {"version": 1}', '{"id": "usr-…"}', '{"version": true}', '{"tags": ["a"]}', '{"name": null}']
        for reply in [*wrong, '200 201 {"version": 1}']:
            self.assertFalse(agrees("json", reply, printed), reply)
        self.assertFalse(agrees("json", '201 {"version": 1}', '403 {"error": "PERMISSION_DENIED"}' + printed))
        self.assertFalse(agrees("text", "… acme active", "tnt-1 acme suspended"))


def fits_reply(reply, printed):
    try:
        return agrees(reply.language, reply.text, printed)
    except ValueError:  # One of the two is not JSON.
        return False


# A test for each page, so that `-k roles` runs one.
for each_page in filter(runs_here, PAGES):
    setattr(Examples, f"test_{Path(each_page).stem}", lambda self, page=each_page: self.follow(page))
