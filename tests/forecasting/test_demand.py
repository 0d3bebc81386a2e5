import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jointstock.common.errors import InputError
from jointstock.learners.forecasting import forecast_demand
from jointstock.learners.forecasting.accuracy import hold_out


def draw(means, series=40):
    return np.random.default_rng(0).poisson(means[:, None], (len(means), series))


@pytest.mark.parametrize(
    ("means", "cycles"),
    [
        (np.tile([4, 4, 5, 6, 9, 12, 0], 30), (7, 365.25)),
        (50 * np.exp(0.5 * np.sin(np.arange(55) * np.pi / 6)), (12,)),
        (np.repeat([5, 20], [150, 50]), (7,)),
        (50 + 2 * np.arange(80), ()),
    ],
    ids=["weekdays", "months", "shift", "trend"],
)
def test_recovers_known_means(means, cycles):
    forecast = forecast_demand(draw(means[:-7]), 7, cycles=cycles)
    assert forecast.mean.mean(axis=1) == pytest.approx(means[-7:], rel=0.07)


def test_noise_is_not_taken_for_a_season_or_for_overdispersion():
    forecast = forecast_demand(draw(np.full(140, 5)), 7, cycles=[7])
    assert np.median(np.ptp(forecast.mean, axis=0)) < 0.1
    assert forecast.distributions.count("poisson") >= 34


def test_a_trend_fades():
    mean = forecast_demand(1.2 ** np.arange(30), 5000).mean
    assert mean.max() < 3 * 1.2**29


def test_overdispersed_ranges_hold():
    sales = np.random.default_rng(0).negative_binomial(4, 0.1, (207, 200))
    forecast = forecast_demand(sales[:200], 7)
    lower, upper = forecast.interval(0.9)
    assert set(forecast.distributions) == {"negative_binomial"}
    assert forecast.variance.mean() == pytest.approx(360, rel=0.1)
    assert np.mean((lower <= sales[200:]) & (sales[200:] <= upper)) == pytest.approx(0.9, abs=0.03)


def test_poisson_range():
    lower, upper = forecast_demand([9] * 20, 1).interval(0.8)
    assert (lower, upper) == stats.poisson.interval(0.8, 9)


def test_given_alpha_is_a_weighted_mean_that_skips_gaps():
    assert forecast_demand([8, np.nan, 2], 1, alpha=0.5).mean == pytest.approx((4 + 2) / 1.5)


def test_series_do_not_affect_each_other():
    sales = draw(np.tile([2, 3, 4, 5, 6, 7, 8], 10), series=400)
    together = forecast_demand(sales, 3, cycles=[7]).mean[:, -1:]
    assert together == pytest.approx(forecast_demand(sales[:, -1], 3, cycles=[7]).mean, rel=1e-3)


@given(st.lists(st.sampled_from([0, 0, 1, 0.001, 7, 1e12, np.nan]), min_size=1, max_size=40))
@pytest.mark.filterwarnings("error")
def test_odd_histories_give_sound_forecasts(values):
    forecast = forecast_demand([1, *values], 8, cycles=[7, 12])
    lower, upper = forecast.interval()
    assert np.all((forecast.mean >= 0) & (forecast.variance >= 0) & (lower <= upper))
    assert np.isfinite(upper).all()


def test_all_zero_and_never_observed():
    mean = forecast_demand([[0, np.nan]] * 30, 1, cycles=[7]).mean
    np.testing.assert_array_equal(mean, [[0, np.nan]])


@pytest.mark.parametrize(("demand", "horizon"), [([], 1), ([-1], 1), ([np.inf], 1), ([1], 0)])
def test_bad_input(demand, horizon):
    with pytest.raises(InputError):
        forecast_demand(demand, horizon)


def test_held_out_rules_by_hand():
    y = np.array([[1], [5], [3], [np.nan], [2], [8], [4]])
    held = hold_out(
        y, lambda k, h: forecast_demand(y[:k], h, alpha=1), first=4, horizon=2, season=2
    )
    assert held.forecasts["forecast"].ravel().tolist() == [3, 3, 8]
    assert held.forecasts["seasonal_naive"].ravel().tolist() == [3, 5, 2]
    assert held.forecasts["running_mean"].ravel().tolist() == [3, 3, 3.8]
    assert held.mae("seasonal_naive") == 2


@pytest.mark.parametrize(
    ("cycles", "lengths", "horizon"),
    [
        ((7, 365.25), (7, 15, 30, 100, 800), 14),
        ((365.25 / 7,), (8, 26, 60, 110, 170), 12),
        ((12,), (6, 13, 24, 30, 50), 12),
    ],
    ids=["daily", "weekly", "monthly"],
)
def test_a_steady_level_is_found_whenever_it_was_launched(cycles, lengths, horizon):
    rng, ratios = np.random.default_rng(0), []
    for length in lengths:
        ages = {6, 7, 9, 14, length // 3, length // 2, length - 3, length - 1, length}
        age = np.repeat([age for age in sorted(ages) if 6 <= age <= length], 12)
        level = np.resize([20, 20, 100, 5000], len(age))
        sales = rng.poisson(level * (np.arange(length)[:, None] >= length - age))
        ratios += [*(forecast_demand(sales, horizon, cycles=cycles).mean / level).flat]
    assert np.mean((np.array(ratios) >= 0.75) & (np.array(ratios) <= 1.33)) >= 0.99


def test_the_leading_zeros_of_an_intermittent_series_count():
    sales = 40 * (np.random.default_rng(0).random((24, 2000)) < 0.1)
    assert forecast_demand(sales, 1, alpha=0).mean.mean() == pytest.approx(sales.mean(), rel=0.03)


def test_a_history_may_begin_out_of_season():
    year = np.array([0, 0, 0, 0, 40, 80, 120, 120, 80, 40, 20, 20])
    mean = forecast_demand(draw(np.tile(year, 2)), 12, cycles=[12]).mean.mean(axis=1)
    assert mean == pytest.approx(year, abs=12)


@pytest.mark.parametrize("before", [np.full(18, 2), np.repeat([100, 0], [6, 12])])
def test_a_step_or_a_gap_is_no_season(before):
    mean = forecast_demand(draw(np.append(before, [100] * 12)), 12, cycles=[12]).mean
    assert np.all((mean > 70) & (mean < 135))


def test_no_forecast_is_far_above_the_record():
    """A rush in the slack season would otherwise be multiplied by the factor of the peak."""
    sales = np.append(np.tile([10] * 6 + [200] * 6, 4), [10] * 4 + [200])
    assert forecast_demand(sales, 7, cycles=[12], alpha=1).mean.max() == pytest.approx(1.5 * 200)


def test_the_first_errors_of_a_short_history_do_not_inflate_its_variance():
    sales = np.random.default_rng(0).negative_binomial(10, 10 / 110, size=(12, 4_000))
    found = forecast_demand(sales, 1, alpha=0)
    # The mean of 12 periods misses the next by (1 + 1/12) times the variance of 1,100.
    assert found.variance.mean() == pytest.approx(1_100 * (1 + 1 / 12), rel=0.04)
