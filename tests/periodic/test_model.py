"""Distributions, scenario files and their errors, and derived limits."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from jointstock import baselines, envs

SCENARIO = """
game = "periodic"
horizon = 3
setup_cost = 20

[defaults]
holding_cost = 1
shortage_cost = 9
capacity = 12
max_backlog = 4

[[retailers]]
name = "a"
demand = { poisson = [2, 3, 4] }
start = 3

[[retailers]]
name = "b"
demand = { pmf = [0.5, 0.25, 0.25] }
"""


@pytest.fixture
def scenario(tmp_path):
    def write(*edits, encoding="utf-8"):
        text = SCENARIO
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "game.toml").write_bytes(text.encode(encoding))
        return tmp_path / "game.toml"

    return write


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (envs.Poisson(0.01), stats.poisson(0.01)),
        (envs.Poisson(4), stats.poisson(4)),
        (envs.Poisson(5000), stats.poisson(5000)),
        (envs.NegativeBinomial(4, 4), stats.poisson(4)),
        (envs.NegativeBinomial(3, 12), stats.nbinom(1, 0.25)),
        (envs.NegativeBinomial(0.5, 50), stats.nbinom(0.25 / 49.5, 0.01)),
        (envs.Uniform(2, 5), stats.randint(2, 6)),
    ],
)
def test_distributions_match_scipy_with_no_tail_dropped(ours, theirs):
    values = ours.first + np.arange(len(ours.probabilities))
    assert ours.probabilities == pytest.approx(theirs.pmf(values), rel=1e-8)
    assert theirs.sf(values[-1]) + theirs.cdf(values[0] - 1) < 1e-16
    assert ours.expectation == pytest.approx(theirs.mean(), rel=1e-12)


def test_demand_far_past_the_floor_is_charged_in_full():
    shop = envs.Retailer(
        "a", demand=envs.Poisson(500), holding_cost=1, shortage_cost=2, capacity=0, max_backlog=3
    )
    alone = baselines.solve_alone(envs.PeriodicGame([shop], horizon=2, setup_cost=99))
    assert alone["a"].cost == pytest.approx(2 * 500 + 2 * 503)


@pytest.mark.parametrize(
    ("spelling", "means"),
    [
        ("{ poisson = 2.5 }", [2.5] * 3),
        ("{ fixed = [1, 0, 7] }", [1, 0, 7]),
        ("{ fixed = 2 }", [2] * 3),
        ("{ uniform = [1, 4] }", [2.5] * 3),
        ("{ uniform = [[0, 2], [1, 1], [2, 4]] }", [1, 1, 3]),
        ("{ pmf = [[1], [0, 1], [0.5, 0, 0.5]] }", [0, 1, 1]),
        ("{ negative_binomial = { mean = [1, 2, 3], variance = 6 } }", [1, 2, 3]),
    ],
)
def test_every_spelling_of_demand(scenario, spelling, means):
    game = envs.load_game(scenario("{ poisson = [2, 3, 4] }", spelling))
    assert [game.demand(0, t).expectation for t in range(3)] == pytest.approx(means)


def test_python_builds_the_same_game(scenario):
    shared = {"holding_cost": 1, "shortage_cost": 9, "capacity": 12, "max_backlog": 4}
    shops = [
        envs.Retailer("a", demand={"poisson": np.array([2, 3, 4])}, start=np.int64(3), **shared),
        envs.Retailer("b", demand=envs.Pmf([0.5, 0.25, 0.25]), **shared),
    ]
    game = envs.PeriodicGame(shops, horizon=3, setup_cost=20)
    assert game == envs.load_game(scenario()) == pickle.loads(pickle.dumps(game))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scenarios_as_windows_saves_them(scenario, encoding):
    plain = envs.load_game(scenario())
    edits = "horizon = 3", "# café\nhorizon = 3  # déjà", "\n", "\r\n"
    assert envs.load_game(scenario(*edits, encoding=encoding)) == plain


def test_a_code_page_is_guessed_aloud_or_refused(scenario):
    with pytest.warns(envs.JointstockWarning, match="Windows-1252"):
        assert envs.load_game(scenario('"a"', '"Zoë"', encoding="cp1252")).names[0] == "Zoë"
    with pytest.raises(envs.InputError, match="save it as UTF-8"):
        envs.load_game(scenario('"a"', '"Забу"', encoding="cp1251"))
    assert envs.load_game(scenario("horizon = 3", "horizon\xa0= 3")).horizon == 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("holding_cost = 1", "holding_cost = -1", ["holding_cost", "at least 0", "-1"]),
        ("setup_cost = 20", "setup_cost = nan", ["setup_cost", "finite"]),
        ("setup_cost = 20", 'setup_cost = "20"', ["setup_cost", "number"]),
        ("setup_cost = 20", "setup_cost = [1, 2]", ["setup_cost", "2 values", "horizon is 3"]),
        ("0.25, 0.25", "0.25, 0.15", ["'b'", "pmf", "sum to 0.9"]),
        ("[2, 3, 4]", "[2, 3]", ["'a'", "demand", "2 values"]),
        ("[2, 3, 4]", "[]", ["'a'", "demand"]),
        ("[2, 3, 4]", "[2, -3, 4]", ["'a'", "poisson", "-3"]),
        ("poisson = [2, 3, 4]", "fixed = -1", ["'a'", "demand", "negative"]),
        ("poisson = [2, 3, 4]", "poison = 3", ["'poison'", "'poisson'"]),
        ("{ poisson = [2, 3, 4] }", "4", ["demand", "poisson = 4"]),
        ("poisson = [2, 3, 4]", "negative_binomial = { mean = 3, variance = 2 }", ["variance"]),
        ("shortage_cost", "shortge_cost", ["[defaults]", "did you mean 'shortage_cost'"]),
        ("horizon = 3", "horizn = 3", ["did you mean 'horizon'"]),
        ("horizon = 3", "", ["horizon is missing"]),
        ("horizon = 3", "horizon = 2.5", ["horizon", "whole"]),
        ("horizon = 3", "horizon = 3\ndiscount = 1.1", ["discount", "at most 1"]),
        ("horizon = 3", 'horizon = 3\ncoordination = "none"', ["coordination", "simultaneous"]),
        ("horizon = 3", "horizon = 3\nnetwork = []", ["network", "disconnected", "'b'"]),
        ("horizon = 3", 'horizon = 3\nnetwork = [["a", "c"]]', ["network", "'c'"]),
        ('name = "b"', 'name = "a"', ["same name 'a'"]),
        ("start = 3", "start = 13", ["'a'", "start 13", "capacity 12"]),
        ("start = 3", "start = -5", ["'a'", "start -5", "max_backlog"]),
        ("capacity = 12", "capacity = 1000000000", ["capacity", "case_pack"]),
        ('"periodic"', '"periodc"', ["did you mean 'periodic'"]),
        ("horizon = 3", "horizon = = 3", ["TOML", "line 3"]),
    ],
)
def test_bad_scenarios_get_one_message_naming_the_cause(cli, scenario, old, new, words):
    result = cli("solve", scenario(old, new))
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert all(word in result.err for word in ["game.toml", *words]), result.err


@pytest.mark.parametrize(
    "edits",
    [
        ("[2, 3, 4]", "0", "[0.5, 0.25, 0.25]", "[1]", "start = 3", ""),
        ("[2, 3, 4]", "0", "capacity = 12", "", "max_backlog = 4", ""),
        ("setup_cost = 20", "setup_cost = 0"),
        ("holding_cost = 1", "holding_cost = 0", "shortage_cost = 9", "shortage_cost = 0"),
        ("capacity = 12", "capacity = 0", "start = 3", "", "max_backlog = 4", "max_backlog = 0"),
        (SCENARIO[SCENARIO.rindex("[[") :], ""),
        ("start = 3", "start = -4"),
        ("horizon = 3", 'horizon = 3\ncoordination = "simultaneous"'),
        ("horizon = 3", 'horizon = 1\nnetwork = "ring"', "[2, 3, 4]", "2"),
    ],
    ids=["none", "derived", "free", "costless", "no room", "one", "owing", "silent", "one period"],
)
def test_edge_cases_just_work(cli, scenario, edits):
    result = cli("compare", scenario(*edits), "--json", "--out", "out")
    output, learned = result.json, result.json["policies"]["ndp"]
    assert "warning" not in result.err
    assert output["optimum"] - 1e-9 <= learned["total_cost"] <= sum(output["alone"].values()) + 1e-9
    assert learned["nash_conv"]["upper"] <= 0.01 * learned["total_cost"] + 1e-9
    assert cli("solve", scenario(*edits), "--out", "out").code == 0


def test_derived_limits_are_printed_and_do_not_change_the_answer(cli, scenario):
    path = scenario("capacity = 12", "", "max_backlog = 4", "")
    derived = cli("solve", path, "--json").json
    assert f"capacity {derived['derived_limits']['a']['capacity']}" in cli("solve", path).out
    roomy = scenario("capacity = 12", "capacity = 80", "max_backlog = 4", "max_backlog = 80")
    assert derived["optimum"] == pytest.approx(cli("solve", roomy, "--json").json["optimum"])


def test_a_derived_limit_that_binds_is_warned_of():
    shop = envs.Retailer("a", demand=envs.Fixed(3), holding_cost=1, shortage_cost=9, max_backlog=0)
    game = envs.PeriodicGame([shop], horizon=4, setup_cost=10)
    with pytest.warns(envs.JointstockWarning, match="derived capacity"):
        baselines.evaluate(game, envs.Policy.from_arrays(game, 1, game.capacity[0]))
    chosen = replace(game, retailers=[replace(shop, capacity=game.capacity[0])])
    assert baselines.evaluate(chosen, envs.Policy.from_arrays(game, 1, game.capacity[0])).cost


@pytest.mark.parametrize(
    "change", [{"setup_cost": 2000}, {"horizon": 40}, {"discount": 0.5}, {"horizon": "endless"}]
)
def test_a_changed_copy_derives_its_limits_again(change):
    shop = envs.Retailer("a", demand=envs.Poisson(4), holding_cost=1, shortage_cost=9)
    keys = {"horizon": 30, "setup_cost": 5}
    copy = replace(pickle.loads(pickle.dumps(envs.PeriodicGame([shop], **keys))), **change)
    fresh = envs.PeriodicGame([shop], **keys | change)
    assert (copy, copy.derived) == (fresh, ((0, "capacity"), (0, "max_backlog")))
    assert baselines.solve_optimum(copy) == baselines.solve_optimum(fresh)


def test_a_changed_retailer_derives_again_only_what_it_does_not_state():
    keys = {"demand": envs.Poisson(4), "holding_cost": 1, "shortage_cost": 9}
    game = envs.PeriodicGame([envs.Retailer("a", **keys)], horizon=30, setup_cost=5)
    (shop,) = game.retailers
    assert replace(game, retailers=[replace(shop, start=500)]).capacity[0] == 500
    for stated in (
        replace(shop, capacity=int(shop.capacity)),
        envs.Retailer("a", capacity=shop.capacity, **keys),
    ):
        dearer = replace(game, retailers=[stated], setup_cost=2000)
        assert (dearer.capacity[0], dearer.derived) == (shop.capacity, ((0, "max_backlog"),))
        assert dearer.floor[0] < game.floor[0]
