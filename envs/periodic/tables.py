"""A game as flat arrays, the form that compiled code reads."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats
from ...common.errors import TooLargeError
from .distributions import Distribution

if TYPE_CHECKING:
    from .game import PeriodicGame

# Columns of `Tables.retailer`, `Tables.period` and `Tables.span`.
FLOOR, CAPACITY, UNIT, HOLDING, SHORTAGE, FINAL_HOLDING, FINAL_SHORTAGE = range(7)
SETUP, WEIGHT = range(2)
BEGIN, END, FIRST = range(3)

GUIDE = 256
"""Slots per distribution in the table that starts an inverse-cdf search near its answer."""

_MAX_ENTRIES = 50_000_000


class Tables(NamedTuple):
    """With T periods, n retailers and D distinct distributions."""

    retailer: Floats  # [n, 7]
    period: Floats  # [T + 1, 2]
    law: NDArray[np.int32]  # [T + 1, n]: which distribution a demand has; row T, each start
    span: NDArray[np.int64]  # [D, 3]: its slice of `pmf` and `cdf`, and its least value
    pmf: Floats
    cdf: Floats
    guide: NDArray[np.uint32]  # [D, GUIDE]
    mean: Floats  # [D]
    talk: int  # the highest threshold that can be met


def tables_of(game: "PeriodicGame") -> Tables:
    """The game's tables, built once."""
    return game._tables


def build_tables(game: "PeriodicGame") -> Tables:
    laws: dict[Distribution, int] = {}
    law = np.empty((game.horizon + 1, game.n), np.int32)
    for i, retailer in enumerate(game.retailers):
        law[:-1, i] = [laws.setdefault(demand, len(laws)) for demand in retailer.demands]
        law[-1, i] = laws.setdefault(retailer.start_distribution, len(laws))
    sizes = np.array([len(each.probabilities) for each in laws])
    if sizes.sum() + GUIDE * len(laws) > _MAX_ENTRIES:
        raise TooLargeError(
            f"{len(laws):,} different demand distributions need too large a table; "
            "shorten the horizon, or count in larger units with case_pack"
        )
    cdfs = [np.append(np.cumsum(each.probabilities)[:-1], 1.0) for each in laws]
    slots = np.arange(GUIDE) / GUIDE
    costs = [
        (r.unit_cost, r.holding_cost, r.shortage_cost, r.final_holding_cost, r.final_shortage_cost)
        for r in game.retailers
    ]
    weights = game.discount ** np.arange(game.horizon + 1)
    return Tables(
        retailer=np.column_stack([game.floor, game.capacity, costs]),
        period=np.column_stack([np.append(game.setup_costs, 0), weights]),
        law=law,
        span=np.column_stack([sizes.cumsum() - sizes, sizes.cumsum(), [d.first for d in laws]]),
        pmf=np.concatenate([each.probabilities for each in laws]),
        cdf=np.concatenate(cdfs),
        guide=np.array([np.searchsorted(cdf[:-1], slots, "right") for cdf in cdfs], np.uint32),
        mean=np.array([each.expectation for each in laws]),
        talk=1 if game.simultaneous else game.n,
    )
