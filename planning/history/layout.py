"""Which way a table runs, and which of its columns hold the dates, the names and the quantities."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError, listing
from ...common.spelling import option
from . import dates, words
from .options import Options, flag
from .sheet import Sheet, unique

_PARTS = (("year", "month", "day"), ("year", "month"), ("year", "week"), ("year", "quarter"))


@dataclass(frozen=True)
class Layout:
    """`kind` is "columns" (a column per series), "rows" (a row per series) or "long".

    The rest are columns: those that spell the date together, those that spell the name of the
    series together, and those with quantities. Each may be none, where the kind needs none.
    """

    kind: str
    date: Sequence[int]
    series: Sequence[int]
    quantities: Sequence[int]


def find_layout(sheet: Sheet, options: Options) -> Layout:
    """Detect what `options` leave open, or name the option that would settle it."""
    down, candidates = _date_columns(sheet, options)
    across, periods = _period_headers(sheet)
    named = options.date_column or options.quantity_column
    if options.layout == "rows" or (not options.layout and not named and across >= max(down, 1)):
        if across == down < 3 and not options.layout and not _named_series(sheet, sheet.columns):
            raise InputError(
                "both the header and a column may be periods; "
                f"give {flag('layout', 'rows', 'columns')}, whichever holds one series each"
            )
        return _row_per_series(sheet, options, periods)
    date = _choose_date(sheet, candidates, options)
    rest = [k for k in sheet.columns if k not in date and not _is_calendar(sheet, k, candidates)]
    series = [] if options.layout == "columns" else _series_columns(sheet, options, date, rest)
    rest = [k for k in rest if k not in series]
    if series:
        if not date:
            raise InputError(f"no column holds dates or periods; give {flag('date_column')}")
        return Layout("long", date, series, _quantity_column(sheet, options, rest))
    if options.quantity_column:
        return Layout("columns", date, [], _quantity_column(sheet, options, rest))
    numeric = [k for k in rest if sheet.is_numeric(k)]
    if not numeric:
        raise InputError("no column holds quantities; a history needs numbers below a header")
    if not date and not options.layout:
        _refuse_labels(sheet)
    parts = [k for k in numeric if not words.TOTAL.fullmatch(sheet.headings[k])]
    return Layout("columns", date, [], parts or numeric)


def _refuse_labels(sheet: Sheet) -> None:
    """A table without dates may be plain columns of numbers, but not rows with unread labels."""
    texts = [k for k in sheet.columns if len(set(sheet.sample(k))) > 1 and not sheet.is_numeric(k)]
    if texts:
        raise InputError(
            f"neither the header nor {listing(sheet.names(texts))} holds only dates or periods; "
            f"write them like 2024-01-31 or W1, or give {flag('layout', 'columns')} if each row is "
            "the next period"
        )


def _date_columns(sheet: Sheet, options: Options) -> tuple[int, list[int]]:
    """The columns likeliest to be periods, and how likely, as `dates.confidence` has it."""
    if options.date_column:
        return 3, [sheet.find(options.date_column, "date_column")]
    scores = {}
    for k in sheet.columns:
        named = _is_date_heading(sheet.headings[k])
        if named or len(sheet.header) < 60 or not 10 < k < len(sheet.header) - 10:
            texts = sheet.sample(k)
            stamps = [stamp for text in texts if (stamp := dates.parse(text))]
            score = dates.confidence(texts) if 2 * len(stamps) > len(texts) else 0
            if score == 1 and named:
                score = 3 if stamps[0].dated else 2
            elif score == 1:
                unlikely = k > 0 or len(sheet.header) == 1 or len(stamps) < 6
                score = int(not unlikely and _counts_up(stamps, len(texts) == len(sheet.body)))
            scores[k] = score
    best = max(scores.values())
    return best, [k for k, score in scores.items() if score == best > 0]


def _is_date_heading(heading: str) -> bool:
    return bool(words.DATE.fullmatch(heading)) or heading == "t" or _names_period(heading)


def _names_period(heading: str) -> bool:
    return len(heading) > 1 and heading in words.PERIOD_WORDS


def _counts_up(stamps: Sequence[dates.Stamp], complete: bool = True) -> bool:
    """Whether bare numbers advance as periods do, one way, which quantities would not."""
    steps = np.diff([stamp.readings[0] for stamp in stamps])
    steps = steps if steps.sum() > 0 else -steps
    if len(steps) < 2 or len({stamp[:2] for stamp in stamps}) > 1 or steps.min() <= 0:
        return False
    if stamps[0].dated:
        return bool(np.ptp(steps) <= 3)
    return bool(steps.max() == 1 if complete else np.ptp(steps) == 0)


def _period_headers(sheet: Sheet) -> tuple[int, list[int]]:
    """The columns whose headers are periods of one kind, and how surely they are."""
    kinds: dict[tuple[str, bool], dict[int, dates.Stamp]] = {}
    for k, name in enumerate(sheet.header):
        if stamp := dates.parse(name):
            kinds.setdefault(stamp[:2], {})[k] = stamp
    found = max(kinds.values(), key=len, default={})
    score = dates.confidence(sheet.names(list(found))) if len(found) > 1 else 0
    if score == 1 and not _counts_up(list(found.values())):
        score = 0
    return score, list(found)


def _row_per_series(sheet: Sheet, options: Options, periods: list[int]) -> Layout:
    if not periods:
        raise InputError("no header is a date or a period; label them like 2024-01-31 or W1")
    series = [sheet.find(name, "series_column") for name in options.series_columns]
    rest = [k for k in sheet.columns if k not in periods]
    texts = [k for k in rest if sheet.sample(k) and not sheet.is_numeric(k)]
    labels = [k for k in texts if sheet.varies(k)] or texts or [k for k in rest if k < periods[0]]
    return Layout("rows", [], series or _named_series(sheet, rest) or labels[:1], periods)


def _choose_date(sheet: Sheet, candidates: list[int], options: Options) -> list[int]:
    if options.date_column:
        return candidates
    units = {words.PERIOD_WORDS.get(sheet.headings[k]): k for k in sheet.columns}
    stamps = {k: dates.read_stamps(sheet.sample(k), "dmy") for k in candidates}
    if not any(found.dated for found in stamps.values()):
        for parts in _PARTS:
            if all(part in units for part in parts):
                return [units[part] for part in parts]
        for k in sheet.columns:
            if words.DATE.fullmatch(sheet.headings[k]) and not candidates:
                return [k]  # so that the cell which is no date gets named
    if len(candidates) > 1:
        exact = [k for k in candidates if sheet.headings[k] in ("date", "datum", "fecha")]
        days = [k for k in candidates if stamps[k].unit == "day"]
        candidates = exact or days or candidates
    if len(candidates) > 1:
        raise InputError(
            f"the columns {listing(sheet.names(candidates))} all hold dates or periods; "
            f"choose one with {flag('date_column')}"
        )
    return candidates


def _is_calendar(sheet: Sheet, column: int, dated: list[int]) -> bool:
    """Whether a column only describes the date, or numbers the rows."""
    heading = sheet.headings[column]
    if column in dated or words.CALENDAR.fullmatch(heading) or _names_period(heading):
        return True
    if column == 0 and heading in ("", "id", "no", "nr", "row") and len(sheet.body) > 2:
        texts = sheet.sample(0)
        return all(map(str.isdecimal, texts)) and bool(np.all(np.diff(list(map(float, texts))) > 0))
    return False


def _matches(sheet: Sheet, columns: Sequence[int], pattern: re.Pattern[str]) -> list[int]:
    return [k for k in columns if pattern.fullmatch(sheet.headings[k]) and sheet.body[:, k].any()]


def _named_series(sheet: Sheet, columns: Sequence[int]) -> list[int]:
    """The column whose header says that it names a product or a place. Codes beat descriptions."""
    products = _matches(sheet, columns, words.PRODUCT) or _matches(sheet, columns, words.NAME)
    found = products + _matches(sheet, columns, words.PLACE)
    varying = [k for k in found if sheet.varies(k)]
    return _only_series(sheet, varying) if varying else found[:1]


def _only_series(sheet: Sheet, columns: list[int]) -> list[int]:
    """The first of some columns, provided that they all group the rows alike."""
    first = sheet.body[:, columns[0]].astype(np.int64)
    for k in columns[1:]:
        other = sheet.body[:, k]
        if len({len(unique(codes)) for codes in (first, other, first << 32 | other)}) > 1:
            raise InputError(
                f"the columns {listing(sheet.names(columns))} could each name the series; "
                f"choose with {flag('series_column')}, or give several to combine them"
            )
    return columns[:1]


def _series_columns(sheet: Sheet, options: Options, date: list[int], rest: list[int]) -> list[int]:
    """The columns that name each row's series, or none if each column is a series."""
    if options.series_columns:
        return [sheet.find(name, "series_column") for name in options.series_columns]
    repeats, same_day = _repeats(sheet, date)
    counts = options.quantity_column or _matches(sheet, rest, words.QUANTITY)
    texts = [k for k in rest if sheet.sample(k) and not sheet.is_numeric(k)]
    long = repeats or same_day or options.layout == "long"
    named = _named_series(sheet, rest if long or counts else texts)
    lone = len(rest) - len(texts) <= 1
    if named and (long or counts or lone or sheet.varies(named[0])):
        return named
    varying = [k for k in texts if sheet.varies(k)]
    if long and varying:
        return _only_series(sheet, varying)
    full = [k for k in varying if sheet.body[:, k].all()]
    unsure = not lone and (repeats or (same_day and bool(counts)))
    if options.layout == "long" or (not options.quantity_column and (unsure or (full and lone))):
        raise InputError(
            f"it is unclear which of {listing(sheet.names(rest))} names the series, if any; "
            f"give {flag('series_column')}, {option('quantity_column')} if there is one series, "
            f"or {option('layout', 'columns')} if each column is a series"
        )
    return []


