"""The one error and the one warning that jointstock raises on purpose."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class TooLargeError(InputError):
    """A problem past the stated size of a method, refused before anything is allocated."""


class JointstockWarning(UserWarning):
    """A result that needs a second look, such as a solver that did not converge."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a retailer, a key) in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the known word nearest to a mistaken one, or list the choices."""
    choices = list(known)
    if nearest := get_close_matches(word, choices, 1) or get_close_matches(
        word.lower(), choices, 1
    ):
        return f"did you mean {nearest[0]!r}?"
    more = f" and {len(choices) - 20} more" if len(choices) > 20 else ""
    return f"choose from {', '.join(choices[:20])}{more}"


def listing(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
