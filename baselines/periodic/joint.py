"""The joint chain as one retailer faces it, while the others keep to a policy.

Arrays over the state are [last_active, others, own stock]. The others' stocks are flattened into
one axis, on which two things are left out without changing any result: stocks that the policy
cannot reach, and the difference between stocks that surely order up to the same level.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import TooLargeError
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...envs.periodic.rules import (
    expected_stock_cost,
    final_cost,
    group_sizes,
    start_chances,
    transition_matrix,
)
from ...envs.periodic.tables import tables_of

MAX_STATES = 40_000_000
"""Periods × (n + 1) × the product of the retailers' numbers of stock levels."""
MAX_WORK = 2e10
"""That number × n × the most stock levels of any retailer."""
MAX_RETAILERS = 16


def exact_states(game: PeriodicGame) -> int:
    """The number of (period, last_active, stocks) states.

    In a game of one period, the others of a retailer can only hold the stocks that they start with.
    """
    sizes: list[int] = game.levels.tolist()
    if game.horizon == 1:
        starts = [len(each.start_distribution.probabilities) for each in game.retailers]
        sizes = [max(sizes), *sorted(np.minimum(starts, sizes).tolist())[1:]]
    return game.horizon * (game.n + 1) * math.prod(sizes)


def fits_exactly(game: PeriodicGame) -> bool:
    """Whether the exact certificate and the equilibrium search take this game."""
    states, levels = exact_states(game), int(game.levels.max())
    matrices = levels**2 * (game.horizon if game.n > 1 else len(set(game.retailers[0].demands)))
    small = max(states, matrices) <= MAX_STATES and game.n <= MAX_RETAILERS
    return small and states * game.n * levels <= MAX_WORK


def require_exact(game: PeriodicGame) -> None:
    if not fits_exactly(game):
        digits = math.log10(exact_states(game))
        raise TooLargeError(
            f"the exact method would need about {10 ** (digits % 1):.1f}e{int(digits)} states with "
            f"up to {game.levels.max():,} stock levels, past its size limit; "
            "simulate, or lower capacity, max_backlog or horizon"
        )


@dataclass(frozen=True)
class Chain:
    """One retailer in one period. Its stocks fall into `classes` before the order."""

    threshold: Ints  # [last_active, class], as it counts
    stay: Ints  # [class]: position among the post-order stocks if it waits
    fill: Ints  # [last_active, class]: the same if it orders
    arrive: Floats  # [post-order stock of the period before, class]; one row in period 0


@dataclass(frozen=True)
class Stage:
    """The others in one period. Arrays are [last_active, others]."""

    joined: Ints  # the number active if the retailer bids 1
    without: Ints  # the number active if it waits
    after_joined: Ints  # the others' post-order stocks in each case, flattened
    after_without: Ints
    arrive: list[Floats]  # each other's `Chain.arrive`
    afters: int  # how many flattened post-order stocks there are


@dataclass(frozen=True)
class Own:
    """What a retailer's own stock does in each period, whatever anybody bids."""

    stage_cost: list[Floats]
    move: list[Floats]
    start: Floats
    final: Floats


@dataclass(frozen=True)
class View:
    """The decision problem of retailer `i`."""

    game: PeriodicGame
    i: int
    own: Own
    stages: list[Stage]


def own_dynamics(game: PeriodicGame) -> list[Own]:
    """Each retailer's `Own`, sharing arrays between periods with the same demand."""
    tables, result = tables_of(game), []
    for i, size in enumerate(game.levels.tolist()):
        laws = tables.law[:-1, i].tolist()
        periods = {law: t for t, law in enumerate(laws)}
        cost = {law: expected_stock_cost(tables, t, i, size) for law, t in periods.items()}
        move = {law: transition_matrix(tables, t, i, size) for law, t in periods.items()}
        ends = start_chances(tables, i, size), final_cost(tables, i, size)
        result.append(Own([cost[law] for law in laws], [move[law] for law in laws], *ends))
    return result


