"""`retailers = "items.csv"`: the retailers' keys from a table, and the costs still to be set."""

import re
import tomllib
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from ..common.errors import InputError, located
from ..common.records import Records, read_records, whole_numbers
from ..common.words import counted
from .schema import Document, Row, check_keys, keys_of

_SPELLINGS = {
    "holding_cost": ("holding", "carrying cost", "storage cost"),
    "shortage_cost": ("shortage", "stockout cost", "backorder cost"),
    "unit_cost": ("cost per unit", "purchase cost", "purchase price", "cost price"),
    "minor_setup_cost": ("minor cost",),
    "case_pack": ("case size", "pack size", "units per case", "case quantity", "case qty"),
}
_WHOLE = ("capacity", "max_backlog", "case_pack", "lead_time")
_PERIOD = re.compile(r"(?<![a-z])(day|week|month|quarter|year)s?(?![a-z])", re.IGNORECASE)
_IN_UNITS = re.compile(r"(per[ _]|[/(\[]|in[ _])(unit|piece|item|each)s?(?![a-z])", re.IGNORECASE)


def read_items(path: Path, player: Any, defaults: object = None) -> list[Row]:
    """The keys of each retailer in a table, for the dataclass `player`.

    An empty cell leaves its key to `[defaults]`. A cell in braces or brackets is read as TOML.
    """
    keys = {key: _SPELLINGS.get(key, ()) for key in keys_of(player) if key != "name"}
    table = read_records(path, keys)
    periods = {
        header: found[1].lower()
        for header in map(table.header, table.columns)
        if (found := _PERIOD.search(header))
    }
    rows = [Row({"name": name}, table.place(k), periods) for k, name in enumerate(table.names)]
    for key in table.columns:
        for k, value in _values(table, key).items():
            rows[k][key] = value
    for row in rows:  # a spreadsheet says 0 where nothing is on order, whatever the lead time
        if row.get("on_order") == [0]:
            del row["on_order"]
    _check_in_cases(table, rows, defaults if isinstance(defaults, Mapping) else {})
    return rows


def _check_in_cases(table: Records, rows: list[Row], defaults: Mapping[str, Any]) -> None:
    """Refuse a header such as "Holding cost per unit" for an item that is counted in cases."""
    in_units = [k for k in table.columns if k != "case_pack" and _IN_UNITS.search(table.header(k))]
    for row, key in product(rows, in_units):
        if key in row and (pack := row.get("case_pack", defaults.get("case_pack", 1))) != 1:
            raise InputError(
                f"{row.place}: {table.header(key)!r} counts units, but {row['name']!r} is counted "
                f"in cases of {pack}; convert the column and its header to cases"
            )


def _values(table: Records, key: str) -> dict[int, Any]:
    """The value of `key` in each row that has one."""
    texts = {row: text for row, text in enumerate(table.texts(key)) if text}
    values: dict[int, Any] = {}
    for row, text in texts.items():
        if text[0] in "{[" or key == "demand":
            values[row] = _toml(table, row, key)
        elif key == "on_order" and (listed := whole_numbers(text, table.grid.separator)):
            values[row] = listed
    plain = [row for row in texts if row not in values]
    in_percent = "%" in table.header(key)
    if key == "service_level":
        numbers = table.numbers(key, plain, suffix="%")
        for row, number in numbers.items():
            values[row] = number / 100 if in_percent or "%" in texts[row] else number
        return values
    if in_percent and texts:
        raise InputError(
            f"{table.place(min(texts))}: {table.header(key)!r} is a percentage, but {key} is "
            "an amount; work it out for each item"
        )
    numbers = table.numbers(key, plain, whole=key in _WHOLE)
    return values | {row: [v] if key == "on_order" else v for row, v in numbers.items()}


def _toml(table: Records, row: int, key: str) -> Any:
    text = table.texts(key)[row]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict | list):
        example = "{ poisson = 4 }, or leave it to [history]" if key == "demand" else "[4, 6]"
        raise InputError(
            f"{table.place(row)}: the {key} of {table.names[row]!r} is {text!r}; "
            f"write it as in a scenario, such as {example}"
        )
    return value


def placeholders_left(document: Document, placeholders: object, known: list[str]) -> list[str]:
    """In words, each value of a scenario that is still its placeholder.

    >>> shops = [{"holding_cost": 1}, {"holding_cost": 2}]
    >>> placeholders_left({"retailers": shops}, {"holding_cost": 1}, ["holding_cost"])
    ['holding_cost of 1 item']
    """
    with located("placeholders"):
        made_up = check_keys(placeholders, known)
    retailers, defaults = document.get("retailers"), document.get("defaults")
    tables = [t for t in retailers if isinstance(t, dict)] if isinstance(retailers, list) else []
    left = []
    for key, value in made_up.items():
        usual = defaults.get(key) if isinstance(defaults, Mapping) else None
        same = [table for table in tables if table.get(key, usual) == value]
        if document.get(key) == value or (usual == value and not tables):
            left.append(key)
        elif same:
            where = f" (from {same[0].place})" if isinstance(same[0], Row) else ""
            left.append(f"{key} of {counted(len(same), 'item')}{where}")
    return left
