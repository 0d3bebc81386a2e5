"""Every exact solver against brute force, closed forms and published tables."""

import warnings
from dataclasses import replace
from itertools import product

import brute_force as brute
import numpy as np
import pytest
from brute_force import on_its_own, random_policy, tiny_games
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import reference

from jointstock import baselines, envs

seeds = st.integers(0, 10**6)


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


@settings(max_examples=60)
@given(tiny_games(), seeds)
def test_costs_and_upper_bound_equal_brute_force(game, seed):
    policy = random_policy(game, seed) if seed % 3 else baselines.standalone_policy(game)
    certificate, costs = baselines.evaluate(game, policy), brute.costs(game, policy.bid)
    informed = sum(brute.best_deviation(game, policy, i, True) for i in range(game.n))
    assert certificate.method == "exact"
    assert list(certificate.cost.values()) == close(list(costs))
    assert certificate.nash_conv.upper == close(costs.sum() - informed)


@given(tiny_games(retailers=(2, 3)), seeds)
def test_bracket_holds_the_best_history_dependent_deviation(game, seed):
    policy = random_policy(game, seed)
    certificate = baselines.evaluate(game, policy)
    best = sum(brute.best_deviation(game, policy, i, False) for i in range(game.n))
    gain, gap = certificate.total_cost - best, certificate.nash_conv
    for i, name in enumerate(game.names):
        deviating = certificate.best_response[name]
        saved = brute.costs(game, policy.bid)[i] - brute.costs(game, deviating.bid)[i]
        assert certificate.gain[name].lower == close(saved)
    assert gap.lower == close(sum(each.lower for each in certificate.gain.values()))
    assert gap.lower - 1e-8 <= gain <= gap.upper + 1e-8
    if game.horizon == 1:
        assert gap.lower == close(gain)


@settings(max_examples=60)
@given(tiny_games())
def test_optimum_and_its_bound_equal_brute_force(game):
    optimum = baselines.solve_optimum(game)
    shared = sum(brute.optimum(on_its_own(game, i, game.n)) for i in range(game.n))
    assert optimum.cost == close(brute.optimum(game))
    assert optimum.lower_bound == close(shared)
    assert optimum.lower_bound <= optimum.cost + 1e-9


@given(tiny_games(horizons=(1, 5)))
def test_alone_equals_brute_force_and_its_policy_attains_it(game):
    for i, solution in enumerate(baselines.solve_alone(game).values()):
        single = on_its_own(game, i)
        assert solution.cost == close(brute.optimum(single))
        assert solution.cost == close(
            brute.costs(single, baselines.standalone_policy(single).bid)[0]
        )


@settings(max_examples=80)
@given(tiny_games((1, 2), (1, 6), st.integers(0, 5).map(envs.Fixed)))
def test_deterministic_plan_is_optimal_and_costs_what_it_says(game):
    for i, plan in enumerate(baselines.solve_deterministic(game).values()):
        single = on_its_own(game, i)
        replayed = brute.costs(single, lambda _, t, a, x, plan=plan: (1, x + plan.orders[t]))
        assert plan.cost == close(brute.optimum(single))
        assert plan.cost == close(replayed[0])


def test_deterministic_plan_matches_wagner_and_whitin():
    """Their 1958 example, whose least cost is 864."""
    demand = {"fixed": [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]}
    shop = envs.Retailer("a", demand=demand, holding_cost=1, shortage_cost=999, max_backlog=0)
    setups = [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]
    plan = baselines.solve_deterministic(envs.PeriodicGame([shop], horizon=12, setup_cost=setups))
    assert plan["a"].cost == 864
    assert plan["a"].orders == (98, 0, 97, 0, 121, 0, 0, 112, 0, 67, 135, 0)


@given(tiny_games(horizons=(1, 1)), seeds)
def test_analytic_bid_is_best_whatever_the_others_bid(game, seed):
    analytic, others = baselines.analytic_policy(game), random_policy(game, seed)
    for i in range(game.n):
        costs = brute.costs(game, lambda j, *s, i=i: (analytic if j == i else others).bid(j, *s))
        assert costs[i] == close(brute.best_deviation(game, others, i, False))


def test_analytic_thresholds_of_the_five_retailer_example():
    policy = baselines.analytic_policy(envs.load_game("single-stage"))
    bids = [policy.bid("c", 0, 0, x) for x in range(-20, 21)]
    thresholds = [1] * 15 + [2] * 6 + [3] * 3 + [4] + [5] * 2
    assert bids == [(threshold, 15) for threshold in thresholds] + [(6, 0)] * 14


