"""Weekday and time-of-year factors, by Poisson regression."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from .poisson import newton

_SHORT_CYCLE = 7
_HARMONICS = 6
_PRIOR_SPREADS = (0.002, 0.02, 0.05, 0.12, 0.3, 0.8, 2.0)
_DOUBT = 0.7  # the penalty on each step up those spreads, in twice the log-likelihood
_TOLERANCE = 1e-4
_BLOCKS = 12
_REPEAT_SCORE = 1.645


def seasonal_factors(
    counts: Floats, exposure: Floats, cycles: Sequence[float], horizon: int
) -> Floats:
    """The factor by which the cycles multiply demand, for the past and the `horizon` after it.

    A series has only those cycles that it has been seen to repeat.
    """
    factors = np.ones((len(counts) + horizon, counts.shape[1]))
    repeated = np.array([_repeats(counts, exposure, cycle) for cycle in cycles])
    for kind in {tuple(column) for column in repeated.T.tolist()}:
        if own := list(compress(cycles, kind)):
            alike = np.equal(repeated.T, kind).all(axis=1)
            factors[:, alike] = _fit(counts[:, alike], exposure[:, alike], own, horizon)
    return factors


def _repeats(counts: Floats, exposure: Floats, cycle: float) -> Bools:
    """Which series span the cycle twice and, unless it is the week, show the same pattern again.

    The cycle is cut into at most 12 blocks. Each block's rate is compared with that of the whole
    cycle around it, and these deviations must correlate with those a cycle later, by a one-sided
    test at 5%. A single step, burst or gap does not.
    """
    spanned = len(counts) - (exposure > 0).argmax(axis=0) >= 2 * round(cycle)
    if cycle == 7 or not spanned.any():
        return np.asarray(spanned)
    lag = min(round(cycle), _BLOCKS)
    blocks = int((len(counts) + 1) * lag / cycle)
    edges = np.round(len(counts) - np.arange(blocks, -1, -1) * cycle / lag).astype(int).clip(0)
    sold, seen = (np.insert(a.cumsum(axis=0), 0, 0, axis=0)[edges] for a in (counts, exposure))

    def root_rate(first: Ints, length: int) -> Floats:
        units, periods = (total[first + length] - total[first] for total in (sold, seen))
        return np.asarray(np.sqrt(units / np.where(periods > 0, periods, np.nan)))

    block = np.arange(blocks)
    around = root_rate((block - lag // 2).clip(0, max(blocks - lag, 0)), min(lag, blocks))
    deviation = root_rate(block, 1) / (around + 1e-100) - (around > 0)
    paired = ~np.isnan(deviation[:-lag] + deviation[lag:])
    pairs = paired.sum(axis=0)
    earlier, later = (np.where(paired, part, 0) for part in (deviation[:-lag], deviation[lag:]))
    earlier, later = (paired * (x - x.sum(axis=0) / pairs.clip(1)) for x in (earlier, later))
    spread = np.sqrt((earlier**2).sum(axis=0) * (later**2).sum(axis=0))
    correlation = (earlier * later).sum(axis=0) / (spread + 1e-12)
    return np.asarray(spanned & (correlation * np.sqrt(pairs) > _REPEAT_SCORE))


def _fit(counts: Floats, exposure: Floats, cycles: Sequence[float], horizon: int) -> Floats:
    """The factors of series that have all these cycles.

    log rate = trend + a term for each cycle. The trend is only there so that growth is not mistaken
    for season. Each cycle's coefficients have a normal prior, whose spread a series chooses by
    marginal likelihood: a pattern that may be noise shrinks away. A weekday on which a series is
    evidently closed has the factor 0.
    """
    past = len(counts)
    is_open = _open_days(counts, exposure, past + horizon) if 7 in cycles else np.array([[True]])
    exposure = exposure * is_open[:past]
    terms = [_terms(cycle, past + horizon) for cycle in cycles]
    trend = _trend(past, max(cycle if cycle != 7 else 91 for cycle in cycles))
    design = np.hstack([trend, *(term[:past] for term in terms)])
    start = np.zeros((counts.shape[1], design.shape[1]))
    start[:, 0] = np.log((counts.sum(axis=0) + 1e-9) / (exposure.sum(axis=0) + 1e-9))
    ridge = np.full_like(start, 0.5)
    ridge[:, 0] = 0
    beta, _, _ = newton(design, counts, exposure, start, ridge=ridge, tolerance=_TOLERANCE)
    rates = exposure * np.exp(design @ beta.T)
    edges = np.cumsum([trend.shape[1], *(term.shape[1] for term in terms)])
    for cycle, first, last in zip(cycles, edges[:-1], edges[1:], strict=True):
        noise = _dispersion(counts, rates, design.shape[1], cycle)[:, None]
        information = (rates.T @ design[:, first:last] ** 2 + 1e-12) / noise
        ridge[:, first:last] = noise / _prior_variance(beta[:, first:last], information, cycle)
    beta, _, _ = newton(design, counts, exposure, beta, ridge=ridge, tolerance=_TOLERANCE)
    factors = np.exp(np.hstack(terms) @ beta[:, trend.shape[1] :].T) * is_open
    return np.asarray(factors / factors[:past].mean(axis=0))


def _open_days(counts: Floats, exposure: Floats, length: int) -> Bools:
    """False on a weekday that has never sold, where the other weekdays make that no accident."""
    seen = np.array([(exposure[day::7] > 0).sum(axis=0) for day in range(7)])
    sold = np.array([(counts[day::7] > 0).sum(axis=0) for day in range(7)])
    idle = 1 - sold.sum(axis=0) / ((seen * (sold > 0)).sum(axis=0) + 2)
    closed = (sold == 0) & (idle**seen < 1e-3)
    return np.asarray(~closed[np.arange(length) % 7])


def _terms(cycle: float, length: int) -> Floats:
    """An indicator for each place in a short cycle, or the first harmonics of a long one."""
    t = np.arange(length)
    if cycle <= _SHORT_CYCLE:
        return np.eye(round(cycle))[t % round(cycle)]
    angles = 2 * np.pi / cycle * np.outer(t, np.arange(1, _HARMONICS + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def _trend(length: int, spacing: float) -> Floats:
    """A constant, and a broken line with a knot about every `spacing` periods."""
    knots = np.linspace(0, length - 1, max(int(length // spacing), 1) + 1)
    hats = [np.interp(np.arange(length), knots, unit) for unit in np.eye(len(knots))]
    return np.column_stack([np.ones(length), *hats])


def _dispersion(counts: Floats, rates: Floats, fitted: int, cycle: float) -> Floats:
    """The variance per unit of mean that a cycle's terms must stand out from.

    For a long cycle, slow swings in the residuals count in full. Sparse, lumpy sales can be fitted
    almost exactly, so there the size of a typical sale is a floor.
    """
    observed = (rates > 0).sum(axis=0)
    scale = (rates.sum(axis=0) + 1e-12) * np.maximum(1 - fitted / (observed + 1e-12), 0.1)
    squares = ((counts - rates) ** 2).sum(axis=0)
    if cycle > _SHORT_CYCLE:
        span, sums = max(round(cycle / 12), 2), np.cumsum(counts - rates, axis=0)
        squares = np.maximum(squares, ((sums[span:] - sums[:-span]) ** 2).sum(axis=0) / span)
    zeros = 1 - (counts > 0).sum(axis=0) / (observed + 1e-12)
    lump = (counts**2).sum(axis=0) / (counts.sum(axis=0) + 1e-12) * (zeros > 0.5) * zeros
    return np.asarray(np.maximum(squares / scale, lump) + 1e-6)


def _prior_variance(estimates: Floats, information: Floats, cycle: float) -> Floats:
    """The prior variance that makes these estimates likeliest, leaning towards no season."""
    decay = 1.0 if cycle <= _SHORT_CYCLE else np.tile(1 / np.arange(1, _HARMONICS + 1), 2)
    priors = np.square(_PRIOR_SPREADS)[:, None] * decay * np.ones(estimates.shape[1])
    total = priors[:, None, :] + 1 / information
    surprise = (np.log(total) + estimates**2 / total).sum(axis=2)
    return np.asarray(priors[(surprise + _DOUBT * np.arange(len(priors))[:, None]).argmin(axis=0)])
