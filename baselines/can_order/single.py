"""One item with Poisson opportunities to join a truck: its cost, and its best levels.

This is the model of Zheng (1994). It is exact for a retailer on its own (no opportunities), and
an approximation among others, whose trucks are neither Poisson nor blind to this item's orders.

The game's levels are s ≤ c < S. `SingleItem` gives the other symbols.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from scipy.special import pdtr, pdtrc

from ...common import checks
from ...common.arrays import Floats, read_only
from ...common.errors import InputError, TooLargeError, located
from ...envs.can_order import dynamics
from ...envs.can_order.dynamics import Count
from ...envs.can_order.game import CanOrderGame, Levels, check_levels, value_at

MAX_QUANTITY = 5_000
"""The largest economic order quantity for which levels are searched."""
MAX_LEAD_DEMAND = 1_000_000
MAX_SPAN = 1_000_000
"""The largest S − s whose cost is computed."""
LEAST_RATE = 1e-12
"""A smaller demand rate counts as none."""
IN_CASES = "count in cases: set case_pack, and give rates and costs per case"


@dataclass(frozen=True)
class SingleItem:
    """All that one retailer knows of its own item.

    Attributes:
        demand_rate: λ, the mean Poisson demand per period. A rate below 10⁻¹² counts as none.
        major_setup_cost: A, which it pays to call a truck.
        minor_setup_cost: a, which it pays to join one.
        holding_cost: h, per unit on hand and period.
        shortage_cost: p, per unit owed and period.
        lead_time: L, the periods from an order to its arrival.

    Raises:
        InputError: If a value is negative, or no finite number.

    Example:
        >>> item = SingleItem(10, 80, 15, 2, shortage_cost=20)
        >>> round(item.order_quantity, 1)
        29.7
    """

    demand_rate: float
    major_setup_cost: float
    minor_setup_cost: float
    holding_cost: float
    shortage_cost: float = 0.0
    lead_time: float = 0.0

    def __post_init__(self) -> None:
        values = {f.name: checks.number(f.name, getattr(self, f.name)) for f in fields(self)}
        if values["demand_rate"] < LEAST_RATE:
            values["demand_rate"] = 0.0
        checks.settle(self, **values)

    @property
    def order_quantity(self) -> float:
        """The economic order quantity with backorders, √(2Aλ(1/h + 1/p)), for h and p above 0."""
        load = 2 * self.major_setup_cost * self.demand_rate
        return math.sqrt(load / self.holding_cost + load / self.shortage_cost)


Items = Sequence[SingleItem]
Profile = tuple[Levels, ...]


@dataclass(frozen=True)
class Cycle:
    """The time between two orders of an item.

    Attributes:
        length: T, its mean length.
        inventory_cost: I, its mean holding and shortage cost.
        trigger_probability: Q, the chance that it ends with this item calling the truck.
        average_cost: The cost per period, (I + AQ + a(1 − Q))/T.

    Example:
        >>> item = SingleItem(10, 80, 15, 2, shortage_cost=20)
        >>> cycle = order_cycle(item, (0, 0, 30))
        >>> cycle.length, cycle.trigger_probability
        (3.0, 1.0)
    """

    length: float
    inventory_cost: float
    trigger_probability: float
    average_cost: float

    @property
    def trigger_rate(self) -> float:
        """The trucks that the item calls per period, Q/T."""
        return self.trigger_probability / self.length


def setup_cost(item: SingleItem, called: Count, joined: Count) -> Count:
    """What an item pays for the trucks that it calls and joins, by the rules of the game."""
    return dynamics.setup_paid(item.major_setup_cost, item.minor_setup_cost, called, joined)


def truck_prices(item: SingleItem) -> tuple[float, float]:
    """What an item pays to call one truck, and to join one."""
    return setup_cost(item, called=1, joined=0), setup_cost(item, called=0, joined=1)


def items_of(game: CanOrderGame) -> tuple[SingleItem, ...]:
    """Each retailer's item, with the rates and costs of the first period."""
    return tuple(
        SingleItem(
            value_at(item.demand_rate, 0),
            value_at(game.major_setup_cost, 0),
            value_at(item.minor_setup_cost, 0),
            item.holding_cost,
            item.shortage_cost,
            game.lead_time,
        )
        for item in game.retailers
    )


