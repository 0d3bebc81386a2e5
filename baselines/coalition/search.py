"""The whole quantities of least joint cost: a local search, then a proof by branch and bound.

Given that company i still has stock at time t of a cycle, let m_i(q, t) be its mean stock and
r_i(q, t) the chance that this stock is 1. With S as in `integral` and R = Σ h_i m_i, some
quantities cost less than k exactly when Φ = A + ∫ S (R − k) dt is negative for them, and

    Φ(Q) − Φ(Q − e_i) = ∫ S [h_i − r_i (k − R + h_i m_i)] dt.

Both integrands change sign once, from + to −, while larger quantities move the weight S to
later times (in hazard-rate order), raise m and lower r.

A *box* holds all quantities between two *corners*, low ≤ Q ≤ high, and a *face* is the part of it
in which one Q_i is at its least or its greatest. On a box, the sign of each integral is bounded by
taking S at one corner and R at the other. The first bound discards a box; the second shaves off
the faces on which no minimiser of Φ can lie.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from .integral import quadrature

_BLOCK = 32  # times whose Poisson tails are summed together
_FAR, _NEAR = 1 / 8, 1 / 200  # the first jump of a local search, as a share of the quantities
_CACHED_VALUES = 8_000_000
_GAIN = 1e-12  # a relative difference in cost below this is rounding
_F, _M, _R = 0, 1, 2  # the rows of a company's curves: F as in `integral`, m and r


class Found(NamedTuple):
    """The best quantities found, whether none are better, and the operations it took."""

    quantities: Ints
    cost: float
    proven: bool
    work: int


class _Problem(NamedTuple):
    """A coalition's costs, the quadrature over a cycle, and a cache of the companies' curves."""

    setup: float
    rates: Floats
    holding: Floats
    largest: Ints
    times: Floats
    weights: Floats
    keys: Ints  # (company, slot): the quantity whose curves the slot holds
    curves: Floats  # (company, slot, F m r, time)
    work: Ints  # one counter, which stands in for a clock so that results repeat


def search(
    setup: float,
    rates: Floats,
    holding: Floats,
    largest: Ints,
    effort: float,
    previous: Ints | None = None,
) -> Found:
    """Minimise over 1 ≤ Q ≤ `largest`, giving up the proof after `effort` operations.

    `previous`, the best quantities without the last company, shortens the local search.
    """
    n = len(rates)
    times, weights = quadrature(rates, largest)
    slots = max(2, min(int(largest.max()) + 1, _CACHED_VALUES // (3 * n * len(times))))
    keys, curves = np.zeros((n, slots), np.int64), np.empty((n, slots, 3, len(times)))
    work = np.zeros(1, np.int64)
    problem = _Problem(setup, rates, holding, largest, times, weights, keys, curves, work)
    guess, reach = _guess(setup, rates, holding), _FAR
    if previous is not None:
        guess[:-1] += previous - _guess(setup, rates[:-1], holding[:-1])
        reach = _NEAR
    best: Ints = np.rint(guess).clip(1, largest).astype(np.int64)
    cost, proven = _improve(problem, best, reach), False
    limit = problem.work[0] + int(effort)
    while not proven and problem.work[0] < limit:
        proven, candidate = _branch_and_bound(problem, cost, limit)
        if len(candidate):
            best, cost = candidate, _improve(problem, candidate, _NEAR)
    return Found(best, cost, proven, int(problem.work[0]))


def _guess(setup: float, rates: Floats, holding: Floats) -> Floats:
    """Mean demand over the best cycle for steady demand, plus a margin for the earliest of n."""
    demand = rates * math.sqrt(2 * setup / (rates @ holding))
    return demand + np.sqrt(demand * math.log(len(rates)))


def _improve(problem: _Problem, best: Ints, reach: float) -> float:
    """Descend in place. Single moves stall in a valley along λ, so also jump along it."""
    cost = _descend(problem, best)
    direction = problem.rates / problem.rates.max()
    step = max(1.0, reach * float(np.min(best / direction)))
    while step > 0.5:
        for sign in (-1, 1):
            moved = best + sign * np.ceil(step * direction - 0.25).astype(np.int64)
            trial = np.clip(moved, 1, problem.largest)
            if (trial_cost := _descend(problem, trial)) < cost * (1 - _GAIN):
                best[:], cost = trial, trial_cost
                break
        else:
            step /= 2
    return cost


@compiled(error_model="numpy", fastmath=True)
def _tails(q: int, demand: Floats, sums: Floats) -> int:
    """Write to `sums[0]` a Poisson tail for each mean `demand`, and return the terms used.

    The tail is Σ P(N = j) / P(N = q − 1), over the j beyond q − 1 on the side away from the mean.
    The other rows of `sums` are working room: the latest term, and the factors that give the next
    one downward and upward. The times advance together, so that the loop vectorises.
    """
    for t in range(len(demand)):
        late = demand[t] >= q - 1
        sums[0, t], sums[1, t] = 0.0, 1.0
        sums[2, t], sums[3, t] = (1 / demand[t], 0.0) if late else (0.0, demand[t])
    j, remainder = 0, 1.0
    while remainder > 1e-17:
        down, up, remainder = q - 1.0 - j, 1 / (q + j), 0.0
        for t in range(len(demand)):
            sums[1, t] *= sums[2, t] * down + sums[3, t] * up
            sums[0, t] += sums[1, t]
            remainder += sums[1, t]
        j += 1
    return j


@compiled(error_model="numpy")
def _fill(curves: Floats, q: int, rate: float, times: Floats) -> int:
    """Write F, m and r at each time, and return the work. F stays above 1e-100, to divide by."""
    log_factorial, work, demand = math.lgamma(q), 0, rate * times
    sums = np.empty((4, _BLOCK))
    for start in range(0, len(times), _BLOCK):
        block = demand[start : start + _BLOCK]
        plenty = block[-1] < q - 10 * math.sqrt(q)  # no chance yet of running out
        work += _BLOCK * (1 if plenty else 20 + _tails(q, block, sums) // 2)
        for t in range(start, start + len(block)):
            x, tail, in_stock, one = demand[t], sums[0, t - start], 1.0, 0.0
            if not plenty:
                last = math.exp(max((q - 1) * math.log(x) - x - log_factorial, -230.0))
                in_stock = last * (1 + tail) if x >= q - 1 else 1 - last * tail
                one = last / in_stock
            curves[_F, t], curves[_M, t], curves[_R, t] = in_stock, q - x * (1 - one), one
    return work


@compiled()
def _curves(p: _Problem, i: int, q: int) -> Floats:
    """F, m and r of company i, valid until the next call for that company."""
    slot = q % p.keys.shape[1]
    curves: Floats = p.curves[i, slot]
    if p.keys[i, slot] != q:
        p.keys[i, slot] = q
        p.work[0] += _fill(curves, q, p.rates[i], p.times)
    p.work[0] += 100 + len(p.times)
    return curves


@compiled(error_model="numpy", fastmath=True)
def _include(p: _Problem, i: int, q: int, corner: Floats, sign: float) -> None:
    """Add company i to the weighted S and the R of `corner` (sign 1), or take it out (−1)."""
    curves, h = _curves(p, i, q), sign * p.holding[i]
    for t in range(len(p.times)):
        corner[0, t] *= curves[_F, t] if sign > 0 else 1 / curves[_F, t]
        corner[1, t] += h * curves[_M, t]


@compiled()
def _corner(p: _Problem, quantities: Ints) -> Floats:
    """Two rows: S times the quadrature's weights, and R."""
    corner = np.zeros((2, len(p.times)))
    for t in range(len(p.times)):
        corner[0, t] = p.weights[t]
    for i in range(len(quantities)):
        _include(p, i, quantities[i], corner, 1.0)
    return corner


