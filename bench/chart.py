"""The comparison as an SVG bar chart."""

from collections.abc import Sequence

ROW, LEFT, WIDTH = 58, 210, 400


def chart(rows: Sequence[tuple[str, float, str, float]]) -> str:
    """Each row is an operation, Partywall's rate, the peer and the peer's rate."""
    longest = max(max(ours, theirs) for _, ours, _, theirs in rows)
    parts = ['<text x="16" y="26" font-weight="bold">Requests a second</text>']
    for index, (operation, ours, peer, theirs) in enumerate(rows):
        top = 44 + index * ROW
        parts.append(f'<text x="16" y="{top + 25}">{operation}</text>')
        for y, rate, name, colour in [(top, ours, "Partywall", "#2f5fd0"), (top + 22, theirs, peer, "#9aa3b2")]:
            length = round(WIDTH * rate / longest)
            parts.append(f'<rect x="{LEFT}" y="{y}" width="{length}" height="19" rx="2" fill="{colour}"/>')
            parts.append(f'<text x="{LEFT + length + 8}" y="{y + 14}">{round(rate, -2):,.0f} {name}</text>')
    size = f'width="750" height="{44 + len(rows) * ROW}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="#1c2330">'
    return "\n".join([head, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"])
