"""The sampled best response: a retailer's dynamic programme under Ψ, with no joint state.

It runs backward over (period, band of last_active, situation, own stock). A bid cannot depend on
the situation, so it is the best on average over the situations met with that observation. The
work is polynomial in the number of retailers.
"""

import math

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Bids, Policy
from ...envs.periodic.rules import expect_next, expected_stock_cost, final_cost, start_chances
from ...envs.periodic.tables import FLOOR, SETUP, UNIT, Tables, tables_of
from .bidding import (
    Room,
    choose_bids,
    make_room,
    price_bids,
    read_bids,
    weigh_situations,
    write_bids,
)
from .predictor import Features, Tally, count_outcomes, features_for
from .sampler import Sampler

_FOLLOW, _IMPROVE, _PEEK = range(3)
_ASKED = 48


def respond(
    game: PeriodicGame, policy: Policy, features: Features, tally: Tally
) -> tuple[Policy, Floats]:
    """Improve every retailer's bids, each against its own Ψ.

    Also returns the cost-to-go that Ψ predicts in period 0, [retailer, stock − floor].
    """
    bids = policy.in_bands(features.bands)
    values = np.full((game.n, int(game.levels.max())), np.nan)
    for i in range(game.n):
        values[i, : game.levels[i]] = _solve(game, i, bids, features, tally, _IMPROVE)
    return Policy.from_arrays(game, *bids, features.bands), values


def predicted_gain(
    game: PeriodicGame, policy: Policy, features: Features, tally: Tally, peek: bool = False
) -> float:
    """What Ψ predicts that the retailers gain in sum by responding. Of many, it asks a sample.

    With `peek` they may also see the situation. That imitates the informed deviator of the exact
    certificate, but is an estimate and no bound.
    """
    bids, gains = policy.in_bands(features.bands), []
    for i in np.linspace(0, game.n - 1, min(game.n, _ASKED)).round().astype(int).tolist():
        kept = _solve(game, i, bids, features, tally, _FOLLOW)
        best = _solve(game, i, bids, features, tally, _PEEK if peek else _IMPROVE)
        gains.append(start_chances(tables_of(game), i, len(kept)) @ (kept - best))
    return game.n * float(np.maximum(gains, 0).mean())


def fit_predictor(
    game: PeriodicGame, policy: Policy, episodes: int, random: np.random.Generator
) -> tuple[Features, Tally]:
    """Ψ of `policy`, from one sample."""
    features = features_for(game, policy, episodes)
    return features, count_outcomes(game, features, *Sampler(game, episodes, random).sample(policy))


def _solve(
    game: PeriodicGame, i: int, bids: tuple[Bids, Bids], features: Features, tally: Tally, mode: int
) -> Floats:
    """The cost-to-go by starting stock, of i's bids as they are, improved in place, or peeking."""
    tables, size, shape = tables_of(game), int(game.levels[i]), tally.inverse.shape[2:4]
    value = np.repeat(final_cost(tables, i, size)[:, None], math.prod(shape), axis=1)
    own, room = (bids[0][i], bids[1][i]), make_room(shape[0], shape[1], size)
    _backward(tables, i, game.discount, features.starts, tally, own, mode, room, value)
    return value[:, 0]


@compiled()
def _backward(
    tables: Tables,
    i: int,
    discount: float,
    starts: Ints,
    tally: Tally,
    bids: tuple[Bids, Bids],
    mode: int,
    room: Room,
    value: Floats,
) -> None:
    """Carry `value` [stock, band·Z + situation] from the end back to period 0."""
    bands, count, size = room.cost.shape
    floor, unit = int(tables.retailer[i, FLOOR]), tables.retailer[i, UNIT]
    group, target = room.bid[0], room.bid[1]
    for t in range(len(tables.period) - 2, -1, -1):
        following = expect_next(tables, t, i, value)
        stage, setup = expected_stock_cost(tables, t, i, size), tables.period[t, SETUP]
        for b in range(bands):
            for s in range(count):
                for y in range(size):
                    later = discount * following[y, b * count + s]
                    room.cost[b, s, y] = stage[y] + later + unit * y
        price_bids(tally.joined[i, t], tally.waited[i, t], tally.inverse[i, t], starts, setup, room)
        for b in range(bands):
            threshold, level = bids[0][t, b], bids[1][t, b]
            if mode == _IMPROVE:
                weigh_situations(tally.stock[i, t], b, room.weight)
                choose_bids(room, b, 0, count, floor, starts, tables.talk)
                write_bids(room, b, floor, starts, tables.talk, setup, threshold, level)
            elif mode == _FOLLOW:
                read_bids(room, b, floor, threshold, level)
            for s in range(count):
                if mode == _PEEK:
                    choose_bids(room, b, s, s + 1, floor, starts, tables.talk)
                for x in range(size):
                    total = (
                        room.joining[b, s, group[x], target[x]] + room.waiting[b, s, group[x], x]
                    )
                    value[x, b * count + s] = total - unit * x
