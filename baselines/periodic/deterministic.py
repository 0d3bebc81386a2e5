"""Known demand, where an order covers whole coming periods (Bauso, Giarré and Pesenti, 2004)."""

from dataclasses import dataclass
from itertools import accumulate

from ...common import checks
from ...common.errors import InputError
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.rules import cheaper, stock_cost


@dataclass(frozen=True)
class OrderPlan:
    """The quantity to order in each period, and what that costs."""

    cost: float
    orders: tuple[int, ...]


def is_deterministic(game: PeriodicGame) -> bool:
    """Whether every demand and start takes one value."""
    laws = (law for r in game.retailers for law in (*r.demands, r.start_distribution))
    return all(len(law.probabilities) == 1 for law in laws)


def solve_deterministic(game: PeriodicGame, sharing: int = 1) -> dict[str, OrderPlan]:
    """Each retailer's cheapest orders under known demand, at `setup_cost / sharing` an order.

    Costs are piecewise linear, so a best level is a sum of coming demands (Theorem 3.1), zero or
    the capacity. Only those levels, and the stocks that they lead to, are searched.
    """
    if not is_deterministic(game):
        raise InputError("the deterministic case needs fixed demands and starts; use solve_alone")
    sharing = checks.integer("sharing", sharing, 1)
    return {name: _plan(game, i, sharing) for i, name in enumerate(game.names)}


def _plan(game: PeriodicGame, i: int, sharing: int) -> OrderPlan:
    """A shortest path, forward: the cheapest way found to each stock, with its orders linked."""
    shop, floor, capacity = game.retailers[i], int(game.floor[i]), int(game.capacity[i])
    demand = [game.demand(i, t).first for t in range(game.horizon)]
    paths: dict[int, tuple[float, tuple[object, ...]]]
    paths = {min(shop.start_distribution.first, capacity): (0.0, ())}
    for t, w in enumerate(demand):
        levels = {0, capacity}
        for total in accumulate(demand[k] for k in range(t, game.horizon)):
            if total >= capacity:
                break
            levels.add(total)
        reached: dict[int, tuple[float, tuple[object, ...]]] = {}
        for x, (cost, orders) in sorted(paths.items(), reverse=True):
            for y in [x, *sorted(level for level in levels if level > x)]:
                paid = (y > x) * game.setup_costs[t] / sharing + shop.unit_cost * (y - x)
                paid += stock_cost(y - w, shop.holding_cost, shop.shortage_cost)
                so_far, left = cost + game.discount**t * paid, max(y - w, floor)
                if left not in reached or cheaper(so_far, reached[left][0]):
                    reached[left] = so_far, (orders, y - x)
        paths = reached
    weight = game.discount**game.horizon
    totals = {
        x: cost + weight * stock_cost(x, shop.final_holding_cost, shop.final_shortage_cost)
        for x, (cost, _) in sorted(paths.items())
    }
    end = min(totals, key=totals.__getitem__)
    return OrderPlan(float(totals[end]), _unlink(paths[end][1]))


def _unlink(link: object) -> tuple[int, ...]:
    orders = []
    while isinstance(link, tuple) and link:
        link, quantity = link
        orders.append(quantity)
    return tuple(reversed(orders))
