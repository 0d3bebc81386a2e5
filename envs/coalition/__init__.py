"""Companies under continuous review that may order together and share the cost."""

from .model import CoalitionGame, Company

__all__ = ["CoalitionGame", "Company"]
