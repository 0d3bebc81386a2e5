"""The least long-run cost that one planner who sees all stocks can reach, and a bound on it.

After a demand for item i the planner may call a truck, for which i pays A and every other item
on it its own a. With V the relative value of the positions y and g the cost per period,

    g = G(y) + Σ_i λ_i [min(V(y − e_i), A + M_i(y − e_i)) − V(y)],

where M_i(y) is the least of V(z) + Σ_{j≠i} a_j·[z_j > y_j] over z ≥ y. For any V, the least and the
greatest right-hand side over all y bracket the optimal g (Odoni 1969).

G(y) is the holding and shortage cost per period. The equation is solved on a *box*, a range of
positions for each item.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...common.errors import JointstockWarning, TooLargeError
from ...common.files import StrPath
from ...envs.can_order.game import CanOrderGame
from ...envs.scenario import coerce_game
from .single import (
    IN_CASES,
    Items,
    best_levels,
    cost_rates,
    order_cycle,
    solvable_items,
    truck_prices,
)

MAX_STATES = 3_000_000
_TOLERANCE = 1e-8
_MAX_WORK = 2e8
_MAX_SWEEPS = 20_000
_DAMPING = 0.85


@dataclass(frozen=True)
class Optimum:
    """The least total cost per period that a central planner can reach.

    Attributes:
        cost: That cost, which lies between `lower` and `upper`.
        lower: A lower bound on it.
        upper: An upper bound on it.
        states: How many joint positions were solved for.
        iterations: How many sweeps over them that took.
        converged: Whether the bounds came within 10⁻⁶ of the cost, on a wide enough range of
            positions.

    Example:
        >>> found = optimum("can-order-2")
        >>> found.converged, found.lower <= found.cost <= found.upper
        (True, True)
    """

    cost: float
    lower: float
    upper: float
    states: int
    iterations: int
    converged: bool


class RelativeValues(NamedTuple):
    """V, with an axis for each item that has demand. Index k on it is the position low + 1 + k."""

    values: Floats
    box: Ints  # each axis's (low, high)


class _Chain(NamedTuple):
    """The positions of a box, flattened with the first item outermost and the lowest first."""

    costs: Floats  # [states]: G
    rates: Floats  # [n]: λ
    spans: Ints  # [n]: how many positions each item has


def optimum(game: CanOrderGame | StrPath) -> Optimum:
    """The optimum of a planner who sees all stocks, at the rates and costs of the first period.

    The planner may call a truck after any demand. Each position is kept within a range around its
    stand-alone levels, which is widened while the optimal policy touches its ends and the cost
    still falls.

    Args:
        game: A can-order game, a built-in name or a TOML path.

    Returns:
        The long-run total cost per period, with bounds on it.

    Raises:
        InputError: If an item with demand has no holding cost or no shortage cost.
        TooLargeError: If there would be over 3,000,000 joint positions, or an item is too large for
            `best_levels`.

    Warns:
        JointstockWarning: If the bounds do not meet.

    Example:
        >>> round(optimum("can-order-2").cost, 2)
        91.02
    """
    return solve_central(coerce_game(game, CanOrderGame))[0]


def solve_central(game: CanOrderGame) -> tuple[Optimum, RelativeValues | None]:
    """`optimum` and its values. Those are None where no item gains from another's truck."""
    items = [item for item in solvable_items(game) if item.demand_rate]
    alone = [best_levels(item) for item in items]
    total = sum(order_cycle(*pair).average_cost for pair in zip(items, alone, strict=True))
    if len(items) < 2 or total == 0 or items[0].major_setup_cost == 0:
        return Optimum(float(total), float(total), float(total), 1, 0, True), None
    box = np.array([(s, S) for s, _, S in alone])
    margins = np.array([(-3 - (S - s) // 12, 2) for s, _, S in alone])
    if (states := _states(box + margins)) > MAX_STATES:
        raise TooLargeError(
            f"the optimum needs about 10^{math.log10(states):.1f} states, and the limit is "
            f"{MAX_STATES:,}; use fewer retailers, or {IN_CASES}"
        )
    result, values, touched = _solve(items, box + margins, total)
    while result.converged and touched.any():
        margins = np.where(touched, 2 * margins, margins)
        if _states(box + margins) > 2 * MAX_STATES:
            result = replace(result, lower=lower_bound(game), converged=False)
            break
        previous = result.cost
        result, values, touched = _solve(items, box + margins, previous)
        if previous - result.cost <= 10 * _TOLERANCE * previous:
            break
    if not result.converged:
        message = f"the optimum is only known to lie in [{result.lower:.6g}, {result.upper:.6g}]"
        warnings.warn(message, JointstockWarning, stacklevel=3)
    return result, values


def lower_bound(game: CanOrderGame | StrPath) -> float:
    """A bound below the optimum for any number of items, after Atkins and Iyogun (1988).

    Let A be the major set-up cost, and cap each item's minor cost a at A. A truck then costs at
    least A − max a, plus the a of all on it. However that first part is split among the items,
    their optimal costs alone add up to a bound. The split used evens out the shortest economic
    order cycles.

    Args:
        game: A can-order game, a built-in name or a TOML path.

    Returns:
        A total cost per period that no policy can beat, at the rates and costs of the first period.

    Raises:
        InputError: If an item with demand has no holding cost or no shortage cost.
        TooLargeError: If an item is too large for `best_levels`.

    Example:
        >>> round(lower_bound("can-order-2"), 2)
        85.28
    """
    game = coerce_game(game, CanOrderGame)
    items = [item for item in solvable_items(game) if item.demand_rate]
    if not items:
        return 0.0
    major = items[0].major_setup_cost
    minor = np.minimum([item.minor_setup_cost for item in items], major)
    weights = np.array([i.demand_rate / (1 / i.holding_cost + 1 / i.shortage_cost) for i in items])
    weights = np.maximum(weights / max(weights.max(), 1e-300), 1e-100)
    order = np.argsort(minor / weights)
    level = np.min((major - minor.max() + minor[order].cumsum()) / weights[order].cumsum())
    setups = np.maximum(minor, level * weights).clip(max=major)
    alone = [replace(item, major_setup_cost=k) for item, k in zip(items, setups, strict=True)]
    return sum(order_cycle(item, best_levels(item)).average_cost for item in alone)


def _states(box: Ints) -> int:
    return math.prod(int(high - low) for low, high in box)


def _solve(items: Items, box: Ints, gain: float) -> tuple[Optimum, RelativeValues, Ints]:
    """Solve for low < y ≤ high. Also says which sides of the box the policy touches.

    A sweep up from the lowest positions, with M fixed, looks ahead to the next truck; g then
    moves so as to keep the best state's value at zero.
    """
    spans = box[:, 1] - box[:, 0]
    rates = np.array([item.demand_rate for item in items])
    calling, joining = np.array([truck_prices(item) for item in items]).T.copy()
    setups = np.tile(joining, (len(items), 1))
    np.fill_diagonal(setups, 0)
    ranges = zip(items, box.tolist(), strict=True)
    parts = [cost_rates(item, low, high)[::-1] for item, (low, high) in ranges]
    costs = reduce(np.add.outer, parts).ravel()
    values, ahead, waits = np.zeros((3, len(costs)))
    ordering = np.empty((len(items), len(costs)))
    chain = _Chain(costs, rates, spans)
    limit = min(int(_MAX_WORK / len(costs)) + 100, _MAX_SWEEPS)
    rounding = 1e-15 * costs.max()
    for iteration in range(1, limit + 1):  # noqa: B007
        _order_values(values, spans, setups, calling, ordering)
        lower, upper = _sweep(chain, values, ordering, gain, ahead, waits)
        if upper - lower <= _TOLERANCE * upper + rounding:
            break
        best = ahead.argmin()
        change = (ahead[best] - values[best]) / waits[best]
        gain += change
        values += _DAMPING * (ahead - change * waits - values)
        values -= values[best]
    converged = upper - lower <= 100 * _TOLERANCE * upper
    cost = min(max(gain, lower), upper)
    result = Optimum(float(cost), lower, upper, len(costs), iteration, converged)
    return result, RelativeValues(values.reshape(spans), box), _touched(values, ordering, spans)


def _touched(values: Floats, ordering: Floats, spans: Ints) -> Ints:
    """For each item: would it ever wait at its lowest position, or order up to its highest?"""
    sides = []
    for item, span in enumerate(spans):
        shape = (spans[:item].prod(), span, -1)
        own, order = values.reshape(shape), ordering[item].reshape(shape)
        sides.append([(own[:, 0] < order[:, 0]).any(), (own.argmin(axis=1) == span - 1).any()])
    return np.array(sides, dtype=int)


@compiled()
def _order_values(
    values: Floats, spans: Ints, setups: Floats, calling: Floats, ordering: Floats
) -> None:
    """Fill `ordering[i]` with A + M_i, by a running minimum down each axis in turn."""
    size = len(values)
    for trigger in range(len(spans)):
        row = ordering[trigger]
        for state in range(size):
            row[state] = values[state] + calling[trigger]
        block = size
        for item in range(len(spans)):
            stride, setup = block // spans[item], setups[trigger, item]
            least = np.empty(stride)
            for base in range(0, size, block):
                least[:] = np.inf
                for start in range(base + block - stride, base - 1, -stride):
                    for k in range(stride):
                        least[k] = min(least[k], row[start + k])
                        row[start + k] = min(row[start + k], least[k] + setup)
            block = stride


@compiled()
def _sweep(
    chain: _Chain, values: Floats, ordering: Floats, gain: float, ahead: Floats, waits: Floats
) -> tuple[float, float]:
    """One sweep up the positions. Returns the bounds on g that V, the `values`, gives.

    `ordering` [n, states] is A + M_i, and `gain` is the present g. Writes each state's new value to
    `ahead`, and its mean time to the next truck to `waits`.
    """
    costs, rates, spans = chain
    n, total = len(spans), rates.sum()
    lower, upper = np.inf, -np.inf
    height = np.zeros(n, np.int64)
    for state in range(len(values)):
        bound, value, wait, stride = costs[state], costs[state] - gain, 1.0, 1
        for item in range(n - 1, -1, -1):
            below = state - stride if height[item] else state
            old = new = ordering[item, below]
            if height[item]:
                old = min(old, values[below])
                if ahead[below] < new:
                    new = ahead[below]
                    wait += rates[item] * waits[below]
            bound += rates[item] * (old - values[state])
            value += rates[item] * new
            stride *= spans[item]
        ahead[state], waits[state] = value / total, wait / total
        lower, upper = min(lower, bound), max(upper, bound)
        for item in range(n - 1, -1, -1):
            height[item] += 1
            if height[item] < spans[item]:
                break
            height[item] = 0
    return lower, upper
