from dataclasses import replace

import numpy as np
import pytest

from jointstock.baselines.can_order import policy_levels
from jointstock.envs import InputError, load_game
from jointstock.experiments.papers import can_order_2022 as paper
from jointstock.learners.can_order import (
    LearningSettings,
    Observations,
    confidence_band,
    learn_levels,
)


def test_steady_observations_teach_the_papers_levels():
    game = load_game("can-order-2")
    learned = learn_levels(game, observations=Observations([10] * 14, [80] * 14, [15] * 14))
    assert learned.periods.tolist() == [12, 13, 14]
    assert learned.demand_rate == pytest.approx(10)
    assert learned.levels.tolist() == [list(policy_levels(game, "paper")[0])] * 3


def test_later_observations_do_not_change_earlier_levels():
    first = learn_levels(paper.GAME, 0, paper.SETTINGS)
    changed = {name: values.copy() for name, values in vars(first.observations).items()}
    for values in changed.values():
        values[20:] *= 2
    second = learn_levels(paper.GAME, 0, paper.SETTINGS, observations=Observations(**changed))
    early = first.periods <= 20
    assert np.array_equal(first.levels[early], second.levels[early])
    assert (first.levels[~early] != second.levels[~early]).any(axis=1).all()


def test_retailers_share_the_major_cost_and_nothing_else():
    one, two = (learn_levels(paper.GAME, index, seed=3).observations for index in (0, 1))
    assert np.array_equal(one.major_setup_cost, two.major_setup_cost)
    assert not np.array_equal(one.demand, two.demand)


@pytest.mark.parametrize("change", [{}, {"criterion": "maxmin"}, {"intercept": False}])
def test_table_2_is_matched_to_a_mean_absolute_error_of_4(change):
    band = confidence_band(paper.GAME, 0, replace(paper.SETTINGS, **change), runs=4)
    assert np.abs(band.can_order - paper.TABLE_2).mean() < 4
    assert (band.interval[0] <= band.mean).all()
    assert (band.spread[0] < band.spread[1]).any()


def test_bad_settings_and_observations_are_refused():
    with pytest.raises(InputError, match="warm_up"):
        learn_levels(paper.GAME, 0, LearningSettings(warm_up=40))
    with pytest.raises(InputError, match="one shape"):
        Observations([1, 2], [1, 2], [1])
    with pytest.raises(InputError, match="demand must be finite"):
        Observations([np.nan], [1], [1])


def test_the_papers_script_passes_and_draws(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "RUNS", 5)
    outcome = cli("reproduce", "can-order-2022", "--out", "out")
    assert outcome.code == 0, outcome.err
    assert next((tmp_path / "out").glob("*.html")).read_text().count("<img") == 4


def test_table_2_is_reported_as_not_reproduced(monkeypatch):
    monkeypatch.setattr(paper, "RUNS", 2)
    report = paper.reproduce().report()
    assert "the constant 31 by 2.8" in report.data["not_reproduced"]["Table 2"]
    assert not [check for check in report.data["checks"] if "Table 2" in check["label"]]
    assert "Table 2 is not reproduced" in report.blocks[1].text
