"""Grids of values, and what one point of a grid does to a scenario."""

import json
import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import product
from typing import Any

from ...common.errors import InputError, TooLargeError, located, suggest
from ...envs import PeriodicGame, Retailer
from ...envs.schema import Document, check_keys, keys_of

MAX_RUNS = 100_000

Key = tuple[str, ...]
"""The parts of a dotted key."""
Grid = dict[Key, list[Any]]

_GAME_KEYS = [key for key in keys_of(PeriodicGame) if key != "retailers"]
_RETAILER_KEYS = [key for key in keys_of(Retailer) if key != "name"]
_SECTIONS = {"history": 2, "defaults": 2, "retailers": 3}
"""The parts that a dotted key needs, to reach a single value in each section of a scenario."""
_LISTS = ("truck_days", "on_order")
_RIVALS = {"service_level": "shortage_cost", "shortage_cost": "service_level"}
"""A retailer states only one of each pair."""


def canonical(value: Any) -> str:
    """JSON that is the same for equal values, whatever their order of keys, and for 1 and 1.0."""

    def number(text: str) -> float:
        return int(real) if (real := float(text)).is_integer() else real

    plain = json.loads(json.dumps(value, default=str), parse_float=number)
    return json.dumps(plain, sort_keys=True, ensure_ascii=False)


def spelled(value: Any) -> str:
    """A value as a table shows it."""
    return value if isinstance(value, str) else canonical(value)


def check_count(count: int, what: str) -> None:
    """Refuse a sweep with more than `MAX_RUNS` of `what`."""
    if count > MAX_RUNS:
        raise TooLargeError(f"{count:,} {what} are over the limit of {MAX_RUNS:,}; split the sweep")


def read_grid(table: object) -> Grid:
    """The values of each key. Inner tables extend the key; one value is a list of one."""
    if not isinstance(table, dict):
        raise InputError(f"must be a table of lists, as in setup_cost = [10, 30], not {table!r}")
    grid: Grid = {}
    for name, content in table.items():
        for key, values in _leaves(tuple(name.split(".")), content):
            with located(".".join(key)):
                if key in grid:
                    raise InputError("is given twice; remove one")
                if not values:
                    raise InputError("has no values; list at least one")
                if len(set(map(canonical, values))) < len(values):
                    raise InputError("lists a value twice; remove one")
            grid[key] = values
    return grid


def _leaves(key: Key, content: Any) -> Iterator[tuple[Key, list[Any]]]:
    if isinstance(content, dict):
        for name, inner in content.items():
            yield from _leaves((*key, name), inner)
    else:
        yield key, content if isinstance(content, list) else [content]


def points(grid: Grid) -> list[dict[Key, Any]]:
    """Every combination, the last key moving fastest. An empty grid has one point."""
    check_count(math.prod(map(len, grid.values())), "grid points")
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def check_scenario_keys(grid: Grid) -> Grid:
    """Return `grid`, whose keys must be ones that a periodic scenario can hold."""
    for key, values in grid.items():
        with located(".".join(key)):
            check_keys({key[0]: None}, [*_GAME_KEYS, *_RETAILER_KEYS, *_SECTIONS])
            if len(key) < _SECTIONS.get(key[0], 1):
                raise InputError(
                    "names no single key; write it as in defaults.capacity, "
                    "retailers.NAME.capacity or history.alpha"
                )
            if key[0] in ("defaults", "retailers"):
                check_keys({key[_SECTIONS[key[0]] - 1]: None}, _RETAILER_KEYS)
            if key[-1] in _RIVALS and (*key[:-1], _RIVALS[key[-1]]) in grid:
                raise InputError(f"would replace {_RIVALS[key[-1]]}; keep one of the two")
            if key[-1] in _LISTS and not all(isinstance(value, list) for value in values):
                raise InputError(f"takes a list for each game; nest them, as in [{values}]")
    return grid


def with_point(document: Document, point: Mapping[Key, Any]) -> Document:
    """A copy of a scenario with these values. One retailer's own value is set last."""
    document = deepcopy(document)
    retailers, defaults = document["retailers"], document.setdefault("defaults", {})
    names = [str((defaults | retailer).get("name")) for retailer in retailers]
    for key, value in sorted(point.items(), key=lambda item: item[0][0] == "retailers"):
        if key[0] == "retailers":
            if key[1] not in names:
                raise InputError(f"there is no retailer {key[1]!r}; {suggest(key[1], names)}")
            _hand_down(defaults, _RIVALS.get(key[2]), retailers)
            _set_own(retailers[names.index(key[1])], defaults, key[2:], value)
        elif key[0] == "defaults":
            if all(key[1] in retailer for retailer in retailers):
                raise InputError(
                    f"every retailer sets its own {key[1]}, so the default changes nothing; "
                    f"write {'.'.join(key[1:])} without `defaults.` to set it for all"
                )
            _set_own(defaults, {}, key[1:], value)
        elif key[0] in _RETAILER_KEYS:
            _hand_down(defaults, _RIVALS.get(key[0]), retailers)
            for retailer in retailers:
                _set_own(retailer, defaults, key, value)
        else:
            document = _with(document, key, value)
    return document


def _hand_down(defaults: Document, key: str | None, retailers: list[Document]) -> None:
    """Move a default into each retailer, so that one of them can go without it."""
    if key in defaults:
        value = defaults.pop(key)
        for retailer in retailers:
            retailer.setdefault(key, value)


def _set_own(retailer: Document, defaults: Document, key: Key, value: Any) -> None:
    """Set a retailer's key, in place of its rival or of a distribution of another kind."""
    if key[0] in _RIVALS:
        retailer.pop(_RIVALS[key[0]], None)
    old = (defaults | retailer).get(key[0])
    same_kind = len(key) > 1 and isinstance(old, dict) and key[1] in old
    retailer[key[0]] = _with(old if same_kind else None, key[1:], value)


def _with(table: Any, key: Key, value: Any) -> Any:
    """A copy of `table` with `value` at the dotted `key`. Missing tables are made on the way."""
    if not key:
        return value
    table = table if isinstance(table, dict) else {}
    return table | {key[0]: _with(table.get(key[0]), key[1:], value)}
