"""Levels as actions: the range that they may take, and two ways to number them."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from ...common import checks
from ...common.errors import InputError, TooLargeError
from ..tensors import without_tensors
from .game import CanOrderGame, Levels, check_levels

MAX_WIDTH = 1_000_000


def level_range(game: CanOrderGame) -> tuple[int, int]:
    """A range of levels that holds every retailer's sensible policies, and the paper's.

    With Q = √(2Aλ/h) at the largest A and λ, and b = Q·h/√(p(h+p)) the backlog that pays in the
    deterministic model, it runs from −2b − 3 to the larger of λL + 4√(λL) + 1.25·Q + 3 and the
    paper's S. Where h or p is zero, Q is four periods' demand or b is zero.
    """
    low = high = 0.0
    for item in game.retailers:
        rate, h, p = float(np.max(item.demand_rate)), item.holding_cost, item.shortage_cost
        setup = float(max(np.max(game.major_setup_cost), np.max(item.minor_setup_cost)))
        quantity = math.sqrt(2 * setup * rate / h) if h else 4 * rate
        backlog = quantity * h / math.sqrt(p) / math.sqrt(h + p) if p else 0
        lead = rate * game.lead_time
        paper = game.safety_factor * math.sqrt(rate) + max(quantity, rate + 1)
        low = min(low, -2 * backlog - 3)
        high = max(high, lead + 4 * math.sqrt(lead) + 1.25 * quantity + 3, paper)
    return math.floor(max(low, -checks.LARGEST)), math.ceil(min(high, checks.LARGEST))


def checked_range(game: CanOrderGame, given: Sequence[int] | None) -> tuple[int, int]:
    """The option `level_range`, or else the game's own."""
    if given is None:
        return level_range(game)
    if not checks.is_list(given) or len(given) != 2:
        raise InputError(f"level_range must be (lowest s, highest S), not {given!r}")
    low = checks.integer("the start of level_range", given[0], -checks.LARGEST)
    return low, checks.integer("the end of level_range", given[1], low + 1)


@dataclass(frozen=True)
class Actions:
    """All levels with low ≤ s ≤ c < S ≤ high, counted from `low`.

    As one number, (s, c, S) is C(S+1, 3) + C(c+1, 2) + s, where C is the binomial coefficient.
    That leaves no gaps. As three numbers (`multi`) it is (s, c, S−1), and any three are legal: s is
    cut down to S−1, then c is moved into s…S−1.
    """

    low: int
    high: int
    multi: bool

    def __post_init__(self) -> None:
        if self.high - self.low > MAX_WIDTH:
            raise TooLargeError(
                f"levels from {self.low:,} to {self.high:,} are too many (the limit is "
                f"{MAX_WIDTH:,}); pass a narrower level_range, or count in cases with case_pack"
            )

    def space(self) -> "Discrete[np.int64] | MultiDiscrete":
        width = self.high - self.low
        return MultiDiscrete([width] * 3) if self.multi else Discrete(math.comb(width + 2, 3))

    def encode(self, levels: Any) -> Any:
        """The action that sets these levels."""
        levels = check_levels(without_tensors(levels))
        if levels.must_order < self.low or levels.order_up_to > self.high:
            wider = (min(self.low, levels.must_order), max(self.high, levels.order_up_to))
            raise InputError(
                f"levels {tuple(levels)} leave the range {self.low} to {self.high}; "
                f"make the environment with level_range={wider}"
            )
        s, c, S = (level - self.low for level in levels)
        if self.multi:
            return np.array([s, c, S - 1])
        return math.comb(S + 1, 3) + math.comb(c + 1, 2) + s

    def decode(self, action: Any) -> Levels:
        """The levels that this action sets."""
        action, width = without_tensors(action), self.high - self.low
        if self.multi:
            if not checks.is_list(action) or len(action) != 3:
                raise InputError(f"an action must be three whole numbers, not {action!r}")
            s, c, top = (_whole(part, width) for part in action)
            s = min(s, top)
            c, S = min(max(c, s), top), top + 1
        else:
            rest = _whole(action, math.comb(width + 2, 3))
            S = bisect_right(range(width + 1), rest, key=lambda S: math.comb(S + 1, 3)) - 1
            rest -= math.comb(S + 1, 3)
            c = (math.isqrt(8 * rest + 1) - 1) // 2
            s = rest - math.comb(c + 1, 2)
        return Levels(s + self.low, c + self.low, S + self.low)


def _whole(value: Any, count: int) -> int:
    """`value`, which must be an integer from 0 to `count` − 1."""
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < count:
        raise InputError(
            f"an action needs whole numbers from 0 to {count - 1}, not {value!r}; "
            "env.unwrapped.action_for((s, c, S)) turns levels into an action"
        )
    return int(value)
