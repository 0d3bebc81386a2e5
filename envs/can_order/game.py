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
    """One retailer's (s, c, S) policy on its position, with s ≤ c < S.

    The position is the stock on hand, less what is owed, plus what is on order.

    Attributes:
        must_order: s, at or below which the retailer calls a truck.
        can_order: c, at or below which it joins another's. With c = s it never joins.
        order_up_to: S, its position after either.

    Example:
        >>> Levels(0, 9, 25).can_order
        9
    """

    must_order: int
    can_order: int
    order_up_to: int


@dataclass(frozen=True)
class Item:
    """One retailer of the can-order game, and the item that it stocks.

    Args:
        name: Any text that is not blank.
        demand_rate: λ, the mean demand in a period. It is one number, or one for each period.
        holding_cost: h, for each unit on hand and each period.
        shortage_cost: p, for each unit owed and each period.
        minor_setup_cost: a, for each truck that it joins. It is one number, or one for each period.
        start: The first stock. A negative one is owed.
        case_pack: The units in a case. It only names the unit, as every quantity and cost here
            counts cases.

    Raises:
        InputError: The name is blank, a rate or cost is negative, or a count is not whole.

    Example:
        >>> Item("tea", demand_rate=[10, 12], holding_cost=2, shortage_cost=20).demand_rate
        (10.0, 12.0)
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
    """The can-order game of Ramirez, van Brandenburg and Bauso (2022).

    Time is continuous, and counted in periods. Customers come one at a time, as a Poisson process,
    and wait if there is no stock. The retailer who calls a truck pays the major set-up cost, and
    each one who joins it pays its own minor set-up cost.

    Args:
        retailers: The players, each with a name of its own.
        major_setup_cost: A, as one number or one for each period.
        lead_time: L, the periods from an order to its arrival. It need not be whole.
        horizon: The periods of an episode. By default there are as many as have values given, or
            else 52.
        drift: The standard deviation of one period's random step in the logarithm of each rate and
            set-up cost, from 0 to 1. The environments keep each within a factor of 4 of its stated
            value.
        safety_factor: The paper's k, which sets s and S in its policy and its learner.
        others_rate_range: The least and the greatest mean rate η that a retailer thinks the others
            may have. Only the paper's policy and its learner use it.

    Raises:
        InputError: A value is out of range, two retailers share a name, or a list does not have a
            value for each period.

    Example:
        >>> items = [Item(name, 10, 2, 20, minor_setup_cost=15) for name in ("tea", "rice")]
        >>> CanOrderGame(items, major_setup_cost=[80, 84, 79]).periods
        3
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
        items = self.retailers
        if not checks.is_list(items) or not all(isinstance(item, Item) for item in items):
            raise InputError("retailers must be a list of Item objects")
        checks.distinct("retailers", self.names)
        checks.settle(
            self,
            retailers=tuple(items),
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
        """The retailers' names, in order."""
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
        """The game in which one period's rates and costs hold for ever.

        Args:
            period: Counted from 0.

        Returns:
            A game with no lists by period, and no drift.

        Raises:
            InputError: The game has no such period.

        Example:
            >>> CanOrderGame([Item("tea", 10, 2, 20)], [80, 84, 79]).at(1).major_setup_cost
            84.0
        """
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
        """Each rate or cost that is given by period, with its name for a message."""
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
