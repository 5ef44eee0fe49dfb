"""The same records, and the same order of requests, for every server."""

import random

REQUESTS = 20_000
DEPARTMENTS = ["sales", "support", "finance", "legal"]


def document(number: int) -> dict[str, object]:
    """About 220 bytes."""
    return {
        "name": f"Person {number:06}",
        "email": f"person{number:06}@example.com",
        "department": DEPARTMENTS[number % len(DEPARTMENTS)],
        "level": number % 7,
        "office": "Rotterdam",
        "note": "Works with the regional team on onboarding, renewals and the quarterly review of open requests.",
    }


def picks(tenants: int, records: int) -> list[tuple[int, int]]:
    """A tenant and one of its records for each request."""
    chance = random.Random(1)
    return [(chance.randrange(tenants), chance.randrange(records)) for _ in range(REQUESTS)]
