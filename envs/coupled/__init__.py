"""Stocks that influence each other, and their decomposition into lot-sizing problems."""

from .dynamics import Trajectory, demand_intervals, simulate_coupled
from .model import CoupledGame, CoupledStock

__all__ = ["CoupledGame", "CoupledStock", "Trajectory", "demand_intervals", "simulate_coupled"]
