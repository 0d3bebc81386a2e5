"""Keeping the library's notes and warnings from being said twice."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def said_before() -> Iterator[None]:
    """Drop the notes and warnings of a file that is read a second time."""

    def never(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("jointstock").addFilter(never)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.getLogger("jointstock").removeFilter(never)