def solvable_items(game: CanOrderGame) -> tuple[SingleItem, ...]:
    """`items_of`, refusing by name any item whose best levels cannot be searched for."""
    items = items_of(game)
    for name, item in zip(game.names, items, strict=True):
        with located(f"retailer {name!r}"):
            _check_solvable(item)
    return items


@lru_cache(maxsize=1024)
def cost_rates(item: SingleItem, low: int, high: int) -> Floats:
    """G(y) = h·E(y − D)⁺ + p·E(D − y)⁺ with D ~ Poisson(λL), for y = high, high − 1 … low + 1.

    G is the cost per period, one lead time from now, of the inventory position y.
    """
    if high - low > MAX_SPAN:
        raise TooLargeError(f"levels {high - low:,} apart are more than {MAX_SPAN:,}; {IN_CASES}")
    mean = item.demand_rate * item.lead_time
    y = np.arange(high, low - 1, -1, dtype=float)
    below = np.where(y < 0, 0, pdtr(np.maximum(y, 0), mean))
    above = np.where(y < 0, 1, pdtrc(np.maximum(y, 0), mean))
    held = np.maximum(y[:-1] * below[:-1] - mean * below[1:], 0)
    owed = np.maximum(mean * above[1:] - y[:-1] * above[:-1], 0)
    return read_only(np.asarray(item.holding_cost * held + item.shortage_cost * owed))


def order_cycle(item: SingleItem, levels: Sequence[int], opportunity_rate: float = 0.0) -> Cycle:
    """The cost of one item's levels, if the others' trucks come as a Poisson stream of rate μ.

    Let G(y) be the holding and shortage cost per period of the position y, and θ = λ/(λ + μ). In a
    cycle, y is left by a demand with probability v(y) = 1 above c, and θ^(c − y + 1) from c down.
    Summing over s < y ≤ S::

        T = Σ v(y)/λ,   I = Σ v(y) G(y)/λ,   Q = θ^(c − s)

    This is Lemma 1 of Ramirez, van Brandenburg and Bauso (2022), with G(c − x) for its G(S − x).

    Args:
        item: The item's rate and costs.
        levels: Its (s, c, S).
        opportunity_rate: μ, the trucks per period that others call.

    Returns:
        The length T and cost I of a cycle, the chance Q of calling its truck, and the average cost.

    Raises:
        InputError: If `levels` are not whole numbers s ≤ c < S, or the rate is negative.
        TooLargeError: If S − s is over 1,000,000.

    Example:
        >>> round(order_cycle(SingleItem(10, 80, 15, 2), (19, 28, 38), 2).average_cost, 3)
        81.879
    """
    s, c, S = check_levels(levels)
    rate, mu = item.demand_rate, checks.number("opportunity_rate", opportunity_rate)
    costs = cost_rates(item, s, S)
    if rate == 0:
        return Cycle(math.inf, math.inf if costs[0] else 0.0, 0.0, float(costs[0]))
    visits = (rate / (rate + mu)) ** np.maximum(np.arange(S - s) - (S - c) + 1, 0)
    length, inventory = float(visits.sum() / rate), float(visits @ costs / rate)
    trigger = float(visits[-1])
    setup = setup_cost(item, called=trigger, joined=1 - trigger)
    return Cycle(length, inventory, trigger, (inventory + setup) / length)


