"""Whatever improves from samples: NDP, torch learners and forecasters."""

from . import can_order, forecasting
from .periodic.ndp import train_ndp
from .periodic.training import Training

__all__ = ["Training", "can_order", "forecasting", "train_ndp"]
