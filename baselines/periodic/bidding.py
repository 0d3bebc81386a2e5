"""One period of the sampled best response: what each bid costs under Ψ, and which is best.

There are B bands of counts, Z situations and X stock levels. A bid joins every band of m from some
g up, and g = B is never. Costs count a stock's purchase from the floor up, so that an order's
price does not depend on the stock that it starts from.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic.policy import Bids
from ...envs.periodic.rules import add_scaled, cheaper
from .predictor import Counts
from .single import best_targets

TRACE = 1e-4
"""The chance of each band of m that was never seen, so that thresholds are right there too."""

_PRIOR = 0.5  # episodes' worth of the coarser estimate that each row of Ψ starts from


class Room(NamedTuple):
    """Working arrays. At stock x, (g, S) costs `joining[b, s, g, S] + waiting[b, s, g, x]`."""

    cost: Floats  # [B, Z, X]: from the post-order stock on
    sums: Floats  # [B + 1, Z + 1, B·(2X + 2)]: see `_add_up`
    joining: Floats  # [B, Z, B + 1, X]
    waiting: Floats
    chance: Floats  # [B, Z, B]: of each band of m
    share: Floats  # [B, Z, B]: E[1/m] in it
    weight: Floats  # [X, Z]: of each situation, at each stock
    bid: Ints  # [5, X]: the band g and the position of S, then scratch rows


def make_room(bands: int, count: int, size: int) -> Room:
    return Room(
        cost=np.zeros((bands, count, size)),
        sums=np.zeros((bands + 1, count + 1, bands * (2 * size + 2))),
        joining=np.zeros((bands, count, bands + 1, size)),
        waiting=np.zeros((bands, count, bands + 1, size)),
        chance=np.zeros((bands, count, bands)),
        share=np.zeros((bands, count, bands)),
        weight=np.ones((size, count)),
        bid=np.zeros((5, size), np.int64),
    )


@compiled()
def _add_up(joined: Counts, waited: Counts, inverse: Counts, cost: Floats, sums: Floats) -> None:
    """For each (b, s) and band of m: summed costs of joining and of waiting, the count, and Σ1/m.

    The extra row of `sums` pools all b, and its extra entry all s too.
    """
    bands, count, size = cost.shape
    width, flat = 2 * size + 2, sums.reshape(sums.size)
    for k in range(len(flat)):
        flat[k] = 0.0
    for b in range(bands):
        for s in range(count):
            for g in range(1, bands):
                if inverse[b, s, g] == 0:
                    continue
                row, seen = sums[b, s, g * width : (g + 1) * width], 1e-300
                for k in range(count):
                    if joined[b, s, g, k] > 0:
                        add_scaled(row[:size], np.float64(joined[b, s, g, k]), cost[g, k])
                        row[-2] += joined[b, s, g, k]
                for r in range(bands):
                    for k in range(count):
                        if waited[b, s, g, r, k] > 0:
                            add_scaled(row[size:-2], np.float64(waited[b, s, g, r, k]), cost[r, k])
                            seen += waited[b, s, g, r, k]
                for x in range(size):  # the two counts differ by rounding, and ties are finer
                    row[size + x] *= row[-2] / seen
                row[-2] *= seen > 1e-300
                row[-1] = inverse[b, s, g]
                for pool in (s, count):
                    add_scaled(sums[bands, pool, g * width : (g + 1) * width], 1.0, row)


@compiled()
def _visits(row: Floats, width: int) -> float:
    total = 0.0
    for k in range(width - 2, len(row), width):
        total += row[k]
    return total


@compiled(error_model="numpy")
def price_bids(
    joined: Counts, waited: Counts, inverse: Counts, starts: Ints, setup: float, room: Room
) -> None:
    """Fill in `joining`, `waiting`, `chance` and `share` from `cost` and one period's counts.

    A row with few visits leans on its situation under any `last_active`, and that on the period.
    """
    cost, sums = room.cost, room.sums
    bands, count, size = cost.shape
    width = 2 * size + 2
    _add_up(joined, waited, inverse, cost, sums)
    for s in range(count):
        overall, pooled = sums[bands, count], sums[bands, s]
        add_scaled(pooled, _PRIOR / _visits(overall, width), overall)
        for b in range(bands):
            rows, joining, waiting = sums[b, s], room.joining[b, s], room.waiting[b, s]
            add_scaled(rows, _PRIOR / _visits(pooled, width), pooled)
            scale = (1 - TRACE * (bands - 1)) / _visits(rows, width)
            for g in range(1, bands):
                row, wide = rows[g * width : (g + 1) * width], starts[g + 1] > starts[g] + 1
                share = 2 / (starts[g] + starts[g + 1] - 1)
                room.chance[b, s, g] = chance = scale * row[-2] + TRACE
                room.share[b, s, g] = (scale * row[-1] + TRACE * share) / chance if wide else share
                rest = cost[g if wide else g - 1, s]
                for x in range(size):
                    waiting[g + 1, x] = waiting[g, x] + scale * row[size + x] + TRACE * rest[x]
            for g in range(bands - 1, 0, -1):
                row, truck = rows[g * width :], setup * room.share[b, s, g] * room.chance[b, s, g]
                for y in range(size):
                    own = scale * row[y] + TRACE * cost[g, s, y] + truck
                    joining[g, y] = joining[g + 1, y] + own


@compiled()
def weigh_situations(visits: Counts, band: int, weight: Floats) -> None:
    """Beliefs [stock, situation]. Nearby stocks, then other bands, speak for a rare stock."""
    size, count = weight.shape
    seen = np.zeros(size)
    for s in range(count if count > 1 else 0):
        for x in range(size):
            seen[x] = visits[band, s, x]
            for other in range(len(visits)):
                seen[x] += 1e-6 * visits[other, s, x]
            weight[x, s] = seen[x] + 1e-20
        rising = falling = 0.0
        for x in range(size):
            weight[x, s] += 0.1 * rising
            weight[size - 1 - x, s] += 0.1 * falling
            rising, falling = 0.5 * rising + seen[x], 0.5 * falling + seen[size - 1 - x]


@compiled()
def choose_bids(room: Room, b: int, lo: int, hi: int, floor: int, starts: Ints, talk: int) -> None:
    """At each stock, the bid that is best on average over the situations lo … hi.

    The level is sought between the situations' own best ones. A tie asks for more company, or
    waits; a stock that waits still gets the level that would suit the largest groups.
    """
    joining, waiting, weight = room.joining[b], room.waiting[b], room.weight
    group, target = room.bid[0], room.bid[1]
    own, lowest, highest = room.bid[2], room.bid[3], room.bid[4]
    never, size = joining.shape[1] - 1, joining.shape[2]
    least = np.zeros(size)
    for x in range(size):
        group[x], target[x] = never, 0
        for s in range(lo, hi):
            least[x] += weight[x, s] * waiting[s, never, x]
    for g in range(never - 1, 0, -1):
        if starts[g] > talk:
            continue
        for s in range(lo, hi):
            best_targets(joining[s, g], floor, own)
            for x in range(size):
                lowest[x] = own[x] if s == lo else min(lowest[x], own[x])
                highest[x] = own[x] if s == lo else max(highest[x], own[x])
        for x in range(size - 1):
            for y in range(lowest[x], highest[x] + 1):
                cost = 0.0
                for s in range(lo, hi):
                    cost += weight[x, s] * (joining[s, g, y] + waiting[s, g, x])
                if cheaper(cost, least[x]):
                    group[x], target[x], least[x] = g, y, cost
                elif g == never - 1 and group[x] == never:
                    target[x] = y


@compiled()
def read_bids(room: Room, b: int, floor: int, threshold: Bids, level: Bids) -> None:
    """Take a policy's bids as chosen, judging each band by its mean share of the truck."""
    for x in range(room.bid.shape[1]):
        room.bid[0, x], room.bid[1, x] = 1, level[x] - floor
        for g in range(1, len(room.share)):
            room.bid[0, x] += threshold[x] * room.share[b, 0, g] > 1 + 1e-6


@compiled()
def write_bids(
    room: Room,
    b: int,
    floor: int,
    starts: Ints,
    talk: int,
    setup: float,
    threshold: Bids,
    level: Bids,
) -> None:
    """Store the chosen bids. In wide bands, a threshold is the least count that makes it pay."""
    joining, waiting, bands = room.joining[b, 0], room.waiting[b, 0], len(starts) - 1
    size = room.bid.shape[1]
    for x in range(size):
        first, y = room.bid[0, x], room.bid[1, x]
        threshold[x], level[x] = starts[first], max(y + floor, 0)
        if bands == starts[-1] or talk == 1 or x == size - 1:
            continue
        for g in range(min(first, bands - 1), max(first - 2, 0), -1):
            saved = waiting[g + 1, x] - waiting[g, x] - (joining[g, y] - joining[g + 1, y])
            worth = saved / room.chance[b, 0, g] + setup * room.share[b, 0, g]
            if not cheaper(setup / (starts[g + 1] - 1), worth):
                break
            least = np.int64(setup / worth * (1 + 1e-7)) + 1
            threshold[x] = min(max(least, starts[g]), starts[g + 1])
            if threshold[x] > starts[g]:
                break
