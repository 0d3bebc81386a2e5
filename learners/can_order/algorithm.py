"""Algorithm 1 of Ramirez, van Brandenburg and Bauso (2022): forecast, then set robust levels.

After each period a retailer smooths the set-up costs that it has seen (eq 5), regresses all its
past demand on them (eqs 2-4), and forecasts its rate (eq 6). It then takes s and S from eqs 8 and
9, and c from the robust problem (eq 20). It uses nothing that another retailer knows.
"""

from dataclasses import dataclass

import numpy as np

from ...baselines.can_order.bayesian import CRITERIA, paper_levels
from ...baselines.can_order.single import SingleItem
from ...common import checks
from ...common.arrays import Floats, Ints, read_only
from ...common.errors import InputError, TooLargeError
from ...common.files import StrPath
from ...envs.can_order.game import CanOrderGame
from ...envs.scenario import coerce_game
from ..forecasting import fit_poisson, smooth

MAX_OBSERVATIONS = 100_000


@dataclass(frozen=True)
class LearningSettings:
    """How `learn_levels` observes and forecasts. The defaults are the paper's, where it gives any.

    Attributes:
        warm_up: The periods that are observed before the first forecast.
        readings: The observations drawn in each period. Each is a Poisson demand at the period's
            rate, with Gaussian set-up costs.
        noise: The standard deviation of those set-up costs.
        smoothing: The coefficient, from 0 to 1, with which their means by period are smoothed.
        first_major_cost: Where the smoothed major cost starts. By default, at the first mean.
        first_minor_cost: The same for the minor cost.
        intercept: Whether the regression of demand on the set-up costs has a constant.
        criterion: How the can-order level is chosen, as in `baselines.can_order.robust_level`.

    Raises:
        InputError: If a setting is out of range.

    Example:
        >>> learn_levels("can-order-2", settings=LearningSettings(warm_up=50)).periods.tolist()
        [50, 51, 52]
    """

    warm_up: int = 12
    readings: int = 4
    noise: float = 1.0
    smoothing: float = 0.2
    first_major_cost: float | None = None
    first_minor_cost: float | None = None
    intercept: bool = True
    criterion: str = "minmax"

    def __post_init__(self) -> None:
        checks.settle(
            self,
            warm_up=checks.integer("warm_up", self.warm_up, 1),
            readings=checks.integer("readings", self.readings, 1),
            noise=checks.number("noise", self.noise),
            smoothing=checks.number("smoothing", self.smoothing, 0, 1),
            criterion=checks.choice("criterion", self.criterion, CRITERIA),
        )
        for name in ("first_major_cost", "first_minor_cost"):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name))


@dataclass(frozen=True, eq=False)
class Observations:
    """What one retailer has seen. The arrays share one shape: (periods, readings) or (periods,).

    Attributes:
        demand: Each reading of its demand per period.
        major_setup_cost: The major set-up cost at that reading.
        minor_setup_cost: Its minor set-up cost at that reading.

    Raises:
        InputError: If the shapes differ, or a value is negative or not finite.

    Example:
        >>> Observations([9, 12, 10], [80, 78, 81], [15, 15, 16]).demand.shape
        (3, 1)
    """

    demand: Floats
    major_setup_cost: Floats
    minor_setup_cost: Floats

    def __post_init__(self) -> None:
        arrays = {name: np.array(values, dtype=float) for name, values in vars(self).items()}
        shape = arrays["demand"].shape
        for name, values in arrays.items():
            if values.shape != shape or values.ndim not in (1, 2) or values.size == 0:
                raise InputError("observations must share one shape: (periods, readings)")
            if not ((values >= 0) & (values <= checks.LARGEST)).all():
                raise InputError(f"the observed {name} must be finite and at least 0")
            checks.settle(self, **{name: read_only(values.reshape(len(values), -1))})


@dataclass(frozen=True, eq=False)
class LearnedLevels:
    """One retailer's forecasts and levels. Row k of each array is for the period `periods[k]`.

    A row rests only on the observations of earlier periods. The last is for the period after all.

    Attributes:
        periods: The periods, counted from 0.
        levels: The (s, c, S) for each.
        demand_rate: The forecast of its demand rate.
        major_setup_cost: The forecast of the major set-up cost.
        minor_setup_cost: The forecast of its minor set-up cost.
        observations: All that it saw.

    Example:
        >>> learn_levels("can-order-2", settings=LearningSettings(warm_up=50)).levels.shape
        (3, 3)
    """

    periods: Ints
    levels: Ints
    demand_rate: Floats
    major_setup_cost: Floats
    minor_setup_cost: Floats
    observations: Observations


@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """The learned can-order level c by period, over independent runs.

    Attributes:
        periods: The periods, counted from 0.
        can_order: At [run, k], the level of that run for the period `periods[k]`.

    Example:
        >>> band = confidence_band("can-order-2", settings=LearningSettings(warm_up=50), runs=4)
        >>> band.can_order.shape, band.interval.shape
        ((4, 3), (2, 3))
    """

    periods: Ints
    can_order: Ints

    @property
    def mean(self) -> Floats:
        """The mean level over the runs, by period."""
        return np.asarray(self.can_order.mean(axis=0))

    @property
    def interval(self) -> Floats:
        """The 95% confidence interval of the mean, as rows (low, high)."""
        from scipy.special import stdtrit

        runs = len(self.can_order)
        half = stdtrit(runs - 1, 0.975) * self.can_order.std(axis=0, ddof=1) / np.sqrt(runs)
        return np.array([self.mean - half, self.mean + half])

    @property
    def spread(self) -> Floats:
        """The range that holds 95% of single runs, as rows (low, high)."""
        return np.asarray(np.quantile(self.can_order, [0.025, 0.975], axis=0))


