"""The number that a text spells, with either decimal mark."""

import math
import re
import unicodedata

_AFFIX = re.compile(r"[$€£¥₹]|(?<![a-z])(?:pcs?|units?|ea|stk|kg|usd|eur|gbp)\.?$", re.IGNORECASE)
_SPELLINGS = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{point}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def readings(text: str) -> tuple[float, float]:
    """The number that `text` spells if the decimal mark is a point, and if it is a comma.

    Each is NaN if the text is no finite number in that convention.

    >>> readings("1,234"), readings("(1.234,5)")
    ((1234.0, 1.234), (nan, -1234.5))
    """
    if text.isascii() and text.isdigit() and len(text) < 300:
        return (float(text),) * 2
    text = _AFFIX.sub("", unicodedata.normalize("NFKC", text)).strip()
    text, sign = text.replace("−", "-").replace("–", "-"), -1
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith("-"):
        text = text[1:]
    elif text.endswith("-"):
        text = text[:-1]
    else:
        text, sign = text.removeprefix("+"), 1
    return sign * _unsigned(text.strip(), ".") + 0.0, sign * _unsigned(text.strip(), ",") + 0.0


def _unsigned(text: str, point: str) -> float:
    """The number that `text` spells with this decimal mark, or NaN."""
    if not _SPELLINGS[point].fullmatch(text):
        return math.nan
    try:
        value = float(re.sub(rf"[^\d{point}eE+-]", "", text).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
