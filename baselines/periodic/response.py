"""Exact costs, and exact improvement of a policy that sees only its own observation.

Beliefs about the others go forward under the current bids, then bids improve backward under those
beliefs. A period's beliefs do not depend on later bids, so a sweep never raises the cost.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic.rules import TIE, cheaper
from ...envs.periodic.tables import tables_of
from .joint import Stage, View, contract, post_order_cost
from .single import best_targets

_OFF_PATH = 1e-13
"""A stock this unlikely takes its beliefs from all stocks together."""


@dataclass(frozen=True)
class Response:
    """Bids [period, last_active, stock], as in `joint.bids_of`, and their exact cost."""

    threshold: Ints
    target: Ints
    cost: float


def occupancy(view: View, threshold: Ints, target: Ints) -> tuple[list[Floats], float]:
    """Each period's chance of [last_active, others, own stock], and the retailer's exact cost."""
    game, own = view.game, view.own
    unit = game.retailers[view.i].unit_cost
    chance, chances, cost = own.start[None, None], [], 0.0
    for t, stage in enumerate(view.stages):
        chances.append(contract(chance, [matrix.T for matrix in stage.arrive]))
        after = np.zeros((game.n + 1, stage.afters, len(own.start)))
        share, units = _place(chances[t], *_outcomes(stage), threshold[t], target[t], after)
        held = after.sum(axis=(0, 1))
        cost += game.discount**t * (game.setup_costs[t] * share + unit * units)
        cost += game.discount**t * (held @ own.stage_cost[t])
        chance = (after.reshape(-1, len(held)) @ own.move[t]).reshape(after.shape)
    final = held @ own.move[-1] @ own.final
    return chances, float(cost + game.discount**game.horizon * final)


def improve(view: View, chances: list[Floats], threshold: Ints, target: Ints) -> Response:
    """One backward sweep. A bid changes only for one that is better by more than a tie."""
    game, following = view.game, None
    threshold, target = threshold.copy(), target.copy()
    unit, floor = game.retailers[view.i].unit_cost, int(game.floor[view.i])
    talk = tables_of(game).talk
    for t in reversed(range(game.horizon)):
        stage, cost = view.stages[t], post_order_cost(view, t, following)
        belief = _beliefs(chances[t])
        prices = game.setup_costs[t], unit
        for a in range(len(belief)):
            joining, waiting = _bid_costs(belief[a], cost, stage, a, prices)
            _choose(joining, waiting, floor, talk, threshold[t, a], target[t, a])
        value = _follow(cost, *_outcomes(stage), threshold[t], target[t], prices)
        following = contract(value, stage.arrive)
    assert following is not None
    return Response(threshold, target, float(following[0, 0] @ view.own.start))


def best_response(view: View, threshold: Ints, target: Ints, sweeps: int) -> tuple[float, Response]:
    """The cost of these bids, and their improvement until a sweep gains nothing."""
    chances, before = occupancy(view, threshold, target)
    best = Response(threshold, target, before)
    for sweep in range(sweeps):
        if sweep:
            chances, _ = occupancy(view, best.threshold, best.target)
        cost, best = best.cost, improve(view, chances, best.threshold, best.target)
        if cost - best.cost <= 1e3 * TIE * cost:
            break
    return before, best


def _outcomes(stage: Stage) -> tuple[Ints, Ints, Ints, Ints]:
    return stage.joined, stage.after_joined, stage.without, stage.after_without


def _beliefs(chance: Floats) -> Floats:
    """Chances, with a trace of the others' overall distribution at every own observation."""
    others = chance.sum(axis=2)
    others += _OFF_PATH * others.sum(axis=0)
    return np.asarray(chance + _OFF_PATH * others[:, :, None])


def _bid_costs(
    belief: Floats, cost: Floats, stage: Stage, a: int, prices: tuple[float, float]
) -> tuple[Floats, Floats]:
    """At stock x, the bid (l, S) costs `joining[x, l − 1, S] + waiting[x, l − 1]`, weighted."""
    groups, size = len(cost), cost.shape[2]
    joining, waiting = np.zeros((size, groups, size)), np.zeros((size, groups))
    bought = prices[1] * (np.arange(size) - np.arange(size)[:, None])
    for m in np.unique(stage.joined[a]).tolist():
        cases = np.flatnonzero(stage.joined[a] == m)
        weight = belief[cases]
        joining[:, m - 1] = weight.T @ cost[m, stage.after_joined[a, cases]]
        joining[:, m - 1] += weight.sum(axis=0)[:, None] * (prices[0] / m + bought)
        rest = cost[stage.without[a, cases], stage.after_without[a, cases]]
        waiting[:, m] = np.einsum("cx,cx->x", weight, rest)
    return joining[:, ::-1].cumsum(axis=1)[:, ::-1].copy(), waiting.cumsum(axis=1)


@compiled()
def _choose(
    joining: Floats, waiting: Floats, floor: int, talk: int, threshold: Ints, target: Ints
) -> None:
    """Improve the bid at each stock. Of equally good new bids, take the one that orders least."""
    size, n = waiting.shape[0], waiting.shape[1] - 1
    levels = np.empty(size, np.int64)
    for x in range(size):
        bid, level, least = n + 1, x, waiting[x, n]
        for g in range(min(n, talk) - 1, -1, -1):
            best_targets(joining[x, g], floor, levels)
            cost = joining[x, g, levels[x]] + waiting[x, g]
            if levels[x] >= 0 and cheaper(cost, least):
                bid, level, least = g + 1, levels[x], cost
        if cheaper(least, joining[x, threshold[x] - 1, target[x]] + waiting[x, threshold[x] - 1]):
            threshold[x], target[x] = bid, level


@compiled()
def _place(
    chance: Floats,
    joined: Ints,
    after_joined: Ints,
    without: Ints,
    after_without: Ints,
    threshold: Ints,
    target: Ints,
    after: Floats,
) -> tuple[float, float]:
    """Move chances to post-order states. Returns the expected truck share and units bought."""
    share = units = 0.0
    for a in range(chance.shape[0]):
        for c in range(chance.shape[1]):
            m, ordering = joined[a, c], 0.0
            joining, waiting = (
                after[m, after_joined[a, c]],
                after[without[a, c], after_without[a, c]],
            )
            for x, p in enumerate(chance[a, c]):
                if threshold[a, x] <= m:
                    joining[target[a, x]] += p
                    ordering += p
                    units += p * (target[a, x] - x)
                else:
                    waiting[x] += p
            share += ordering / m
    return share, units


@compiled()
def _follow(
    cost: Floats,
    joined: Ints,
    after_joined: Ints,
    without: Ints,
    after_without: Ints,
    threshold: Ints,
    target: Ints,
    prices: tuple[float, float],
) -> Floats:
    """The value [last_active, others, own stock] of making these bids."""
    value = np.empty((*joined.shape, cost.shape[2]))
    for a in range(value.shape[0]):
        for c in range(value.shape[1]):
            m = joined[a, c]
            joining, waiting = cost[m, after_joined[a, c]], cost[without[a, c], after_without[a, c]]
            for x in range(value.shape[2]):
                y = target[a, x]
                ordering = joining[y] + prices[0] / m + prices[1] * (y - x)
                value[a, c, x] = ordering if threshold[a, x] <= m else waiting[x]
    return value
