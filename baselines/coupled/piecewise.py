"""Piecewise linear functions of a real stock, with jumps, and the operations of a minimax DP."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Floats, Ints

_TIE = 1e-9  # costs this close, relative to their size, are equal when choosing an order
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Piecewise:
    """`base[k] + slope[k]·x` between `edges[k − 1]` and `edges[k]`, attained by `order[k]`.

    The first and last pieces are unbounded. An infinite base marks unsafe stocks. Pieces
    narrower than `grain` are taken for one edge reached by two roundings, and are dropped.
    """

    edges: Floats
    base: Floats
    slope: Floats
    order: Ints
    grain: float

    @classmethod
    def zero(cls, low: float, high: float, grain: float) -> "Piecewise":
        """0 from `low` to `high`, and infinite elsewhere."""
        base = np.array([np.inf, 0, np.inf])
        return cls(np.array([low, high]), base, np.zeros(3), np.zeros(3, np.int64), grain)

    def piece(self, x: Floats) -> Ints:
        """The index of the piece that holds each x."""
        return np.searchsorted(self.edges, x)

    def shifted(self, step: float, cost: float = 0, units: int = 0) -> "Piecewise":
        """x ↦ cost + f(x + step), with `units` more ordered."""
        base = self.base + self.slope * step + cost
        return Piecewise(self.edges - step, base, self.slope, self.order + units, self.grain)

    def envelope(self, other: "Piecewise", sign: int) -> "Piecewise":
        """The lesser of two functions (sign −1) or the greater (+1); on a tie, this one."""
        edges = np.union1d(self.edges, other.edges)
        mine, theirs = self._on(edges), other._on(edges)
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = ((mine.base - theirs.base) / (theirs.slope - mine.slope))[1:-1]
        edges = np.union1d(edges, crossing[(edges[:-1] < crossing) & (crossing < edges[1:])])
        edges = edges[np.diff(edges, prepend=-np.inf) > self.grain]
        mine, theirs, x = self._on(edges), other._on(edges), _middles(edges)
        kept, offered = mine.base + mine.slope * x, theirs.base + theirs.slope * x
        margin = (_TIE if sign < 0 else _ROUNDING) * np.minimum(mine._size(x), theirs._size(x))
        with np.errstate(invalid="ignore"):
            take = sign * (offered - kept) > margin
        base, slope = np.where(take, (theirs.base, theirs.slope), (mine.base, mine.slope))
        order = np.where(take, theirs.order, mine.order)
        return Piecewise(edges, base, slope, order, self.grain)._merged()

    def window_max(self, least: float, greatest: float) -> "Piecewise":
        """y ↦ the supremum of f(y − d) over least ≤ d ≤ greatest, for slopes of at least 0.

        It is reached at the right end of the window, or just left of an edge inside it.
        """
        right = replace(self.shifted(-least), order=np.zeros_like(self.order))
        if greatest - least <= self.grain:
            return right._merged()
        peaks = self.base[:-1] + self.slope[:-1] * self.edges
        enter, leave = self.edges + least, self.edges + greatest
        edges = np.union1d(enter, leave)
        x = _middles(edges)
        base = _range_max(peaks, np.searchsorted(leave, x), np.searchsorted(enter, x))
        flat = Piecewise(edges, base, np.zeros(len(x)), np.zeros(len(x), np.int64), self.grain)
        return right.envelope(flat, +1)

    def _size(self, x: Floats) -> Floats:
        """The size of the terms of each piece's value at its x, to which rounding is relative."""
        return np.abs(self.base) + np.abs(self.slope * x)

    def _on(self, edges: Floats) -> "Piecewise":
        """The same function cut at these edges."""
        k = self.piece(_middles(edges))
        return Piecewise(edges, self.base[k], self.slope[k], self.order[k], self.grain)

    def _merged(self) -> "Piecewise":
        """Without the edges at which nothing changes, save the first."""
        same = np.isclose(self.base[1:], self.base[:-1], rtol=_ROUNDING, atol=0)
        alike = (np.diff(self.slope) == 0) & (np.diff(self.order) == 0)
        cut = ~(same & (alike | np.isinf(self.base[1:])))
        cut[0] |= not cut.any()
        keep = np.append(True, cut)
        parts = self.base[keep], self.slope[keep], self.order[keep]
        return Piecewise(self.edges[cut], *parts, self.grain)


def _middles(edges: Floats) -> Floats:
    """A point inside each piece."""
    return np.concatenate([edges[:1] - 1, (edges[:-1] + edges[1:]) / 2, edges[-1:] + 1])


def _range_max(values: Floats, start: Ints, stop: Ints) -> Floats:
    """The largest of each `values[start:stop]`, from two overlapping spans of a power of 2."""
    result, length, span = np.full(len(start), -np.inf), stop - start, 1
    while span <= length.max():
        now = (span <= length) & (length < 2 * span)
        result[now] = np.maximum(values[start[now]], values[stop[now] - span])
        values, span = np.maximum(values[:-span], values[span:]), 2 * span
    return result