def _repeats(sheet: Sheet, date: list[int]) -> tuple[bool, bool]:
    """Whether rows often have the same date cell, and whether they often fall on the same day."""
    if not date:
        return False, False
    cells = sheet.body[:, date]
    distinct = unique(cells) if len(date) == 1 else np.unique(cells, axis=0)
    samples = ([sheet.grid.texts[code] for code in cells[:300, 0]], sheet.sample(date[0]))
    same_day = any(len(set(map(dates.parse, texts))) < 0.6 * len(texts) for texts in samples)
    return len(distinct) < 0.8 * len(cells), same_day and len(date) == 1


def _quantity_column(sheet: Sheet, options: Options, rest: list[int]) -> list[int]:
    """The one column of quantities, or none if each line is one sale."""
    if options.quantity_column:
        return [sheet.find(options.quantity_column, "quantity_column")]
    named = [k for k in rest if words.QUANTITY.fullmatch(sheet.headings[k])]
    numeric = [k for k in rest if sheet.is_numeric(k)]
    found = (
        [k for k in named if k in numeric]
        or named
        or _matches(sheet, numeric, words.VAGUE_QUANTITY)
        or [k for k in numeric if not words.NOT_QUANTITY.fullmatch(sheet.headings[k])]
    )
    if len(found) != 1 and rest:
        raise InputError(
            f"it is unclear which of {listing(sheet.names(found or rest))} holds the quantities; "
            f"give {flag('quantity_column')}"
        )
    return found
