"""How a message names an option: as a flag on the command line, and as an argument in Python.

>>> with called_from("python"):
...     print(option("date_order", "dmy", "mdy"))
date_order="dmy" or "mdy"
>>> with called_from("shell"):
...     print(option("date_order", "dmy", "mdy"))
--date-order dmy or mdy

Code that is reached through neither a command nor a verb names both.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Caller = Literal["shell", "python"]

_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    """Word the messages inside for `caller`. The outermost wins, as a command calls a verb."""
    token = _caller.set(_caller.get() or caller)
    try:
        yield
    finally:
        _caller.reset(token)


def spelled(flag: str, argument: str) -> str:
    """Whichever of the two the caller would type."""
    caller = _caller.get()
    if caller is None:
        return both(flag, argument)
    return flag if caller == "shell" else argument


def both(flag: str, argument: str) -> str:
    """Both spellings, for the text of a result, which is the same for every caller."""
    return f"{flag} (in Python, {argument})"


def spellings(name: str, *values: str) -> tuple[str, str]:
    """The flag and the keyword argument of one `name`, with any `values` to choose from."""
    flag = f"--{name.replace('_', '-')} {' or '.join(values)}".rstrip()
    return flag, f"{name}=" + " or ".join(f'"{value}"' for value in values)


def option(name: str, *values: str) -> str:
    """An option as the caller would type it, with any `values` to choose from."""
    return spelled(*spellings(name, *values))
