import numpy as np
import pytest
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from jointstock.common.errors import InputError
from jointstock.learners.forecasting import smooth


def test_by_hand():
    assert smooth([np.nan, 10, 20, np.nan, 20], 0.5).levels == pytest.approx(
        [np.nan, 10, 15, 15, 17.5], nan_ok=True
    )
    assert smooth([10], 0.25, initial=2).forecast == 4
    assert smooth([3]).forecast == 3


@pytest.mark.parametrize("seed", range(3))
def test_fitted_coefficient_agrees_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    y = 50 + rng.normal(size=200).cumsum() + rng.normal(0, 2, 200)
    theirs = SimpleExpSmoothing(y, initialization_method="known", initial_level=y[0]).fit()
    ours = smooth(y)
    assert ours.alpha == pytest.approx(theirs.params["smoothing_level"], abs=1e-3)
    assert ours.forecast == pytest.approx(theirs.forecast(1)[0], rel=1e-4)


@pytest.mark.parametrize(("values", "alpha"), [([], 0.5), ([np.inf], 0.5), ([1], 1.5)])
def test_bad_input(values, alpha):
    with pytest.raises(InputError):
        smooth(values, alpha)
