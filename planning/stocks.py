"""What the caller of a plan says about today: the stocks, and what is on the road."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from ..common import checks
from ..common.errors import InputError, JointstockWarning, listing, located, suggest
from ..common.files import StrPath
from ..common.records import Records, matched, read_records, whole_numbers
from ..common.spelling import option, spelled

_COLUMNS = {
    "stock": (
        *("on hand", "stock on hand", "quantity on hand", "qty on hand", "units on hand"),
        *("in stock", "stocks", "inventory", "shelf", "quantity", "qty", "units"),
    ),
    "on_order": ("quantity on order", "qty on order", "units on order", "ordered", "in transit"),
}
_PACKS = re.compile(r"\b(cases?|packs?|box(es)?|cartons?|crates?|pallets?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Given:
    """Units by retailer's name. `on_order` has one total, or what arrives in each period.

    `places` has the file and line of those that were read from a table.
    """

    stock: Mapping[str, float]
    on_order: Mapping[str, Sequence[float]]
    last_active: int | None
    places: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def checked(cls, stock: Any, on_order: Any, last_active: int | None) -> "Given":
        """From arguments that are each a mapping, a pandas Series or None."""
        stocks = {
            name: checks.number(place, units, -checks.LARGEST)
            for name, place, units in _entries("stock", stock)
        }
        roads = {
            name: [checks.number(place, units) for units in _listed(road)]
            for name, place, road in _entries("on_order", on_order)
        }
        return cls(stocks, roads, last_active)

    def with_table(self, path: StrPath, retailers: Sequence[Any]) -> "Given":
        """With the rest from a table of stocks, which must leave no retailer without one."""
        names = [retailer.name for retailer in retailers]
        table = read_records(path, _COLUMNS, names)
        if "stock" not in table.columns:
            raise InputError(f"{path}: no column holds the stocks; head one 'stock' or 'on hand'")
        _check_in_units(table, retailers)
        found = matched(table.names, names)
        rows = {name: row for row, name in enumerate(found) if name is not None}
        _check_all_stocked(table, rows, [name for name in names if name not in self.stock])
        read = {name: row for name, row in rows.items() if name not in self.stock}
        shelves, roads = table.numbers("stock", read.values()), _roads(table, rows)
        places = {name: table.place(row) for name, row in rows.items()}
        for name, row in rows.items():
            with located(places[name]):
                checks.number(f"the stock of {name!r}", shelves.get(row, 0), -checks.LARGEST)
                for units in roads.get(name, ()):
                    checks.number(f"what {name!r} has on order", units)
        stock = {name: shelves[row] for name, row in read.items()}
        return replace(
            self,
            stock={**stock, **self.stock},
            on_order={**roads, **self.on_order},
            places={name: places[name] for name in read},
        )

    def located(self, name: str) -> AbstractContextManager[None]:
        """Put the line that gave this retailer's stock, if one did, in front of any error."""
        return located(self.places[name]) if name in self.places else nullcontext()

    def stocks(self, retailers: Sequence[Any], starts: Sequence[int | None]) -> list[float]:
        """Each retailer's given stock, or else its fixed start, which counts cases."""
        names = [retailer.name for retailer in retailers]
        for key, given in (("stock", self.stock), ("on_order", self.on_order)):
            for name in given:
                if name not in names:
                    raise InputError(
                        f"no retailer is {name!r}, which {option(key)} names; "
                        f"{suggest(name, names)}"
                    )
        stocks = []
        for retailer, start in zip(retailers, starts, strict=True):
            if start is None and retailer.name not in self.stock:
                raise InputError(
                    f"the start of {retailer.name!r} is random; give each retailer's stock of "
                    f"today, as in {stock_option(retailer.name, 5)}"
                )
            stocks.append(self.stock.get(retailer.name, (start or 0) * retailer.case_pack))
        return stocks


def _check_in_units(table: Records, retailers: Sequence[Any]) -> None:
    """Refuse a header such as "On hand (cases)", unless each case is one unit."""
    packed = next((retailer for retailer in retailers if retailer.case_pack > 1), None)
    for header in map(table.header, table.columns):
        if packed is not None and _PACKS.search(header):
            raise InputError(
                f"{table.path}: line {table.grid.lines[table.top]}: {header!r} does not count "
                f"units, and a case of {packed.name!r} holds {packed.case_pack:,}; "
                "convert the column and its header to units"
            )


def _check_all_stocked(table: Records, rows: Mapping[str, int], needed: Sequence[str]) -> None:
    """Refuse a retailer without a stock, which is no stock of 0, and warn of rows that are left."""
    texts, spare = table.texts("stock"), sorted(set(range(len(table.names))) - set(rows.values()))
    if absent := [name for name in needed if name not in rows]:
        hint = f"add a row after line {table.grid.lines[-1]}, with 0 for an empty shelf"
        if spare:
            line = table.grid.lines[table.rows[spare[0]]]
            hint += f", or correct {table.names[spare[0]]!r} on line {line}, which is no retailer"
        raise InputError(f"{table.path}: has no stock for {listing(absent)}; {hint}")
    for name in needed:
        if not texts[rows[name]]:
            raise InputError(
                f"{table.place(rows[name])}: the stock of {name!r} is missing; "
                "write 0 for an empty shelf"
            )
    if spare:
        warnings.warn(
            f"{table.place(spare[0])}: the scenario has no retailer for "
            f"{listing([table.names[row] for row in spare])}, so nothing is ordered for them",
            JointstockWarning,
            stacklevel=2,
        )


def _roads(table: Records, rows: Mapping[str, int]) -> dict[str, list[float]]:
    """What each has on order: one total, or a list such as `0, 6`. An empty cell is nothing."""
    if "on_order" not in table.columns:
        return {}
    separator = table.grid.separator
    lists = [whole_numbers(text, separator) if text else [0] for text in table.texts("on_order")]
    totals = table.numbers("on_order", (row for row in rows.values() if not lists[row]))
    return {name: [*map(float, lists[row] or ())] or [totals[row]] for name, row in rows.items()}


def stock_option(name: str, units: float) -> str:
    """One retailer's stock, as the caller would give it."""
    return spelled(f"--stock {name}={units:.15g}", f"stock={{{name!r}: {units:.15g}}}")


def on_order_option(name: str, road: Sequence[float]) -> str:
    """What one retailer has on order, as the caller would give it."""
    units = [f"{each:.15g}" for each in road]
    value = units[0] if len(units) == 1 else f"[{', '.join(units)}]"
    return spelled(f"--on-order {name}={','.join(units)}", f"on_order={{{name!r}: {value}}}")


def _entries(key: str, given: Any) -> Iterator[tuple[str, str, Any]]:
    """Each (name, its place in a message, value) of the argument `key`."""
    if given is None:
        return
    if not hasattr(given, "items"):
        raise InputError(
            f"{key} must give units by name, as in {key}={{'north': 12}}, not {given!r}"
        )
    seen = set()
    for label, value in given.items():
        if (name := str(label)) in seen:
            raise InputError(f"{option(key)} gives {name!r} twice; keep one")
        seen.add(name)
        yield name, spelled(f"{option(key)} {name}", f"{key}[{name!r}]"), value


def _listed(road: Any) -> Sequence[Any]:
    values: Any = road.tolist() if hasattr(road, "tolist") else road
    return list(values) if checks.is_list(values) else [values]
