"""Checks of values, at the path that release 0.1.0 gave them. They live in `common.checks`."""

from ..common.checks import LARGEST, choice, distinct, integer, is_list, label, number, seed, settle

__all__ = [
    "LARGEST",
    "choice",
    "distinct",
    "integer",
    "is_list",
    "label",
    "number",
    "seed",
    "settle",
]
