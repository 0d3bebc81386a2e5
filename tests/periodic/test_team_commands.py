"""The team and the timetable in `train`, `evaluate` and `compare`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from periodic.test_commands import drawn, pair, words

import jointstock as js
from jointstock import baselines, envs

SHORT = {"horizon": 4}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_train_then_evaluate_equals_compare(cli):
    trained = cli("train", "uneven-pair", "--learner", "team", "--out", "ours.npz", "--seed", 2)
    assert "To see who pays" in trained.out
    alone = cli("evaluate", "uneven-pair", "ours.npz", "--seed", 2, "--json").json
    flags = "--learner", "team", "--policy", "ours.npz", "--seed", 2, "--json"
    result = cli("compare", "uneven-pair", *flags).json
    assert list(result["policies"]) == ["standalone", "timetable", "equilibrium"]
    for team in (result["team"], result["given_teams"]["ours"]):
        assert all(team[key] == alone[key] for key in ("total_cost", "payments", "nash_conv"))
    for each in result["policies"].values():
        assert each["gap_to_team"] == pytest.approx(each["total_cost"] / alone["total_cost"] - 1)
    assert result["team"]["total_cost"] == pytest.approx(result["optimum"], rel=0.01)
    text = " ".join(cli("evaluate", "uneven-pair", "ours.npz", "--seed", 2).out.split())
    town = alone["payments"]["town"]
    assert f"town {town['own_cost']:.2f} {town['share']:.1%} {town['pays']:.2f}" in text
    assert "one owner or an agreement. It is no equilibrium" in text


def test_a_csv_name_is_refused_before_training(cli, monkeypatch):
    monkeypatch.setattr("jointstock.experiments.periodic.verbs.progress_bar", None)
    result = cli("train", "uneven-pair", "--learner", "team", "--out", "team.csv")
    assert (result.code, "save it as .npz" in result.err) == (2, True)


def test_evaluate_names_whoever_is_worse_off():
    game = pair(SHORT)
    wasteful = envs.Policy.from_arrays(game, 1, 14)
    result = js.evaluate(game, envs.TeamPolicy.from_thresholds(game, wasteful))
    assert "Worse off than standalone at the fairest shares: 'a', 'b'" in words(result)
    assert result.to_frame()["pays"].sum() == pytest.approx(result.total_cost)


def test_rounds_are_those_of_the_protocol_on_the_network():
    """Only the first of three shops bids, in the one period, so every state is the same."""
    costs = {"holding_cost": 1, "shortage_cost": 9, "capacity": 4, "max_backlog": 2}
    shops = [envs.Retailer(name, demand=envs.Fixed(1), **costs) for name in "abc"]
    game = envs.PeriodicGame(shops, horizon=1, setup_cost=3)
    bids = envs.Policy.from_arrays(game, np.array([1, 4, 4])[:, None, None, None], 2)
    team = envs.TeamPolicy.from_thresholds(game, bids)
    assert js.evaluate(game, team).consensus_rounds is None
    # In each of three sums, (3, 0, 0) becomes (2, 1, 0), (5/3, 1, 1/3), then (13/9, 1, 5/9) > 1/2.
    for network, rounds in (("complete", 3), ("line", 9)):
        result = js.evaluate(replace(game, network=network), team)
        assert (result.consensus_rounds["mean"], result.consensus_rounds["most"]) == (rounds,) * 2
        assert f"{rounds}.0 rounds" in words(result)


def test_past_the_exact_size_all_meet_the_same_episodes():
    shop = pair().retailers[0]
    shops = [replace(shop, name=f"r{i}") for i in range(12)]
    game = envs.PeriodicGame(shops, horizon=2, setup_cost=30)
    twin = envs.TeamPolicy.from_thresholds(game, baselines.timetable_policy(game))
    result = js.compare(game, "team", policy={"twin": twin})
    frame = result.to_frame()
    assert frame.loc["twin", "total_cost"] == pytest.approx(frame.loc["timetable", "total_cost"])
    assert f"{frame.loc['standalone', 'gap_to_team']:.1%}" in words(result)


def test_a_users_policies_keep_their_names_and_files():
    game = pair(SHORT)
    mine = envs.Policy.from_arrays(game, 2, 5)
    given = ["out/timetable.csv", "out/team.csv"]
    for file in given:
        mine.save(file)
    result = js.compare(game, policy=given, out="out", iterations=4)
    assert result.policies["timetable"] == result.policies["team"] == mine
    assert all(envs.load_policy(game, file) == mine for file in given)
    assert envs.load_policy(game, "out/timetable-2.csv") == baselines.timetable_policy(game)
    assert envs.load_policy(game, "out/team-2.npz") == result.trainings[result.team["name"]].policy


def test_compare_replaces_only_the_timetable_and_team_that_it_wrote():
    js.compare(pair(SHORT), "team", out="out")
    Path("out/timetable.csv").write_text("day,driver")
    game = pair({"horizon": 2})
    result = js.compare(game, "team", out="out")
    assert Path("out/timetable.csv").read_text() == "day,driver"
    assert envs.load_policy(game, "out/timetable-2.csv") == result.policies["timetable"]
    assert envs.load_policy(game, "out/team.npz") == result.trainings["team"].policy


def test_the_pictures_show_what_the_policies_do():
    game = pair(SHORT)
    result = js.compare(game, "team")
    team, figure = result.trainings["team"].policy, drawn(result, "pledges")
    period, idle = (int(part.split()[-1]) for part in figure.get_suptitle().split(","))
    first, _, price, _ = figure.axes[0].lines
    asked = [team.pledges(period, idle, [x, 0]) for x in first.get_xdata()]
    assert list(first.get_ydata()) == [pledges[0, 0] for pledges, _ in asked]
    assert price.get_ydata()[0] == asked[0][1][0]
    policies = team, baselines.solve_optimum(game).policy
    for axes, policy in zip(drawn(result, "Who orders").axes, policies, strict=True):
        (mesh,) = axes.collections
        position = (mesh.get_coordinates()[:-1, :-1] + 0.5).astype(int)
        orders = policy.order_up_to(period, idle, position) > position
        assert (mesh.get_array() == orders[..., 0] + 2 * orders[..., 1]).all()
        assert len(np.unique(mesh.get_array())) > 2
