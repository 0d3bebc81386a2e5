"""From a function of observations to the table of bids that it plays."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Ints
from ...common.errors import InputError
from . import encoding
from .encoding import Observations
from .game import PeriodicGame
from .players import players_of
from .policy import Policy, checked_bands, table_shape
from .scenario import GameSource, as_game

Act = Callable[[Observations], ArrayLike]
"""A function from a batch of observations to their actions."""

_BATCH = 65_536
_USE_EVALUATE = "give it to `evaluate` as it is, which simulates it"


class UnfaithfulError(InputError):
    """No table plays as this function does."""


def tabulate(game: GameSource, act: Act, bands: Sequence[int] | None = None) -> Policy:
    """The policy that `act` plays, by asking it about every state that a retailer can observe.

    `act` maps float32 observations [m, 12] to discrete actions [m], or multi-discrete ones
    [m, 2]. It is asked twice, and refused if it answers differently, or if it needs the pipeline:
    `evaluate` takes such a policy as it is. With `bands`, it is asked only about the first
    `last_active` of each band, which approximates it.
    """
    game = as_game(game)
    players = players_of(game, act)
    if players.pipeline or players.has_memory:
        what = "needs the pipeline" if players.pipeline else "has memory"
        raise UnfaithfulError(f"a policy that {what} has no table; {_USE_EVALUATE}")

    def steady(seen: Observations) -> Ints:
        # The second time backwards, in case its answers depend on the row, as a fixed seed's do.
        actions, again = players.act(seen), players.act(seen[::-1])[::-1]
        if differing := np.count_nonzero(actions != again):
            raise UnfaithfulError(
                f"the policy answered {differing:,} of {len(seen):,} observations differently when "
                f"asked again, so it has no table; {_USE_EVALUATE}, or give its greedy form"
            )
        return actions

    return table_of(game, steady, bands)


def table_of(game: PeriodicGame, act: Act, bands: Sequence[int] | None = None) -> Policy:
    """`tabulate`, asking only once, for a function that is known to be deterministic."""
    starts = checked_bands(range(game.n + 1) if bands is None else bands, game.n)
    n, periods, _, levels = shape = table_shape(game, len(starts))
    threshold, level = np.empty(shape, np.int16), np.empty(shape, np.int16)
    stock = np.minimum(game.floor[:, None] + np.arange(levels), game.capacity[:, None])
    stock = np.tile(stock, len(starts)).astype(np.int32)
    active = np.repeat(starts, levels).astype(np.int32)
    template = encoding.feature_template(game)
    for t in range(periods):
        seen = encoding.observe(template[t], stock, active).reshape(-1, encoding.WIDTH)
        batches = np.split(seen, range(_BATCH, len(seen), _BATCH))
        actions = [encoding.answered_actions(game, act(batch), len(batch)) for batch in batches]
        bids = encoding.decode_bids(np.concatenate(actions), int(game.capacity.max()) + 1, n)
        threshold[:, t], level[:, t] = (
            part.reshape(-1, n).T.reshape(n, -1, levels) for part in bids
        )
    return Policy.from_arrays(game, threshold, level, starts)
