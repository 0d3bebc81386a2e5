"""The robust policies against a brute force in whole numbers, and in the coupled system."""

import warnings
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointstock.baselines.coupled import robust_policies
from jointstock.envs import InputError, JointstockWarning, TooLargeError, load_game
from jointstock.envs.coupled import CoupledGame, CoupledStock, demand_intervals, simulate_coupled
from jointstock.envs.scenario import BUILT_IN

TICKS = 200  # to a unit, in the brute force
seeds = st.integers(0, 10**6)


def single(least, width, bound, max_order, stock):
    """One stock whose demand is from `least` to `least + width`."""
    return CoupledGame([stock], [[1 - width / bound]], [[-1]], np.c_[least], bound, max_order)


def random_single(seed):
    """All data are tenths, which floats do not hold exactly."""
    rng = np.random.default_rng(seed)
    costs = rng.choice([0, 1, 3, 12]), rng.choice([0, 0.5, 2]), rng.choice([0, 1, 4])
    least, width = rng.integers(-5, 45, rng.integers(1, 6)) / 10, rng.integers(0, 30) / 10
    bound, largest = rng.integers(25, 100) / 10, rng.integers(2, 12)
    return single(least, width, bound, largest, CoupledStock("s", *costs))


def solve(game):
    with warnings.catch_warnings(action="ignore", category=JointstockWarning):
        return robust_policies(game)


def brute_force(game, policy=None, ends_only=False):
    """The worst-case cost from each tick of stock, with the best orders or those of a policy."""
    stock, size = game.retailers[0], round(game.bound * TICKS) + 1
    least, greatest = np.rint(np.array(demand_intervals(game))[..., 0] * TICKS).astype(int)
    x, value = np.arange(size), np.zeros(size)
    for t in reversed(range(game.horizon)):
        after = np.append(value + stock.holding_cost * x / TICKS, np.inf)
        demands = [least[t], greatest[t]] if ends_only else np.arange(least[t], greatest[t] + 1)
        left = np.arange(size + game.max_order * TICKS)[:, None] - demands
        worst = after[np.where((left >= 0) & (left < size), left, -1)].max(axis=1)
        u = np.arange(game.max_order + 1)[:, None]
        costs = stock.setup_cost * (u > 0) + stock.unit_cost * u + worst[x + u * TICKS]
        value = costs.min(axis=0)
        if policy:
            safe = np.flatnonzero(np.isfinite(value))
            value[safe] = costs[[policy(t, k / TICKS) for k in safe], safe]
    return value


@settings(max_examples=40)
@given(seeds)
def test_cost_and_safety_agree_with_brute_force(seed):
    """Its opponent has only ticks to choose from, so it may fall short by one tick a period."""
    game = random_single(seed)
    policy, expected = solve(game).policies[0], brute_force(game)[::5]
    found = np.array([policy.cost_to_go(0, 5 * k / TICKS) for k in range(len(expected))])
    safe = np.isfinite(expected)
    assert np.isfinite(found).tolist() == safe.tolist()
    shortfall = game.retailers[0].holding_cost * game.horizon**2 / TICKS
    assert np.all(found[safe] >= expected[safe] - 1e-6)
    assert np.all(found[safe] <= expected[safe] + shortfall + 1e-6)


@settings(max_examples=8)
@given(seeds)
def test_no_demand_makes_the_policy_cost_more_than_it_promises(seed):
    game = random_single(seed)
    policy = solve(game).policies[0]
    for k, cost in enumerate(brute_force(game, policy)):
        assert cost <= policy.cost_to_go(0, k / TICKS) + 1e-6


def test_the_worst_demand_can_lie_inside_its_interval():
    """From 3, a demand just above 1 leaves almost 2 to hold and still forces an order of 1.

    That costs 2 + 10 + 2 in the limit, whereas a demand of 1 costs 3 and one of 2 costs 12.
    """
    game = single([1, 1], 1, 5, 5, CoupledStock("s", 10, 1, start=3))
    assert robust_policies(game).policies[0].cost == pytest.approx(14)
    assert brute_force(game, ends_only=True)[3 * TICKS] == pytest.approx(12)


def test_a_safe_set_of_single_points():
    policy = robust_policies(single([0.3], 0.7, 0.7, 3, CoupledStock("s", 1, 1))).policies[0]
    assert policy.rules(0) == [(0, 0, 1)]
    assert policy.cost_to_go(0, 1e-6) == np.inf
    with pytest.raises(InputError, match="no order keeps"):
        policy(0, 0.5)


