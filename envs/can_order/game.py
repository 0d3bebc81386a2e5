"""The can-order game of Ramirez, van Brandenburg and Bauso (2022), and its (s, c, S) policies.

Time is continuous and counted in review periods. Each retailer stocks one item, for which
customers arrive one at a time as a Poisson process; unmet demand waits. The retailer who calls a
truck pays the major set-up cost, and each one who joins it pays its own minor set-up cost.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from ...common import checks
from ...common.errors import InputError, located

PerPeriod = float | Sequence[float]
"""One value for all periods, or one for each."""

DEFAULT_HORIZON = 52


class Levels(NamedTuple):
    """An (s, c, S) policy on the inventory position y, with s ≤ c < S.

    At y ≤ s call a truck; at y ≤ c join one that another has called; either way order up to S.
    With c = s the retailer never joins.
    """

    must_order: int
    can_order: int
    order_up_to: int


@dataclass(frozen=True)
class Item:
    """One retailer and the item that it stocks.

    `demand_rate` (λ) is per period; `holding_cost` (h) and `shortage_cost` (p) are per period and
    unit on hand or owed; `minor_setup_cost` (a) is per truck joined; `start` is the stock at first.
    `case_pack` only names the unit: every quantity and cost here counts cases of that many.
    """

    name: str
    demand_rate: PerPeriod
    holding_cost: float
    shortage_cost: float
    minor_setup_cost: PerPeriod = 0.0
    start: int = 0
    case_pack: int = 1

    def __post_init__(self) -> None:
        checks.settle(
            self,
            name=checks.label("name", self.name),
            demand_rate=_per_period("demand_rate", self.demand_rate),
            holding_cost=checks.number("holding_cost", self.holding_cost),
            shortage_cost=checks.number("shortage_cost", self.shortage_cost),
            minor_setup_cost=_per_period("minor_setup_cost", self.minor_setup_cost),
            start=checks.integer("start", self.start, -checks.LARGEST),
            case_pack=checks.integer("case_pack", self.case_pack, 1),
        )


@dataclass(frozen=True)
class CanOrderGame:
    """Retailers who may share trucks, each of which costs its caller `major_setup_cost` (A).

    Goods arrive `lead_time` (L) periods after they are ordered. Rates and set-up costs may be
    given period by period and, in the environment, wander at random: `drift` is the standard
    deviation of one period's step in their logarithms. An episode lasts `horizon` periods: by
    default as many as have values given, or else 52.

    Only the paper's policy uses `safety_factor` (k) and `others_rate_range`, the least and the
    greatest mean rate η that a retailer thinks the others may have.

    >>> items = [Item(name, 10, 2, 20, minor_setup_cost=15) for name in ("tea", "rice")]
    >>> CanOrderGame(items, major_setup_cost=[80, 84, 79]).at(1).major_setup_cost
    84.0
    """

    kind: ClassVar[str] = "can-order"

    retailers: Sequence[Item]
    major_setup_cost: PerPeriod
    lead_time: float = 0.0
    horizon: int | None = None
    drift: float = 0.0
    safety_factor: float = 3.0
    others_rate_range: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not checks.is_list(self.retailers) or not all(
            isinstance(item, Item) for item in self.retailers
        ):
            raise InputError("retailers must be a list of Item objects")
        checks.distinct("retailers", self.names)
        checks.settle(
            self,
            retailers=tuple(self.retailers),
            major_setup_cost=_per_period("major_setup_cost", self.major_setup_cost),
            lead_time=checks.number("lead_time", self.lead_time),
            horizon=None if self.horizon is None else checks.integer("horizon", self.horizon, 1),
            drift=checks.number("drift", self.drift, 0, 1),
            safety_factor=checks.number("safety_factor", self.safety_factor, 0, 100),
            others_rate_range=_rate_range(self.others_rate_range),
        )
        periods = self.periods
        for name, values in self._lists():
            if len(values) != periods:
                raise InputError(
                    f"{name} has {len(values)} values, but the game has {periods} periods; "
                    "give one value, or one for each period"
                )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.retailers)

    @property
    def periods(self) -> int:
        """The length of an episode."""
        return self.horizon or next((len(values) for _, values in self._lists()), DEFAULT_HORIZON)

    @property
    def steady(self) -> bool:
        """Whether rates and costs are the same in every period."""
        return self.drift == 0 and all(len(set(values)) == 1 for _, values in self._lists())

    def at(self, period: int) -> "CanOrderGame":
        """The game in which the rates and costs of `period` (from 0) hold for ever."""
        period = checks.integer("period", period, 0, self.periods - 1)
        items = [
            replace(
                item,
                demand_rate=value_at(item.demand_rate, period),
                minor_setup_cost=value_at(item.minor_setup_cost, period),
            )
            for item in self.retailers
        ]
        major = value_at(self.major_setup_cost, period)
        return replace(self, retailers=items, major_setup_cost=major, drift=0.0)

    def _lists(self) -> list[tuple[str, Sequence[float]]]:
        values = [("major_setup_cost", self.major_setup_cost)]
        for item in self.retailers:
            values.append((f"demand_rate of {item.name!r}", item.demand_rate))
            values.append((f"minor_setup_cost of {item.name!r}", item.minor_setup_cost))
        return [(name, value) for name, value in values if isinstance(value, tuple)]


def value_at(values: PerPeriod, period: int) -> float:
    """The value that holds in `period`."""
    return values if isinstance(values, int | float) else values[period]


def check_levels(levels: Any) -> Levels:
    """Return three whole numbers s ≤ c < S as `Levels`."""
    if not checks.is_list(levels) or len(levels) != 3:
        raise InputError(f"levels must be three whole numbers (s, c, S), not {levels!r}")
    pairs = zip(Levels._fields, levels, strict=True)
    s, c, S = (checks.integer(name, value, -checks.LARGEST) for name, value in pairs)
    if not s <= c < S:
        raise InputError(f"levels need must_order ≤ can_order < order_up_to, not {(s, c, S)}")
    return Levels(s, c, S)


def check_profile(game: CanOrderGame, levels: Iterable[Any]) -> tuple[Levels, ...]:
    """Return one `Levels` for each retailer, in the game's order."""
    rows = list(levels)
    if len(rows) != len(game.retailers):
        raise InputError(
            f"give one (s, c, S) for each of the {len(game.retailers)} retailers, not {len(rows)}"
        )
    profile = []
    for name, row in zip(game.names, rows, strict=True):
        with located(f"retailer {name!r}"):
            profile.append(check_levels(row))
    return tuple(profile)


def _per_period(name: str, value: Any) -> PerPeriod:
    if not checks.is_list(value):
        return checks.number(name, value)
    if len(value) == 0:
        raise InputError(f"{name} is an empty list; give one value, or one for each period")
    return tuple(checks.number(name, entry) for entry in value)


def _rate_range(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if not checks.is_list(value) or len(value) != 2:
        raise InputError(f"others_rate_range must be two numbers, such as [5, 15], not {value!r}")
    low = checks.number("the start of others_rate_range", value[0], 0, 1e9)
    return low, checks.number("the end of others_rate_range", value[1], low, 1e9)
