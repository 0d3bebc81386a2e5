"""Ordering strategies for a coalition of companies, and fair shares of their cost."""

from .cooperative import nucleolus, shapley_value
from .sharing import Allocation, CostSharing, share_costs
from .strategies import (
    Strategy,
    joint_strategy,
    standalone_strategy,
    stationary_distribution,
    sum_constraint_strategy,
    switch_value,
)

__all__ = [
    "Allocation",
    "CostSharing",
    "Strategy",
    "joint_strategy",
    "nucleolus",
    "shapley_value",
    "share_costs",
    "standalone_strategy",
    "stationary_distribution",
    "sum_constraint_strategy",
    "switch_value",
]
