"""The rules of the periodic game, written once. Simulators sample them and solvers sum them.

Arrays hold a column per case (an episode, or a joint state), so that loops run along rows.
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from .tables import (
    BEGIN,
    END,
    FINAL_HOLDING,
    FINAL_SHORTAGE,
    FIRST,
    FLOOR,
    HOLDING,
    SHORTAGE,
    Tables,
)

TIE = 1e-9
"""Costs this close, relatively, are a tie: a solver then waits, and takes the smallest S."""


@compiled()
def cheaper(cost: float, other: float) -> bool:
    """Whether `cost` beats `other` by more than a tie."""
    return cost < other - TIE * abs(other)


@compiled()
def binding_threshold(threshold: int, level: int, stock: int, talk: int, n: int) -> int:
    """The threshold that a bid counts as, given its order-up-to level after clipping."""
    return threshold if (level > stock) & (threshold <= talk) else n + 1


@compiled()
def stock_cost(left: float, holding: float, shortage: float) -> float:
    """The cost of ending with `left` units, which are owed if negative."""
    return holding * max(left, 0.0) + shortage * max(-left, 0.0)


@compiled(inline="always")
def count_active(threshold: Ints, tally: Ints, active: Ints) -> None:
    """Set `active[e]` to the largest a with at least a of `threshold[:, e]` at most a.

    `tally` [n + 2, cases] is left holding, in row k, the number of thresholds at most k.
    """
    n, cases = threshold.shape
    for k in range(n + 2):
        for e in range(cases):
            tally[k, e] = 0
    for i in range(n):
        if n > 16:
            for e in range(cases):
                tally[np.uint32(threshold[i, e]), e] += 1
        else:  # n comparisons that vectorise beat one scattered write
            for k in range(1, n + 1):
                for e in range(cases):
                    tally[k, e] += threshold[i, e] == k
    for e in range(cases):
        active[e] = 0
    for k in range(1, n + 1):
        for e in range(cases):
            tally[k, e] += tally[k - 1, e]
        for e in range(cases):
            active[e] = max(active[e], k * (tally[k, e] >= k))


@compiled()
def group_sizes(threshold: Ints) -> tuple[Ints, Ints, Ints]:
    """The number active [cases], and what it would be [n, cases] if one bid alone changed.

    Returns (active, joined, without): `joined[i]` if retailer i bid 1, `without[i]` if it bid
    never. Any bid up to `joined[i]` gives that same group, and any higher one the group without.
    """
    n, cases = threshold.shape
    tally, active = np.empty((n + 2, cases), np.int32), np.empty(cases, np.int32)
    count_active(threshold, tally, active)
    # The largest group of at most k that is complete, that lacks one, and that can spare one.
    complete, lacking = np.zeros((n + 1, cases), np.int32), np.zeros((n + 1, cases), np.int32)
    spare = np.zeros(cases, np.int32)
    for k in range(1, n + 1):
        for e in range(cases):
            complete[k, e] = k if tally[k, e] >= k else complete[k - 1, e]
            lacking[k, e] = k if tally[k, e] >= k - 1 else lacking[k - 1, e]
            spare[e] = k if tally[k, e] > k else spare[e]
    joined, without = np.empty((n, cases), np.int32), np.empty((n, cases), np.int32)
    for i in range(n):
        for e in range(cases):
            below = threshold[i, e] - 1
            joined[i, e] = max(active[e], lacking[below, e])
            without[i, e] = max(spare[e], complete[below, e])
    return active, joined, without


@compiled()
def expected_stock_cost(tables: Tables, t: int, i: int, levels: int) -> Floats:
    """E[h(y − w)⁺ + p(w − y)⁺] for each post-order stock y of retailer i in period t.

    Both terms are sums of tail probabilities, so nothing cancels and no tail is dropped.
    """
    span, row = tables.span[tables.law[t, i]], tables.retailer[i]
    pmf = tables.pmf[span[BEGIN] : span[END]]
    left, short = np.zeros(len(pmf)), np.zeros(len(pmf))
    below = above = 0.0
    for k in range(1, len(pmf)):
        below += pmf[k - 1]
        above += pmf[-k]
        left[k], short[-k - 1] = left[k - 1] + below, short[-k] + above
    cost = np.empty(levels)
    for y in range(levels):
        k = y + int(row[FLOOR]) - span[FIRST]
        inside = min(max(k, 0), len(pmf) - 1)
        cost[y] = row[HOLDING] * left[inside] + row[SHORTAGE] * short[inside]
        cost[y] += stock_cost(k - inside, row[HOLDING], row[SHORTAGE])
    return cost


@compiled()
def final_cost(tables: Tables, i: int, levels: int) -> Floats:
    """Retailer i's cost of each stock left after the last period, before discounting."""
    row, cost = tables.retailer[i], np.empty(levels)
    for x in range(levels):
        cost[x] = stock_cost(x + row[FLOOR], row[FINAL_HOLDING], row[FINAL_SHORTAGE])
    return cost


@compiled(fastmath={"contract"})
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    """Add `scale` times the start of `source` to `target`."""
    for j in range(len(target)):
        target[j] += scale * source[j]


@compiled()
def expect_next(tables: Tables, t: int, i: int, value: Floats) -> Floats:
    """E[value[max(y − w, floor)]] for each post-order stock y: rows of `value` [levels, width]."""
    span, (levels, width), flat = tables.span[tables.law[t, i]], value.shape, value.ravel()
    result, ending = np.zeros(len(flat)), np.zeros(levels + 1)
    for k in range(span[END] - span[BEGIN]):
        w, chance = min(span[FIRST] + k, levels), tables.pmf[span[BEGIN] + k]
        ending[w] += chance
        add_scaled(result[w * width :], chance, flat)
    beyond = 0.0  # the chance of demand past the floor, where the stock then ends
    for y in range(levels - 1, -1, -1):
        beyond += ending[y + 1]
        for j in range(width):
            result[y * width + j] += beyond * flat[j]
    return result.reshape(levels, width)


def transition_matrix(tables: Tables, t: int, i: int, levels: int) -> Floats:
    """The chance [y, x'] that post-order stock y becomes x' in period t."""
    return expect_next(tables, t, i, np.eye(levels))


def start_chances(tables: Tables, i: int, levels: int) -> Floats:
    """The chance of each starting stock, with those above capacity clipped to it."""
    begin, end, first = tables.span[tables.law[-1, i]].tolist()
    stock = np.arange(end - begin) + (first - int(tables.retailer[i, FLOOR]))
    return np.bincount(np.minimum(stock, levels - 1), tables.pmf[begin:end], levels).astype(float)