def bids_of(game: PeriodicGame, policy: Policy, i: int) -> tuple[Ints, Ints]:
    """Thresholds as they count, and order-up-to positions, both [period, last_active, stock]."""
    size = game.levels[i]
    threshold = policy.threshold[i][:, policy.band_of, :size].astype(np.int32, order="C")
    threshold[threshold > tables_of(game).talk] = game.n + 1
    target = policy.order_up_to[i][:, policy.band_of, :size] - game.floor[i]
    return threshold, np.where(threshold > game.n, np.arange(size), target).astype(np.int32, "C")


def view_of(game: PeriodicGame, policy: Policy, i: int, owns: list[Own]) -> View:
    """Retailer i's problem while the others play `policy`."""
    others = [_chains(*bids_of(game, policy, j), owns[j]) for j in range(game.n) if j != i]
    stages = [
        _stage([chains[t] for chains in others], game.n + 1 if t else 1)
        for t in range(game.horizon)
    ]
    return View(game, i, owns[i], stages)


def _chains(threshold: Ints, target: Ints, own: Own) -> list[tuple[Chain, int]]:
    """Each period's chain, with its number of post-order stocks."""
    chains, arrive = [], own.start[None]
    for t, move in enumerate(own.move):
        stocks = np.flatnonzero(arrive.any(axis=0))
        seen = slice(None if t else 1)
        bid, level = threshold[t, seen][:, stocks], target[t, seen][:, stocks]
        sure = (bid == 1).all(axis=0)
        alike = sure[1:] & sure[:-1] & (level[:, 1:] == level[:, :-1]).all(axis=0)
        firsts = np.flatnonzero(np.append(True, ~alike))
        stay = np.where(sure, level[0], stocks)[firsts]
        fill = level[:, firsts]
        if t + 1 == len(own.move):  # nobody's cost depends on what the others hold at the end
            stay, fill = 0 * stay, 0 * fill
        afters = np.union1d(stay, fill)
        positions = np.searchsorted(afters, stay), np.searchsorted(afters, fill)
        lumped = np.add.reduceat(arrive[:, stocks], firsts, axis=1)
        chains.append((Chain(bid[:, firsts], *positions, lumped), len(afters)))
        arrive = move[afters]
    return chains


def _stage(others: list[tuple[Chain, int]], actives: int) -> Stage:
    shape = (actives, *(len(chain.stay) for chain, _ in others))
    n = len(shape)
    bids = np.full((n, *shape), n + 1, np.int32)
    spread = [[actives] + [-1 if k == j else 1 for k in range(n - 1)] for j in range(n - 1)]
    for j, (chain, _) in enumerate(others):
        bids[j] = chain.threshold.reshape(spread[j])
    _, joined, without = group_sizes(bids.reshape(n, -1))
    counts = joined[-1].reshape(shape).copy(), without[-1].reshape(shape).copy()
    afters = np.zeros((2, *shape), np.int32)
    for j, (chain, size) in enumerate(others):
        fill, stay = chain.fill.reshape(spread[j]), chain.stay.reshape(1, *spread[j][1:])
        for case, count in enumerate(counts):
            afters[case] = afters[case] * size + np.where(bids[j] <= count, fill, stay)
    m, rest, with_me, without_me = (array.reshape(actives, -1) for array in (*counts, *afters))
    arrive = [chain.arrive for chain, _ in others]
    return Stage(m, rest, with_me, without_me, arrive, math.prod(size for _, size in others))


def contract(array: Floats, matrices: list[Floats]) -> Floats:
    """Apply one matrix [new, old] per other retailer to the middle axis of [a, others, own]."""
    front, own = array.shape[0], array.shape[2]
    batch = front
    for matrix in matrices:
        array = matrix @ array.reshape(batch, matrix.shape[1], -1)
        batch *= len(matrix)
    return array.reshape(front, -1, own)


def post_order_cost(view: View, t: int, following: Floats | None) -> Floats:
    """The cost from the demand of period t on, [active, others' post-order stocks, own].

    `following` is the next period's value by the others' post-order stocks and own new stock.
    """
    own, game = view.own, view.game
    move = game.discount * own.move[t]
    if following is None:
        last = own.stage_cost[t] + move @ own.final
        return np.tile(last, (game.n + 1, view.stages[t].afters, 1))
    cost = (following.reshape(-1, len(move)) @ move.T).reshape(following.shape)
    cost += own.stage_cost[t]
    return cost
