"""What planning knows of a scenario in either game: its histories, and the stocks of today."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common import checks
from ..common.errors import InputError, suggest
from ..envs.scenario import Scenario
from ..envs.schema import Document
from .history.section import Histories, fill, read_histories

_KEYS = {"periodic": ("demand", "setup_cost"), "can-order": ("demand_rate", "major_setup_cost")}


@dataclass(frozen=True, eq=False)
class Setting:
    """A scenario, and the part of its `histories` that a decision may use."""

    document: Document
    histories: Histories

    @classmethod
    def read(cls, scenario: Scenario) -> "Setting":
        if scenario.kind not in _KEYS:
            raise InputError(
                f"is a {scenario.kind} game, but plan and backtest need a periodic or can-order "
                "game; `jointstock solve` handles every game"
            )
        if "history" not in scenario.document:
            return cls(scenario.document, Histories(None))
        return cls(scenario.document, read_histories(scenario.document, scenario.path.parent))

    @property
    def kind(self) -> str:
        return str(self.document["game"])

    @property
    def recorded(self) -> tuple[str, ...]:
        """The retailers whose demand comes from the history."""
        return () if self.histories.demand is None else self.histories.demand.names

    def before(self, period: int) -> "Setting":
        """What was known when this period of the history began."""
        return replace(self, histories=self.histories.before(period))

    def stated(self, no_demand: object) -> Document:
        """The scenario with blanks for all that its history supplies, so that it can be checked."""
        demand, cost = _KEYS[self.kind]
        document = {key: value for key, value in self.document.items() if key != "history"}
        if self.histories.cost is not None:
            document[cost] = 0
        if self.recorded:
            document["retailers"] = [
                {demand: no_demand} | table if isinstance(table, dict) else table
                for table in document["retailers"]
            ]
        return document

    def peaks(self, horizon: int) -> dict[str, float]:
        """Each recorded retailer's largest forecast in units: a mean plus a standard deviation."""
        if (history := self.histories.demand) is None:
            return {}
        forecast = history.forecast(horizon, self.histories.demand_alpha)
        highest = np.nan_to_num(forecast.mean + np.sqrt(forecast.variance)).max(axis=0)
        return dict(zip(history.names, highest.tolist(), strict=True))

    def forecast(self, sizes: Mapping[str, int], horizon: int = 1) -> tuple[Document, float | None]:
        """Each recorded retailer's demand, in lots of `sizes` units, and any set-up cost."""
        demand, cost = _KEYS[self.kind]
        wanted = [{"name": name, "case_pack": sizes[name]} for name in self.recorded]
        filled = fill({"game": self.kind, "horizon": horizon, "retailers": wanted}, self.histories)
        return {table["name"]: table[demand] for table in filled["retailers"]}, filled.get(cost)


@dataclass(frozen=True)
class Measure:
    """How a retailer counts: `case_pack` units make a case, and `cases` of them a lot.

    Games are solved in lots. A lot is one case, unless that leaves too many stock levels.
    """

    case_pack: int
    cases: int = 1

    @property
    def units(self) -> int:
        """The units in a lot."""
        return self.case_pack * self.cases

    def lots(self, units: float) -> int:
        """The unopened lots in a stock."""
        return math.floor(units / self.units)

    def at_least(self, cases: float) -> "Measure":
        """With the first lot of 1, 2, 5, 10, 20 … cases that is this large."""
        scale: int = 10 ** math.floor(math.log10(max(cases, 1)))
        return replace(self, cases=next(k * scale for k in (1, 2, 5, 10) if k * scale >= cases))


def parse_stocks(entries: Sequence[str]) -> dict[str, float]:
    """The values of repeated `--stock NAME=UNITS` flags."""
    stocks: dict[str, float] = {}
    for entry in entries:
        name, equals, text = entry.rpartition("=")
        try:
            units = float(text if equals else "")
        except ValueError:
            raise InputError(
                f"--stock {entry}: write NAME=UNITS with a plain number, such as market=1200, "
                "and repeat the flag for each retailer"
            ) from None
        if name in stocks:
            raise InputError(f"--stock gives {name!r} twice; keep one")
        stocks[name] = checks.number(f"--stock {name}", units, -checks.LARGEST)
    return stocks


def stocks_in_units(
    retailers: Sequence[Any], starts: Sequence[int | None], given: Mapping[str, float]
) -> list[float]:
    """Each retailer's `given` stock, or else its fixed start, which counts cases."""
    names = [retailer.name for retailer in retailers]
    for name in given:
        if name not in names:
            raise InputError(f"--stock: no retailer is {name!r}; {suggest(name, names)}")
    stocks = []
    for retailer, start in zip(retailers, starts, strict=True):
        if start is None and retailer.name not in given:
            raise InputError(
                f"the start of {retailer.name!r} is random; give each retailer's stock of today, "
                f"as in --stock {retailer.name}=5"
            )
        stocks.append(given.get(retailer.name, (start or 0) * retailer.case_pack))
    return stocks
