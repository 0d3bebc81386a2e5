"""The options of `reset`: the stocks that episodes start with, and the demands that they meet."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.arrays import Ints
from ..common.errors import InputError, JointstockWarning, suggest
from .tensors import as_array

Options = Mapping[str, Any]

KNOWN = ("start", "demand")


def known_options(options: Options | None) -> dict[str, Any]:
    """The `KNOWN` options that have a value. Each other one gets a warning."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    for key, value in options.items():
        is_probe = key == "options" and isinstance(value, int)  # of PettingZoo's conformance tests
        if key not in KNOWN and not is_probe:
            message = f"reset ignores the unknown option {key!r}; {suggest(str(key), KNOWN)}"
            warnings.warn(message, JointstockWarning, stacklevel=4)
    return {key: options[key] for key in KNOWN if options.get(key) is not None}


def read_start(
    value: Any, names: Sequence[str], episodes: int, limits: tuple[ArrayLike, ArrayLike]
) -> Ints:
    """The option `start` as [episodes, n], within each retailer's (lowest, highest) stock."""
    array, n = _numbers("start", value, names), len(names)
    try:
        array = np.broadcast_to(array, (episodes, n))
    except ValueError:
        by_episode = f", or have shape {(episodes, n)}" if episodes > 1 else ""
        raise InputError(
            f"start must be one number or one for each of the {n} retailers{by_episode}; "
            f"it has shape {array.shape}"
        ) from None
    return _within("start", array, names, limits)


def read_demand(value: Any, names: Sequence[str], episodes: int, highest: int) -> Ints:
    """The option `demand` as [periods, episodes, n], or [periods, 1, n] if all meet the same."""
    array, n = _numbers("demand", value, names), len(names)
    traces = array[None] if array.ndim == 2 else array
    if traces.ndim != 3 or traces.shape[2] != n or len(traces) not in (1, episodes):
        by_episode = f" or ({episodes}, periods, {n})" if episodes > 1 else ""
        raise InputError(
            f"demand must have shape (periods, {n}){by_episode}, with a column for each retailer, "
            f"not {array.shape}"
        )
    if traces.size == 0:
        raise InputError("demand has no periods; give a row for each")
    return _within("demand", traces, names, (0, highest)).swapaxes(0, 1)


def fit_demand(demand: Ints, periods: int) -> Ints:
    """The first `periods` of a trace. A shorter one is refused, and a longer one is warned of."""
    lengths = f"demand has {len(demand):,} periods, but an episode has {periods:,}"
    if len(demand) < periods:
        raise InputError(f"{lengths}; give a row for each, or shorten the game's horizon")
    if len(demand) > periods:
        message = f"{lengths}, so the rest are not played; cut the trace, or lengthen the episode"
        warnings.warn(message, JointstockWarning, stacklevel=4)
    return demand[:periods]


def _numbers(name: str, value: Any, names: Sequence[str]) -> NDArray[Any]:
    """An array of whole numbers. A dict or table keyed by `names` is put in their order."""
    if hasattr(value, "keys") and set(value.keys()) == set(names):
        array = np.moveaxis(as_array(name, [value[each] for each in names]), 0, -1)
    elif isinstance(value, Mapping):
        raise InputError(f"as a dict, {name} needs each retailer's name as a key, and no other")
    else:
        array = as_array(name, value)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold whole numbers, not {array.dtype}")
    if (broken := array != np.round(array)).any():
        raise InputError(f"{name} must hold whole numbers, not {array[broken][0]}")
    return array


def _within(
    name: str, array: NDArray[Any], names: Sequence[str], limits: tuple[ArrayLike, ArrayLike]
) -> Ints:
    """A copy of `array` [..., n] as integers, which must lie within each retailer's limits."""
    low, high = (np.broadcast_to(limit, len(names)) for limit in limits)
    if len(outside := np.argwhere((array < low) | (array > high))):
        i = outside[0, -1]
        raise InputError(
            f"{name} of retailer {names[i]!r} must be from {low[i]:,} to {high[i]:,}, "
            f"not {array[tuple(outside[0])]}"
        )
    return array.astype(np.int64)
