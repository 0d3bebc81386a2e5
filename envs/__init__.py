"""The games: models, dynamics, policies as data, and their PettingZoo and Gymnasium faces."""

from .errors import InputError, JointstockWarning, TooLargeError
from .scenario import load_game, scenario_names

__all__ = ["InputError", "JointstockWarning", "TooLargeError", "load_game", "scenario_names"]
