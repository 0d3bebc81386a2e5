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
    """One player of the coalition game, whose customers each take one unit, as a Poisson process.

    Args:
        name: Any text that is not blank.
        demand_rate: λ, the mean demand in one unit of time.
        holding_cost: h, for each unit of stock and of time.

    Raises:
        InputError: The name is blank, or a number is not from 10⁻¹⁵ to 10¹⁵.

    Example:
        >>> Company("a", demand_rate=60, holding_cost=6).demand_rate
        60.0
    """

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
    """Companies that may order together, as in Boucherie, Chessa and Timmer (2010).

    Stock is watched continuously. An order arrives at once, so no demand waits. All costs are
    long-run averages per unit of time.

    Args:
        setup_cost: A, the cost of any order, whether joint or not.
        retailers: The companies, each with a name of its own.

    Raises:
        InputError: The cost is negative, there is no company, or two share a name.

    Example:
        >>> CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)]).names
        ('a', 'b')
    """

    kind: ClassVar[str] = "coalition"

    setup_cost: float
    retailers: Sequence[Company]

    def __post_init__(self) -> None:
        companies = self.retailers
        if not checks.is_list(companies) or not all(isinstance(c, Company) for c in companies):
            raise InputError("retailers must be a list of Company objects")
        setup_cost = checks.number("setup_cost", self.setup_cost)
        checks.settle(self, setup_cost=setup_cost, retailers=tuple(companies))
        checks.distinct("retailers", self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The companies' names, in order."""
        return tuple(company.name for company in self.retailers)

    @property
    def demand_rates(self) -> Floats:
        """Each company's λ."""
        return np.array([company.demand_rate for company in self.retailers])

    @property
    def holding_costs(self) -> Floats:
        """Each company's h."""
        return np.array([company.holding_cost for company in self.retailers])

    def coalition(self, names: Iterable[str]) -> "CoalitionGame":
        """The game among some of the companies only.

        Args:
            names: The members.

        Returns:
            A game with the same set-up cost, and its members in this game's order.

        Raises:
            InputError: A name is unknown, or there is none.

        Example:
            >>> game = CoalitionGame(20, [Company(name, 60, 6) for name in "abc"])
            >>> game.coalition(["c", "a"]).names
            ('a', 'c')
        """
        known = self.names
        members = {checks.choice("a member", name, known) for name in names}
        return CoalitionGame(self.setup_cost, [c for c in self.retailers if c.name in members])
