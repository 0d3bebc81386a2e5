"""Sales histories: reading them as people save them, and feeding their forecasts to scenarios."""

from .history import History
from .options import Options
from .reading import read_history

__all__ = ["History", "Options", "read_history"]
