"""What the caller of a plan says about today: the stocks, and what is on the road."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common import checks
from ..common.errors import InputError, suggest
from ..common.spelling import option, spelled


@dataclass(frozen=True)
class Given:
    """Units by retailer's name. `on_order` has one total, or what arrives in each period."""

    stock: Mapping[str, float]
    on_order: Mapping[str, Sequence[float]]
    last_active: int | None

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
