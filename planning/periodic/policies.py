"""The policies that plans and replays can follow, and how each is found."""

import warnings
from collections.abc import Mapping
from typing import Any

from ...baselines.periodic.limits import warn_if_limits_bind
from ...baselines.periodic.sampler import episodes_within
from ...baselines.periodic.single import standalone_policy
from ...common.errors import JointstockWarning
from ...common.spelling import spelled
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...learners.catalog import trainer
from ...learners.periodic.training import Progress

PLANNED = "ndp"
"""The policy of a plan."""
POLICIES = ("standalone", PLANNED)
"""Those of a replay."""
REPLAY_ITERATIONS, REPLAY_EPISODES = 8, 512


class Solver:
    """Finds policies, with the `options` of NDP."""

    def __init__(self, seed: int, options: Mapping[str, Any]) -> None:
        self.seed, self._options = seed, options
        self._learn = trainer("ndp", options)
        self._converged: list[bool] = []

    def for_plan(self, game: PeriodicGame, progress: Progress | None) -> Policy:
        """The `PLANNED` policy, trained in full."""
        policy: Policy = self._learn(game, self.seed, progress=progress).policy
        warn_if_limits_bind(game, policy)
        return policy

    def for_replay(self, name: str, game: PeriodicGame) -> Policy:
        """One of the `POLICIES`. NDP trains briefly, and in full if that does not converge."""
        if name == "standalone":
            return standalone_policy(game)
        episodes = episodes_within(game, 2e6, 64, REPLAY_EPISODES)
        options = {"iterations": REPLAY_ITERATIONS, "episodes": episodes, **self._options}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "NDP did not converge", JointstockWarning)
            training: Any = self._learn(game, self.seed, **options)
            if not training.converged and not self._options:
                training = self._learn(game, self.seed)
        self._converged.append(training.converged)
        policy: Policy = training.policy
        return policy

    def warn_unless_converged(self) -> None:
        """One warning for all the trainings of a replay."""
        if not all(self._converged):
            more = spelled(
                "--set iterations=60 --set episodes=4096", "iterations=60, episodes=4096"
            )
            warnings.warn(
                f"NDP did not converge in {self._converged.count(False)} of "
                f"{len(self._converged)} re-plans; the replay shows the policies that it had "
                f"reached. Try {more}",
                JointstockWarning,
                stacklevel=2,
            )
