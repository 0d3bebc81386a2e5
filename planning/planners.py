"""The planner of each game."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..common.errors import InputError
from ..common.spelling import option
from .can_order import CanOrderPlanner
from .periodic.planner import PeriodicPlanner
from .setting import Setting

Planner = PeriodicPlanner | CanOrderPlanner


def planner_for(
    setting: Setting, seed: int, options: Mapping[str, Any], policies: Sequence[str] = ()
) -> Planner:
    """The planner of the setting's game, for these `policies` or else its usual ones.

    `options` are those of their learner.
    """
    if setting.kind == "periodic":
        return PeriodicPlanner(setting, seed, options, policies)
    if policies:
        raise InputError(f"{option('policy')} is for a periodic game; leave it out")
    return CanOrderPlanner(setting, seed, options)
