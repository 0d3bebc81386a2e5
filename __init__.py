"""Joint replenishment games: environments, learners and exact baselines."""

__version__ = "0.1.0"
