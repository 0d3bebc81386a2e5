"""The sampled best response: a retailer's dynamic programme under Ψ, with no joint state.

It runs backward over (period, band of last_active, situation, own stock). A bid cannot depend on
the situation, so it is the best on average over the situations met with that observation. The
work is polynomial in the number of retailers.
"""

import numpy as np

from ...envs.arrays import Floats, Ints, compiled
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Bids, Policy
from ...envs.periodic.rules import (
    add_scaled,
    cheaper,
    expect_next,
    expected_stock_cost,
    final_cost,
    start_chances,
)
from ...envs.periodic.tables import FLOOR, SETUP, UNIT, Tables, tables_of
from .predictor import Counts, Features, Tally, count_outcomes, features_for
from .sampler import Sampler, episodes_within
from .single import best_targets

_FOLLOW, _IMPROVE, _PEEK = range(3)
_PRIOR = 0.5  # episodes' worth of the coarser estimate that each row of Ψ starts from
TRACE = 1e-4
"""The chance of each band of m that was never seen, so that thresholds are right there too."""


def respond(
    game: PeriodicGame, policy: Policy, features: Features, tally: Tally
) -> tuple[Policy, Floats]:
    """Improve every retailer's bids, each against its own Ψ.

    Also returns the cost-to-go that Ψ predicts in period 0, [retailer, stock − floor].
    """
    bids = policy.in_bands(features.bands)
    values = _solve(game, bids, features, tally, _IMPROVE)
    return Policy.from_arrays(game, *bids, features.bands), values


def predicted_cost(
    game: PeriodicGame, policy: Policy, features: Features, tally: Tally, peek: bool = False
) -> Floats:
    """Each retailer's cost as its Ψ predicts it.

    With `peek`, its least cost if it could see the situation. That imitates the informed deviator
    of the exact certificate, but is an estimate and no bound.
    """
    values = _solve(
        game, policy.in_bands(features.bands), features, tally, _PEEK if peek else _FOLLOW
    )
    tables, sizes = tables_of(game), enumerate(game.levels.tolist())
    return np.array([start_chances(tables, i, size) @ values[i, :size] for i, size in sizes])


def fit_deviation(
    game: PeriodicGame, policy: Policy, random: np.random.Generator
) -> tuple[Policy, float]:
    """Every retailer's sampled best response to `policy`, and their predicted summed gain."""
    episodes = episodes_within(game, 2e7, 64, 16_384)
    features = features_for(game, policy, episodes)
    tally = count_outcomes(game, features, *Sampler(game, episodes, random).sample(policy))
    deviation, _ = respond(game, policy, features, tally)
    before, after = (predicted_cost(game, each, features, tally) for each in (policy, deviation))
    return deviation, float(np.maximum(before - after, 0).sum())


def _solve(
    game: PeriodicGame,
    bids: tuple[Bids, Bids],
    features: Features,
    tally: Tally,
    mode: int,
) -> Floats:
    tables, values = tables_of(game), np.full((game.n, int(game.levels.max())), np.nan)
    for i, size in enumerate(game.levels.tolist()):
        own = bids[0][i], bids[1][i]
        values[i, :size] = _backward(
            tables, i, size, game.discount, features.starts, tally, own, mode
        )
    return values


