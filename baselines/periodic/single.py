"""One retailer on its own, by dynamic programming that assumes no (s, S) form."""

from dataclasses import dataclass, field

import numpy as np

from ...common import checks
from ...common.arrays import Floats, Ints, read_only
from ...common.compiling import compiled
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...envs.periodic.rules import (
    cheaper,
    expect_next,
    expected_stock_cost,
    final_cost,
    start_chances,
)
from ...envs.periodic.tables import FLOOR, SETUP, UNIT, Tables, tables_of


@dataclass(frozen=True)
class Interval:
    """With stock from `low` to `high`, both included, order up to `S`."""

    low: int
    high: int
    S: int


@dataclass(frozen=True)
class ReorderRule:
    """One period's rule. With one interval it reads "order up to S when stock is at most s".

    A set-up cost that rises can give several intervals; `s` and `S` are then the lowest one's,
    and both are None if no stock orders. `s_max` is the highest stock at which an order would
    pay if all n shared this period's truck, so any share's reorder point is from `s` to `s_max`.
    """

    s: int | None
    S: int | None
    s_max: int | None
    intervals: tuple[Interval, ...]


@dataclass(frozen=True, eq=False)
class SingleSolution:
    """A retailer's least expected `cost`. Arrays are [period, stock], at `stocks`."""

    cost: float
    stocks: Ints = field(repr=False)
    value: Floats = field(repr=False)
    """The cost-to-go in each period's own money, with a last row for the final cost."""
    after: Ints = field(repr=False)
    """The best stock after ordering."""
    _s_max: Ints = field(repr=False)

    def levels(self, period: int) -> ReorderRule:
        """The ordering rule of a period."""
        after = self.after[checks.integer("period", period, 0, len(self.after) - 1)]
        target = np.where(after > self.stocks, after, -1)
        starts = np.flatnonzero(np.diff(target, prepend=-2))
        intervals = tuple(
            Interval(int(self.stocks[a]), int(self.stocks[b - 1]), int(target[a]))
            for a, b in zip(starts, [*starts[1:], len(target)], strict=True)
            if target[a] >= 0
        )
        s_max = int(self.stocks[self._s_max[period]]) if self._s_max[period] >= 0 else None
        if not intervals:
            return ReorderRule(None, None, s_max, ())
        return ReorderRule(intervals[0].high, intervals[0].S, s_max, intervals)


def solve_alone(game: PeriodicGame, sharing: int = 1) -> dict[str, SingleSolution]:
    """Each retailer's optimum if every order cost it `setup_cost / sharing`.

    V_t(x) = min(G_t(x), K_t/sharing + min_{S > x} G_t(S)) − cx, where
    G_t(y) = cy + E[h(y − w)⁺ + p(w − y)⁺ + γV_{t+1}(max(y − w, −max_backlog))].
    With `sharing = n` no retailer can do better in the game, so the costs sum to a lower bound.

    >>> from jointstock.envs import load_game
    >>> round(solve_alone(load_game("ndp-example"))["first"].cost, 2)
    234.19
    """
    setups = game.setup_costs / checks.integer("sharing", sharing, 1)
    return {name: solve_paying(game, i, setups) for i, name in enumerate(game.names)}


def solve_paying(game: PeriodicGame, i: int, setups: Floats) -> SingleSolution:
    """Retailer i's optimum if an order in period t costs it `setups[t]`."""
    tables, levels = tables_of(game), int(game.levels[i])
    value, after = np.empty((game.horizon + 1, levels)), np.empty((game.horizon, levels), int)
    value[-1], s_max = final_cost(tables, i, levels), np.full(game.horizon, -1)
    _induct(tables, i, game.discount, setups, value, after, s_max)
    cost = float(start_chances(tables, i, levels) @ value[0])
    after += game.floor[i]
    return SingleSolution(cost, game.stocks(i), read_only(value), read_only(after), s_max)


def standalone_policy(game: PeriodicGame) -> Policy:
    """Each retailer's optimal policy on its own. Played together, they share only by chance."""
    return policy_paying(game, game.setup_costs.copy())


def policy_paying(game: PeriodicGame, setups: Floats) -> Policy:
    """Each retailer's optimal policy at these costs per order, with no regard for company."""
    shape = game.n, game.horizon, 1, int(game.levels.max())
    level = np.zeros(shape, np.int16)
    threshold = np.full(shape, game.n + 1, np.int16)
    for i in range(game.n):
        solution = solve_paying(game, i, setups)
        level[i, :, 0, : game.levels[i]] = np.maximum(solution.after, 0)
        threshold[i, :, 0, : game.levels[i]][solution.after > solution.stocks] = 1
    return Policy.from_arrays(game, threshold, level)


@compiled()
def best_targets(cost: Floats, floor: int, target: Ints) -> None:
    """Set `target[x]` to the cheapest order-up-to level above x, or −1 at capacity.

    Positions count from the floor. A level is at least 0, and the smallest wins a tie.
    """
    best, least = -1, 0.0
    for x in range(len(cost) - 1, -1, -1):
        target[x] = best
        if x + floor >= 0 and (best < 0 or not cheaper(least, cost[x])):
            least = cost[x] if best < 0 else min(least, cost[x])
            best = x


@compiled()
def _induct(
    tables: Tables, i: int, discount: float, setups: Floats, value: Floats, after: Ints, s_max: Ints
) -> None:
    """Fill in `value` below its last row, `after` and `s_max`, all as positions from the floor."""
    (horizon, levels), n = after.shape, len(tables.retailer)
    floor, unit = int(tables.retailer[i, FLOOR]), tables.retailer[i, UNIT]
    target, stage, gross = np.empty(levels, np.int64), np.zeros(levels), np.zeros(levels)
    for t in range(horizon - 1, -1, -1):
        if t == horizon - 1 or tables.law[t, i] != tables.law[t + 1, i]:
            stage = expected_stock_cost(tables, t, i, levels)
        keep = expect_next(tables, t, i, value[t + 1].reshape(levels, 1)).ravel()
        for y in range(levels):
            keep[y] = stage[y] + discount * keep[y]
            gross[y] = keep[y] + unit * y
        best_targets(gross, floor, target)
        share, least_share = setups[t], tables.period[t, SETUP] / n
        for x in range(levels):
            value[t, x], after[t, x] = keep[x], x
            if target[x] >= 0:
                refill = keep[target[x]] + unit * (target[x] - x)
                if cheaper(refill + share, keep[x]):
                    value[t, x], after[t, x] = refill + share, target[x]
                if cheaper(refill + min(share, least_share), keep[x]):
                    s_max[t] = x
