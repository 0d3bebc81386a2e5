"""The periodic game: retailers who split a truck's set-up cost when they order together."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...common import checks
from ...common.arrays import Floats, Ints, read_only
from ...common.errors import InputError, TooLargeError, located
from .consensus import Network, network_edges
from .distributions import Distribution
from .retailer import Retailer, with_limits
from .tables import Tables, build_tables

MAX_RETAILERS = 10_000
MAX_LEVELS = 20_000
MAX_ROWS = 30_000_000
"""The most (retailer, period, stock) combinations."""
MAX_RETAILER_PERIODS = 2_000_000


@dataclass(frozen=True)
class PeriodicGame:
    """The shared set-up cost game of Bauso, Giarré and Pesenti (2004).

    In period t each retailer sees t, its own stock x and how many ordered last period, and bids
    (l, S): "I order up to S if at least l of us do". The number active, a, is the largest for
    which at least a bids have l ≤ a. Those pay `setup_cost[t]/a + unit_cost·(S − x)` and hold
    y = S; the rest hold y = x. After demand w, each pays
    `holding_cost·(y − w)⁺ + shortage_cost·(w − y)⁺` and keeps `max(y − w, −max_backlog)`.
    Period t is weighted by `discount**t`.

    With `coordination="simultaneous"`, any l above 1 means never. With a `network`, the
    PettingZoo environments also report the rounds that the consensus protocol takes on it.

    >>> shop = Retailer("shop", demand={"poisson": 4}, holding_cost=1, shortage_cost=9)
    >>> PeriodicGame([shop], horizon=5, setup_cost=20).capacity.tolist()
    [42]
    """

    kind: ClassVar[str] = "periodic"

    retailers: Sequence[Retailer]
    _: KW_ONLY
    horizon: int
    setup_cost: float | Sequence[float]
    discount: float = 1.0
    coordination: str = "consensus"
    network: Network | None = None
    derived: tuple[tuple[int, str], ...] = field(init=False, default=(), compare=False, repr=False)
    """The (retailer, key) of each limit that was left out and derived."""

    def __post_init__(self) -> None:
        if not checks.is_list(self.retailers) or not all(
            isinstance(retailer, Retailer) for retailer in self.retailers
        ):
            raise InputError("retailers must be a list of Retailer objects")
        checks.distinct("retailers", (retailer.name for retailer in self.retailers))
        checks.settle(
            self,
            horizon=checks.integer("horizon", self.horizon, 1),
            discount=checks.number("discount", self.discount, high=1, above=True),
        )
        checks.choice("coordination", self.coordination, ("consensus", "simultaneous"))
        self._settle_setup_cost()
        self._settle_retailers()
        self._check_size()
        if self.network is not None:
            with located("network"):
                if self.simultaneous:
                    raise InputError('there is no talk under coordination = "simultaneous"')
                edges = network_edges(self.network, self.names)
                if not isinstance(self.network, str):
                    checks.settle(self, network=tuple(map(tuple, edges.tolist())))

    def _check_length(self, key: str, length: int) -> None:
        if length != self.horizon:
            raise InputError(
                f"{key} lists {length} values, but horizon is {self.horizon}; "
                "give one value, or one per period"
            )

    def _settle_setup_cost(self) -> None:
        cost: Any = self.setup_cost
        if checks.is_list(cost):
            self._check_length("setup_cost", len(cost))
            checks.settle(self, setup_cost=tuple(checks.number("setup_cost", k) for k in cost))
        else:
            checks.settle(self, setup_cost=checks.number("setup_cost", cost))

    def _settle_retailers(self) -> None:
        for retailer in self.retailers:
            if isinstance(retailer.demand, tuple):
                self._check_length(f"retailer {retailer.name!r}: demand", len(retailer.demand))
        derived = tuple(
            (i, key)
            for i, retailer in enumerate(self.retailers)
            for key in ("capacity", "max_backlog")
            if getattr(retailer, key) is None
        )
        dearest = float(np.max(self.setup_cost))
        retailers = tuple(with_limits(r, dearest, self.horizon) for r in self.retailers)
        checks.settle(self, retailers=retailers, derived=derived)

    def _check_size(self) -> None:
        widest = int(self.levels.argmax())
        levels = int(self.levels[widest])
        if self.n > MAX_RETAILERS:
            raise TooLargeError(f"{self.n:,} retailers are over the limit of {MAX_RETAILERS:,}")
        if levels > MAX_LEVELS:
            raise TooLargeError(
                f"retailer {self.names[widest]!r}: capacity and max_backlog span {levels:,} stock "
                f"levels, over the limit of {MAX_LEVELS:,}; count in larger units with case_pack"
            )
        for size, limit, what in (
            (self.n * self.horizon, MAX_RETAILER_PERIODS, "retailers × periods"),
            (self.n * self.horizon * levels, MAX_ROWS, "retailers × periods × stock levels"),
        ):
            if size > limit:
                raise TooLargeError(
                    f"{what} is {size:,}, over the limit of {limit:,}; "
                    "shorten the horizon, or count in larger units with case_pack"
                )

    @property
    def n(self) -> int:
        """The number of retailers."""
        return len(self.retailers)

    @property
    def simultaneous(self) -> bool:
        return self.coordination == "simultaneous"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(retailer.name for retailer in self.retailers)

    @cached_property
    def capacity(self) -> Ints:
        """Each retailer's highest stock."""
        return read_only(np.array([retailer.capacity for retailer in self.retailers]))

    @cached_property
    def floor(self) -> Ints:
        """Each retailer's lowest stock, `−max_backlog`. Arrays over stock start there."""
        return read_only(-np.array([retailer.max_backlog for retailer in self.retailers]))

    @cached_property
    def levels(self) -> Ints:
        """How many stock levels each retailer has."""
        return read_only(self.capacity - self.floor + 1)

    @cached_property
    def setup_costs(self) -> Floats:
        """The set-up cost of each period."""
        return read_only(np.full(self.horizon, self.setup_cost, dtype=float))

    def stocks(self, retailer: int) -> Ints:
        """A retailer's stock levels, from its floor to its capacity."""
        return np.arange(self.floor[retailer], self.capacity[retailer] + 1)

    def demand(self, retailer: int, period: int) -> Distribution:
        """A retailer's demand in one period."""
        demands = self.retailers[retailer].demands
        return demands[period % len(demands)]

    @cached_property
    def _tables(self) -> Tables:
        return build_tables(self)
