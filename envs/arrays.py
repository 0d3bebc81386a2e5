"""Array types, and the typed form of numba's decorator."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Array = TypeVar("Array", bound=NDArray[Any])
Function = TypeVar("Function", bound=Callable[..., Any])


def read_only(array: Array) -> Array:
    """Lock `array` against writes and return it."""
    array.flags.writeable = False
    return array


def compiled(**options: object) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk, keeping the function's signature for type checkers."""
    import numba

    njit: Any = numba.njit

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # no folder can be written, so each process compiles anew
            return cast(Function, njit(**options)(function))

    return decorate


def is_interrupt(error: BaseException | None) -> bool:
    """Whether this is Ctrl-C, which compiled code reports as the cause of a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def standard_error(samples: Floats) -> float:
    """The standard error of the mean of independent samples."""
    return float(samples.std(ddof=1) / np.sqrt(len(samples)))
