"""Reading a history file, and saying how it was read."""

import logging
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.errors import InputError, JointstockWarning, listing, located
from ...common.files import StrPath
from ...common.frames import Frame, frame_grid, is_frame
from ...common.grid import Grid, read_grid
from ...common.words import counted
from .entries import Entries, read_entries
from .history import History, find_series
from .layout import find_layout
from .options import Options
from .sheet import find_table
from .totals import add_up
from .words import plain

_OUTLIER_RATIO = 20
_OUTLIER_SHARE = 0.25


def read_history(
    path: "StrPath | Frame",
    options: Options | None = None,
    *,
    series: Sequence[str] | None = None,
    prices: bool = False,
) -> History:
    """Read a history of any layout from CSV, xlsx or a DataFrame, or only the named `series`.

    Values that are `prices` are averaged within a period instead of added up.
    """
    options = options or Options()
    place = type(path).__name__ if is_frame(path) else path
    with located(place):
        grid = _grid(path, options)
        sheet = find_table(grid)
        entries = read_entries(sheet, find_layout(sheet, options), options)
        wanted = entries.names if series is None else series
        columns = find_series(entries.names, wanted)
        history = add_up(entries, options, sheet.notes, prices=prices).select(wanted)
        history = _observed(history, sheet.notes, required=series is not None)
    for doubt in (_twins(entries.names, columns), _outliers(entries, columns)):
        if doubt:
            warnings.warn(f"{place}: {doubt}", JointstockWarning, stacklevel=2)
    labels = history.labels
    notes = (
        f"{len(history.names):,} series over {counted(len(history), history.period)}, "
        f"{labels[0]} to {labels[-1]}, from {grid.source}.",
        *sheet.notes,
    )
    logging.getLogger("jointstock").info("Read %s: %s", place, "\n  ".join(notes))
    return replace(history, notes=notes)


def _grid(table: Any, options: Options) -> Grid:
    if not is_frame(table):
        return read_grid(table, encoding=options.encoding, sheet=options.sheet)
    if options.encoding or options.sheet:
        raise InputError("is no file, so it has no encoding or sheet; leave those out")
    return frame_grid(table)


def _observed(history: History, notes: list[str], required: bool) -> History:
    """Without the series of which nothing is known."""
    seen = dict(zip(history.names, history.coverage.sum(axis=0) > 0, strict=True))
    empty = [name for name in seen if not seen[name]]
    if not empty:
        return history
    if required or len(empty) == len(seen):
        raise InputError(f"has no values for {listing(empty)}; fill in at least one period")
    notes.append(f"Left out {listing(empty)}, which have no values.")
    return history.select([name for name in seen if seen[name]])


def _twins(names: Sequence[str], columns: Sequence[int]) -> str | None:
    """A doubt about names that differ only in case, accents or punctuation."""
    groups, wanted = defaultdict(list), {names[k] for k in columns}
    for name in names:
        groups[plain(name.removesuffix(".0")) or name].append(name)
    twins = [group for group in groups.values() if len(group) > 1 and wanted.intersection(group)]
    if not twins:
        return None
    more = f" (as do {len(twins) - 1:,} more groups)" if len(twins) > 1 else ""
    return f"{listing(twins[0])} look alike{more} but are kept apart; spell them alike to join them"


def _outliers(entries: Entries, columns: Sequence[int]) -> str | None:
    """A doubt about any value that is a quarter of its series, and 20 times its other sales."""
    sales, size = np.fmax(entries.quantities, 0), len(entries.names)
    largest = np.zeros(size)
    np.maximum.at(largest, entries.series, sales)
    total, number = (np.bincount(entries.series, values, size) for values in (sales, sales > 0))
    usual = np.maximum((total - largest) / np.maximum(number - 1, 1), 1)
    dominant = (largest >= _OUTLIER_RATIO * usual) & (largest >= _OUTLIER_SHARE * total)
    found = sorted((i for i in columns if dominant[i]), key=lambda i: -largest[i])
    if not found or np.ptp(entries.when) == 0:
        return None
    cases = []
    for i in found[:3]:
        own = entries.series == i
        line = entries.lines[np.argmax(own & (sales == largest[i]))]
        returned = ", returned in full" if np.any(entries.quantities[own] == -largest[i]) else ""
        cases.append(f"{entries.names[i]!r} ({largest[i]:,.10g} on line {line}{returned})")
    more = f" and {len(found) - 3:,} more series" if len(found) > 3 else ""
    return f"one outlier dominates {', '.join(cases)}{more}; correct any that is a mistake"
