import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jointstock.common.errors import JointstockWarning
from jointstock.learners.forecasting.silence import log_chance
from jointstock.planning.history.options import Options
from jointstock.planning.history.reading import read_history


def draw(periods, rates=(20, 10), seed=0):
    return np.random.default_rng(seed).poisson(rates, (periods, len(rates)))


def read(sales, frequency="D", series=None, **options):
    dates = pd.date_range("2024-01-01", periods=len(sales), freq=frequency)  # from a Monday
    frame = pd.DataFrame(sales, dates, ["oats", "rice"][: sales.shape[1]])
    return read_history(frame, Options(**options), series=series)


def unknown(history):
    return np.flatnonzero(np.isnan(history.actual[:, 0])).tolist()


def test_the_chance_of_zeros():
    sparse, steady = np.resize([0.0, 0, 5], (1, 30)), np.full((1, 30), 3.0)
    assert np.exp(log_chance(np.array([6]), sparse)) == pytest.approx(
        stats.betabinom.pmf(6, 6, 21, 11)
    )
    assert np.exp(log_chance(np.array([1]), 3 * steady)) == pytest.approx(stats.poisson.pmf(0, 9))


@pytest.mark.parametrize("shut", [range(61, 69), range(62, 70), range(66, 67)])
def test_a_closure_is_unknown(shut):
    sales = draw(70)
    sales[shut] = 0
    history = read(sales, series=["oats"])
    assert unknown(history) == list(shut)
    assert history.totals == sales[:, 0].sum()
    assert history.forecast(7).mean == pytest.approx(20, rel=0.15)
    assert any("closure" in note and history.labels[shut[0]] in note for note in history.notes)


def test_a_closure_counts_as_zero_if_the_user_says_so():
    sales = draw(70)
    sales[61:69] = 0
    with pytest.warns(JointstockWarning, match="sold nothing in 2024-03-02..2024-03-09"):
        history = read(sales, closed="none")
    assert unknown(history) == []
    assert history.forecast(1).mean[0, 0] < 14


def test_a_closure_is_part_of_the_weeks_that_it_touches():
    sales = draw(70)
    sales[59:67] = 0
    weeks = read(sales, period="week")
    assert weeks.observed[-3:, 0] == pytest.approx([1, 3 / 7, 3 / 7])
    assert weeks.before(9).observed[-2:, 0] == pytest.approx([1, 3 / 7])
    assert weeks.forecast(1).mean[0, 0] == pytest.approx(140, rel=0.1)


def test_a_weekday_that_is_always_shut_stays_zero():
    sales = draw(84)
    sales[6::7] = sales[70:80] = 0
    history = read(sales)
    assert unknown(history) == [day for day in range(70, 80) if day != 76]
    assert history.forecast(7).mean[:, 0] == pytest.approx([20] * 6 + [0], rel=0.15)


def test_a_month_that_is_always_shut_stays_zero():
    sales = draw(36, (200, 100))
    sales[7::12] = 0
    history = read(sales, "MS")
    assert unknown(history) == []
    assert history.forecast(12).mean[7, 0] < 20


@pytest.mark.parametrize("rates", [(0.05, 0.1), (0.5, 0.5), (2, 1), (3, 2)])
@pytest.mark.parametrize("pack", [1, 24])
def test_chance_makes_no_closure_and_no_warning(rates, pack):
    assert not any(unknown(read(pack * draw(200, rates, seed))) for seed in range(5))


def test_the_past_finds_its_closures_without_the_future():
    sales = draw(90, (1, 1))
    sales[40:60] = 0
    history = read(sales)
    assert set(range(40, 60)) <= set(unknown(history))
    assert unknown(history.before(42)) == []
    for known in (42, 55, 65):
        np.testing.assert_array_equal(history.before(known).actual, read(sales[:known]).actual)


@pytest.mark.parametrize(("rates", "empty"), [((20,), 65), ((20, 10), 65), ((20, 10), 30)])
def test_an_empty_shelf_gets_a_warning(rates, empty):
    sales = draw(70, rates)
    sales[empty : empty + 5, 0] = 0
    with pytest.warns(JointstockWarning, match="'oats' sold nothing.*out.of.stock.*stock.column"):
        assert unknown(read(sales)) == []
