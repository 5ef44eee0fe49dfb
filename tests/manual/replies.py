"""Compares what a command printed with the reply that the manual shows.

A reply is the end of the output, and may be shortened: an object may leave out fields, `…` in a string or a
line stands for any text, and a last item `"…"` for the rest of a list.
"""

import json
import re

REFUSAL = re.compile(r'^[45]\d\d$|"error": ?"', re.M)


def text_fits(shown, real):
    return re.fullmatch(".*".join(map(re.escape, shown.split("…"))), real, re.S) is not None


def fits(shown, real):
    if type(shown) is not type(real):
        return False
    if isinstance(shown, dict):
        return all(name in real and fits(value, real[name]) for name, value in shown.items())
    if isinstance(shown, list):
        if shown[-1:] == ["…"]:
            return len(real) >= len(shown) and all(map(fits, shown[:-1], real))
        return len(shown) == len(real) and all(map(fits, shown, real))
    return text_fits(shown, real) if isinstance(shown, str) else shown == real


def json_values(text):
    values = []
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        values.append(value)
        text = text[end:]
    return values


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def agrees(language, reply, printed):
    """Whether the output ends with the reply, and holds no refusal that the reader is not shown."""
    split = json_values if language == "json" else lines
    shown = split(reply)
    real = split(printed)
    before = real[: len(real) - len(shown)]
    hidden = "\n".join(map(json.dumps if language == "json" else str, before))
    return fits(shown, real[len(before) :]) and not REFUSAL.search(hidden)
