from copy import deepcopy

import numpy as np
import pytest
from scipy import stats
from support import real_data

from jointstock.common.errors import InputError
from jointstock.envs import load_game
from jointstock.planning.history.cases import case_pmf
from jointstock.planning.history.section import fill, fill_from_history, read_histories

DAYS = np.arange("2024-01-01", "2024-04-22", dtype="datetime64[D]")
PERIODIC = {
    "game": "periodic",
    "horizon": 3,
    "history": {"file": "sales.csv"},
    "retailers": [{"name": "steady"}, {"name": "Lumpy"}, {"name": "own", "demand": {"fixed": 1}}],
}
COST = {"file": "fuel.csv", "alpha": 0.5, "scale": 10, "offset": 5}


def write(folder, change_from=None):
    rng = np.random.default_rng(0)
    sales = np.c_[np.full(112, 4), rng.negative_binomial(1, 0.2, 112), rng.poisson(3000, 112)]
    prices = np.arange(16.0)
    if change_from is not None:
        sales[change_from:] = rng.integers(-20, 50, sales[change_from:].shape)
        prices[change_from // 7 :] = 30
    rows = "".join(f"{day},{a},{b},{c}\n" for day, (a, b, c) in zip(DAYS, sales, strict=True))
    (folder / "sales.csv").write_text("date,steady,lumpy,big\n" + rows)
    rows = "".join(f"{day},{price}\n" for day, price in zip(DAYS[::7], prices, strict=True))
    (folder / "fuel.csv").write_text("date,price\n" + rows)
    return folder


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path)


def with_history(**keys):
    return PERIODIC | {"history": PERIODIC["history"] | keys}


def test_periodic_demands(folder):
    original = deepcopy(PERIODIC)
    filled = fill_from_history(PERIODIC, folder)
    steady, lumpy, own = (retailer["demand"] for retailer in filled["retailers"])
    assert original == PERIODIC
    assert "history" not in filled
    assert steady == {"poisson": pytest.approx([4] * 3)}
    assert lumpy["negative_binomial"]["mean"] == pytest.approx([4] * 3, rel=0.35)
    assert lumpy["negative_binomial"]["variance"] == pytest.approx([20] * 3, rel=0.5)
    assert own == {"fixed": 1}


def test_case_packs(folder):
    document = PERIODIC | {"defaults": {"case_pack": 500}, "retailers": [{"name": "big"}]}
    pmf = np.array(fill_from_history(document, folder)["retailers"][0]["demand"]["pmf"])
    assert pmf @ np.arange(pmf.shape[1]) == pytest.approx([6] * 3, rel=0.01)
    assert pmf[:, 6].min() > 0.9
    filled = fill_from_history(document | {"game": "can-order"}, folder)
    assert filled["retailers"][0]["demand_rate"] == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize(
    ("mean", "variance", "units"),
    [(30, 30, stats.poisson(30)), (30, 300, stats.nbinom(10 / 3, 0.1)), (0, 0, stats.poisson(0))],
)
def test_cases_opened_against_enumeration(mean, variance, units):
    demand = np.arange(1000)
    opened = (demand[:, None] + np.arange(12)) // 12
    expected = np.bincount(opened.ravel(), np.repeat(units.pmf(demand) / 12, 12))
    pmf = case_pmf(np.array([mean], float), np.array([variance], float), 12)[0]
    assert pmf == pytest.approx(expected[: len(pmf)], abs=1e-6)
    assert pmf.sum() == pytest.approx(1, abs=1e-12)
    assert pmf.min() >= 0


def test_setup_cost_from_another_file(folder):
    document = with_history(setup_cost=COST)
    # Smoothing 0, 1, 2… by a half lags the last value by 1 − 2^−t.
    assert fill_from_history(document, folder)["setup_cost"] == pytest.approx(145 + 10 / 2**15)
    histories = read_histories(document, folder)
    assert fill(document, histories.before(20))["setup_cost"] == 10
    assert histories.actual_costs()[[6, 12, 13]].tolist() == [5, 5, 15]
    with pytest.raises(InputError, match="no value up to 2024-01-03"):
        histories.before(3)


def test_setup_cost_from_the_same_file(folder):
    document = with_history(setup_cost={"series": "steady", "scale": 2})
    assert fill_from_history(document, folder)["setup_cost"] == 8


@pytest.mark.parametrize("known", [7, 30, 100])
def test_later_data_changes_nothing_earlier(folder, known):
    document = with_history(setup_cost=COST | {"alpha": 0.9})
    first = read_histories(document, folder)
    second = read_histories(document, write(folder, change_from=known))
    assert fill(document, first.before(known)) == fill(document, second.before(known))
    assert np.array_equal(first.demand.actual[:known], second.demand.actual[:known])
    assert fill(document, first) != fill(document, second)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (with_history(peroid="day"), r"\[history\]: unknown key 'peroid'; did you mean 'period'"),
        (with_history(file="none.csv"), "none.csv: there is no such file"),
        (with_history(alpha=2), "alpha must be at most 1"),
        (with_history(series_column=3), "series_column must be some text"),
        (with_history(setup_cost={}), "add `series"),
        (with_history(setup_cost=COST | {"offset": -5}), "negative in 2024-01-01"),
        (with_history(setup_cost=COST) | {"setup_cost": 1}, "both"),
        (PERIODIC | {"history": {}}, "file is missing"),
        (PERIODIC | {"history": "sales.csv"}, "must be a table"),
        (PERIODIC | {"game": "vendor"}, "periodic and can-order"),
        (PERIODIC | {"retailers": [{"name": "stedy"}]}, "did you mean 'steady'"),
        (PERIODIC | {"defaults": {"case_pack": 0}}, "case_pack must be at least 1"),
    ],
)
def test_bad_sections(folder, document, cause):
    with pytest.raises(InputError, match=cause):
        fill_from_history(document, folder)


def test_scenarios_load():
    assert load_game("corner-shops").horizon == 7


def test_diesel_drives_a_setup_cost(folder):
    cost = {"file": str(real_data("data/diesel.csv")), "scale": 10}
    filled = fill_from_history(with_history(setup_cost=cost), folder)
    assert filled["setup_cost"] == pytest.approx(49.67)
