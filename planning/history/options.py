"""The choices that settle how a history is read: options of `forecast`, and keys of `[history]`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...common import checks
from ...common.spelling import option

PERIODS = ("day", "week", "month", "quarter", "year")
DATE_ORDERS = ("dmy", "mdy", "ymd")

_CHOICES = {
    "layout": ("columns", "rows", "long"),
    "period": PERIODS,
    "date_order": DATE_ORDERS,
    "decimal": ("point", "comma"),
    "returns": ("net", "ignore"),
    "missing": ("zero", "unknown"),
    "empty": ("zero", "unknown"),
}


@dataclass(frozen=True)
class Options:
    """Whatever is None is detected. Several columns may name the series together.

    `closed` lists the dates or FROM..TO ranges in which the business was shut, and `out_of_stock`
    those in which one series was sold out, as NAME=FROM..TO. Both become tuples of texts. An empty
    `closed`, or "none", says that there was no closure. `stock_column` holds what was on hand.
    """

    date_column: str | None = None
    series_column: str | Sequence[str] | None = None
    quantity_column: str | None = None
    layout: str | None = None
    period: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    returns: str = "net"
    missing: str | None = None
    empty: str = "unknown"
    closed: str | date | Sequence[str | date] | None = None
    out_of_stock: str | Sequence[str] = ()
    stock_column: str | None = None

    def __post_init__(self) -> None:
        if self.decimal in (".", ","):
            checks.settle(self, decimal="point" if self.decimal == "." else "comma")
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        for name in ("date_column", "quantity_column", "stock_column", "encoding", "sheet"):
            if getattr(self, name) is not None:
                checks.label(name, getattr(self, name))
        for column in self.series_columns:
            checks.label("series_column", column)
        if self.closed is not None:
            spans = _texts("closed", self.closed)
            checks.settle(self, closed=() if spans == ("none",) else spans)
        checks.settle(self, out_of_stock=_texts("out_of_stock", self.out_of_stock))

    @property
    def series_columns(self) -> Sequence[str]:
        given = self.series_column
        return [] if given is None else given if checks.is_list(given) else [given]  # type: ignore[list-item]


def _texts(key: str, given: Any) -> tuple[str, ...]:
    """One text or date, or a list of them, as texts."""
    values = given if checks.is_list(given) else [given]
    return tuple(checks.label(key, str(v) if isinstance(v, date) else v) for v in values)


def flag(key: str, *values: str) -> str:
    """An option as a message names it: as the caller would type it, and as a key of `[history]`."""
    return f"{option(key, *values)} (in [history]: {key})"
