"""For each stock, the safe policy of least worst-case cost.

With demand anywhere in [d̲_t, d̄_t], the worst-case cost to go from a real stock x is

    V_t(x) = min over whole u of  K·[u > 0] + cu + sup_d [h(x + u − d) + V_{t+1}(x + u − d)],

and infinite outside 0 ≤ x ≤ φ. It jumps wherever one more unit or order is needed, so the worst
demand may lie inside its interval. V_t is piecewise linear, and is carried exactly as such.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...common import checks
from ...common.arrays import Floats
from ...common.errors import InputError, JointstockWarning, TooLargeError, located
from ...common.files import StrPath
from ...envs.coupled import CoupledGame, CoupledStock, demand_intervals
from ...envs.coupled.model import MAX_STOCK
from ...envs.scenario import coerce_game
from .piecewise import Piecewise

MAX_SIZE = 2_000_000
MAX_PIECES = 5_000_000
_SHRINK = "count in larger packs, or plan for fewer periods"
_SLACK = 1e-11
"""The safe region is widened by this share of the largest stock or demand, or of 1. So a stock
that just reaches a limit is safe whatever the rounding, and no safe set is a single point."""
_GRAINS = 100  # how many times the slack exceeds the `grain` of a `Piecewise`


@dataclass(frozen=True, eq=False)
class RobustPolicy:
    """One stock's safe policy of least worst-case cost.

    Call it with a period and a stock to get the order.

    Attributes:
        cost: The worst-case cost from the game's start. It is a supremum, and infinite if no policy
            is safe from there.
        bound: The highest safe stock.

    Example:
        >>> left = robust_policies("coupled-pair").policies[0]
        >>> round(left.cost, 6), left(0, 5.0)
        (45.0, 0)
    """

    cost: float
    bound: float
    _values: Sequence[Piecewise] = field(repr=False)

    def __call__(self, period: int, stock: float) -> int:
        """The whole number of units to order.

        Args:
            period: The period, from 0.
            stock: The real stock at the start of that period.

        Returns:
            The smallest of the best orders.

        Raises:
            InputError: If the period is outside the horizon, or no order keeps this stock safe.

        Example:
            >>> left = robust_policies("coupled-pair").policies[0]
            >>> left(1, 0.9)
            3
        """
        value, k = self._find(period, stock)
        if math.isinf(value.base[k]):
            raise InputError(f"no order keeps a stock of {stock:g} safe from period {period} on")
        return int(value.order[k])

    def cost_to_go(self, period: int, stock: float) -> float:
        """The worst-case cost from a period and a stock to the end.

        Args:
            period: The period, from 0.
            stock: The real stock at the start of that period.

        Returns:
            The cost, which is infinite if no policy is safe from there.

        Raises:
            InputError: If the period is outside the horizon, or the stock is no finite number.

        Example:
            >>> left = robust_policies("coupled-pair").policies[0]
            >>> round(left.cost_to_go(0, 5.0), 6), left.cost_to_go(0, -1.0)
            (45.0, inf)
        """
        value, k = self._find(period, stock)
        return max(0.0, float(value.base[k] + value.slope[k] * stock))

    def rules(self, period: int) -> list[tuple[float, float, int]]:
        """The policy of one period, as a list of rules.

        Args:
            period: The period, from 0.

        Returns:
            The safe stocks as rising intervals (from, to, order). It is empty if none is safe.

        Raises:
            InputError: If the period is outside the horizon.

        Example:
            >>> left = robust_policies("coupled-pair").policies[0]
            >>> left.rules(3)[-2:]
            [(3.0, 4.0, 1), (4.0, 20.0, 0)]
        """
        value = self._value_in(period)
        orders = np.where(np.isinf(value.base), -1, value.order)
        cuts = np.flatnonzero(np.diff(orders))
        digits = math.floor(-math.log10(3 * _GRAINS * value.grain))  # rounds the slack away
        ends = (value.edges[cuts].round(digits).clip(0, self.bound) + 0.0).tolist()  # no −0.0
        spans = zip(ends, ends[1:], orders[cuts + 1].tolist(), strict=False)
        return [span for span in spans if span[2] >= 0]

    def _value_in(self, period: int) -> Piecewise:
        return self._values[checks.integer("period", period, 0, len(self._values) - 1)]

    def _find(self, period: int, stock: float) -> tuple[Piecewise, int]:
        """The piece at `stock`, or a safe one within rounding of it."""
        value = self._value_in(period)
        stock = checks.number("stock", stock, -checks.LARGEST)
        near = value.piece(stock + value.grain * np.array([0, -30, 30]))
        return value, int(near[np.isfinite(value.base[near]).argmax()])


@dataclass(frozen=True, eq=False)
class RobustSolution:
    """A policy for each stock, and the intervals of demand that they are safe against.

    Attributes:
        policies: One for each stock, in the game's order.
        least: The least demand, [period, stock].
        greatest: The greatest demand, [period, stock].
        weak_coupling: Whether every least demand is positive, as Ramirez and Bauso (2021) assume.
            The policies do not need it.
        unsafe: The names of the stocks that no policy keeps safe. Each policy's guarantee needs all
            the other stocks to be safe.

    Example:
        >>> solution = robust_policies("coupled-pair")
        >>> solution.least[0].tolist(), solution.greatest[0].tolist(), solution.safe
        ([4.0, 2.0], [5.0, 3.0], True)
    """

    policies: tuple[RobustPolicy, ...]
    least: Floats
    greatest: Floats
    weak_coupling: bool
    unsafe: tuple[str, ...]

    @property
    def safe(self) -> bool:
        """Whether every stock has a safe policy."""
        return not self.unsafe


def robust_policies(game: CoupledGame | StrPath) -> RobustSolution:
    """Split coupled stocks into single ones, and find each one's best safe policy.

    What the other stocks do to a stock is taken as an unknown demand d within an interval. A policy
    is safe if it keeps the stock x from 0 to the bound for all such demands. With set-up cost K,
    unit cost c and holding cost h, the least worst-case cost is::

        V_t(x) = min over whole u of K·[u > 0] + cu + sup_d [h(x + u − d) + V_{t+1}(x + u − d)]

    It is computed with no grid. Ties go to the smallest order.

    Args:
        game: A coupled game, a built-in name or a TOML path.

    Returns:
        The policies, the demand intervals, and the names of any stocks with no safe policy.

    Raises:
        InputError: If `game` is no coupled game.
        TooLargeError: If a demand passes 1,000,000, units of stock × periods pass 2,000,000, or a
            cost to go needs over 5,000,000 linear pieces.

    Warns:
        JointstockWarning: If the coupling is not weak, or some stock has no safe policy.

    Example:
        >>> [round(policy.cost, 6) for policy in robust_policies("coupled-pair").policies]
        [45.0, 47.0]
    """
    game = coerce_game(game, CoupledGame)
    least, greatest = demand_intervals(game)
    policies = []
    for i, stock in enumerate(game.retailers):
        with located(f"retailer {stock.name!r}"):
            policies.append(_solve(game, stock, least[:, i], greatest[:, i]))
    unsafe = tuple(n for n, p in zip(game.names, policies, strict=True) if math.isinf(p.cost))
    weak = bool(least.min() > _SLACK * game.bound)
    solution = RobustSolution(tuple(policies), least, greatest, weak, unsafe)
    for doubt in doubts(game, solution):
        warnings.warn(doubt, JointstockWarning, stacklevel=2)
    return solution


def doubts(game: CoupledGame, solution: RobustSolution) -> list[str]:
    """A sentence for a coupling that is not weak, and one for each stock with no safe policy."""
    messages = []
    if not solution.weak_coupling:
        t, i = divmod(int(solution.least.argmin()), len(game.names))
        messages.append(
            f"The weak-coupling assumption fails: the demand on {game.names[i]!r} in period {t} "
            f"can be as low as {solution.least[t, i]:z.6g}, so its stock need not fall. "
            "The policies allow for this."
        )
    for i, name in enumerate(game.names):
        if name in solution.unsafe:
            messages.append(f"No policy is safe for {name!r}: {_reason(game, solution, i)}.")
    return messages


def _reason(game: CoupledGame, solution: RobustSolution, i: int) -> str:
    """Why no policy is safe for stock i, and what to change."""
    policy, least, greatest = solution.policies[i], solution.least[:, i], solution.greatest[:, i]
    if (width := greatest[0] - least[0]) > game.bound * (1 + 2 * _SLACK):
        return (
            f"its demand is uncertain by {width:g}, more than the bound of {game.bound:g}; "
            "weaken the coupling in state_matrix"
        )
    if rules := policy.rules(0):
        start = game.retailers[i].start
        nearest = min((min(max(start, a), b) for a, b, _ in rules), key=lambda x: abs(x - start))
        return f"its start of {start:g} is unsafe, and the nearest safe start is {nearest:.10g}"
    t = max(t for t in range(game.horizon) if not policy.rules(t))
    return (
        f"from period {t} on, when demand is {least[t]:g} to {greatest[t]:g}, whole orders of at "
        f"most {game.max_order} cannot keep any stock within 0 and {game.bound:g}; "
        "raise max_order or bound, or weaken the coupling"
    )


def _solve(game: CoupledGame, stock: CoupledStock, least: Floats, greatest: Floats) -> RobustPolicy:
    """One stock's backward induction, for demands from `least` to `greatest` by period."""
    scale = max(1, game.bound, -least.min(), greatest.max())
    if scale > MAX_STOCK:
        raise TooLargeError(f"demand reaches {scale:g}, over {MAX_STOCK:g}; count in larger packs")
    if (size := min(game.bound, np.abs(greatest).sum()) * game.horizon) > MAX_SIZE:
        raise TooLargeError(
            f"units of stock × periods is {size:,.0f}, and the limit is {MAX_SIZE:,}; {_SHRINK}"
        )
    slack = _SLACK * scale
    region = Piecewise.zero(-slack, game.bound + slack, slack / _GRAINS)
    values, pieces = [region], 0
    for low, high in zip(least[::-1], greatest[::-1], strict=True):
        later = values[-1]
        # `worst` is the cost from the demand on, by the stock after ordering.
        worst = replace(later, slope=later.slope + stock.holding_cost).window_max(low, high)
        first = max(1, math.floor(high - game.bound))  # of the orders that could be safe
        last = min(game.max_order, math.ceil(game.bound + low))
        if first <= last:
            ordering = _best_order(worst, stock.unit_cost, first, last, region)
            worst = worst.envelope(ordering.shifted(0, stock.setup_cost), -1)
        values.append(worst.envelope(region, +1))
        _check_size(pieces := pieces + len(values[-1].base))
    by_period = values[:0:-1]
    policy = RobustPolicy(math.nan, game.bound, by_period)
    return replace(policy, cost=policy.cost_to_go(0, stock.start))


def _best_order(
    worst: Piecewise, price: float, first: int, last: int, region: Piecewise
) -> Piecewise:
    """x ↦ min of price·u + worst(x + u) over first ≤ u ≤ last, by doubling the range of u."""
    stocks = Piecewise.zero(region.edges[0], 4 * MAX_STOCK, region.grain)
    best, covered = worst.shifted(first, price * first, first), first
    while covered < last:
        step = min(covered - first + 1, last - covered)
        best = best.envelope(best.shifted(step, price * step, step), -1).envelope(stocks, +1)
        covered += step
        _check_size(len(best.base))
    return best


def _check_size(pieces: int) -> None:
    if pieces > MAX_PIECES:
        raise TooLargeError(f"its cost to go needs over {MAX_PIECES:,} linear pieces; {_SHRINK}")