_DEFAULTS = LearningSettings()


def learn_levels(
    game: CanOrderGame | StrPath,
    retailer: int = 0,
    settings: LearningSettings = _DEFAULTS,
    *,
    seed: int = 0,
    observations: Observations | None = None,
) -> LearnedLevels:
    """Let one retailer forecast its demand and set its levels, period by period.

    This is Algorithm 1 of Ramirez, van Brandenburg and Bauso (2022). After each period the retailer
    smooths the set-up costs that it has seen, fits a Poisson regression of its demand on them, and
    takes the "paper" levels for the rate that this forecasts.

    Args:
        game: A can-order game, a built-in name or a TOML path.
        retailer: The index of the retailer who learns.
        settings: How it observes and forecasts.
        seed: Fixes the observations that are drawn. Under one seed, all retailers see the same
            major cost.
        observations: What it has seen. By default they are drawn around the game's rates and costs.

    Returns:
        The forecasts and the levels of each period after the warm-up.

    Raises:
        InputError: If an argument is out of range, the warm-up is longer than the periods that
            there are, or the retailer has demand and no holding cost.
        TooLargeError: If over 100,000 observations would be drawn in a run, or S − s passes 20,000.

    Example:
        >>> seen = Observations([10] * 12, [80] * 12, [15] * 12)
        >>> learned = learn_levels("can-order-2", observations=seen)
        >>> learned.demand_rate.round(2).tolist(), learned.levels.tolist()
        ([10.0], [[19, 34, 38]])
    """
    game = coerce_game(game, CanOrderGame)
    retailer = checks.integer("retailer", retailer, 0, len(game.retailers) - 1)
    seen = observations or _observe(game, retailer, settings, checks.integer("seed", seed))
    if len(seen.demand) < settings.warm_up:
        raise InputError(
            f"the warm_up of {settings.warm_up} periods is longer than the {len(seen.demand)} "
            "that there are; shorten it"
        )
    periods = np.arange(settings.warm_up, len(seen.demand) + 1)
    forecasts = _forecasts(seen, periods, settings)
    holding, others = game.retailers[retailer].holding_cost, len(game.retailers) - 1
    beliefs = (others, game.safety_factor, game.others_rate_range, settings.criterion)
    levels = [paper_levels(SingleItem(rate, A, a, holding), *beliefs) for rate, A, a in forecasts]
    rate, major, minor = read_only(forecasts).T
    return LearnedLevels(read_only(periods), read_only(np.array(levels)), rate, major, minor, seen)


def confidence_band(
    game: CanOrderGame | StrPath,
    retailer: int = 0,
    settings: LearningSettings = _DEFAULTS,
    *,
    runs: int = 100,
    seed: int = 0,
) -> ConfidenceBand:
    """Run `learn_levels` on independent draws of the observations, to see how much c varies.

    Args:
        game: A can-order game, a built-in name or a TOML path.
        retailer: The index of the retailer who learns.
        settings: How it observes and forecasts.
        runs: How many draws, from 2 to 100,000.
        seed: Fixes them.

    Returns:
        The can-order level of every run and period, with its mean and spread.

    Raises:
        InputError: If an argument is out of range, the warm-up is longer than the periods that
            there are, or the retailer has demand and no holding cost.
        TooLargeError: If over 100,000 observations would be drawn in a run, or S − s passes 20,000.

    Example:
        >>> band = confidence_band("can-order-2", settings=LearningSettings(warm_up=52), runs=4)
        >>> band.periods.tolist(), band.mean.tolist()
        ([52], [34.0])
    """
    game = coerce_game(game, CanOrderGame)
    rng = np.random.default_rng(checks.integer("seed", seed))
    seeds = rng.integers(2**48, size=checks.integer("runs", runs, 2, 100_000)).tolist()
    results = [learn_levels(game, retailer, settings, seed=each) for each in seeds]
    can_order = np.array([result.levels[:, 1] for result in results])
    return ConfidenceBand(results[0].periods, read_only(can_order))


def _observe(
    game: CanOrderGame, retailer: int, settings: LearningSettings, seed: int
) -> Observations:
    """Draw one retailer's observations around the game's rates and costs."""
    item, shape = game.retailers[retailer], (game.periods, settings.readings)
    if game.periods * settings.readings > MAX_OBSERVATIONS:
        raise TooLargeError(f"periods times readings must be at most {MAX_OBSERVATIONS:,}")
    market, own = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1 + retailer])
    rate, major, minor = (
        np.reshape(values, (-1, 1))
        for values in (item.demand_rate, game.major_setup_cost, item.minor_setup_cost)
    )
    return Observations(
        own.poisson(rate, shape).astype(float),
        market.normal(major, settings.noise, shape).clip(0),
        own.normal(minor, settings.noise, shape).clip(0),
    )


def _forecasts(seen: Observations, periods: Ints, settings: LearningSettings) -> Floats:
    """Rows of (λ, A, a), each forecast from what was seen before its period."""
    series = (seen.major_setup_cost, seen.minor_setup_cost)
    firsts = (settings.first_major_cost, settings.first_minor_cost)
    levels = [
        smooth(costs.mean(axis=1), settings.smoothing, initial=first).levels
        for costs, first in zip(series, firsts, strict=True)
    ]
    smoothed = np.column_stack(levels)
    regressors, rows = np.stack(series, axis=-1), []
    for period in periods:
        past, demand = regressors[:period].reshape(-1, 2), seen.demand[:period].ravel()
        fit = fit_poisson(past, demand, intercept=settings.intercept)
        rows.append([float(fit.predict(smoothed[period - 1])), *smoothed[period - 1]])
    return np.array(rows)