@compiled()
def _backward(
    tables: Tables,
    i: int,
    size: int,
    discount: float,
    starts: Ints,
    tally: Tally,
    bids: tuple[Bids, Bids],
    mode: int,
) -> Floats:
    """The cost-to-go by starting stock, of the bids as they are, improved in place, or peeking."""
    _, horizon, bands, count, _ = tally.inverse.shape
    floor, bought = int(tables.retailer[i, FLOOR]), tables.retailer[i, UNIT] * np.arange(size)
    value = np.empty((size, bands * count))
    value[:] = final_cost(tables, i, size).reshape(-1, 1)
    for t in range(horizon - 1, -1, -1):
        cost = (discount * expect_next(tables, t, i, value)).T.copy().reshape(bands, count, size)
        cost += expected_stock_cost(tables, t, i, size) + bought
        setup = tables.period[t, SETUP]
        psi = tally.joined[i, t], tally.waited[i, t], tally.inverse[i, t]
        joining, waiting, chance, share = _bid_costs(*psi, starts, setup, cost)
        for b in range(bands):
            threshold, level = bids[0][t, b], bids[1][t, b]
            if mode == _IMPROVE:
                weight = _beliefs(tally.stock[i, t], b, size)
                group, target = _choose(joining[b], waiting[b], weight, floor, starts, tables.talk)
                threshold[:size], level[:size] = starts[group], np.maximum(target + floor, 0)
                if bands < starts[-1] and tables.talk > 1:
                    row = chance[b, 0], share[b, 0], joining[b, 0], waiting[b, 0]
                    _refine(*row, setup, starts, group, target, threshold)
            elif mode == _FOLLOW:
                group, target = _groups(threshold[:size], share[b, 0]), level[:size] - floor
            for s in range(count):
                if mode == _PEEK:
                    costs = joining[b, s : s + 1], waiting[b, s : s + 1], np.ones((size, 1))
                    group, target = _choose(*costs, floor, starts, tables.talk)
                for x in range(size):
                    total = joining[b, s, group[x], target[x]] + waiting[b, s, group[x], x]
                    value[x, b * count + s] = total - bought[x]
    return value[:, 0].copy()


@compiled()
def _groups(threshold: Bids, share: Floats) -> Ints:
    """The first band that each bid joins, judging a band by its mean share of the truck."""
    group = np.ones(len(threshold), np.int64)
    for x in range(len(threshold)):
        for g in range(1, len(share)):
            group[x] += threshold[x] * share[g] > 1 + 1e-6
    return group


@compiled()
def _beliefs(visits: Counts, band: int, size: int) -> Floats:
    """Weights [stock, situation]. Nearby stocks, then other bands, speak for a rare stock."""
    count = visits.shape[1]
    weight = np.ones((size, count))
    if count > 1:
        for s in range(count):
            seen = visits[band, s, :size] + 1e-6 * visits[:, s, :size].sum(axis=0)
            rising = falling = 0.0
            for x in range(size):
                weight[x, s] = seen[x] + 1e-20
            for x in range(size):
                weight[x, s] += 0.1 * rising
                weight[size - 1 - x, s] += 0.1 * falling
                rising, falling = 0.5 * rising + seen[x], 0.5 * falling + seen[size - 1 - x]
    return weight


