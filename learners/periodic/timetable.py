"""A shared timetable of trucks, as a start for NDP.

With many retailers almost any timetable is an equilibrium, since nobody will pay for a truck
alone. Learning keeps roughly the one that it starts from, so it should start from a good one.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...baselines.periodic.single import policy_paying, solve_paying
from ...common.arrays import Floats
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy

Days = frozenset[int]

_ASKED = 64  # retailers whose costs stand for all
_SEARCH_STATES = 2e7  # the most (retailer, period, stock) states that local search may solve


def timetable_policy(game: PeriodicGame) -> Policy:
    """Each retailer's best policy if a truck cost it K/n on the timetable's days, and K otherwise.

    The timetable is the best of some evenly spaced ones, improved by moving, adding or dropping
    one day at a time. It is judged by the cost of its trucks plus the retailers' other costs.
    """
    asked = np.linspace(0, game.n - 1, min(game.n, _ASKED)).round().astype(int).tolist()
    trucks = game.setup_costs * game.discount ** np.arange(game.horizon)

    @cache
    def cost(days: Days) -> float:
        own = [solve_paying(game, i, _prices(game, days, 0)).cost for i in asked]
        return float(game.n * np.mean(own) + trucks[sorted(days)].sum())

    best = min(_even(game.horizon), key=cost)
    allowed = _SEARCH_STATES / (game.horizon * game.levels[asked].sum())
    while cost.cache_info().currsize + 3 * game.horizon <= allowed:
        if cost(nearby := min(_near(best, game.horizon), key=cost)) >= cost(best):
            break
        best = nearby
    return policy_paying(game, _prices(game, best, 1 / game.n))


def _prices(game: PeriodicGame, days: Days, share: float) -> Floats:
    prices = game.setup_costs.copy()
    prices[sorted(days)] *= share
    return prices


def _even(horizon: int) -> Iterator[Days]:
    for trips in np.unique(np.geomspace(1, horizon, 16).round()):
        for first in range(min(horizon, 3)):
            yield frozenset(np.linspace(first, horizon, int(trips), False).astype(int).tolist())


def _near(days: Days, horizon: int) -> Iterator[Days]:
    for t in range(horizon):
        yield days ^ {t}
        if t + 1 < horizon and (t in days) != (t + 1 in days):
            yield days ^ {t, t + 1}
