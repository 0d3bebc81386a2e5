"""Whatever improves from samples: NDP, the team learner, torch learners and forecasters."""

from typing import TYPE_CHECKING

from ..common.lazy import subpackages
from .callback import certificate_callback
from .periodic.ndp import train_ndp
from .periodic.neural_ndp import train_neural_ndp
from .periodic.ppo import train_ppo
from .periodic.sb3 import train_sb3
from .periodic.team.learner import train_team
from .periodic.training import Training

if TYPE_CHECKING:
    from . import can_order, forecasting
else:
    __getattr__ = subpackages(__name__, ("can_order", "forecasting"))

__all__ = [
    "Training",
    "can_order",
    "certificate_callback",
    "forecasting",
    "train_ndp",
    "train_neural_ndp",
    "train_ppo",
    "train_sb3",
    "train_team",
]