@compiled(error_model="numpy", fastmath=True)
def _bound(p: _Problem, low: Floats, high: Floats) -> float:
    """A lower bound on the cost between two corners: the cost itself where they meet."""
    cost, length = p.setup, 0.0
    for t in range(len(p.times)):
        cost += high[0, t] * low[1, t]
        length += high[0, t]
    return cost / length


@compiled(error_model="numpy", fastmath=True)
def _cost_with(p: _Problem, i: int, q: int, others: Floats) -> float:
    """The cost if company i takes the quantity q. `others` is the corner of all the rest."""
    curves, cost, length = _curves(p, i, q), p.setup, 0.0
    for t in range(len(p.times)):
        mass = others[0, t] * curves[_F, t]
        cost += mass * (others[1, t] + p.holding[i] * curves[_M, t])
        length += mass
    return cost / length


@compiled()
def _descend(p: _Problem, quantities: Ints) -> float:
    """Coordinate descent in place, with steps that double while they gain."""
    cost, moved = 0.0, True
    while moved:
        corner, moved = _corner(p, quantities), False
        for i in range(len(quantities)):
            _include(p, i, quantities[i], corner, -1.0)
            cost = _cost_with(p, i, quantities[i], corner)
            for step in (-1, 1):
                while 1 <= quantities[i] + step <= p.largest[i]:
                    trial = _cost_with(p, i, quantities[i] + step, corner)
                    if not trial < cost * (1 - _GAIN):
                        break
                    quantities[i] += step
                    cost, step, moved = trial, 2 * step, True
            _include(p, i, quantities[i], corner, 1.0)
    return cost


