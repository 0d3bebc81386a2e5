"""The errors, at the path that release 0.1.0 gave them. They live in `common.errors`."""

from ..common.errors import InputError, JointstockWarning, TooLargeError

__all__ = ["InputError", "JointstockWarning", "TooLargeError"]
