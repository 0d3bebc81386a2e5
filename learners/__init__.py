"""Whatever improves from samples: NDP, torch learners and forecasters."""

from . import can_order, forecasting
from .periodic.ndp import train_ndp
from .periodic.neural_ndp import train_neural_ndp
from .periodic.ppo import train_ppo
from .periodic.sb3 import train_sb3
from .periodic.team.planner import train_team
from .periodic.training import Training

__all__ = [
    "Training",
    "can_order",
    "forecasting",
    "train_ndp",
    "train_neural_ndp",
    "train_ppo",
    "train_sb3",
    "train_team",
]
