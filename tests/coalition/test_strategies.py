"""The strategies against the lattice sum, Markov chains, brute force and the paper's formulas."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import betainc, gammaln

from jointstock.baselines import coalition
from jointstock.baselines.coalition import joint_strategy, standalone_strategy
from jointstock.baselines.coalition.search import search
from jointstock.envs import InputError, TooLargeError
from jointstock.envs.coalition import CoalitionGame, Company


def make(setup, rates, holding):
    pairs = enumerate(zip(rates, holding, strict=True), 1)
    return CoalitionGame(setup, [Company(f"c{i}", *pair) for i, pair in pairs])


def lattice_costs(game, largest):
    """K(Q) for every Q ≤ largest, at index Q − 1, by summing Lemma 16 over the lattice."""
    rates = game.demand_rates
    demands = np.indices(largest)
    log_weight = gammaln(demands.sum(axis=0) + 1) - gammaln(demands + 1).sum(axis=0)
    weight = np.exp(log_weight + np.tensordot(np.log(rates / rates.sum()), demands, 1))
    used = np.tensordot(game.holding_costs, demands, 1)
    sums = np.array([weight, weight * used])
    for axis in range(len(largest)):
        sums = sums.cumsum(axis=axis + 1)
    return (game.setup_cost * rates.sum() - sums[1]) / sums[0] + used + game.holding_costs.sum()


@st.composite
def games(draw):
    """Rates over three decades, and stand-alone quantities small enough for the lattice."""
    n = draw(st.integers(1, 5))
    top = math.log([300, 120, 35, 13, 7][n - 1])
    rates = np.exp(draw(st.lists(st.floats(-2, 5), min_size=n, max_size=n)))
    sizes = np.exp(draw(st.lists(st.floats(-0.5, top), min_size=n, max_size=n)))
    return make(50, rates, 100 * rates / sizes**2)


@given(games(), st.data())
def test_integral_equals_the_lattice_sum(game, data):
    quantities = [data.draw(st.integers(1, q + 3)) for q in standalone_strategy(game).quantities]
    expected = lattice_costs(game, quantities).flat[-1]
    assert joint_strategy(game, quantities).total_cost == pytest.approx(expected, rel=1e-11)


@given(games())
def test_optimum_is_the_best_of_all_quantities_even_beyond_the_standalone_ones(game):
    best = lattice_costs(game, standalone_strategy(game).quantities + 3).min()
    found = joint_strategy(game)
    assert found.optimality == "global"
    assert found.total_cost == pytest.approx(best, rel=1e-10)


def test_proof_finds_the_optimum_from_a_bad_start(monkeypatch):
    from jointstock.baselines.coalition import search as module

    def no_descent(problem, quantities, reach):
        corner = module._corner(problem, quantities)
        return module._bound(problem, corner, corner)

    monkeypatch.setattr(module, "_improve", no_descent)
    rng = np.random.default_rng(0)
    for _ in range(30):
        game = make(50, rng.uniform(1, 40, 3), rng.uniform(2, 20, 3))
        best = lattice_costs(game, standalone_strategy(game).quantities).min()
        assert joint_strategy(game).total_cost == pytest.approx(best, rel=1e-10)


def test_optimum_that_coordinate_descent_misses():
    found = joint_strategy(make(50, [20, 20], [10, 10]))
    assert found.quantities.tolist() == [11, 11]
    assert found.total_cost == pytest.approx(241.532, abs=5e-4)


def test_search_without_effort_does_not_claim_a_proof():
    game = make(50, [20, 20], [10, 10])
    assert not search(50.0, game.demand_rates, game.holding_costs, np.array([14, 14]), 0).proven


@pytest.mark.parametrize("q", [1, 2, 15, 400, 50_000, 1_000_000])
def test_twins_cost_what_lemma_13_says(q):
    central = math.exp(gammaln(2 * q + 1) - 2 * gammaln(q + 1) - q * math.log(4))
    cost = joint_strategy(make(20, [60, 60], [6, 6]), [q, q]).total_cost
    assert cost == pytest.approx((1200 / q + 6 * q) / (1 - central), rel=1e-9)


def test_large_optimum_of_twins_is_lemma_13s():
    q = np.arange(1, 10_000)
    central = np.exp(gammaln(2 * q + 1) - 2 * gammaln(q + 1) - q * math.log(4))
    costs = (500 * 1e4 / q + 0.5 * q) / (1 - central)
    found = joint_strategy(make(500, [1e4, 1e4], [0.5, 0.5]))
    assert found.quantities.tolist() == [q[costs.argmin()]] * 2


def test_cycle_time_and_who_ends_the_cycle_follow_lemma_8():
    found, p = joint_strategy(make(9, [3, 7], [1, 2]), [5, 9]), 0.3
    cycle = 9 / 7 * betainc(10, 5, 1 - p) + 5 / 3 * betainc(6, 9, p)
    assert found.cycle_time == pytest.approx([cycle, cycle])
    assert found.order_rate[0] * cycle == pytest.approx(betainc(5, 9, p))


def chain(rates, quantities, rule):
    """The stationary distribution from the generator, and the rate of orders."""
    states = list(product(*(range(1, q + 1) for q in quantities)))
    flow, ordering = np.zeros((len(states), len(states))), np.zeros(len(states))
    for (row, state), (i, rate) in product(enumerate(states), enumerate(rates)):
        after = [n - (j == i) for j, n in enumerate(state)]
        low = rule == "sum" and sum(quantities) - sum(after) >= min(quantities)
        if low or after[i] == 0:
            ordering[row] += rate
            after[i] = quantities[i]
            after = after if rule == "standalone" else quantities
        flow[row, states.index(tuple(after))] += rate
        flow[row, row] -= rate
    system = np.vstack([flow.T, np.ones(len(states))])
    law = np.linalg.lstsq(system, np.eye(len(system))[-1])[0]
    return law.reshape(quantities), law @ np.array(states), law @ ordering


@pytest.mark.parametrize("quantities", [(3, 3), (6, 4), (2, 5), (4, 3, 5)])
@pytest.mark.parametrize(
    "strategy", [standalone_strategy, coalition.sum_constraint_strategy, joint_strategy]
)
def test_strategies_agree_with_their_markov_chains(strategy, quantities):
    n = len(quantities)
    game = make(11, [2, 3.5, 1][:n], [1, 4, 2][:n])
    found = strategy(game, quantities)
    law, stock, orders = chain(game.demand_rates, quantities, found.rule)
    assert coalition.stationary_distribution(found) == pytest.approx(law, abs=1e-12)
    assert found.mean_stock == pytest.approx(stock)
    assert found.total_cost == pytest.approx(11 * orders + game.holding_costs @ stock)
    assert found.optimality == "given"


def test_closed_form_optima_are_optimal_and_ranked_as_in_theorems_5_and_10():
    game, costs = make(30, [8, 15], [3, 9]), []
    for strategy in (joint_strategy, standalone_strategy, coalition.sum_constraint_strategy):
        best = min(strategy(game, q).total_cost for q in product(range(1, 16), repeat=2))
        assert strategy(game).total_cost == pytest.approx(best)
        costs.append(best)
    assert costs == sorted(costs)


@pytest.mark.parametrize(("factor", "gains"), [(0, False), (0.99, False), (1, False), (1.01, True)])
def test_twins_gain_just_above_the_switch_value(factor, gains):
    game = make(factor * coalition.switch_value(Company("c", 60, 6)), [60, 60], [6, 6])
    saving = standalone_strategy(game).total_cost - joint_strategy(game).total_cost
    assert (saving > 1e-9) == gains


def test_a_standalone_tie_takes_the_smaller_quantity():
    assert standalone_strategy(make(3, [1], [1])).quantities.tolist() == [2]


def test_bad_and_oversized_input_is_refused():
    game = make(10, [1, 2], [1, 1])
    for quantities in ([1], [0, 1], [1.5, 2], 3):
        with pytest.raises(InputError, match="quantit"):
            joint_strategy(game, quantities)
    with pytest.raises(TooLargeError, match="larger packs"):
        joint_strategy(make(1e9, [1e9], [1e-3]))
    with pytest.raises(TooLargeError, match="joint states"):
        coalition.stationary_distribution(joint_strategy(game, [10_000, 10_000]))
