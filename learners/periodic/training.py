"""What every learner of the periodic game returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...envs.periodic.policy import Policy

Progress = Callable[[int, int], None]
"""Told (done, total) as training goes."""


@dataclass(frozen=True)
class Checkpoint:
    """A point on a learning curve. Both figures are estimates from samples."""

    step: int
    cost: float
    gap: float | None = None
    """What the retailers could gain in sum by deviating, where the learner estimates it."""


@dataclass(frozen=True, eq=False)
class Training:
    """A learned `policy`, which is that of `history[best]`. Steps count in `unit`."""

    policy: Policy
    history: tuple[Checkpoint, ...] = field(repr=False)
    best: int
    unit: str
