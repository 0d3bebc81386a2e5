"""Pattern search over can-order levels."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...envs.can_order.game import Levels
from .chain import chain_work, exact_rates
from .single import Items, Profile

SEARCH_STATES = 120_000
"""Up to this `chain_work`, searches run on the exact cost; past it, on a simulated one."""

Direction = tuple[int, ...]
Move = tuple[Sequence[int], Direction]
"""The items that move, and the change in their (s, c, S)."""

EVERY_WAY = [way for way in itertools.product((0, 1, -1), repeat=3) if any(way)]
_UPWARDS = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1), (1, 1, 1)]
MAIN_WAYS = [tuple(sign * step for step in way) for way in _UPWARDS for sign in (-1, 1)]
"""Each level alone, and neighbouring levels together."""


class ExactCost:
    """The exact cost to the `payers`, as a function of levels that remembers its answers.

    It is infinite for a chain too large to search on, and for all new levels once the chains
    solved, apart from those of the `starts`, add up to `budget` states.
    """

    def __init__(
        self, items: Items, payers: slice, starts: Sequence[Profile], budget: float
    ) -> None:
        self._items, self._payers, self._left = items, payers, np.inf
        self._known: dict[Profile, float] = {}
        self.ranked = sorted(dict.fromkeys(starts), key=self)
        self._left = budget

    def __call__(self, levels: Profile) -> float:
        if levels not in self._known:
            work = chain_work(self._items, levels)
            if work > min(3 * SEARCH_STATES, self._left):
                return np.inf
            self._left -= work + 5000  # even the smallest chain takes some time
            self._known[levels] = float(exact_rates(self._items, levels).cost[self._payers].sum())
        return self._known[levels]


def descend(
    cost: Callable[[Profile], float],
    start: Profile,
    moves: Sequence[Move],
    *,
    stride: float = 1 / 8,
    budget: float = float("inf"),
    tolerance: float = 1e-8,
) -> Profile:
    """Take any move that lowers `cost` by a share of `tolerance`, until none does.

    An item's step is at first `stride` times its S − s, and is halved down to 1. The search also
    ends once it has costed `budget` profiles.
    """
    known = {start: cost(start)}
    best = start
    for steps in _steps(start, stride):
        improved = True
        while improved:
            improved = False
            for move in moves:
                while (trial := _moved(best, move, steps)) not in known:
                    if len(known) >= budget:
                        return best
                    known[trial] = cost(trial)
                    if not known[trial] < known[best] - tolerance * abs(known[best]):
                        break
                    best, improved = trial, True
    return best


def replaced(levels: Profile, index: int, own: Levels) -> Profile:
    """The profile with one item's levels changed."""
    return (*levels[:index], own, *levels[index + 1 :])


def _steps(levels: Profile, stride: float) -> Iterator[list[int]]:
    """Each item's step, at `stride` times its S − s and then ever halved, until all are 1."""
    while True:
        steps = [max(int(stride * (S - s)), 1) for s, _, S in levels]
        yield steps
        if max(steps) == 1:
            return
        stride /= 2


def _moved(levels: Profile, move: Move, steps: Sequence[int]) -> Profile:
    """The levels after a move, with s kept below S and c between them."""
    movers, (down, middle, up) = move
    result = list(levels)
    for index in movers:
        (s, c, S), step = levels[index], steps[index]
        s, S = s + down * step, S + up * step
        if s < S:
            result[index] = Levels(s, min(max(c + middle * step, s), S - 1), S)
    return tuple(result)
