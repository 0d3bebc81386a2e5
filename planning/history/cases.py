"""A forecast in units as the demand table of a periodic retailer, in cases."""

import numpy as np

from ...common.arrays import Floats
from ...common.errors import TooLargeError
from ...envs.schema import Document

_TAIL = 1e-9
_MAX_PROBABILITIES = 5_000_000
_MAX_GRAINS = 4_000


def demand_table(mean: Floats, variance: Floats, case_pack: int) -> Document:
    """The `demand` of a retailer who counts in cases of `case_pack` units."""
    if case_pack > 1:
        return {"pmf": case_pmf(mean, variance, case_pack).tolist()}
    if np.all(variance <= mean):
        return {"poisson": mean.tolist()}
    variance = np.maximum(variance, mean * (1 + 1e-6))
    return {"negative_binomial": {"mean": mean.tolist(), "variance": variance.tolist()}}


def case_pmf(mean: Floats, variance: Floats, case_pack: int) -> Floats:
    """The distribution of the number of cases opened in each period, (periods, largest + 1).

    The open case is equally likely to hold any number of units, so a demand of D units opens
    ⌊(D + U) / c⌋ cases, with U uniform on 0 … c−1. That keeps the mean at E[D] / c exactly, and
    gives a variance near Var[D] / c² + 1/6. With L(x) = E(D − x)⁺, the chance of opening more than
    k cases is (L(kc) − L(kc + c)) / c. The last count also takes the tail beyond it, of under 1e-9.
    """
    from scipy import stats

    m = np.maximum(mean, 1e-100)[:, None]
    # Poisson demand is the limit of the negative binomial as the variance falls to the mean.
    success = np.minimum(m / np.maximum(variance[:, None], m), 1 - 1e-7)
    size = m * success / (1 - success)
    largest = np.max(stats.nbinom.isf(_TAIL, size, success)) // case_pack + 1
    if not largest * len(mean) <= _MAX_PROBABILITIES:
        raise TooLargeError(f"demand may reach {largest:,.0f} cases a period; raise case_pack")
    x = case_pack * np.arange(largest + 1)
    loss = m * stats.nbinom.sf(x - 1, size + 1, success) - x * stats.nbinom.sf(x, size, success)
    beyond = np.minimum.accumulate(np.clip(-np.diff(loss) / case_pack, 0, 1), axis=1)
    beyond[mean == 0] = 0
    return np.asarray(0.0 - np.diff(beyond, prepend=1, append=0))


def open_case_pmf(mean: Floats, variance: Floats, case_pack: int, left: int) -> list[list[float]]:
    """As `case_pmf`, where the open case is known to hold `left` units before the first period.

    U is then c − 1 − `left`, and (U + D) mod c in the next period. Each period's law is exact, but
    a game takes them to be independent. Large quantities are counted in grains that divide a case.
    """
    reach = case_pack + float(np.max(mean + 6 * np.sqrt(variance)))
    counts = range(1, min(int(_MAX_GRAINS * case_pack / reach), case_pack) + 1)
    grains = max((count for count in counts if case_pack % count == 0), default=1)
    grain, opened = case_pack // grains, []
    used = np.zeros(grains)
    used[(case_pack - 1 - left) // grain] = 1
    for demand in case_pmf(mean, variance, grain):
        total = np.convolve(used, demand)
        by_case = np.pad(total, (0, -len(total) % grains)).reshape(-1, grains)
        opened.append(by_case.sum(axis=1).tolist())
        used = by_case.sum(axis=0)
    return opened
