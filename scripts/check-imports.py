"""Holds the folders of crates/ops to the order in docs/architecture.md, and src/http to no feature."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPS = ROOT / "crates/ops/src"
HTTP = ROOT / "src/http"
# What the root of crates/ops gives to every folder above `runtime`.
WITH_A_CALLER = {"prelude", "Ctx", "RequestInfo"}


def documented_order() -> list[str]:
    page = (ROOT / "docs/architecture.md").read_text()
    section = page.split("## The features")[1].split("\n## ")[0]
    return re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)


def names_under(source: str, prefix: str) -> Iterator[str]:
    """The first name of each path that starts with `prefix`, also inside braces."""
    for start in re.finditer(rf"(?<![\w:]){prefix}", source):
        depth = 0
        previous = ","
        for token in re.finditer(r"\w+|\S", source[start.end() :]):
            word = token[0]
            depth += (word == "{") - (word == "}")
            if depth <= 1 and previous in ",{" and word.isidentifier():
                yield word
            if depth == 0:
                break
            previous = word


def imports_of(file: Path, crate: Path) -> set[str]:
    source = file.read_text()
    depth = len(file.relative_to(crate).parts) - (file.name == "mod.rs")
    outside_tests = source.split("#[cfg(test)]")[0]
    return {*names_under(source, "crate::"), *names_under(outside_tests, "super::" * depth)}


def faults() -> Iterator[str]:
    order = documented_order()
    folders = {path.name for path in OPS.iterdir() if path.is_dir()}
    for name in folders.symmetric_difference(order):
        yield f"`{name}` must be both a folder of crates/ops/src and a row in docs/architecture.md"
    for index, folder in enumerate(order):
        barred = {*order[index + 1 :], "jobs", *(WITH_A_CALLER if folder == "runtime" else ())}
        for file in (OPS / folder).rglob("*.rs"):
            for name in imports_of(file, OPS) & barred:
                yield f"{file.relative_to(ROOT)} imports `{name}`, which comes after `{folder}`"
    features = set(order) - {"runtime", "access"}
    for file in HTTP.rglob("*.rs"):
        from_ops = set(names_under(file.read_text(), "partywall_ops::")) & features
        for name in from_ops | (imports_of(file, HTTP.parent) - {"http"}):
            yield f"{file.relative_to(ROOT)} imports `{name}`, and src/http may import no feature"


if __name__ == "__main__":
    sys.exit("\n".join(sorted(faults())) or None)
