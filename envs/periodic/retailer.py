"""One retailer of the periodic game."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, cast

import numpy as np

from ...common import checks
from ...common.errors import InputError, located
from .distributions import Distribution, Fixed, parse

_COSTS = (
    "holding_cost",
    "shortage_cost",
    "unit_cost",
    "final_holding_cost",
    "final_shortage_cost",
)
_SAFE = 0.9999


@dataclass(frozen=True)
class Retailer:
    """A retailer's demand, costs per unit, and stock limits.

    `demand` is a distribution, one per period, or its scenario spelling such as
    `{"poisson": [4, 8, 6]}`. `start` is a whole number or a distribution, clipped at capacity.
    The game derives a `capacity` or `max_backlog` that is left out. With `case_pack`, every
    quantity and per-unit cost here counts cases of that many units of a sales history.
    """

    name: str
    _: KW_ONLY
    demand: Distribution | Sequence[Distribution] | Mapping[str, Any]
    holding_cost: float
    shortage_cost: float
    unit_cost: float = 0.0
    capacity: int | None = None
    max_backlog: int | None = None
    start: int | Distribution | Mapping[str, Any] = 0
    final_holding_cost: float = 0.0
    final_shortage_cost: float = 0.0
    case_pack: int = 1

    def __post_init__(self) -> None:
        values: dict[str, object] = {key: checks.number(key, getattr(self, key)) for key in _COSTS}
        for key in ("capacity", "max_backlog"):
            if getattr(self, key) is not None:
                values[key] = checks.integer(key, getattr(self, key))
        values["name"] = checks.label("name", self.name)
        values["case_pack"] = checks.integer("case_pack", self.case_pack, 1)
        with located("demand"):
            checks.settle(self, demand=parse(self.demand), **values)
            if (least := min(demand.first for demand in self.demands)) < 0:
                raise InputError(f"cannot be negative, but reaches {least}")
        with located("start"):
            given: Any = self.start
            single: bool = np.isscalar(given)
            start = Fixed(given) if single else parse(given)
            if isinstance(start, tuple):
                raise InputError("must be one number or one distribution, not a list of them")
            checks.settle(self, start=start)
        self._check_start(start)

    def _check_start(self, start: Distribution) -> None:
        if isinstance(start, Fixed) and self.capacity is not None and start.value > self.capacity:
            raise InputError(
                f"start {start.value} is above capacity {self.capacity}; "
                "lower start or raise capacity"
            )
        if self.max_backlog is not None and start.first < -self.max_backlog:
            raise InputError(
                f"start {start.first} is a larger backlog than max_backlog {self.max_backlog}; "
                f"raise max_backlog to at least {-start.first}"
            )

    @property
    def demands(self) -> tuple[Distribution, ...]:
        """The demand of each period, or the single one that holds in all."""
        return self.demand if isinstance(self.demand, tuple) else (cast(Distribution, self.demand),)

    @property
    def start_distribution(self) -> Distribution:
        return cast(Distribution, self.start)


def with_limits(retailer: Retailer, setup_cost: float, horizon: int) -> Retailer:
    """Derive the capacity and backlog limit that `retailer` leaves out.

    With μ the largest mean and q the largest 99.99% quantile of a period's demand, k periods
    need about cover(k) = ⌈kμ + √k·(q − μ)⌉ units. The capacity covers one period more than the
    economic order cycle √(2K/hμ). A unit pays for itself over k = ⌊c/p⌋ + 1 periods, so the
    backlog limit is cover(k) beyond K/(kp − c), where an order also pays for a whole truck.
    Neither goes past what the whole horizon needs.
    """
    if retailer.capacity is not None and retailer.max_backlog is not None:
        return retailer
    mean = max(demand.expectation for demand in retailer.demands)
    peak = max(math.ceil(mean), *(demand.quantile(_SAFE) for demand in retailer.demands))
    start = retailer.start_distribution

    def cover(periods: float) -> int:
        periods = math.ceil(min(periods, horizon))
        return math.ceil(periods * mean + math.sqrt(periods) * (peak - mean))

    rate, shortage, unit = retailer.holding_cost * mean, retailer.shortage_cost, retailer.unit_cost
    cycle = math.sqrt(2 * setup_cost / rate) if rate > 0 else math.inf
    capacity = max(cover(cycle + 1) + 1, start.quantile(_SAFE))
    backlog = cover(horizon)
    if unit < shortage * horizon:
        payback = unit // shortage + 1
        margin = max(payback * shortage - unit, 1e-300)
        backlog = math.ceil(min(cover(payback) + setup_cost / margin, backlog))
    backlog += max(-start.first, 0)
    return replace(
        retailer,
        capacity=capacity if retailer.capacity is None else retailer.capacity,
        max_backlog=backlog if retailer.max_backlog is None else retailer.max_backlog,
    )
