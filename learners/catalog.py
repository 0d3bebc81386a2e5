"""The learners that `--learner` and sweeps can name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..common.checks import choice
from ..common.errors import located
from ..envs.schema import check_keys
from .periodic.ndp import train_ndp
from .periodic.neural_ndp import train_neural_ndp
from .periodic.ppo import train_ppo
from .periodic.sb3 import train_sb3
from .periodic.team.learner import train_team
from .periodic.training import Training


@dataclass(frozen=True)
class Learner:
    """A training function, called as (game, seed, progress=..., **options).

    `start` is what it learns from, unless an option of that name says otherwise.
    """

    summary: str
    function: Callable[..., Training]
    options: Mapping[str, Any] = field(default_factory=dict)
    start: str = "scratch"


TEAM = "team"
"""The learner whose policy is a `TeamPolicy`."""

LEARNERS = {
    "ndp": Learner("neuro-dynamic programming, with tuned defaults", train_ndp, start="timetable"),
    "ndp-paper": Learner(
        "NDP in the paper's setting: 6 iterations of 12 simulations",
        train_ndp,
        {"iterations": 6, "episodes": 12, "start": "standalone"},
    ),
    "neural-ndp": Learner(
        "NDP with shared networks (extra: torch)", train_neural_ndp, start="standalone"
    ),
    "ppo": Learner("independent PPO with a shared network (extra: torch)", train_ppo),
    "sb3": Learner("Stable-Baselines3's PPO (extra: sb3)", train_sb3),
    TEAM: Learner(
        "the least total cost, for one owner or an agreement", train_team, start="timetable"
    ),
}


def start_of(name: str, options: Mapping[str, Any]) -> str:
    """What a learner with these options starts from: "timetable", "standalone" or "scratch"."""
    learner = LEARNERS[name]
    return str({**learner.options, **options}.get("start", learner.start))


def trainer(name: str, options: Mapping[str, Any] | None = None) -> Callable[..., Training]:
    """A learner's function with its options set. Refuses an unknown learner or option."""
    learner = LEARNERS[choice("the learner", name, list(LEARNERS))]
    function = learner.function
    known = set(inspect.signature(function).parameters) - {"game", "seed", "progress"}
    with located(f"options of {name}"):
        return partial(function, **{**learner.options, **check_keys(options or {}, sorted(known))})
