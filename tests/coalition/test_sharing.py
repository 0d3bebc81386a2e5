"""Allocations against their definitions, and the cases in which the paper's claims fail."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from jointstock.baselines.coalition import joint_strategy, nucleolus, shapley_value, share_costs
from jointstock.baselines.coalition.coalitions import square_root_shapley
from jointstock.baselines.coalition.cooperative import membership, worst_concavity
from jointstock.envs import InputError, load_game
from jointstock.envs.coalition import CoalitionGame, Company


def make(setup, *companies):
    return CoalitionGame(setup, [Company(str(i), *pair) for i, pair in enumerate(companies, 1)])


def scenario(companies, setup=60):
    tables = (
        f'[[retailers]]\nname = "c{i}"\ndemand_rate = {rate}\nholding_cost = {holding}\n'
        for i, (rate, holding) in enumerate(companies)
    )
    return f'game = "coalition"\nsetup_cost = {setup}\n' + "".join(tables)


@st.composite
def cost_tables(draw):
    """Whole costs, so that ties are common. Sharing never costs more than going alone."""
    n = draw(st.integers(2, 5))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    sizes = membership(n).sum(axis=1)
    return np.where(sizes > 1, 6 * sizes + rng.integers(-4, 5, 2**n), 10 * sizes).astype(float)


def has_core(costs):
    rows = membership(len(costs).bit_length() - 1)
    return linprog(rows[0], rows, costs, rows[-1:], costs[-1:], bounds=(None, None)).success


@given(cost_tables())
def test_shapley_value_averages_the_marginal_costs(costs):
    n, vectors = len(costs).bit_length() - 1, []
    for order in permutations(range(n)):
        masks = np.cumsum([1 << i for i in order])
        vectors.append(np.diff(costs[masks], prepend=0)[np.argsort(order)])
    assert shapley_value(costs) == pytest.approx(np.mean(vectors, axis=0))


@given(cost_tables())
def test_nucleolus_meets_kohlbergs_criterion_and_is_in_any_core(costs):
    """No transfer helps one of the worst-off coalitions, at any level, without hurting another."""
    shares = nucleolus(costs)
    rows = membership(len(shares)).astype(float)[1:-1]
    savings = costs[1:-1] - rows @ shares
    assert shares.sum() == pytest.approx(costs[-1])
    assert (savings.min() > -1e-9) == has_core(costs)
    bounds = [(-1, 0 if share > 10 - 1e-9 else 1) for share in shares]
    for level in np.unique(savings.round(7)):
        worst = rows[savings < level + 1e-6]
        move = linprog(worst.sum(0), worst, 0 * worst[:, 0], [0 * shares + 1], [0], bounds=bounds)
        assert move.fun > -1e-7


def test_nucleolus_of_the_talmuds_estate():
    claims = membership(3) @ np.array([100, 200, 300])
    assert nucleolus(np.minimum(claims, 200)) == pytest.approx([50, 75, 75])


@given(cost_tables())
def test_concavity_agrees_with_its_definition(costs):
    u, v = np.indices((len(costs), len(costs)))
    for table in (costs, np.sqrt(membership(len(costs).bit_length() - 1).sum(axis=1))):
        excess = table[u | v] + table[u & v] - table[u] - table[v]
        assert (worst_concavity(table)[0] > 1e-9) == (excess.max() > 1e-9)


@given(st.lists(st.tuples(st.floats(1, 100), st.floats(1, 3000)), min_size=1, max_size=5))
def test_allocations_sum_to_the_joint_cost_and_the_nucleolus_is_stable(companies):
    sharing = share_costs(make(100, *companies))
    for allocation in sharing.allocations.values():
        assert allocation.cost.sum() == pytest.approx(sharing.joint.total_cost, rel=1e-10)
    stable = has_core(
        sharing.coalition_costs * np.append(np.full(2 ** len(companies) - 1, 1 + 1e-9), 1)
    )
    assert sharing.allocations["nucleolus"].in_core == stable == (not sharing.core_empty)


def test_distribution_rule_can_cost_a_company_more_than_going_alone():
    rule = share_costs(make(200, (40, 10), (2, 10))).allocations["distribution_rule"]
    assert rule.cost[0] == pytest.approx(407.49, abs=0.005)
    assert (rule.in_core, rule.leaving) == (False, ("1",))
    assert rule.gain == pytest.approx(2.49, abs=0.005)


def test_shapley_value_can_be_unstable_and_the_game_not_concave():
    sharing = share_costs(make(2, (20, 40), (1, 40), (10, 1)))
    shapley = sharing.allocations["shapley"]
    assert shapley.cost[[0, 2]].sum() == pytest.approx(84.112, abs=5e-4)
    assert sharing.coalition_costs[0b101] == pytest.approx(84.050, abs=5e-4)
    assert (shapley.in_core, shapley.leaving) == (False, ("1", "3"))
    assert (sharing.concave, sharing.not_concave) == (False, (("1", "3"), ("2", "3")))
    assert sharing.concavity_excess == pytest.approx(0.442, abs=5e-4)


def test_four_companies_break_all_three_claims():
    sharing = share_costs(make(100, (32, 74), (4, 65), (78, 11000), (18, 3400)))
    assert sharing.concave is False
    assert sharing.allocations["shapley"].in_core is False
    assert sharing.allocations["distribution_rule"].in_core is False


def test_coalition_costs_are_those_of_the_smaller_games():
    game = load_game("coalition-4")
    cost = joint_strategy(game.coalition(["c2", "c4"])).total_cost
    assert share_costs(game).coalition_costs[0b1010] == pytest.approx(cost, rel=1e-10)


def test_square_root_game_by_quadrature():
    weights = np.array([1e-6, 0.3, 2, 50, 7, 7, 1e3])
    exact = shapley_value(np.sqrt(membership(7) @ weights))
    assert square_root_shapley(weights) == pytest.approx(exact, rel=1e-7)


def test_sampled_shapley_value_has_honest_errors():
    game = make(60, (8, 3), (15, 9), (22, 5), (30, 12), (3, 20))
    exact = share_costs(game).allocations["shapley"].cost
    runs = [share_costs(game, seed, orders=30).allocations["shapley"] for seed in range(20)]
    scores = np.array([(run.cost - exact) / run.standard_error for run in runs])
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.4  # 100 scores that should have deviation 1
    assert runs[0].cost.sum() == pytest.approx(exact.sum())
    assert runs[0].in_core is None
    again = share_costs(game, 0, orders=30).allocations["shapley"]
    assert again.cost.tolist() == runs[0].cost.tolist()


def test_large_game_says_what_is_sampled_or_untested(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("jointstock.baselines.coalition.coalitions._SAMPLING_EFFORT", 0)
    monkeypatch.setattr("jointstock.baselines.coalition.strategies.PROOF_EFFORT", 0)
    (tmp_path / "big.toml").write_text(scenario([(5 + 3 * i, 1 + i % 7) for i in range(32)]))
    output = cli("solve", "big.toml", "--json", "--out", "page").json
    assert (output["optimality"], output["concave"], output["orders"]) == ("local", None, 8)
    assert output["allocations"]["nucleolus"] is None
    shapley = output["allocations"]["shapley"]
    assert sum(shapley["cost"].values()) == pytest.approx(output["total_cost"])
    assert min(shapley["standard_error"].values()) > 0
    page = (tmp_path / "page" / "report.html").read_text()
    assert all(words in page for words in ("local optimum", "sampled over 8", "not tested"))


def test_shapley_value_is_left_out_when_it_would_take_too_long(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("jointstock.baselines.coalition.coalitions._MAX_EFFORT", 0)
    assert "left out" in cli("solve", "coalition-4").out


def test_command_names_who_would_leave(cli, tmp_path):
    (tmp_path / "pair.toml").write_text(scenario([(40, 10), (2, 10)], 200))
    assert "{c0}" in cli("solve", "pair.toml", "--out", "page").out


@pytest.mark.parametrize(("companies", "setup"), [([(3, 2)], 60), ([(3, 2), (9, 1)], 0)])
def test_with_nothing_to_gain_each_pays_its_own_cost(cli, tmp_path, companies, setup):
    (tmp_path / "plain.toml").write_text(scenario(companies, setup))
    output = cli("solve", "plain.toml", "--json").json
    for allocation in output["allocations"].values():
        assert allocation["cost"] == pytest.approx(output["alone"])
        assert allocation["in_core"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (scenario([(0, 1)]), "demand_rate must be above 0"),
        (scenario([(1, 0)]), "holding_cost must be above 0"),
        (scenario([(1, 1)], -1), "setup_cost must be at least 0"),
        (scenario([]), "no retailers"),
        (scenario([(1, 1)]).replace("demand_rate", "demand"), "did you mean 'demand_rate'"),
    ],
)
def test_bad_scenarios_get_one_message(cli, tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    outcome = cli("solve", "bad.toml")
    assert (outcome.code, words in outcome.err) == (2, True)


@pytest.mark.parametrize("costs", [[], [0], [0, 1, 2], [1, 1], [0, float("nan")]])
def test_bad_cost_tables_are_refused(costs):
    with pytest.raises(InputError, match="2\\*\\*n"):
        nucleolus(costs)


def test_the_paper_is_reproduced(cli):
    assert cli("reproduce", "cooperation-2010", "--json").json["passed"]
