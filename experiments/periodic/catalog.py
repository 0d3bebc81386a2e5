"""The learners that `--learner` and sweeps can name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...learners import Training


@dataclass(frozen=True)
class Learner:
    """A function of `jointstock.learners`, called as (game, seed, progress=..., **options)."""

    summary: str
    function: str
    options: Mapping[str, Any] = field(default_factory=dict)


LEARNERS = {
    "ndp": Learner("neuro-dynamic programming, with tuned defaults", "train_ndp"),
    "ndp-paper": Learner(
        "NDP in the paper's setting: 6 iterations of 12 simulations",
        "train_ndp",
        {"iterations": 6, "episodes": 12, "start": "standalone"},
    ),
    "neural-ndp": Learner("NDP with shared networks (extra: torch)", "train_neural_ndp"),
    "ppo": Learner("independent PPO with a shared network (extra: torch)", "train_ppo"),
    "sb3": Learner("Stable-Baselines3's PPO (extra: sb3)", "train_sb3"),
}


def trainer(name: str, options: Mapping[str, Any] | None = None) -> Callable[..., "Training"]:
    """A learner's function with its options set. Refuses unknown names and missing extras."""
    from ... import learners
    from ...envs.checks import choice
    from ...envs.errors import located
    from ...envs.schema import check_keys

    learner = LEARNERS[choice("the learner", name, list(LEARNERS))]
    function = getattr(learners, learner.function)
    known = set(inspect.signature(function).parameters) - {"game", "seed", "progress"}
    with located(f"options of {name}"):
        return partial(function, **{**learner.options, **check_keys(options or {}, sorted(known))})
