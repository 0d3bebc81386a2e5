"""Exponential smoothing (Ramirez, van Brandenburg and Bauso 2022, eq 5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...common.arrays import Floats, read_only
from ...common.errors import InputError


@dataclass(frozen=True, eq=False)
class Smoothing:
    """An exponentially smoothed series.

    Attributes:
        alpha: The smoothing coefficient.
        levels: At index t, the forecast made after seeing value t. It is NaN until there is one.

    Example:
        >>> smooth([10, 20, 20], alpha=0.5).levels.tolist()
        [10.0, 15.0, 17.5]
    """

    alpha: float
    levels: Floats

    @property
    def forecast(self) -> float:
        """The forecast of every period after the last."""
        return float(self.levels[-1])


def smooth(
    values: ArrayLike, alpha: float | None = None, *, initial: float | None = None
) -> Smoothing:
    """Follow a series by exponential smoothing: level ← alpha · value + (1 − alpha) · level.

    Args:
        values: The series. A NaN leaves the level as it is.
        alpha: The coefficient, from 0 to 1. By default, the one with the least squared one-step
            error, to 0.0001.
        initial: The level before the first value. By default, that value.

    Returns:
        The coefficient, and the level after each value.

    Raises:
        InputError: If `values` is not a list of finite numbers with at least one observed, or
            `alpha` is out of range.

    Example:
        >>> smooth([10, 20, 20], alpha=0.5).forecast
        17.5
    """
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or np.isnan(series).all() or np.any(np.abs(series) > checks.LARGEST):
        raise InputError("smoothing needs a list of finite values, at least one of them observed")
    seen = ~np.isnan(series)
    observed = series[seen]
    first = observed[0] if initial is None else checks.number("initial", initial, -checks.LARGEST)
    alpha = _fit(observed, first) if alpha is None else checks.number("alpha", alpha, 0, 1)
    levels = _levels(observed, first, np.array([alpha]))[:, 0]
    if initial is None:
        levels[0] = np.nan  # there is no forecast before the first observation
    return Smoothing(alpha, read_only(levels[np.cumsum(seen)]))


def _levels(values: Floats, first: float, alphas: Floats) -> Floats:
    """The level before each value and after the last, (m + 1, number of alphas)."""
    levels = np.full((len(values) + 1, len(alphas)), first, dtype=float)
    for t, value in enumerate(values):
        levels[t + 1] = levels[t] + alphas * (value - levels[t])
    return levels


def _fit(values: Floats, first: float) -> float:
    """Search a coarse grid and then a fine one, as the error may have several minima."""
    best = 0.5
    for reach in (0.5, 0.01):
        alphas = np.clip(best + np.linspace(-reach, reach, 201), 0, 1)
        errors = ((_levels(values, first, alphas)[:-1] - values[:, None]) ** 2).sum(axis=0)
        tied = alphas[errors <= errors.min() * (1 + 1e-12)]
        best = float(tied[np.argmin(np.abs(tied - best))])
    return round(best, 4)
