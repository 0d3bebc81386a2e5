"""Policies that keep coupled stocks safe at the least worst-case cost."""

from .robust import RobustPolicy, RobustSolution, robust_policies

__all__ = ["RobustPolicy", "RobustSolution", "robust_policies"]
