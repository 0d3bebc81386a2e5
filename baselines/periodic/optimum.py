"""The central optimum: one planner who sees every stock and pays for each truck once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.rules import (
    expected_stock_cost,
    final_cost,
    start_chances,
    transition_matrix,
)
from ...envs.periodic.tables import tables_of
from .blas import one_blas_thread
from .single import solve_alone

MAX_STATES = 20_000_000
MAX_WORK = 1e12
"""Periods × joint states × the sum of the retailers' stock levels."""
MAX_LEVELS = 4_000

_BLOCK = 16
_CACHED = 1_000_000


@dataclass(frozen=True)
class Optimum:
    """The least total `cost`, or None past the exact size.

    `lower_bound` charges each retailer a share K/n of every truck, and is always given.
    """

    cost: float | None
    lower_bound: float


def solve_optimum(
    game: PeriodicGame, progress: Callable[[int, int], None] | None = None
) -> Optimum:
    """Backward induction on all stocks together. No policy profile costs less in total.

    Expectations factor into one small matrix per retailer, and the best order into one suffix
    minimum per retailer, so the work is T·ΠX_i·ΣX_i for X_i stock levels.

    >>> from jointstock.envs import load_game
    >>> round(solve_optimum(load_game("ndp-example")).cost, 2)
    425.21
    """
    bound = sum(solution.cost for solution in solve_alone(game, game.n).values())
    if game.n == 1:
        return Optimum(bound, bound)
    sizes = game.levels.tolist()
    states = math.prod(sizes)
    fits = states <= MAX_STATES and max(sizes) <= MAX_LEVELS
    if not fits or game.horizon * states * sum(sizes) > MAX_WORK:
        return Optimum(None, bound)
    return Optimum(_induct(game, progress), bound)


@one_blas_thread()
def _induct(game: PeriodicGame, progress: Callable[[int, int], None] | None) -> float:
    tables, sizes = tables_of(game), game.levels.tolist()
    axes = range(game.n)
    bought = _split_sum(
        [r.unit_cost * game.stocks(i).astype(float) for i, r in enumerate(game.retailers)]
    )
    value = np.zeros(math.prod(sizes))
    buffers, laws, zeros = (value, np.zeros(len(value))), tables.law.tolist(), -game.floor
    slabs, last = np.empty((3, len(value) // sizes[0])), game.horizon - 1
    for t in range(last, -1, -1):
        if t >= last - 1 or laws[t] != laws[t + 1]:
            moves = [transition_matrix(tables, t, i, sizes[i]) for i in axes]
            costs = [expected_stock_cost(tables, t, i, sizes[i]) for i in axes]
            for i in axes if t == last else ():  # the final cost needs no joint expectation
                costs[i] += game.discount * moves[i] @ final_cost(tables, i, sizes[i])
            moves[0] *= game.discount
            products, stage = list(_products(moves, buffers)) if t < last else [], _split_sum(costs)
        for left, right, out in products:
            np.matmul(left, right, out)
        expected = buffers[game.n % 2]
        _order(expected, value, slabs, stage, bought, game.levels, zeros, game.setup_costs[t])
        if progress:
            progress(game.horizon - t, game.horizon)
    for i in axes:
        value = start_chances(tables, i, sizes[i]) @ value.reshape(sizes[i], -1)
    return max(float(value.item()), 0.0)


def _split_sum(terms: list[Floats]) -> tuple[Floats, Floats]:
    """Σ_i terms[i][x_i] as (the first term, the sum of the rest flattened)."""
    rest = np.zeros(1)
    for term in terms[1:]:
        rest = np.add.outer(rest, term).ravel()
    return terms[0], rest


def _products(
    moves: list[Floats], buffers: tuple[Floats, Floats]
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The (left, right, out) that apply each retailer's matrix, passing between two buffers.

    Demand only lowers a stock, and only so far, so the matrices are banded: while the arrays fit
    in cache, it pays to skip their zeros block by block.
    """
    before = 1
    for i, move in enumerate(moves):
        size = len(move)
        source, target = (buffers[(i + k) % 2].reshape(before, size, -1) for k in (0, 1))
        block = _BLOCK if source.size <= _CACHED else size
        for lo in range(0, size, block):
            rows = slice(lo, lo + block)
            reach = slice(int(move[rows].any(axis=0).argmax()), lo + block)
            if source.shape[2] == 1:
                yield source[:, reach, 0], move[rows, reach].T.copy(), target[:, rows, 0]
            else:
                yield move[rows, reach], source[:, reach], target[:, rows]
        before *= size


@compiled(fastmath=True)
def _order(
    expected: Floats,
    value: Floats,
    slabs: Floats,
    stage: tuple[Floats, Floats],
    bought: tuple[Floats, Floats],
    sizes: Ints,
    zeros: Ints,
    setup: float,
) -> None:
    """From `expected` next values, write V(x) = min(G(x), K + min_{y ≥ x} G(y)) − c·x.

    It goes down the first axis one slab at a time, so that each slab stays in cache. A stock
    below `zeros` can stay or rise to that position and beyond, but not in between.
    """
    width = len(stage[1])
    slab, above, here = slabs[0], slabs[1], slabs[2]
    for x in range(sizes[0] - 1, -1, -1):
        source, target = expected[x * width : (x + 1) * width], value[x * width : (x + 1) * width]
        first = stage[0][x] + bought[0][x]
        for k in range(width):
            here[k] = slab[k] = source[k] + first + stage[1][k] + bought[1][k]
        inner = width
        for axis in range(1, len(sizes)):
            inner //= sizes[axis]
            _suffix_minimum(slab, sizes[axis], inner, zeros[axis])
        if x < sizes[0] - 1:
            for k in range(width):
                slab[k] = min(slab[k], above[k])
        if x >= zeros[0]:
            for k in range(width):
                above[k] = slab[k]
        for k in range(width):
            target[k] = min(here[k], setup + slab[k]) - (bought[0][x] + bought[1][k])


@compiled(inline="always")
def _suffix_minimum(slab: Floats, size: int, inner: int, zero: int) -> None:
    """Along an axis of `size` and stride `inner`, the least of an entry and those it reaches."""
    outer = len(slab) // (size * inner)
    if inner == 1:  # rows advance together, since each row alone is one long chain of minima
        rows = slab.reshape(outer, size)
        for x in range(size - 2, -1, -1):
            source = max(x + 1, zero)
            for k in range(outer):
                rows[k, x] = min(rows[k, x], rows[k, source])
        return
    cube = slab.reshape(outer, size, inner)
    for k in range(outer):
        for x in range(size - 2, -1, -1):
            target, reachable = cube[k, x], cube[k, max(x + 1, zero)]
            for j in range(inner):
                target[j] = min(target[j], reachable[j])
