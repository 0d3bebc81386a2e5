"""The model of Boucherie, Chessa and Timmer (2010)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...common import checks
from ...common.arrays import Floats
from ...common.errors import InputError

SMALLEST = 1e-15
"""The least rate or holding cost, so that ratios of them stay finite."""


@dataclass(frozen=True)
class Company:
    """Poisson demand at `demand_rate` (λ); stock costs `holding_cost` (h) per unit and time."""

    name: str
    demand_rate: float
    holding_cost: float

    def __post_init__(self) -> None:
        checks.label("name", self.name)
        for key in ("demand_rate", "holding_cost"):
            value = checks.number(key, getattr(self, key), above=True)
            checks.settle(self, **{key: checks.number(key, value, SMALLEST)})


@dataclass(frozen=True)
class CoalitionGame:
    """Companies for which any order, joint or not, costs `setup_cost` (A) and arrives at once.

    There are no backorders, and all costs are long-run averages per unit of time.

    >>> CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)]).names
    ('a', 'b')
    """

    kind: ClassVar[str] = "coalition"

    setup_cost: float
    retailers: Sequence[Company]

    def __post_init__(self) -> None:
        if not checks.is_list(self.retailers) or not all(
            isinstance(company, Company) for company in self.retailers
        ):
            raise InputError("retailers must be a list of Company objects")
        setup_cost = checks.number("setup_cost", self.setup_cost)
        checks.settle(self, setup_cost=setup_cost, retailers=tuple(self.retailers))
        checks.distinct("retailers", self.names)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(company.name for company in self.retailers)

    @property
    def demand_rates(self) -> Floats:
        return np.array([company.demand_rate for company in self.retailers])

    @property
    def holding_costs(self) -> Floats:
        return np.array([company.holding_cost for company in self.retailers])

    def coalition(self, names: Iterable[str]) -> "CoalitionGame":
        """The game among the named companies only."""
        known = self.names
        members = {checks.choice("a member", name, known) for name in names}
        return CoalitionGame(self.setup_cost, [c for c in self.retailers if c.name in members])
