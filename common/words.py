"""Counts and lists, as messages and reports word them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 day" or "1,499 weeks"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def few(words: Sequence[str], most: int = 6) -> str:
    """A list, cut short if it is long."""
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
