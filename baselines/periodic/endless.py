"""Value iteration for endless games, with an error bound. Every endless solver uses this one.

Let T be a backward sweep over one cycle, β its discount, h any values, and Δ = Th − h. Then the
long-run average per cycle lies between min Δ and max Δ, and the discounted values between
h + min Δ/(1 − β) and h + max Δ/(1 − β) (Odoni, 1969; MacQueen, 1966). So h is improved until Δ is
nearly constant.

- A timetable makes the chain periodic, and Δ would swing for ever. So each step is damped.
- Where the average depends on the start (a stock with no demand, say), Δ settles at each state's
  own average, and its span never closes. It can also seem settled while a costly state has not yet
  lasted long enough to be worth leaving. So h leaps many cycles ahead, and Δ counts as settled only
  if it is the same afterwards. The cost then weighs Δ by the start distribution.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...common.arrays import Floats
from ...common.errors import JointstockWarning
from ...envs.periodic.game import PeriodicGame

TOLERANCE = 1e-9
"""The relative error of a cost."""
DAMPING = 0.8
"""The share of each step that is taken."""

_LEAP = 1e5  # cycles
_ROUNDING = 1e-14
_STILL = 1e-3  # of the tolerance: a Δ that moves by less has stopped
_LOOK_EVERY = 8  # sweeps, for whether it has
_WORK = 2e9  # values × periods, over all sweeps
_SWEEPS = 1_000, 200_000  # the least and the greatest default cap


@dataclass(frozen=True, eq=False)
class Limit:
    """Where the iteration ended: values `relative` to a constant, and their `growth` Δ.

    `spread` bounds the error of Δ, and is within the tolerance if it `converged`.
    """

    relative: Floats = field(repr=False)
    growth: Floats = field(repr=False)
    spread: float
    converged: bool

    def values(self, game: PeriodicGame) -> Floats:
        """The discounted cost-to-go; in a long-run average, the relative one."""
        if game.averaged:
            return self.relative
        return self.relative + float(self.growth.mean()) / (1 - game.discount**game.periods)

    def cost(self, game: PeriodicGame, from_start: Callable[[Floats], float]) -> float:
        """The game's cost, where `from_start(values)` is the expected value of its start."""
        if not game.averaged:
            return from_start(self.relative + self.growth / (1 - game.discount**game.periods))
        growth = from_start(self.relative + self.growth) - from_start(self.relative)
        return max(growth / game.periods, 0.0)

    def error(self, game: PeriodicGame) -> float:
        """How far `cost` can be from the truth."""
        return self.spread / (game.periods if game.averaged else 1 - game.discount**game.periods)


def iterate(
    game: PeriodicGame,
    sweep: Callable[[Floats], Floats],
    guess: Floats,
    tolerance: float = TOLERANCE,
    max_sweeps: int | None = None,
) -> Limit:
    """Apply `sweep`, which carries values back one cycle, from `guess` until they settle."""
    if max_sweeps is None:
        max_sweeps = int(np.clip(_WORK / (guess.size * game.periods), *_SWEEPS))
    discount = game.discount**game.periods
    fading, leap = 1 - DAMPING * (1 - discount), 1 / max(1 - discount, 1 / _LEAP)
    values = guess - guess.min()
    previous = before_leap = np.full(guess.shape, np.inf)  # earlier values of Δ
    for sweeps in range(1, max_sweeps + 1):
        growth = sweep(values) - values
        low, high = float(growth.min()), float(growth.max())
        noise = _ROUNDING * float(values.max())
        allowed = tolerance * max(abs(low), abs(high)) + noise
        if high - low <= allowed or sweeps == max_sweeps:
            break
        step, still = DAMPING, _STILL * allowed + noise
        if sweeps % _LOOK_EVERY == 0 and np.ptp(growth - fading * previous) <= still:
            moved = float(np.abs(growth - before_leap).max())
            if game.averaged and moved <= 10 * allowed:
                return Limit(values, growth, moved + allowed, True)
            step, before_leap = leap, growth
        values = values + step * growth
        values -= values.min()
        previous = growth
    return Limit(values, growth, high - low, high - low <= allowed)


def periods_of_work(game: PeriodicGame, usual: int) -> int:
    """How many periods a solver sweeps: the horizon or, if endless, `usual` or two cycles."""
    return max(2 * game.periods, usual) if game.endless else game.periods


def warn_unless_converged(game: PeriodicGame, limit: Limit, what: str) -> None:
    """Say that the iteration for `what` stopped at its cap."""
    if not limit.converged:
        warnings.warn(
            f"{what} did not converge, and may be off by up to {limit.error(game):.3g}; "
            "lower capacity or max_backlog, so that stocks turn over sooner",
            JointstockWarning,
            stacklevel=3,
        )