@compiled(error_model="numpy", fastmath=True)
def _dominated(
    p: _Problem, i: int, near: int, far: int, k: float, own: Floats, other: Floats, sign: float
) -> bool:
    """Whether sign × (Φ(Q) − Φ(Q − e_i)) > 0 on the box, for each Q_i from `near` to `far`.

    `own` is the corner being shaved and `other` the opposite one, both without company i.
    """
    outer = _curves(p, i, near)
    if far != near:
        outer = outer.copy()
    inner, h, total = _curves(p, i, far), p.holding[i] * (sign - _GAIN), 0.0
    for t in range(len(p.times)):
        gap = sign * (k - other[1, t])
        total += own[0, t] * outer[_F, t] * (h - max(outer[_R, t] * gap, inner[_R, t] * gap))
    return total > 0


@compiled()
def _shave(p: _Problem, k: float, low: Ints, high: Ints, limit: int) -> bool:
    """Shrink the box in place. False if it holds no minimiser of Φ that costs under k."""
    shrunk = True
    while shrunk and p.work[0] < limit:
        bottom, top, shrunk = _corner(p, low), _corner(p, high), False
        if _bound(p, bottom, top) >= k * (1 - _GAIN):
            return False
        for i in range(len(low)):
            _include(p, i, low[i], bottom, -1.0)
            _include(p, i, high[i], top, -1.0)
            step, width = 1, high[i] - low[i]
            while step and high[i] > 1 and low[i] <= high[i]:
                far = max(high[i] - step + 1, low[i], 2)
                if _dominated(p, i, high[i], far, k, top, bottom, 1.0):
                    high[i], step = far - 1, 2 * step
                else:
                    step //= 4
            step = 1
            while step and low[i] < p.largest[i] and low[i] <= high[i]:
                far = min(low[i] + step, high[i] + 1, p.largest[i])
                if _dominated(p, i, low[i] + 1, far, k, bottom, top, -1.0):
                    low[i], step = far, 2 * step
                else:
                    step //= 4
            if low[i] > high[i]:
                return False
            shrunk |= high[i] - low[i] < width
            _include(p, i, low[i], bottom, 1.0)
            _include(p, i, high[i], top, 1.0)
    return True


@compiled()
def _branch_and_bound(p: _Problem, k: float, limit: int) -> tuple[bool, Ints]:
    """Whether nothing costs under k, and quantities that do if any were met (else empty)."""
    n = len(p.rates)
    boxes = [(np.ones(n, np.int64), p.largest.copy())]
    while boxes:
        low, high = boxes.pop()
        if not _shave(p, k, low, high, limit):
            continue
        if p.work[0] >= limit:
            return False, low[:0]
        i = 0
        for j in range(n):
            if p.holding[j] * (high[j] - low[j]) > p.holding[i] * (high[i] - low[i]):
                i = j
        if low[i] == high[i]:
            return False, low
        raised, lowered = low.copy(), high.copy()
        lowered[i] = (low[i] + high[i]) // 2
        raised[i] = lowered[i] + 1
        boxes.append((raised, high))
        boxes.append((low, lowered))
    return True, p.largest[:0]