def best_levels(item: SingleItem, opportunity_rate: float = 0.0) -> Levels:
    """The levels with the least `order_cycle` cost: Zheng's (1994) optimal policy.

    Each round takes the cost g of the last levels, and finds those that minimise a cycle's cost
    less g per period.

    Args:
        item: The item's rate and costs.
        opportunity_rate: The trucks per period that others call, as a Poisson stream.

    Returns:
        The best (s, c, S). Without opportunities these are the optimal (s, S), with c = s.

    Raises:
        InputError: If the rate is negative, or an item with demand has no holding cost or no
            shortage cost.
        TooLargeError: If its economic order quantity is over 5,000, or its demand in the lead time
            over 1,000,000.

    Example:
        >>> item = SingleItem(10, 80, 15, 2, shortage_cost=20)
        >>> tuple(best_levels(item)), tuple(best_levels(item, opportunity_rate=2))
        ((-3, -3, 26), (-9, 4, 17))
    """
    _check_solvable(item)
    mu = checks.number("opportunity_rate", opportunity_rate)
    if item.demand_rate == 0:
        return Levels(-1, -1, 0)
    calling, joining = truck_prices(item)
    if joining >= calling:
        mu = 0.0
    levels = _first_guess(item)
    cost = order_cycle(item, levels, mu).average_cost
    while True:
        levels = _cheapest_cycle(item, mu, cost) or levels
        previous, cost = cost, order_cycle(item, levels, mu).average_cost
        if cost >= previous * (1 - 1e-12):
            return levels


def _check_solvable(item: SingleItem) -> None:
    """Refuse an item that has no best levels, or whose levels are too large to search for."""
    if item.demand_rate == 0:
        return
    if item.holding_cost == 0:
        raise InputError("with holding_cost 0 no order is too large; give a cost above 0")
    if item.shortage_cost == 0:
        raise InputError("with shortage_cost 0 it is best never to order; give a cost above 0")
    if item.order_quantity > MAX_QUANTITY:
        raise TooLargeError(
            f"orders would be of about {item.order_quantity:,.6g} units, and the limit is "
            f"{MAX_QUANTITY:,}; {IN_CASES}"
        )
    if (lead := item.demand_rate * item.lead_time) > MAX_LEAD_DEMAND:
        raise TooLargeError(
            f"demand in the lead time is {lead:,.6g} units, and the limit is "
            f"{MAX_LEAD_DEMAND:,}; {IN_CASES}"
        )


def _first_guess(item: SingleItem) -> Levels:
    """The economic order quantity, placed around the position at which G is least."""
    mean = item.demand_rate * item.lead_time
    short = item.holding_cost / (item.holding_cost + item.shortage_cost)
    positions = range(int(mean + 50 * math.sqrt(mean) + 200))
    cheapest = bisect_left(positions, True, key=lambda y: bool(pdtrc(y, mean) <= short))
    quantity = max(round(item.order_quantity), 1)
    s = cheapest - 1 - min(int(quantity * short), quantity - 1)
    return Levels(s, s, s + quantity)


def _cheapest_cycle(item: SingleItem, mu: float, cost: float) -> Levels | None:
    """Optimal stopping: J(y), the least cost less `cost` per period until the next order."""
    rate, (calling, joining) = item.demand_rate, truck_prices(item)
    mean, reach = rate * item.lead_time, MAX_SPAN / 3
    # Waiting pays while G(y) < g + μ(A − a), but is never seen past θ^x = 1e-13.
    wait = min(mu * (calling - joining) / item.shortage_cost, 30 / math.log1p(mu / rate + 1e-300))
    low = math.floor(mean - min(cost / item.shortage_cost + wait, reach)) - 2
    high = math.ceil(mean + min(cost / item.holding_cost, reach)) + 1
    s = c = low
    value, least, best = calling, calling, None
    for y, excess in enumerate((cost_rates(item, low, high)[::-1] - cost).tolist(), low + 1):
        value += excess / rate
        joins = mu > 0 and value > joining
        if joins:
            value = joining + (value - joining) * rate / (rate + mu)
        if value < least:
            least, best = value, Levels(s, c, y)
        if value >= calling:
            value, s, c = calling, y, y
        elif joins:
            c = y
    return best