@given(tiny_games(retailers=(2, 2), horizons=(2, 2)), seeds)
def test_no_change_of_one_bid_gains_at_an_equilibrium(game, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", envs.JointstockWarning)
        found = baselines.find_equilibrium(game, random_policy(game, seed))
    assume(found.converged)  # hypothesis fails the test if too few searches do
    costs = brute.costs(game, found.policy.bid)
    for i, t, a in product(range(2), range(2), range(3)):
        for x, bid in product(game.stocks(i).tolist(), brute.all_bids(game, i)):

            def changed(*state, where=(i, t, a, x), bid=bid):
                return bid if state == where else found.policy.bid(*state)

            assert brute.costs(game, changed)[i] >= costs[i] * (1 - 1e-6) - 1e-9


def test_an_unsettled_search_says_so_and_keeps_its_best_iterate():
    game = envs.load_game("uneven-pair")
    start = random_policy(game, 0)
    with pytest.warns(envs.JointstockWarning, match="not settled"):
        found = baselines.find_equilibrium(game, start, max_rounds=1)
    gaps = [baselines.evaluate(game, policy).nash_conv.upper for policy in (found.policy, start)]
    assert not found.converged
    assert gaps[0] < gaps[1]


def test_agreement_by_hand():
    """Stock is 0 or 1. The other policy differs only for `a`: it waits at 1, and fills to 2."""
    shops = [
        envs.Retailer(
            name,
            demand=envs.Fixed(1),
            holding_cost=1,
            shortage_cost=5,
            capacity=3,
            max_backlog=0,
            start=envs.Pmf([0.25, 0.75]),
        )
        for name in "ab"
    ]
    game = envs.PeriodicGame(shops, horizon=1, setup_cost=4)
    policy = envs.Policy.from_arrays(game, 1, 3)
    threshold = np.array([[1, 3, 3, 3], [1, 1, 1, 1]])[:, None, None]
    other = envs.Policy.from_arrays(game, threshold, np.array([2, 3])[:, None, None, None])
    result = baselines.agreement(game, policy, other)
    assert result.decisions == close(1 - 0.75 / 2)
    assert result.level_difference == close(0.25 / 1.25)


def test_a_rising_setup_cost_gives_several_intervals():
    shop = envs.Retailer(
        "a", demand=envs.Fixed(5), holding_cost=1, shortage_cost=30, capacity=12, max_backlog=0
    )
    for setups in product([1, 8, 25, 60], repeat=4):
        game = envs.PeriodicGame([shop], horizon=4, setup_cost=setups)
        solution = baselines.solve_alone(game)["a"]
        rule = solution.levels(0)
        after = {x: each.S for each in rule.intervals for x in range(each.low, each.high + 1)}
        assert [after.get(x, x) for x in range(13)] == solution.after[0].tolist()
        if len(rule.intervals) > 1:
            assert list(setups) != sorted(setups, reverse=True)
            return
    pytest.fail("no rising cost gave a second interval")


@pytest.mark.parametrize(
    "case", reference("zheng-federgruen.json")["instances"], ids=lambda case: str(case["mean"])
)
def test_long_horizons_reach_zheng_and_federgruen(case):
    shop = envs.Retailer(
        "a",
        demand=envs.Poisson(case["mean"]),
        holding_cost=1,
        shortage_cost=9,
        capacity=200,
        max_backlog=150,
    )
    solution = baselines.solve_alone(envs.PeriodicGame([shop], horizon=3000, setup_cost=64))["a"]
    rule = solution.levels(0)
    assert (rule.s, rule.S) == (case["s"], case["S"])
    assert (solution.value[0] - solution.value[120])[150] / 120 == pytest.approx(case["cost"])


def test_an_oversized_game_is_refused_or_bounded():
    shop = envs.Retailer("a", demand=envs.Poisson(3), holding_cost=1, shortage_cost=9)
    game = envs.PeriodicGame(
        [replace(shop, name=str(i)) for i in range(300)], horizon=2, setup_cost=9
    )
    with pytest.raises(envs.TooLargeError, match=r"e\d+ states"):
        baselines.evaluate(game, baselines.standalone_policy(game), method="exact")
    with pytest.raises(envs.TooLargeError):
        baselines.find_equilibrium(game)
    optimum = baselines.solve_optimum(game)
    assert optimum.cost is None
    assert 0 < optimum.lower_bound < sum(s.cost for s in baselines.solve_alone(game).values())
