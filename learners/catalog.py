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
from .periodic.training import Training


@dataclass(frozen=True)
class Learner:
    """A training function, called as (game, seed, progress=..., **options)."""

    summary: str
    function: Callable[..., Training]
    options: Mapping[str, Any] = field(default_factory=dict)


LEARNERS = {
    "ndp": Learner("neuro-dynamic programming, with tuned defaults", train_ndp),
    "ndp-paper": Learner(
        "NDP in the paper's setting: 6 iterations of 12 simulations",
        train_ndp,
        {"iterations": 6, "episodes": 12, "start": "standalone"},
    ),
    "neural-ndp": Learner("NDP with shared networks (extra: torch)", train_neural_ndp),
    "ppo": Learner("independent PPO with a shared network (extra: torch)", train_ppo),
    "sb3": Learner("Stable-Baselines3's PPO (extra: sb3)", train_sb3),
}


def trainer(name: str, options: Mapping[str, Any] | None = None) -> Callable[..., Training]:
    """A learner's function with its options set. Refuses unknown names and missing extras."""
    learner = LEARNERS[choice("the learner", name, list(LEARNERS))]
    function = learner.function
    known = set(inspect.signature(function).parameters) - {"game", "seed", "progress"}
    with located(f"options of {name}"):
        return partial(function, **{**learner.options, **check_keys(options or {}, sorted(known))})