@compiled()
def _bid_costs(
    joined: Counts, waited: Counts, inverse: Counts, starts: Ints, setup: float, cost: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Joining all groups from band g up costs `joining[b, s, g, S] + waiting[b, s, g, x]`.

    g = B is never, and costs count the stock's purchase from the floor up. Also returns the chance
    [b, s, g] of each band of m, and E[1/m] in it. A row with few visits leans on its situation
    under any `last_active`, and that on the whole period.
    """
    bands, count, size = cost.shape
    # Along the last axis: the sums for joining, the sums for waiting, of 1 and of 1/m.
    sums = np.zeros((bands, count, bands, 2 * size + 2))
    for b in range(bands):
        for s in range(count):
            for g in range(1, bands):
                if inverse[b, s, g] > 0:
                    row = sums[b, s, g]
                    for k in range(count):
                        add_scaled(row[:size], joined[b, s, g, k], cost[g, k])
                        row[-2] += joined[b, s, g, k]
                    seen = waited[b, s, g].astype(np.float64).sum()
                    for r in range(bands):
                        for k in range(count):
                            if waited[b, s, g, r, k] > 0:
                                chance = waited[b, s, g, r, k] * row[-2] / seen
                                add_scaled(row[size:-2], chance, cost[r, k])
                    row[-1] = (
                        inverse[b, s, g] if starts[g + 1] > starts[g] + 1 else row[-2] / starts[g]
                    )
    by_situation = sums.sum(axis=0)
    overall = by_situation.sum(axis=0)
    overall /= overall[:, -2].sum()
    joining, waiting = np.zeros((2, bands, count, bands + 1, size))
    chances, share = np.zeros((2, bands, count, bands))
    for s in range(count):
        prior = by_situation[s] + _PRIOR * overall
        prior *= _PRIOR / prior[:, -2].sum()
        for b in range(bands):
            rows = sums[b, s]
            rows += prior
            rows *= (1 - TRACE * (bands - 1)) / rows[:, -2].sum()
            for g in range(1, bands):
                wide = starts[g + 1] > starts[g] + 1
                chances[b, s, g] = rows[g, -2] + TRACE
                share[b, s, g] = rows[g, -1] + TRACE * 2 / (starts[g] + starts[g + 1] - 1)
                rest = cost[g if wide else g - 1, s]
                for x in range(size):
                    waiting[b, s, g + 1, x] = (
                        waiting[b, s, g, x] + rows[g, size + x] + TRACE * rest[x]
                    )
            for g in range(bands - 1, 0, -1):
                truck = setup * share[b, s, g]
                for y in range(size):
                    own = rows[g, y] + TRACE * cost[g, s, y] + truck
                    joining[b, s, g, y] = joining[b, s, g + 1, y] + own
                share[b, s, g] /= chances[b, s, g]
    return joining, waiting, chances, share


@compiled()
def _choose(
    joining: Floats, waiting: Floats, weight: Floats, floor: int, starts: Ints, talk: int
) -> tuple[Ints, Ints]:
    """At each stock, the first band to join and the level, best on average over the contexts.

    The level is sought between the contexts' own best ones. A tie asks for more company, or waits;
    one that waits still gets the level that would suit the largest groups.
    """
    count, never, size = len(joining), joining.shape[1] - 1, joining.shape[2]
    group, target, least = np.full(size, never), np.zeros(size, np.int64), np.zeros(size)
    for x in range(size):
        for z in range(count):
            least[x] += weight[x, z] * waiting[z, never, x]
    own, lowest, highest = np.empty((3, size), np.int64)
    for g in range(never - 1, 0, -1):
        lowest[:], highest[:] = size, -1
        for z in range(count if starts[g] <= talk else 0):
            best_targets(joining[z, g], floor, own)
            for x in range(size):
                lowest[x], highest[x] = min(lowest[x], own[x]), max(highest[x], own[x])
        for x in range(size - 1):
            for y in range(lowest[x], highest[x] + 1):
                cost = 0.0
                for z in range(count):
                    cost += weight[x, z] * (joining[z, g, y] + waiting[z, g, x])
                if cheaper(cost, least[x]):
                    group[x], target[x], least[x] = g, y, cost
                elif g == never - 1 and group[x] == never:
                    target[x] = y
    return group, target


@compiled()
def _refine(
    chance: Floats,
    share: Floats,
    joining: Floats,
    waiting: Floats,
    setup: float,
    starts: Ints,
    group: Ints,
    target: Ints,
    threshold: Bids,
) -> None:
    """Move each threshold from its band's edge to the least count that makes an order pay."""
    for x in range(len(group) - 1):
        for g in range(min(group[x], len(chance) - 1), max(group[x] - 2, 0), -1):
            ordering = joining[g, target[x]] - joining[g + 1, target[x]]
            worth = (waiting[g + 1, x] - waiting[g, x] - ordering) / chance[g] + setup * share[g]
            if not cheaper(setup / (starts[g + 1] - 1), worth):
                break
            threshold[x] = max(int(setup / worth * (1 + 1e-7)) + 1, starts[g])
            if threshold[x] > starts[g]:
                break
