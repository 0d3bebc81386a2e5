"""`[history]` with cycles, weekdays and no last period."""

from pathlib import Path

import numpy as np
import pytest

from jointstock.common.errors import InputError, JointstockWarning
from jointstock.envs.periodic.scenario import from_document
from jointstock.planning.history import read_history
from jointstock.planning.history.section import fill_from_history

DAYS = np.arange("2024-01-01", "2024-04-24", dtype="datetime64[D]")  # Monday to Tuesday
WEEK = [2, 4, 6, 8, 10, 20, 0]  # sales from Monday on


@pytest.fixture(autouse=True)
def _sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{day},{WEEK[k % 7] + k // 28}" for k, day in enumerate(DAYS)]
    Path("sales.csv").write_text("\n".join(["date,shop", *rows]))
    Path("undated.csv").write_text("day,shop\n" + "".join(f"D{k},4\n" for k in range(1, 30)))


def document(own=None, **keys):
    retailers = [{"name": "shop"}, {"name": "own", "demand": own or {"fixed": 1}}]
    return {
        "game": "periodic",
        "horizon": "endless",
        "setup_cost": 20,
        "history": {"file": "sales.csv"},
        "defaults": {"holding_cost": 1, "shortage_cost": 9},
        "retailers": retailers,
    } | keys


def game(own=None, **keys):
    return from_document(fill_from_history(document(own, **keys), Path()))


def means(game, i=0):
    return [game.demand(i, t).expectation for t in range(game.periods)]


def forecast(periods):
    return pytest.approx(read_history("sales.csv").forecast(periods).mean[:, 0], abs=1e-4)


@pytest.mark.parametrize(("keys", "cycle"), [({}, 7), ({"cycle": 14}, 14)])
def test_an_endless_game_repeats_the_next_cycle(keys, cycle):
    endless = game(**keys)
    assert endless.cycle == cycle
    assert means(endless) == forecast(cycle)
    assert np.argmax(means(endless)[:7]) == 3  # Saturday, as period 0 is a Wednesday


def test_the_cycle_of_longer_periods_is_one():
    assert game(history={"file": "sales.csv", "period": "week"}).cycle == 1


def test_a_cycle_that_loses_the_week_gets_a_warning():
    with pytest.warns(JointstockWarning, match="rhythm of the week"):
        assert game(cycle=5).cycle == 5


@pytest.mark.parametrize(
    "names", [["Monday", "Thursday"], ["THU", "mon"], ["mo", " Thurs.", "Mondays"]]
)
def test_weekdays_count_from_the_day_after_the_history(names):
    assert game(truck_days=names).truck_days == (1, 5)
    assert game(truck_days=names, cycle=14).truck_days == (1, 5, 8, 12)


@pytest.mark.parametrize("horizon", [3, 7, 17])
@pytest.mark.parametrize("keys", [{"truck_days": ["Mon"]}, {"truck_days": [5], "cycle": 7}])
def test_a_finite_game_has_a_forecast_for_each_period_beside_weekly_lists(horizon, keys):
    own = {"negative_binomial": {"mean": [1, 2, 3, 4, 5, 6, 7], "variance": 9}}
    finite = game(own, horizon=horizon, setup_cost=list(range(7)), **keys)
    assert means(finite) == forecast(horizon)
    assert means(finite, 1) == pytest.approx(np.arange(horizon) % 7 + 1, abs=1e-4)
    assert finite.setup_costs.tolist() == [t % 7 for t in range(horizon)]
    assert np.flatnonzero(finite.is_truck_day).tolist() == list(range(5, horizon, 7))


def test_with_weekdays_and_no_cycle_a_list_may_still_span_the_horizon():
    finite = game({"uniform": [1, 3]}, horizon=9, setup_cost=list(range(9)), truck_days=["Wed"])
    assert finite.setup_costs.tolist() == list(range(9))
    assert np.flatnonzero(finite.is_truck_day).tolist() == [0, 7]


def test_a_scenario_without_these_keys_gains_only_its_demands():
    """Sweep records are keyed by the filled scenario."""
    plain = document({"fixed": [1, 2, 3]}, horizon=3, setup_cost=[1, 2, 3])
    filled = fill_from_history(plain, Path())
    del plain["history"], filled["retailers"][0]["demand"]
    assert filled == plain


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"truck_days": ["Mon"], "history": {"file": "sales.csv", "period": "week"}}, "is by week"),
        ({"truck_days": ["Mon"], "history": {"file": "undated.csv"}}, "this one has none"),
        ({"truck_days": ["Mon"], "cycle": 10}, "no whole number of weeks"),
        ({"truck_days": ["Mon", 3]}, "mixes weekdays with 3"),
        ({"truck_days": ["T"]}, "write Tuesday or Thursday"),
        ({"truck_days": ["Wendesday"]}, "did you mean 'Wednesday'"),
        ({"truck_days": [""]}, "no single weekday"),
        ({"truck_days": "Mon"}, "must be a list"),
        ({"truck_days": []}, "has no day"),
        ({"truck_days": [0]}, "cycle is missing.*name the weekdays"),
        ({"truck_days": [7], "cycle": 7, "horizon": 14}, "at most 6"),
        ({"setup_cost": [1] * 14, "cycle": 7, "horizon": 14}, "lists 14 values.*cycle is 7"),
        ({"own": {"fixed": [1, 2]}}, "'own': demand lists 2 values, but the cycle is 7"),
        ({"cycle": 0}, "cycle must be at least 1"),
        ({"horizon": "forever"}, 'or "endless"'),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        game(**keys)
