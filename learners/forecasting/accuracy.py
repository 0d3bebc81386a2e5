"""Held-out accuracy: forecasts made from the past alone, beside two simple rules."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats
from .demand import DemandForecast


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The `actual` demands (periods, n) from period `first` on, and each method's `forecasts`.

    `lower` and `upper` bound the interval of the method "forecast". `season` is the lag of the
    seasonal naive rule. A demand that is unknown, or that has no past, is NaN and is not scored.
    """

    first: int
    season: int
    actual: Floats
    forecasts: Mapping[str, Floats]
    lower: Floats
    upper: Floats

    def mae(self, method: str, axis: int | None = None) -> Floats:
        """The mean absolute error: overall, or with `axis=0` of each series."""
        return self._mean(np.abs(self.forecasts[method] - self.actual), axis)

    def rmse(self, method: str, axis: int | None = None) -> Floats:
        """The root mean squared error."""
        return np.sqrt(self._mean((self.forecasts[method] - self.actual) ** 2, axis))

    @property
    def coverage(self) -> float:
        """The share of demands inside their interval."""
        return float(self._mean(1.0 * (self.lower <= self.actual) * (self.actual <= self.upper)))

    def _mean(self, values: Floats, axis: int | None = None) -> Floats:
        scored = ~np.isnan(self.actual)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.where(scored, values, 0).sum(axis) / scored.sum(axis))


def hold_out(
    actual: Floats,
    forecast_at: Callable[[int, int], DemandForecast],
    *,
    first: int,
    horizon: int,
    season: int = 1,
    level: float = 0.9,
) -> HeldOut:
    """Forecast `actual[first:]` in blocks of `horizon` periods, refitting before each.

    `forecast_at(k, h)` forecasts h periods from the first k. The seasonal naive rule repeats the
    latest known value a whole number of seasons ago; the running mean averages all that is known.
    """
    season = season if season <= first else 1
    blocks = []
    for origin in range(first, len(actual), horizon):
        steps, past = min(horizon, len(actual) - origin), actual[:origin]
        forecast = forecast_at(origin, steps)
        with np.errstate(invalid="ignore"):
            mean = np.nansum(past, axis=0) / (~np.isnan(past)).sum(axis=0)
        naive = [_latest(past[(origin + h) % season :: season], mean) for h in range(steps)]
        blocks.append(np.stack([forecast.mean, naive, [mean] * steps, *forecast.interval(level)]))
    ours, seasonal, running, lower, upper = np.concatenate(blocks, axis=1)
    forecasts = {"forecast": ours, "seasonal_naive": seasonal, "running_mean": running}
    scored = np.where(np.isnan(ours + running), np.nan, actual[first:])
    return HeldOut(first, season, scored, forecasts, lower, upper)


def _latest(past: Floats, fallback: Floats) -> Floats:
    """Each series' latest known value, or its `fallback` if it has none."""
    newest = past[::-1]
    values = newest[np.argmax(~np.isnan(newest), axis=0), np.arange(past.shape[1])]
    return np.where(np.isnan(values), fallback, values)
