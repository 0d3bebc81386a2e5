"""Numbers from NumPy, torch or plain Python, as NumPy arrays. Torch is never imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Ints
from ..common.errors import InputError


def without_tensors(value: Any) -> Any:
    """`value`, with a NumPy array in place of each tensor, whatever its device or gradient."""
    if hasattr(value, "detach"):
        tensor = value.detach().cpu()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if isinstance(value, list | tuple):
        return [without_tensors(part) for part in value]
    return value


def as_array(name: str, value: Any) -> NDArray[Any]:
    """`value` as an array, which may share its memory."""
    if type(value) is np.ndarray:
        return value
    try:
        try:
            return np.asarray(value)
        except (TypeError, RuntimeError):  # a tensor that NumPy cannot read as it is
            return np.asarray(without_tensors(value))
    except ValueError:
        raise InputError(
            f"{name} must form an array of a regular shape, with rows of one length"
        ) from None


def integers(actions: Any) -> Ints:
    """Actions as an array of integers."""
    array = as_array("actions", actions)
    if array.dtype.kind not in "iu":
        raise InputError(f"actions must be integers, not {array.dtype}")
    return array
