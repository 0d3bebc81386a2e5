"""The planner of each game."""

from collections.abc import Mapping
from typing import Any

from .can_order import CanOrderPlanner
from .periodic.planner import PeriodicPlanner
from .setting import Setting

Planner = PeriodicPlanner | CanOrderPlanner


def planner_for(setting: Setting, seed: int, options: Mapping[str, Any]) -> Planner:
    """The planner of the setting's game. `options` are those of NDP."""
    kind = PeriodicPlanner if setting.kind == "periodic" else CanOrderPlanner
    return kind(setting, seed, options)
