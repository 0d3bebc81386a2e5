"""Compiled kernels that play the rules on many episodes at once.

Episodes lie along the last axis. Each has its own counter-based random stream, so results do not
depend on how episodes are split between chunks and threads.
"""

from typing import Any

import numpy as np
from numba import prange
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from .encoding import Observations, decode_bid, fill_observations
from .rules import binding_threshold, count_active, stock_cost
from .tables import (
    BEGIN,
    CAPACITY,
    FINAL_HOLDING,
    FINAL_SHORTAGE,
    FIRST,
    FLOOR,
    GUIDE,
    HOLDING,
    SETUP,
    SHORTAGE,
    UNIT,
    WEIGHT,
    Tables,
)

Keys = NDArray[np.uint64]
Batch = tuple[tuple[Any, ...], Observations, int, Keys, Ints, Floats, Ints, Ints]
"""The fields of `Tables`, the feature template, C + 1, each episode's random key, two working
arrays by chunk, the state and the number active. Numba takes plain tuples sooner than named."""

STOCK, ORDERED, DEMAND = range(3)
"""The layers of a state [3, n, episodes]."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@compiled()
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled(inline="always")
def _invert(tables: Tables, row: int, i: int, uniform: Floats, out: Ints) -> None:
    """Turn uniforms in [0, 1) into draws from distribution `law[row, i]`."""
    law = tables.law[row, i]
    guide, cdf = tables.guide[law], tables.cdf[tables.span[law, BEGIN] :]
    first = tables.span[law, FIRST]
    for e in range(len(out)):
        k = np.uint64(guide[np.uint32(uniform[e] * GUIDE)])
        k += np.uint64(cdf[k] <= uniform[e])  # nearly always enough, and no branch to mispredict
        while cdf[k] <= uniform[e]:
            k += np.uint64(1)
        out[e] = first + np.int64(k)


@compiled(inline="always")
def _draw(tables: Tables, row: int, keys: Keys, lo: int, hi: int, spare: Floats, out: Ints) -> None:
    """Draw `out[:, lo:hi]` from `law[row]`, each episode from its own stream."""
    n, stream = len(out), keys[lo:hi]
    for i in range(n):
        offset = np.uint64(row * n + i + 1) * _GOLDEN
        for e in range(hi - lo):
            spare[e] = np.int64(_mix(stream[e] + offset) >> np.uint64(11)) * 2.0**-53
        _invert(tables, row, i, spare, out[i, lo:hi])


@compiled()
def sample(tables: Tables, row: int, keys: Keys, out: Ints) -> None:
    """Fill `out` [n, episodes] with the demands of period `row`, or the starts if `row` is T."""
    _draw(tables, row, keys, 0, len(keys), np.empty(len(keys)), out)


@compiled()
def quantiles(tables: Tables, row: int, uniform: Floats) -> Ints:
    """As `sample`, from given uniforms [n, episodes]."""
    out = np.empty(uniform.shape, np.int32)
    for i in range(len(out)):
        _invert(tables, row, i, uniform[i], out[i])
    return out


@compiled()
def begin(tables: Tables, seed: np.uint64, episode: int, keys: Keys, state: Ints) -> None:
    """Give each column the stream of (seed, episode, column), and draw its starting stocks."""
    base = _mix(seed + np.uint64(episode) * _GOLDEN)
    for e in range(len(keys)):
        keys[e] = _mix(base + np.uint64(e) * _GOLDEN)
    sample(tables, len(tables.law) - 1, keys, state[STOCK])
    for i in range(state.shape[1]):
        for e in range(len(keys)):
            state[STOCK, i, e] = min(state[STOCK, i, e], tables.retailer[i, CAPACITY])
            state[ORDERED, i, e] = state[DEMAND, i, e] = 0


@compiled(inline="always")
def _play(
    tables: Tables, t: int, lo: int, hi: int, work: Ints, state: Ints, active: Ints, reward: Floats
) -> None:
    """Play period t in columns lo … hi, whose demands are already in `state`.

    `work` [3n + 3, at least hi − lo] comes with thresholds in its first n rows and order-up-to
    levels in the next n, and is left with the bids as they counted. `reward` is [n, episodes].
    """
    n, size = state.shape[1], hi - lo
    threshold, level, count = work[:n], work[n : 2 * n], work[2 * n]
    for i in range(n):
        capacity, stock = np.int32(tables.retailer[i, CAPACITY]), state[STOCK, i, lo:hi]
        bid, target = threshold[i], level[i]
        for e in range(size):
            target[e] = min(target[e], capacity)
            bid[e] = binding_threshold(bid[e], target[e], stock[e], tables.talk, n)
    count_active(threshold, work[2 * n + 1 :], count)
    now = active[lo:hi]
    for e in range(size):
        now[e] = count[e]
    # Each loop touches few arrays, or the compiler would not vectorise it.
    setup, weight = tables.period[t, SETUP], tables.period[t, WEIGHT]
    for i in range(n):
        row, bid, target = tables.retailer[i], threshold[i], level[i]
        stock, ordered = state[STOCK, i, lo:hi], state[ORDERED, i, lo:hi]
        demand, earned, floor = state[DEMAND, i, lo:hi], reward[i, lo:hi], np.int32(row[FLOOR])
        unit, holding, shortage = row[UNIT], row[HOLDING], row[SHORTAGE]
        for e in range(size):
            ordered[e] = (target[e] - stock[e]) * (bid[e] <= count[e])
        for e in range(size):
            stock[e] += ordered[e] - demand[e]
        for e in range(size):
            paid = setup * (ordered[e] > 0) / max(count[e], np.int32(1)) + unit * ordered[e]
            earned[e] = 0.0 - weight * (paid + stock_cost(np.float64(stock[e]), holding, shortage))
        for e in range(size):
            stock[e] = max(stock[e], floor)
        for e in range(size if t + 2 == len(tables.period) else 0):
            final = stock_cost(np.float64(stock[e]), row[FINAL_HOLDING], row[FINAL_SHORTAGE])
            earned[e] -= tables.period[t + 1, WEIGHT] * final


@compiled(error_model="numpy")
def play(tables: Tables, t: int, work: Ints, state: Ints, active: Ints, reward: Floats) -> None:
    """Play period t in every column, on the bids in `work` and the demands in `state`."""
    _play(tables, t, 0, len(active), work, state, active, reward)


@compiled(error_model="numpy")
def step_chunks(
    t: int,
    first: int,
    last: int,
    actions: Ints,
    observation: Observations,
    reward: Floats,
    batch: Batch,
) -> None:
    """Decode discrete actions, draw demand, play and observe, in a range of chunks."""
    fields, template, stride, keys, work, spare, state, active = batch
    tables, n, width = Tables(*fields), state.shape[1], work.shape[2]
    for chunk in range(first, last):
        lo, hi = chunk * width, min((chunk + 1) * width, len(active))
        given = actions[lo:hi].ravel()
        for i in range(n):
            threshold, level = work[chunk, i], work[chunk, n + i]
            for e in range(hi - lo):
                level[e] = given[np.uint64(e * n + i)]
            for e in range(hi - lo):
                threshold[e], level[e] = decode_bid(level[e], stride, n)
        _draw(tables, t, keys, lo, hi, spare[chunk], state[DEMAND])
        _play(tables, t, lo, hi, work[chunk], state, active, reward)
        fill_observations(template[t + 1], state[STOCK], active, lo, hi, observation)


@compiled(parallel=True)
def step_in_threads(
    t: int,
    first: int,
    last: int,
    actions: Ints,
    observation: Observations,
    reward: Floats,
    batch: Batch,
) -> None:
    """`step_chunks`, with the chunks shared between numba's threads."""
    fields, template, stride, keys, work, spare, state, active = batch
    for chunk in prange(first, last):
        one: Any = np.int64(chunk)  # prange counts unsigned, and cannot carry nested tuples in
        parts = fields, template, stride, keys, work, spare, state, active
        step_chunks(t, one, one + 1, actions, observation, reward, parts)


@compiled()
def within(actions: Ints, limit: int) -> bool:
    """Whether every action lies in 0 … limit − 1."""
    top = np.uint64(0)
    for action in actions.ravel():
        top = max(top, np.uint64(action))
    return bool(top < np.uint64(limit))
