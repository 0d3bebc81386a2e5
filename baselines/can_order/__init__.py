"""Exact and analytic answers to the can-order game."""

from .bayesian import RobustLevel, bayesian_cost, robust_level
from .central import Optimum, lower_bound, optimum
from .evaluation import Deviations, Evaluation, best_deviations, evaluate
from .judging import Judgement, judge
from .policies import POLICIES, policy_levels
from .single import Cycle, SingleItem, best_levels, order_cycle

__all__ = [
    "POLICIES",
    "Cycle",
    "Deviations",
    "Evaluation",
    "Judgement",
    "Optimum",
    "RobustLevel",
    "SingleItem",
    "bayesian_cost",
    "best_deviations",
    "best_levels",
    "evaluate",
    "judge",
    "lower_bound",
    "optimum",
    "order_cycle",
    "policy_levels",
    "robust_level",
]
