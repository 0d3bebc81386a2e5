"""The upper half of the certificate: the best that any deviator could do.

The informed deviator sees the others' post-order stocks of the previous period. Given those, its
own history tells it nothing more about them, so no real deviation does better.
"""

import math

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic.rules import add_scaled
from ...envs.periodic.tables import tables_of
from .joint import View, contract, post_order_cost


def informed_cost(view: View) -> float:
    """The informed deviator's least expected cost."""
    game, value = view.game, None
    talk, unit = tables_of(game).talk, game.retailers[view.i].unit_cost
    zero = -int(game.floor[view.i])
    for t in reversed(range(game.horizon)):
        stage, cost = view.stages[t], post_order_cost(view, t, value)
        shape = len(stage.joined), math.prod(map(len, stage.arrive)), cost.shape[2]
        value = np.empty(shape)
        for a, joined in enumerate(stage.joined):
            groups, group = np.unique(joined, return_inverse=True)
            rows = stage.after_joined[a], stage.without[a], stage.after_without[a]
            parts = _outcomes(cost, groups, group, *rows, game.setup_costs[t], unit)
            _best_bid(contract(parts, stage.arrive), groups, talk, zero, value[a])
        value -= unit * np.arange(cost.shape[2])
    assert value is not None
    return float(value[0, 0] @ view.own.start)


@compiled()
def _outcomes(
    cost: Floats,
    groups: Ints,
    group: Ints,
    after_joined: Ints,
    without: Ints,
    after_without: Ints,
    setup: float,
    unit: float,
) -> Floats:
    """Costs [2·groups, others, own], each zero where the others would form another group.

    Layer 2g is the cost of joining group g by order-up-to level, and layer 2g + 1 that of waiting
    by stock. Both count the stock's purchase from the floor up, which `informed_cost` takes off.
    """
    size = cost.shape[2]
    parts = np.zeros((2 * len(groups), len(group), size))
    for c, g in enumerate(group):
        m = groups[g]
        joining, waiting = cost[m, after_joined[c]], cost[without[c], after_without[c]]
        for x in range(size):
            parts[2 * g, c, x] = joining[x] + setup / m + unit * x
            parts[2 * g + 1, c, x] = waiting[x] + unit * x
    return parts


@compiled()
def _best_bid(parts: Floats, groups: Ints, talk: int, zero: int, value: Floats) -> None:
    """The least of waiting and, for each threshold, of the best level above each stock."""
    rows, size = value.shape
    joining, waiting = np.zeros(size), np.zeros(size)
    for r in range(rows):
        for x in range(size):
            joining[x] = waiting[x] = 0.0
        for g in range(len(groups)):
            add_scaled(waiting, 1.0, parts[2 * g + 1, r])
        for x in range(size):
            value[r, x] = waiting[x]
        for g in range(len(groups) - 1, -1, -1):
            add_scaled(joining, 1.0, parts[2 * g, r])
            add_scaled(waiting, -1.0, parts[2 * g + 1, r])
            if g == 0 or groups[g - 1] < talk:
                least = np.inf
                for x in range(size - 1, -1, -1):
                    value[r, x] = min(value[r, x], waiting[x] + least)
                    if x >= zero:
                        least = min(least, joining[x])
