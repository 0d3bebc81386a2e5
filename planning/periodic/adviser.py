"""The adviser of the periodic game."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...learners.periodic.training import Progress
from ..results import Ledger, Orders, Stretch
from ..setting import Measure, Setting
from ..stocks import Given
from . import replay, today
from .outlook import Basis
from .policies import Solver


class PeriodicAdviser:
    """Solves the game that starts from given stocks, on the forecasts of a given moment."""

    def __init__(
        self, setting: Setting, seed: int, options: Mapping[str, Any], chosen: Sequence[str] = ()
    ) -> None:
        self._basis, self._solver = Basis.of(setting), Solver(seed, options, chosen)
        self.retailers, self.policies = self._basis.retailers, self._solver.replayed

    def interval(self, usual: int) -> int:
        """The periods between re-plans: `usual`, within a quarter and the whole of any horizon."""
        frame = self._basis.frame
        return usual if frame.endless else min(max(usual, frame.periods // 4), frame.periods)

    def plan(self, given: Given, progress: Progress | None = None) -> Orders:
        """Today's bids and orders."""
        return today.plan(self._basis, self._solver, given, progress)

    def replay_measures(self, past: Setting) -> list[Measure]:
        """The lots of a replay that begins when `past` ends."""
        return replay.measures_after(self._basis, past)

    def replay(
        self, stretches: Iterable[Stretch], measures: Sequence[Measure], interval: int
    ) -> Iterator[dict[str, Ledger]]:
        """Each policy's ledger of each stretch."""
        return replay.ledgers(self._basis, self._solver, stretches, measures, interval)
