"""Ψ: what a retailer expects of the others, counted from sampled episodes.

An outcome is (m, r): the number active if the retailer bids 1, and if it waits, each in its band.
Ψ gives its chances by period and by the band of `last_active`. In small games it also follows a
*situation* that no policy can see: for how long the neediest other retailer, and the median one,
were stocked after the last orders. A retailer's own stock is evidence of the situation, which is
how its predictions come to depend on that stock.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...common.errors import TooLargeError
from ...envs.periodic.episodes import Period
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy, count_bands
from ...envs.periodic.rules import group_sizes
from ...envs.periodic.tables import tables_of

Counts = NDArray[np.float32]

MAX_BANDS = 12
MAX_COUNTS = 60_000_000
_MAX_GRADES = 9  # and twice as many for a single other retailer
_SITUATION_COUNTS = 12_000_000
_SITUATION_STATES = 2_000_000


@dataclass(frozen=True)
class Features:
    """What Ψ tells apart."""

    starts: Ints  # [B + 1]: the first count of each band, then n + 1
    grade: Ints  # [retailer, period, post-order stock − floor]: how long it lasts, from 0 up
    situations: int

    @property
    def bands(self) -> Ints:
        return self.starts[:-1]

    @cached_property
    def band_of(self) -> Ints:
        """The band of each count from 0 to n."""
        return np.repeat(np.arange(len(self.bands)), np.diff(self.starts))


class Tally(NamedTuple):
    """Weighted counts, with leading axes [retailer, period, band of last_active, situation]."""

    joined: Counts  # [band of m, next situation if it orders]
    waited: Counts  # [band of m, band of r, next situation if it waits]
    inverse: Counts  # [band of m]: the sum of 1/m
    stock: Counts  # [stock − floor]

    def move_towards(self, other: "Tally", step: float) -> None:
        """The temporal-difference update Ψ ← Ψ + step·(Ψ̂ − Ψ), with rows weighted by visits."""
        for mine, theirs in zip(self, other, strict=True):
            _blend(mine.ravel(), theirs.ravel(), step)


@compiled()
def _blend(mine: Counts, theirs: Counts, step: float) -> None:
    for k in range(len(mine)):
        count = mine[k] + np.float32(step) * (theirs[k] - mine[k])
        mine[k] = count if count > 1e-7 else 0  # forgotten outcomes cost no more work


def features_for(game: PeriodicGame, policy: Policy, episodes: int) -> Features:
    """As many bands and situations as the game's size and so many episodes allow.

    Grades are scaled to the orders that `policy` places.
    """
    cells, levels = game.n * game.horizon, int(game.levels.max())
    bands = count_bands(game.n, max(min(MAX_BANDS, int((MAX_COUNTS / cells) ** (1 / 3))), 4))
    if cells * len(bands) * max(len(bands) ** 2, levels) > 2 * MAX_COUNTS:
        raise TooLargeError(
            f"{game.n:,} retailers over {game.horizon:,} periods are too many to predict; "
            "shorten the horizon"
        )
    room = min(
        (_SITUATION_COUNTS / (cells * len(bands) ** 3)) ** 0.5,
        _SITUATION_STATES / (cells * len(bands) * levels),
        episodes / 32,
    )
    if not 1 < game.n < len(bands) or game.horizon == 1 or room < 3:
        grades = count = 1
    elif game.n == 2:
        grades = count = min(2 * _MAX_GRADES, int(room))
    else:
        grades = min(_MAX_GRADES, int((np.sqrt(8 * room + 1) - 1) / 2))
        count = grades * (grades + 1) // 2
    return Features(np.append(bands, game.n + 1), _grades(game, policy, grades), count)


def _grades(game: PeriodicGame, policy: Policy, grades: int) -> Ints:
    """Grade each stock by the periods of mean demand that it covers, more finely near zero."""
    shape = (game.n, game.horizon, int(game.levels.max()))
    if grades == 1:
        return np.zeros((1, 1, 1), np.int8)
    tables, cover, longest = tables_of(game), np.empty(shape), 1.0
    for i in range(game.n):
        mean = tables.mean[tables.law[:-1, i]] + 1e-9
        total = np.cumsum(np.concatenate([[0], mean, np.full(game.horizon, mean.mean())]))
        stock = game.floor[i] + np.arange(shape[-1])
        for t in range(game.horizon):
            cover[i, t] = np.interp(total[t] + stock, total, np.arange(len(total))) - t
        highest = policy.order_up_to[i].max(axis=(1, 2)) - game.floor[i]
        longest = max(longest, float(np.median(cover[i, np.arange(game.horizon), highest])))
    scaled = np.arcsinh(cover / 2) / np.arcsinh(min(longest, game.horizon) / 2)
    return np.asarray(np.clip(grades * scaled, 0, grades - 1), np.int8)


def count_outcomes(
    game: PeriodicGame,
    features: Features,
    periods: Iterable[Period],
    weight: Floats,
    counterfactual: bool = True,
) -> Tally:
    """Count what each retailer met in these episodes, each with its `weight` [n, episodes].

    Unless `counterfactual`, the number active is taken not to depend on the retailer's own bid.
    """
    bands, count = len(features.bands), features.situations
    front = (game.n, game.horizon, bands, count)
    ends = (bands, count), (bands, bands, count), (bands,), (int(game.levels.max()),)
    tally = Tally(*(np.zeros(front + end, np.float32) for end in ends))
    band_of = features.band_of
    situation, floor = np.zeros(weight.shape, np.int32), game.floor[:, None].astype(np.int32)
    following: tuple[Ints, Ints] = situation.copy(), situation.copy()
    for period in periods:
        if counterfactual:
            _, joined, without = group_sizes(period.threshold)
        else:
            without = np.tile(period.active, (game.n, 1))
            joined = np.maximum(without, 1)
        stock = period.stock - floor
        if count > 1:
            bids = features.grade, period.t, stock, period.threshold, period.level - floor
            following = _situations(*bids, joined), _situations(*bids, without)
        seen = band_of[period.last_active], situation, stock
        _count(tally, band_of, period.t, seen, (joined, without), following, weight)
        situation = np.where(period.ordered > 0, *following)
    return tally


@compiled()
def _situations(
    grade: Ints, t: int, stock: Ints, threshold: Ints, level: Ints, active: Ints
) -> Ints:
    """The situation that each retailer's others are in after `active` [n, episodes] order."""
    n, episodes = stock.shape
    result, ranked = np.empty((n, episodes), np.int32), np.empty(n, np.int64)
    for i in range(n):
        for e in range(episodes):
            size = 0
            for j in range(n):
                if j != i:
                    y = level[j, e] if threshold[j, e] <= active[i, e] else stock[j, e]
                    k = size
                    while k > 0 and ranked[k - 1] > grade[j, t, y]:
                        ranked[k] = ranked[k - 1]
                        k -= 1
                    ranked[k] = grade[j, t, y]
                    size += 1
            median = ranked[size // 2] if n > 2 else 0
            result[i, e] = median * (median + 1) // 2 + ranked[0]
    return result


@compiled()
def _count(
    tally: Tally,
    band_of: Ints,
    t: int,
    seen: tuple[Ints, Ints, Ints],
    outcome: tuple[Ints, Ints],
    following: tuple[Ints, Ints],
    weight: Floats,
) -> None:
    band, situation, stock = seen
    for i in range(weight.shape[0]):
        for e in range(weight.shape[1]):
            b, s, w, m = band[e], situation[i, e], weight[i, e], outcome[0][i, e]
            g, r = band_of[m], band_of[outcome[1][i, e]]
            tally.joined[i, t, b, s, g, following[0][i, e]] += w
            tally.waited[i, t, b, s, g, r, following[1][i, e]] += w
            tally.inverse[i, t, b, s, g] += w / m
            tally.stock[i, t, b, s, stock[i, e]] += w