def test_without_coupling_it_is_the_lot_sizing_of_wagner_and_whitin():
    demands = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]
    best = [0]
    for end in range(1, 13):
        held = [np.dot(demands[start:end], range(end - start)) for start in range(end)]
        best.append(min(np.add(best, held)) + 100)
    game = single(demands, 0, 700, 700, CoupledStock("s", 100, 1))
    assert robust_policies(game).policies[0].cost == pytest.approx(best[-1])


def test_a_tie_goes_to_the_smallest_order():
    game = single([2, 2], 0, 10, 10, CoupledStock("s", 0, 0, unit_cost=1))
    assert robust_policies(game).policies[0](0, 0) == 2


def random_system(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 5)
    stocks = [CoupledStock(str(i), *rng.uniform(0, [30, 2, 2, 15])) for i in range(n)]
    coupling = np.eye(n) + rng.uniform(-0.04, 0.04, (n, n))
    effects, disturbance = -rng.uniform(0.5, 1, (n, 2)), rng.uniform(2, 5, (8, 2))
    return CoupledGame(stocks, coupling, effects, disturbance, rng.uniform(15, 25), 20)


@settings(max_examples=12)
@given(seeds)
def test_policies_keep_the_coupled_system_safe_within_their_cost(seed):
    game = random_system(seed)
    solution = solve(game)
    run = simulate_coupled(game, solution.policies)
    assert solution.safe
    assert run.safe
    assert np.all((run.stocks >= 0) & (run.stocks <= game.bound))
    assert np.all(run.cost <= [policy.cost for policy in solution.policies])
    moved = run.stocks[:-1] @ np.transpose(game.state_matrix) + run.orders
    outside = np.array(game.disturbance) @ np.transpose(game.disturbance_matrix)
    assert run.stocks[1:] == pytest.approx(moved + outside)


@given(seeds)
def test_demand_intervals_are_the_range_over_the_safe_region(seed):
    game = random_system(seed)
    corners = np.array(list(product([0, game.bound], repeat=len(game.names))))
    outside = np.array(game.disturbance) @ np.transpose(game.disturbance_matrix)
    demands = (corners - corners @ np.transpose(game.state_matrix))[:, None] - outside
    assert demand_intervals(game) == pytest.approx(np.array([demands.min(0), demands.max(0)]))


def test_listed_rules_are_the_policy():
    for policy, period in product(robust_policies(load_game("coupled-pair")).policies, range(4)):
        for low, high, order in policy.rules(period):
            assert policy(period, (low + high) / 2) == order or low == high


def test_simulation_reports_a_policy_that_is_unsafe_or_breaks_the_rules():
    game = load_game("coupled-pair")
    assert not simulate_coupled(game, [lambda period, stock: 0] * 2).safe
    with pytest.raises(InputError, match="'left': an order must be at most 15"):
        simulate_coupled(game, [lambda period, stock: 16] * 2)


def test_oversized_problems_are_refused(monkeypatch):
    with pytest.raises(TooLargeError, match="units of stock × periods"):
        robust_policies(single([1e5] * 12, 700, 1e6, 10**6, CoupledStock("s", 1, 1)))
    monkeypatch.setattr("jointstock.baselines.coupled.robust.MAX_PIECES", 10)
    with pytest.raises(TooLargeError, match="linear pieces"):
        robust_policies(load_game("coupled-pair"))


@pytest.fixture
def edited(cli, tmp_path):
    def run(old, new):
        text = (BUILT_IN / "coupled-pair.toml").read_text()
        (tmp_path / "edited.toml").write_text(text.replace(old, new))
        return cli("solve", "edited.toml", "--json", "--out", "page")

    return run


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("[6, 2]", "[6, 0.5]", "weak_coupling", "'right' in period 2 can be as low as -0.5"),
        ("max_order = 15", "max_order = 3", "safe", "the nearest safe start is 7"),
        ("[6, 2]", "[40, 2]", "safe", "from period 2 on"),
        ("[1, -0.05]", "[1, -1.5]", "safe", "uncertain by 30"),
    ],
)
def test_command_says_what_fails(edited, old, new, key, words):
    outcome = edited(old, new)
    assert outcome.json[key] is False
    assert words in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[1, -0.05]", "[1]", "row 1 of state_matrix needs 2 numbers"),
        ("[6, 2]", "[6, 2, 1]", "row 3 of disturbance needs 2 numbers"),
        ("[[-1, 0], [0, -1]]", "[[-1, 0]]", "disturbance_matrix needs 2 rows"),
        ("[6, 2]", '[6, "2"]', "must be a number"),
        ("start = 5", "start = 21", "start must be at most the bound"),
        ("bound = 20", "", "bound is missing"),
    ],
)
def test_bad_scenarios_get_one_message(edited, old, new, words):
    outcome = edited(old, new)
    assert (outcome.code, words in outcome.err) == (2, True)
