"""The central optimum as a rule that can be played: see `central` for its equation."""

import math
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Floats, Ints
from ...envs.can_order import dynamics
from ...envs.can_order.dynamics import Order, Rule, SetupCosts
from ...envs.can_order.game import CanOrderGame
from .central import Optimum, RelativeValues, solve_central
from .single import best_levels, items_of, truck_prices


def optimal_rule(game: CanOrderGame) -> tuple[Optimum, Rule]:
    """The optimum, and the rule that reaches it in the long run."""
    found, values = solve_central(game)
    if values is None:
        return found, Rule.of([best_levels(item) for item in items_of(game)])
    return found, Rule(_Planner(game, values).order, [math.inf] * len(game.retailers))


class _Planner:
    """Calls a truck after a demand for i if A + M_i(y) < V(y), or if y_i has left the box.

    A start outside the box counts as the nearest position within it. An item without demand is
    not in the box: it joins a truck only to clear a backlog that it started with.
    """

    def __init__(self, game: CanOrderGame, relative: RelativeValues) -> None:
        items = items_of(game)
        self._moving = [index for index, item in enumerate(items) if item.demand_rate]
        self._lowest = (relative.box[:, 0] + 1).tolist()
        self._shape = relative.values.shape
        calling, joining = np.array([truck_prices(items[index]) for index in self._moving]).T
        self._savings, self._targets = [], []
        for axis in range(len(self._moving)):
            setups = np.where(np.arange(len(joining)) == axis, 0, joining)
            least, target = _best_orders(relative.values, setups)
            self._savings.append(relative.values - least - calling[axis])
            self._targets.append(target)

    def order(self, positions: Sequence[int], item: int | None, costs: SetupCosts) -> Order | None:
        """As in `Rule`. At the start, the truck is called by the item for which it saves most."""
        depths = [positions[i] - low for i, low in zip(self._moving, self._lowest, strict=True)]
        state = tuple(min(max(d, 0), size - 1) for d, size in zip(depths, self._shape, strict=True))
        axes = range(len(state)) if item is None else [self._moving.index(item)]
        caller = max(axes, key=lambda axis: (depths[axis] < 0, self._savings[axis][state]))
        if depths[caller] >= 0 and self._savings[caller][state] <= 0:
            return None
        quantities = [max(-y, 0) for y in positions]
        target = np.unravel_index(self._targets[caller][state], self._shape)
        for axis, i in enumerate(self._moving):
            orders = target[axis] > state[axis] or depths[axis] < 0
            quantities[i] = int(target[axis]) - depths[axis] if orders else 0
        trigger = self._moving[caller]
        payments = [
            dynamics.setup_paid(costs.major, minor, i == trigger, i != trigger and units > 0)
            for i, (minor, units) in enumerate(zip(costs.minor, quantities, strict=True))
        ]
        return Order(trigger, tuple(quantities), tuple(payments))


def _best_orders(values: Floats, setups: Floats) -> tuple[Floats, Ints]:
    """For each y: the least V(z) + Σ_j setups_j·[z_j > y_j] over z ≥ y, and z as a flat index."""
    least, target = values.copy(), np.arange(values.size, dtype=np.int32).reshape(values.shape)
    for axis, setup in enumerate(setups):
        costs, goals = np.moveaxis(least, axis, 0), np.moveaxis(target, axis, 0)
        above, best = costs[-1].copy(), goals[-1].copy()  # the least from here up, and where
        for cost, goal in zip(costs[::-1], goals[::-1], strict=True):
            stays = cost <= above
            above[stays], best[stays] = cost[stays], goal[stays]
            joins = above + setup < cost
            cost[joins], goal[joins] = above[joins] + setup, best[joins]
    return least, target
