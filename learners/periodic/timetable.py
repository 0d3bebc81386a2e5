"""A shared timetable of trucks, as a start for NDP.

With many retailers almost any timetable is an equilibrium, since nobody will pay for a truck
alone. Learning keeps roughly the one that it starts from, so it should start from a good one.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...baselines.periodic.single import policy_paying, solve_paying
from ...common.arrays import Floats, evenly_spaced
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...envs.periodic.tables import shares

Days = frozenset[int]

_ASKED = 64  # retailers whose costs stand for all
_SEARCH_STATES = 2e7  # the most (retailer, period, stock) states that local search may solve
_TOLERANCE, _ENDLESS_SWEEPS = 1e-4, 10  # of the search in an endless game, and about what it takes


def timetable_policy(game: PeriodicGame) -> Policy:
    """Each retailer's best policy if a truck cost it K/n on the timetable's days, and K otherwise.

    The timetable is the best of some evenly spaced ones, improved by moving, adding or dropping
    one day at a time. It is judged by the cost of its trucks plus the retailers' other costs.
    """
    asked, periods = evenly_spaced(game.n, _ASKED), game.periods
    alone, shared = shares(game, 1), shares(game, game.n)
    trucks = game.n * shared * game.discount ** np.arange(periods)
    if game.endless:
        trucks /= periods if game.averaged else 1 - game.discount**periods
    offered = frozenset(np.flatnonzero(game.is_truck_day).tolist())

    def prices(days: Days, on_those: Floats | float) -> Floats:
        return np.where(np.isin(np.arange(periods), list(days)), on_those, alone)

    @cache
    def cost(days: Days) -> float:
        own = [solve_paying(game, i, prices(days, 0.0), _TOLERANCE).cost for i in asked]
        return float(game.n * np.mean(own) + trucks[sorted(days)].sum())

    best = min((days & offered for days in _even(periods)), key=cost)
    sweeps = _ENDLESS_SWEEPS if game.endless else 1
    allowed = _SEARCH_STATES / (sweeps * periods * game.levels[asked].sum())
    while cost.cache_info().currsize + 3 * periods <= allowed:
        if cost(nearby := min((days & offered for days in _near(best, periods)), key=cost)) >= cost(
            best
        ):
            break
        best = nearby
    return policy_paying(game, prices(best, shared))


def _even(horizon: int) -> Iterator[Days]:
    for trips in np.unique(np.geomspace(1, horizon, 16).round()):
        for first in range(min(horizon, 3)):
            yield frozenset(np.linspace(first, horizon, int(trips), False).astype(int).tolist())


def _near(days: Days, horizon: int) -> Iterator[Days]:
    for t in range(horizon):
        yield days ^ {t}
        if t + 1 < horizon and (t in days) != (t + 1 in days):
            yield days ^ {t, t + 1}
