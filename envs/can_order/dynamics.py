"""The rules of the can-order game: who orders, who pays, and what a stream of demands costs."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.errors import InputError, TooLargeError
from ...common.files import StrPath
from ..scenario import coerce_game
from .game import CanOrderGame, Levels, check_profile, value_at

Count = TypeVar("Count", float, Floats)

MAX_DEMANDS = 5_000_000
"""The most demands, on average, that are drawn at once."""


class Order(NamedTuple):
    """One truck, as `place_order` returns it.

    Attributes:
        trigger: The index of the retailer who called it.
        quantities: What each retailer orders, which is 0 if it stays out.
        payments: The set-up cost that each pays.

    Example:
        >>> place_order("can-order-2", [(0, 9, 25)] * 2, positions=[12, 0])
        Order(trigger=1, quantities=(0, 25), payments=(0.0, 80.0))
    """

    trigger: int
    quantities: tuple[int, ...]
    payments: tuple[float, ...]


class Stock(NamedTuple):
    """The state of the can-order game.

    Attributes:
        net: Each retailer's stock on hand, less what it owes.
        on_the_way: Each truck on the road, as (its time to arrival, each retailer's quantity).

    Example:
        >>> Stock([5, -2], on_the_way=[(0.1, [0, 20])]).positions
        (5, 18)
    """

    net: Sequence[int]
    on_the_way: Sequence[tuple[float, Sequence[int]]] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        """Each retailer's net stock, plus all that it has on order."""
        loads = [quantities for _, quantities in self.on_the_way]
        return tuple(map(sum, zip(self.net, *loads, strict=True)))


@dataclass(frozen=True, eq=False)
class Replay:
    """What happened over a stretch of time, as `replay` returns it. Arrays are by retailer.

    Attributes:
        stock: The state at the end.
        orders: Each truck, as (the time at which it was called, its `Order`).
        setup_cost: What each paid for trucks.
        holding_cost: What each paid for stock on hand.
        shortage_cost: What each paid for demand that waited.
        demand: The units asked of each.
        filled: Those that it met without a wait.

    Example:
        >>> played = replay("can-order-2", [(0, 9, 25)] * 2, times=[0.1, 0.5], items=[0, 0])
        >>> played.trucks, played.fill_rate  # the first customer comes before the truck
        (1, 0.5)
    """

    stock: Stock
    orders: tuple[tuple[float, Order], ...]
    setup_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats
    demand: Ints
    filled: Ints

    @property
    def cost(self) -> Floats:
        """Each retailer's set-up, holding and shortage costs together."""
        return self.setup_cost + self.holding_cost + self.shortage_cost

    @property
    def trucks(self) -> int:
        """The number of trucks that were called."""
        return len(self.orders)

    @property
    def fill_rate(self) -> float:
        """The share of all demand that did not wait; 1 if there was none."""
        return float(self.filled.sum() / self.demand.sum()) if self.demand.any() else 1.0


class SetupCosts(NamedTuple):
    """The set-up costs in force."""

    major: float
    minor: Sequence[float]

    @classmethod
    def of(cls, game: CanOrderGame, period: int = 0) -> "SetupCosts":
        minor = [value_at(item.minor_setup_cost, period) for item in game.retailers]
        return cls(value_at(game.major_setup_cost, period), minor)


class Rule(NamedTuple):
    """How trucks are called.

    `order(positions, item, costs)` is the truck that goes, if any. It is asked at the start, with
    None for the item, and after each demand that leaves it at or below its `watched` position.
    """

    order: Callable[[Sequence[int], int | None, SetupCosts], Order | None]
    watched: Sequence[float]

    @classmethod
    def of(cls, levels: Sequence[Levels]) -> "Rule":
        return cls(partial(_order, levels), [own.must_order for own in levels])


def setup_paid(major: float, minor: float, called: Count, joined: Count) -> Count:
    """Who pays for trucks: a retailer pays A for each that it `called`, and a for each `joined`.

    The counts may be numbers, chances or rates. Simulators and solvers all ask here.
    """
    return major * called + minor * joined


def place_order(
    game: CanOrderGame | StrPath, levels: Iterable[Sequence[int]], positions: Sequence[int]
) -> Order | None:
    """The truck that some positions call for.

    The retailer furthest below its s (the first, on a tie) calls it and pays the major cost only.
    Every other at or below its c joins, for its own minor cost. All of them order up to their S.

    Args:
        game: A built-in name, a TOML path or a can-order game. Costs are those of its first period;
            pass `game.at(t)` for another.
        levels: Each retailer's (s, c, S).
        positions: Each retailer's net stock, plus what it has on order.

    Returns:
        The `Order`, or None if all are above their s.

    Raises:
        InputError: The game is of another kind, or there are not whole levels s ≤ c < S and a whole
            position for each retailer.

    Example:
        >>> place_order("can-order-2", [(0, 9, 25)] * 2, positions=[0, 7])
        Order(trigger=0, quantities=(25, 18), payments=(80.0, 15.0))
    """
    game = coerce_game(game, CanOrderGame)
    profile = check_profile(game, levels)
    return _order(profile, _quantities(game, "positions", positions), None, SetupCosts.of(game))


def replay(
    game: CanOrderGame | StrPath,
    levels: Iterable[Sequence[int]],
    times: ArrayLike,
    items: ArrayLike,
    duration: float = 1.0,
    stock: Stock | None = None,
) -> Replay:
    """Play given levels against given customers, each of whom takes one unit.

    Positions are checked at time 0 and after each customer, as in `place_order`.

    Args:
        game: A built-in name, a TOML path or a can-order game. Costs are those of its first period;
            pass `game.at(t)` for another.
        levels: Each retailer's (s, c, S).
        times: When each customer comes, sorted, from 0 to `duration`.
        items: The index of the retailer that each comes to.
        duration: The periods to play.
        stock: The state to begin from, by default each `start`. Pass a result's `stock` to go on.

    Returns:
        A `Replay`, with the orders, the costs and the final stock.

    Raises:
        InputError: The game is of another kind, or an argument is not as described.

    Example:
        >>> played = replay("can-order-2", [(0, 9, 25)] * 2, [0.5], [0], stock=Stock([5, 10]))
        >>> played.stock.net, played.cost.tolist()
        ((4, 10), [9.0, 20.0])
    """
    game = coerce_game(game, CanOrderGame)
    duration = checks.number("duration", duration)
    when, which = np.asarray(times, dtype=float), np.asarray(items)
    if when.ndim != 1 or when.shape != which.shape:
        raise InputError("times and items must be two lists of the same length")
    if not (np.diff(when, prepend=0, append=duration) >= 0).all():
        raise InputError(f"times must be sorted and lie between 0 and the duration, {duration:g}")
    if not np.isin(which, np.arange(len(game.retailers))).all():
        raise InputError(f"items must be retailers' indices, 0 to {len(game.retailers) - 1}")
    stock = opening_stock(game) if stock is None else _checked_stock(game, stock)
    rule = Rule.of(check_profile(game, levels))
    return advance(game, SetupCosts.of(game), rule, stock, when, which.astype(int), duration)


def opening_stock(game: CanOrderGame) -> Stock:
    """The state in which a game begins."""
    return Stock(tuple(item.start for item in game.retailers))


def draw_demands(rates: Floats, duration: float, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The sorted times and the items of independent Poisson streams of demand."""
    check_demand(rates.sum() * duration)
    return spread_demands(rng.poisson(rates * duration), duration, rng)


def spread_demands(counts: Ints, duration: float, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The same, given how many demands each item has: their times are then uniform."""
    items = np.repeat(np.arange(len(counts)), counts)
    times = rng.uniform(0, duration, len(items))
    order = np.argsort(times)
    return times[order], items[order]


def check_demand(expected: float) -> None:
    """Refuse to draw more demands than fit in memory."""
    if expected > MAX_DEMANDS:
        raise TooLargeError(
            f"{expected:,.0f} demands are too many to play one by one (the limit is "
            f"{MAX_DEMANDS:,}); count in cases: set case_pack, and give rates and costs per case"
        )


def advance(
    game: CanOrderGame,
    costs: SetupCosts,
    rule: Rule,
    stock: Stock,
    times: Floats,
    items: Ints,
    duration: float,
) -> Replay:
    """`replay` for arguments known to be sound, under the given set-up costs."""
    shelves = _Shelves(stock)
    positions = list(stock.positions)
    orders: list[tuple[float, Order]] = []
    n, watched = len(positions), rule.watched
    filled = [0] * n

    def review(now: float, item: int | None) -> None:
        if order := rule.order(positions, item, costs):
            orders.append((now, order))
            positions[:] = map(sum, zip(positions, order.quantities, strict=True))
            shelves.on_the_way.append((now + game.lead_time, order.quantities))

    review(0.0, None)
    for now, item in zip(times.tolist(), items.tolist(), strict=True):
        positions[item] -= 1
        if positions[item] <= watched[item]:
            review(now, item)
        shelves.receive(now)
        shelves.change(item, -1, now)
        filled[item] += shelves.net[item] >= 0
    final = shelves.close(duration)
    payments = np.array([order.payments for _, order in orders]).reshape(-1, n)
    return Replay(
        stock=final,
        orders=tuple(orders),
        setup_cost=payments.sum(axis=0),
        holding_cost=np.array([item.holding_cost for item in game.retailers]) * shelves.held,
        shortage_cost=np.array([item.shortage_cost for item in game.retailers]) * shelves.owed,
        demand=np.bincount(items, minlength=n),
        filled=np.array(filled),
    )


def _order(
    levels: Sequence[Levels], positions: Sequence[int], _: int | None, costs: SetupCosts
) -> Order | None:
    """The rule of `place_order`, as a `Rule.order`. It does not matter whose demand came last."""
    slack = [y - own.must_order for y, own in zip(positions, levels, strict=True)]
    if min(slack) > 0:
        return None
    trigger = slack.index(min(slack))
    quantities = [S - y if y <= c else 0 for y, (_, c, S) in zip(positions, levels, strict=True)]
    payments = [
        setup_paid(costs.major, minor, called=i == trigger, joined=i != trigger) if units else 0.0
        for i, (minor, units) in enumerate(zip(costs.minor, quantities, strict=True))
    ]
    return Order(trigger, tuple(quantities), tuple(payments))


class _Shelves:
    """Net stocks through time, with the time integrals of their positive and negative parts."""

    def __init__(self, stock: Stock) -> None:
        self.net = list(stock.net)
        self.on_the_way = deque(stock.on_the_way)
        self.held, self.owed, self._since = ([0.0] * len(self.net) for _ in range(3))

    def change(self, item: int, amount: int, now: float) -> None:
        """Add `amount` to an item's net stock, once its integrals are brought up to `now`."""
        area = self.net[item] * (now - self._since[item])
        (self.held if area > 0 else self.owed)[item] += abs(area)
        self._since[item] = now
        self.net[item] += amount

    def receive(self, now: float) -> None:
        """Unload every truck that is due by `now`."""
        while self.on_the_way and self.on_the_way[0][0] <= now:
            due, quantities = self.on_the_way.popleft()
            for item, quantity in enumerate(quantities):
                if quantity:
                    self.change(item, quantity, due)

    def close(self, now: float) -> Stock:
        """Bring the integrals up to `now`, and return the state as seen from then."""
        self.receive(now)
        for item in range(len(self.net)):
            self.change(item, 0, now)
        return Stock(tuple(self.net), tuple((due - now, load) for due, load in self.on_the_way))


def _quantities(
    game: CanOrderGame, name: str, values: Any, low: float = -checks.LARGEST
) -> tuple[int, ...]:
    if not checks.is_list(values) or len(values) != len(game.retailers):
        raise InputError(f"{name} must be {len(game.retailers)} whole numbers, one per retailer")
    return tuple(checks.integer(name, value, low) for value in values)


def _checked_stock(game: CanOrderGame, stock: Stock) -> Stock:
    if not isinstance(stock, Stock):
        raise InputError(f"stock must be a Stock, such as Stock([5, 12]), not {stock!r}")
    latest = game.lead_time * (1 + 1e-9) + 1e-9  # times carried over from a replay are rounded
    trucks = [
        (checks.number("a time to arrival", due, 0, latest), _quantities(game, "a load", load, 0))
        for due, load in stock.on_the_way
    ]
    return Stock(_quantities(game, "net stocks", stock.net), tuple(sorted(trucks)))
