"""Reads the manual: its pages, and the listings in them."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").rglob("*.md"))]

FENCE = re.compile(
    r"(?:^<!-- Not run: (?P<excuse>[^\n]+?) -->\n+)?^ *```(?P<info>[^\n]*)\n(?P<text>.*?)^ *```$", re.M | re.S
)


@dataclass
class Listing:
    line: int
    language: str
    label: str  # `reply`, the name of a file, or nothing
    text: str
    excuse: str | None


def read(page):
    return (ROOT / page).read_text()


def listings(source):
    found = []
    for match in FENCE.finditer(source):
        language, _, label = match["info"].partition(" ")
        line = source.count("\n", 0, match.start("info")) + 1
        found.append(Listing(line, language, label, match["text"], match["excuse"]))
    return found


def prose(source):
    return FENCE.sub("", source)
