"""Solutions of a cost game given in full.

`costs[mask]` is the cost of the coalition that holds player i where bit i of `mask` is set.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Bools, Floats
from ...common.errors import InputError, TooLargeError

MAX_PLAYERS = 16
TOLERANCE = 1e-9
"""A difference of less than this share of the joint cost counts as none."""

_LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def membership(players: int) -> Bools:
    """Row `mask` says who belongs to that coalition."""
    return (np.arange(2**players)[:, None] >> np.arange(players) & 1).astype(bool)


def shapley_value(costs: Sequence[float] | Floats) -> Floats:
    """Each player's marginal cost, averaged over every order of joining.

    Args:
        costs: The cost of each of the 2ⁿ coalitions. `costs[mask]` is that of the players whose
            bits are set in `mask`, so two players give [nobody, the first, the second, both].

    Returns:
        What each player pays. The payments sum to the cost of all together.

    Raises:
        InputError: If `costs` is not 2ⁿ finite numbers, of which the first is 0.
        TooLargeError: If there are over 16 players.

    Example:
        >>> shapley_value([0, 4, 6, 8]).tolist()
        [3.0, 5.0]
    """
    cost, members = _checked(costs)
    n = members.shape[1]
    weight = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    sizes, value = members.sum(axis=1), np.empty(n)
    for i in range(n):
        without = np.flatnonzero(~members[:, i])
        value[i] = weight[sizes[without]] @ (cost[without | 1 << i] - cost[without])
    return value


def nucleolus(costs: Sequence[float] | Floats) -> Floats:
    """The allocation that maximises the least saving of any coalition, then the next, and so on.

    No player pays more than alone, if that is possible at all. Each linear program fixes the
    coalitions with a positive dual price, which are tight in every optimum. Those whose total is
    then determined leave, so at most n − 1 programs are solved.

    Args:
        costs: The cost of each of the 2ⁿ coalitions. `costs[mask]` is that of the players whose
            bits are set in `mask`, so two players give [nobody, the first, the second, both].

    Returns:
        What each player pays. The payments sum to the cost of all together.

    Raises:
        InputError: If `costs` is not 2ⁿ finite numbers, of which the first is 0.
        TooLargeError: If there are over 16 players.

    Example:
        >>> nucleolus([0, 4, 6, 8]).round(6).tolist()
        [3.0, 5.0]
    """
    cost, members = _checked(costs)
    n, scale = members.shape[1], float(np.abs(cost).max()) or 1.0
    cost, rows = cost / scale, members.astype(float)
    alone = cost[1 << np.arange(n)]
    caps = alone + max(0, cost[-1] - alone.sum()) / n
    if cost[-1] > alone.sum() + TOLERANCE:
        caps = np.full(n, np.inf)
    fixed, totals = [rows[-1]], [cost[-1]]
    while len(fixed) < n:
        free = np.flatnonzero(_outside_span(rows, fixed))
        shares, prices = _raise_least_saving(rows[free], cost[free], fixed, totals, caps)
        for row in rows[free[prices > 1e-7]]:
            if _outside_span(row[None], fixed)[0]:
                fixed.append(row)
                totals.append(row @ shares)
    return np.asarray(np.linalg.solve(fixed, totals) * scale, float)


def worst_concavity(costs: Floats) -> tuple[float, int, int]:
    """The largest c(U ∪ V) + c(U ∩ V) − c(U) − c(V), with U and V; at most 0 if concave.

    It is enough to try coalitions that differ by one player each.
    """
    masks, worst = np.arange(len(costs)), (0.0, 0, 0)
    for i in range(len(costs).bit_length() - 1):
        for j in range(i):
            both = masks[masks & (1 << i | 1 << j) == 0]
            u, v = both | 1 << j, both | 1 << i
            excess = costs[u | v] + costs[both] - costs[u] - costs[v]
            at = excess.argmax()
            worst = max(worst, (float(excess[at]), int(u[at]), int(v[at])))
    return worst


def _raise_least_saving(
    rows: Floats, costs: Floats, fixed: list[Floats], totals: list[float], caps: Floats
) -> tuple[Floats, Floats]:
    """Maximise ε subject to x(U) + ε ≤ c(U). Returns x and each coalition's dual price."""
    from scipy.optimize import linprog

    result = linprog(
        np.append(np.zeros(len(caps)), -1),
        A_ub=np.column_stack([rows, np.ones(len(rows))]),
        b_ub=costs,
        A_eq=np.column_stack([fixed, np.zeros(len(fixed))]),
        b_eq=totals,
        bounds=[(-np.inf, cap) for cap in (*caps, np.inf)],
        method="highs-ds",
        options=_LP_OPTIONS | {"presolve": False},  # type: ignore[call-overload]
    )
    if not result.success:
        raise ArithmeticError(f"a linear program of the nucleolus failed: {result.message}")
    return result.x[:-1], -result.ineqlin.marginals


def _outside_span(rows: Floats, independent: list[Floats]) -> Bools:
    """Which `rows` are no linear combination of the `independent` ones."""
    basis = np.linalg.qr(np.transpose(independent)).Q
    return np.asarray(np.abs(rows - rows @ basis @ basis.T).max(axis=1) > 1e-9)


def _checked(costs: Sequence[float] | Floats) -> tuple[Floats, Bools]:
    """The costs as an array, and the `membership` of their coalitions."""
    cost = np.asarray(costs, float)
    n = cost.size.bit_length() - 1
    if n < 1 or cost.shape != (2**n,) or cost[0] != 0 or not np.isfinite(cost).all():
        raise InputError("costs must hold 2**n finite numbers, from 0 for the empty coalition")
    if n > MAX_PLAYERS:
        raise TooLargeError(f"costs is a game of {n} players, and the limit is {MAX_PLAYERS}")
    return cost, membership(n)
