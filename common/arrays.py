"""Array types, and small helpers for arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """Lock `array` against writes and return it."""
    array.flags.writeable = False
    return array


def standard_error(samples: Floats) -> float:
    """The standard error of the mean of independent samples."""
    return float(samples.std(ddof=1) / np.sqrt(len(samples)))


def evenly_spaced(count: int, most: int) -> list[int]:
    """At most so many of 0 … count − 1, spread evenly, to stand for them all."""
    chosen: list[int] = np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    return chosen
