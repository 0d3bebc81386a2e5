"""Playing a policy on `BatchEnv`, period by period."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from .batch import BatchEnv
from .dynamics import DEMAND, ORDERED, STOCK
from .game import PeriodicGame
from .policy import Bids, Policy


@dataclass(frozen=True)
class Period:
    """What happened in period `t`. Arrays are [n, episodes], or [episodes] for the counts."""

    t: int
    last_active: Ints
    stock: Ints
    threshold: Ints  # as it counted
    level: Ints
    active: Ints
    ordered: Ints
    demand: Ints
    cost: Floats  # discounted, and with the final cost in the last period


def play_policy(
    game: PeriodicGame,
    policy: Policy,
    episodes: int,
    seed: int,
    *,
    start: Ints | None = None,
    demand: Callable[[int], Ints] | None = None,
    alter: Callable[[int, Ints, Ints], None] | None = None,
) -> Iterator[Period]:
    """Yield each period of many episodes. A seed gives every policy the same starts and demands.

    `start` [n, episodes] and `demand(t)` replace the random draws. `alter(t, threshold, level)`
    may change the bids in place before they are played.
    """
    env, n = BatchEnv(game, episodes, seed), game.n
    env._begin()
    state = env._state
    if start is not None:
        state[STOCK] = np.clip(start, game.floor[:, None], game.capacity[:, None])
    bids = np.empty((3 * n + 3, episodes), np.int32)
    for t in range(game.horizon):
        stock, before = state[STOCK].copy(), env.last_active
        band = policy.band_of[before]
        _look_up(policy.threshold, policy.order_up_to, game.floor, t, band, stock, bids)
        if alter is not None:
            alter(t, bids[:n], bids[n : 2 * n])
        reward = env._play(bids, None if demand is None else demand(t))
        outcome = state[ORDERED].copy(), state[DEMAND].copy(), -reward.T
        yield Period(
            t, before, stock, bids[:n].copy(), bids[n : 2 * n].copy(), env.last_active, *outcome
        )


def episode_costs(game: PeriodicGame, policy: Policy, episodes: int, seed: int) -> Floats:
    """Each retailer's total cost in each episode, [n, episodes]."""
    total = np.zeros((game.n, episodes))
    for period in play_policy(game, policy, episodes, seed):
        total += period.cost
    return total


@compiled()
def _look_up(
    threshold: Bids, level: Bids, floor: Ints, t: int, band: Ints, stock: Ints, bids: Ints
) -> None:
    n, episodes = stock.shape
    for i in range(n):
        for e in range(episodes):
            x = stock[i, e] - floor[i]
            bids[i, e], bids[n + i, e] = threshold[i, t, band[e], x], level[i, t, band[e], x]
