"""Reading the manual's code blocks, and comparing the output that it shows with the real one.

A `text` block that directly follows a `python` or `console` block is that code's output. Words must
be the same, however they are wrapped. A number may differ by `TOLERANCE` of itself, or by 2 in its
last decimal place; a percentage also by 0.1 points. `<!-- tolerance: 10% -->` between the two
blocks allows more, for what a network learns. A line that holds only `…` stands for lines left out.
"""

import re
from dataclasses import dataclass

TOLERANCE = 0.01

_BLOCK = re.compile(
    r"^```(?P<language>python|console|toml|csv)\n(?P<code>(?:(?!```).*\n)*)```\n"
    r"(?:\s*(?:<!-- tolerance: (?P<percent>\d+)% -->\s*)?```text\n(?P<shown>(?:(?!```).*\n)*)```)?",
    re.MULTILINE,
)
_TOKEN = re.compile(r"(?P<number>-?\d[\d,]*(?<!,)(?:\.(?P<decimals>\d+))?)(?P<share>%)?|[^\s\d─]")


@dataclass
class Block:
    language: str
    code: str
    shown: str | None
    span: tuple[int, int]  # of `shown` in the page
    tolerance: float


def blocks(page):
    for found in _BLOCK.finditer(page):
        tolerance = int(found["percent"]) / 100 if found["percent"] else TOLERANCE
        yield Block(*found.group("language", "code", "shown"), found.span("shown"), tolerance)


def matches(shown, real, tolerance=TOLERANCE):
    """Whether `real` is the parts of `shown` in order, with anything in place of each `…`."""
    first, *later = (list(_TOKEN.finditer(part)) for part in re.split(r"(?m)^…$", shown))
    tokens = list(_TOKEN.finditer(real))

    def fits(part, at):
        pairs = zip(part, tokens[at:], strict=False)
        return at + len(part) <= len(tokens) and all(_close(*pair, tolerance) for pair in pairs)

    if not fits(first, 0):
        return False
    at = len(first)
    for part in later:
        starts = [len(tokens) - len(part)] if part is later[-1] else range(at, len(tokens))
        start = next((k for k in starts if k >= at and fits(part, k)), None)
        if start is None:
            return False
        at = start + len(part)
    return at == len(tokens)


def _close(shown, real, tolerance):
    if not (shown["number"] and real["number"]) or shown["share"] != real["share"]:
        return shown[0] == real[0]
    ours, theirs = (float(each["number"].replace(",", "")) for each in (shown, real))
    last_place = 2 * 10.0 ** -len(shown["decimals"]) if shown["decimals"] else 0
    slack = max(tolerance * abs(ours), last_place, 10 * tolerance if shown["share"] else 0)
    return abs(ours - theirs) <= slack + 1e-12


def refreshed(shown, real):
    """`real`, cut as `shown` is: so many lines before its one `…`, and after it.

    With several, it is left whole, to be cut by hand.
    """
    lines, old = [line.rstrip() for line in real.strip("\n").splitlines()], shown.splitlines()
    if old.count("…") == 1:
        head, tail = old.index("…"), old[::-1].index("…")
        lines = [*lines[:head], "…", *lines[len(lines) - tail :]]
    return "\n".join(lines) + "\n"
