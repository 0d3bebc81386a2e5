"""What planning knows of a scenario in either game: its histories, and how it counts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..envs.periodic.derived import stated
from ..envs.scenario import Scenario
from ..envs.schema import Document, keys_of
from .history.section import COST_KEYS, DEMAND_KEYS, Histories, completed, fill, read_histories


@dataclass(frozen=True, eq=False)
class Setting:
    """A scenario, and the part of its `histories` that a decision may use."""

    document: Document
    histories: Histories

    @classmethod
    def read(cls, scenario: Scenario) -> "Setting":
        _check_kind(scenario.kind)
        if "history" not in scenario.document:
            return cls(scenario.document, Histories(None))
        histories = read_histories(scenario.document, scenario.path.parent)
        return cls(completed(scenario.document, histories), histories)

    @classmethod
    def of(cls, game: Any) -> "Setting":
        """A game as the scenario that would state it. Derived limits are left to derive anew."""
        _check_kind(game.kind)
        retailers = [_values(retailer) for retailer in game.retailers]
        return cls(_values(game) | {"game": game.kind, "retailers": retailers}, Histories(None))

    @property
    def kind(self) -> str:
        return str(self.document["game"])

    @property
    def recorded(self) -> tuple[str, ...]:
        """The retailers whose demand comes from the history."""
        return () if self.histories.demand is None else self.histories.demand.names

    @property
    def now(self) -> int:
        """The period of the history that comes next."""
        return 0 if self.histories.demand is None else len(self.histories.demand)

    def before(self, period: int) -> "Setting":
        """What was known when this period of the history began."""
        return replace(self, histories=self.histories.before(period))

    def stated(self, no_demand: object) -> Document:
        """The scenario with blanks for all that its history supplies, so that it can be checked."""
        demand, cost = DEMAND_KEYS[self.kind], COST_KEYS[self.kind]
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
        demand, cost = DEMAND_KEYS[self.kind], COST_KEYS[self.kind]
        wanted = [{"name": name, "case_pack": sizes[name]} for name in self.recorded]
        filled = fill({"game": self.kind, "horizon": horizon, "retailers": wanted}, self.histories)
        return {table["name"]: table[demand] for table in filled["retailers"]}, filled.get(cost)


def _check_kind(kind: str) -> None:
    if kind not in DEMAND_KEYS:
        raise InputError(
            f"is a {kind} game, but plan and backtest need a periodic or can-order "
            "game; `jointstock solve` handles every game"
        )


def _values(model: object) -> Document:
    return {key: stated(getattr(model, key)) for key in keys_of(model)}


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
