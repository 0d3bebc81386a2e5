"""Sales histories, at the path that release 0.1.0 gave them. They live in `planning.history`."""

from ..planning.history import History, Options, read_history

__all__ = ["History", "Options", "read_history"]
