"""Which series of a history are a scenario's retailers: those of its table, or else all."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError, JointstockWarning, listing, suggest
from ...common.records import matched
from ...envs.schema import Document, Row
from .entries import Entries
from .history import History


@dataclass(frozen=True)
class Roster:
    """The `rows` of a table of items, and the names among them that are `wanted` from `sales`."""

    rows: Sequence[Row]
    wanted: Sequence[str]
    sales: str

    def __call__(self, entries: Entries) -> list[str]:
        """The series of each wanted item. One without any is an error; the reverse is a warning."""
        names = [row["name"] for row in self.rows]
        found = dict(zip(names, matched(names, entries.names), strict=True))
        taken = set(found.values())
        spare = [name for name in entries.names if name not in taken]
        if lost := [name for name in self.wanted if found[name] is None]:
            more = f", nor for {listing(lost[1:], 3)}" if lost[1:] else ""
            hint = suggest(lost[0], spare) if spare else "correct the name, or remove the row"
            place = self.rows[names.index(lost[0])].place
            raise InputError(f"has no series for the item {lost[0]!r} ({place}){more}; {hint}")
        if spare:
            first = int(np.argmax(entries.series == entries.names.index(spare[0])))
            warnings.warn(
                f"{self.sales}: {entries.line(first)}: no item stands for the series "
                f"{listing(spare)}, which will not be planned; add a row for each that you "
                f"order, after {self.rows[-1].place}",
                JointstockWarning,
                stacklevel=2,
            )
        return [str(found[name]) for name in self.wanted]


def table_rows(document: Document) -> list[Row]:
    """The retailers of a scenario, if they come from a table."""
    retailers = document.get("retailers")
    return [row for row in retailers if isinstance(row, Row)] if isinstance(retailers, list) else []


def with_retailers(document: Document, wanted: Sequence[str], history: History) -> Document:
    """The scenario with a retailer for each series, if it has none.

    The `wanted` items of a table take the spelling of their series, as a spreadsheet may have
    dropped the zeros that begin a code.
    """
    if "retailers" not in document:
        return document | {"retailers": [{"name": name} for name in history.names]}
    if not (rows := table_rows(document)):
        return document
    _check_periods(rows[0], history.period)
    spelling = dict(zip(wanted, history.names, strict=True))
    renamed = [row | {"name": spelling.get(row["name"], row["name"])} for row in rows]
    return document | {"retailers": renamed}


def _check_periods(row: Row, period: str) -> None:
    """Refuse a column that counts in days, say, where the history is by week."""
    for header, stated in row.periods.items():
        if period not in (stated, "period"):
            raise InputError(
                f"{row.place}: {header!r} counts in {stated}s, but the history is by {period}; "
                f'convert the column and its header, or set period = "{stated}" under [history]'
            )
