"""Learning can-order levels from observed demand and set-up costs."""

from .algorithm import (
    ConfidenceBand,
    LearnedLevels,
    LearningSettings,
    Observations,
    confidence_band,
    learn_levels,
)

__all__ = [
    "ConfidenceBand",
    "LearnedLevels",
    "LearningSettings",
    "Observations",
    "confidence_band",
    "learn_levels",
]
