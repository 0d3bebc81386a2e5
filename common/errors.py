"""The errors and the warning that jointstock raises on purpose, and help in wording them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from .words import few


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
    for spelling in (word, word.lower()):
        if nearest := get_close_matches(spelling, choices, 1):
            return f"did you mean {nearest[0]!r}?"
    return f"choose from {few(choices, 20)}"


def listing(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, in quotes, for a message."""
    return few([repr(name) for name in names], most)
