import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from jointstock.common.errors import InputError
from jointstock.learners.forecasting import fit_poisson


@given(st.integers(0, 10_000), st.integers(1, 4), st.booleans())
def test_agrees_with_statsmodels(seed, width, intercept):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(60, width))
    y = rng.poisson(np.exp(1 + x @ rng.normal(0, 0.4, width)))
    theirs = sm.GLM(y, sm.add_constant(x) if intercept else x, sm.families.Poisson()).fit(tol=1e-12)
    ours = fit_poisson(x, y, intercept=intercept)
    assert ours.converged
    assert ours.coefficients == pytest.approx(theirs.params[-width:], abs=1e-7)
    assert ours.predict(x) == pytest.approx(theirs.fittedvalues, rel=1e-7)
    assert ours.dispersion == pytest.approx(theirs.pearson_chi2 / theirs.df_resid, rel=1e-6)


def test_two_setup_costs_without_intercept_solve_the_score_equations():
    rng = np.random.default_rng(0)
    costs = rng.normal([80, 15], [5, 2], size=(40, 2))
    y = rng.poisson(10, 40)
    rates = fit_poisson(costs, y, intercept=False).predict(costs)
    assert costs.T @ (y - rates) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("intercept", [True, False])
def test_all_zero_counts_give_a_rate_near_zero(intercept):
    x = np.column_stack([np.linspace(70, 90, 12), np.full(12, 15)])
    assert fit_poisson(x, np.zeros(12), intercept=intercept).predict(x).max() < 1e-9


def test_collinear_and_constant_regressors_change_no_rate():
    t = np.arange(20.0)
    y = np.random.default_rng(1).poisson(5 + t)
    x = np.column_stack([t, 3 * t + 1, np.full(20, 0.1)])
    fit = fit_poisson(x, y)
    assert fit.predict(x) == pytest.approx(fit_poisson(t, y).predict(t))
    assert fit.coefficients[2] == 0


def test_short_separated_and_huge_data():
    assert fit_poisson([[80, 15]], [7]).predict([90, 20]) == pytest.approx(7)
    assert fit_poisson([0, 0, 1, 1], [0, 0, 3, 5]).predict([0, 1]) == pytest.approx(
        [0, 4], abs=1e-6
    )
    assert fit_poisson([1e9, 2e9], [1e12, 2e12]).predict([3e9]) == pytest.approx(4e12)
    assert fit_poisson(np.empty((3, 0)), [1, np.nan, 5]).intercept == pytest.approx(np.log(3))


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        ([1, 2], [1], "one row"),
        ([1], [-1], "between 0"),
        ([np.inf], [1], "finite"),
        ([], [], "no "),
    ],
)
def test_bad_input(x, y, cause):
    with pytest.raises(InputError, match=cause):
        fit_poisson(x, y)
