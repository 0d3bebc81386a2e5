import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson
from support import reference

from jointstock.baselines.can_order import (
    SingleItem,
    bayesian_cost,
    best_levels,
    order_cycle,
    robust_level,
)
from jointstock.baselines.can_order.single import cost_rates
from jointstock.envs import InputError, TooLargeError

REFERENCE = reference("can-order.json")
TYPICAL = SingleItem(10, 80, 15, 2)


@pytest.mark.parametrize("case", REFERENCE["single_item"]["cases"])
def test_lemma_1_gives_the_reference_values(case):
    item = SingleItem(case["lambda"], case["A"], case["a"], case["h"])
    cycle = order_cycle(item, (case["s"], case["c"], case["S"]), case["mu"])
    assert list(vars(cycle).values()) == pytest.approx([case[key] for key in "TIQg"], rel=1e-12)


def test_the_cost_rate_is_the_sum_over_lead_time_demand():
    demand = np.arange(200)
    chances = poisson.pmf(demand, 4.5)
    direct = [chances @ np.maximum(2 * (y - demand), 7 * (demand - y)) for y in range(20, -5, -1)]
    assert cost_rates(SingleItem(3, 1, 1, 2, 7, 1.5), -5, 20) == pytest.approx(direct)


@given(
    st.floats(0.1, 3),
    st.floats(0, 8),
    st.floats(0, 6),
    st.floats(1, 20),
    st.sampled_from([0, 0.5]),
    st.sampled_from([0, 0.3, 4]),
)
def test_no_levels_beat_zhengs(rate, major, minor, shortage, lead_time, mu):
    item = SingleItem(rate, major, minor, 2, shortage, lead_time)
    every = itertools.combinations_with_replacement(range(-7, 9), 3)
    least = min(order_cycle(item, (s, c, top + 1), mu).average_cost for s, c, top in every)
    assert order_cycle(item, best_levels(item, mu), mu).average_cost <= least + 1e-9


@pytest.mark.parametrize(("exact", "tolerance"), [(True, 1e-12), (False, 1e-7)])
def test_expected_and_robust_costs_give_the_reference_values(exact, tolerance):
    robust = REFERENCE["robust"]
    for prior, cost in robust["expected_cost_c28"].items():
        ours = bayesian_cost(TYPICAL, (19, 28, 38), 3, int(prior), exact=exact)
        assert ours == pytest.approx(cost, rel=tolerance)
    for low, high in ((1, 20), (5, 15)):
        for criterion, (level, cost) in robust[f"eta_{low}_{high}"].items():
            priors = range(low, high + 1)
            ours = robust_level(TYPICAL, 19, 38, 3, priors, criterion=criterion, exact=exact)
            assert ours.levels == (19, level, 38)
            assert ours.cost == pytest.approx(cost, rel=tolerance)


def test_eq_22_equals_the_sum_over_every_vector_of_rates():
    item, (s, c, S), total = SingleItem(3, 20, 4, 1), (2, 6, 11), 0
    chances = poisson.pmf(range(25), 2.5)
    for others in itertools.product(range(25), repeat=2):
        mu = sum(r / (S - s) + r / (S - c) * (3 + sum(others) - r) / (S - s) for r in others)
        total += chances[list(others)].prod() * order_cycle(item, (s, c, S), mu).average_cost
    assert bayesian_cost(item, (s, c, S), 2, 2.5) == pytest.approx(total, rel=1e-12)


def test_the_quadrature_agrees_with_the_exact_law_for_many_others():
    both = [bayesian_cost(TYPICAL, (19, 22, 38), 20, 4, exact=exact) for exact in (True, False)]
    assert both[0] == pytest.approx(both[1], rel=1e-9)


def test_hopeless_problems_are_refused():
    with pytest.raises(TooLargeError, match="exact=False"):
        bayesian_cost(TYPICAL, (19, 28, 38), 100, 1000)
    with pytest.raises(InputError, match="shortage_cost 0"):
        best_levels(TYPICAL)
    with pytest.raises(TooLargeError, match="case_pack"):
        best_levels(SingleItem(1e7, 80, 15, 2, 20))
