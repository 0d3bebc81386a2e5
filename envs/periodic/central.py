"""What the policies of a single decision maker share: a team's, and the exact optimum's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...common.arrays import Ints
from ...common.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class CentralPolicy:
    """Orders that may depend on every retailer's position, and on `idle`.

    `idle` counts the periods in which nobody ordered, since the last order or the start.
    """

    names: tuple[str, ...]
    floor: Ints
    capacity: Ints

    @property
    def horizon(self) -> int:
        """The periods of its tables: the horizon, or an endless game's cycle."""
        raise NotImplementedError

    def _after(self, t: int, idle: Ints, position: Ints) -> Ints:
        """`order_up_to` on checked arrays: `idle` [episodes] and `position` [n, episodes]."""
        raise NotImplementedError

    def order_up_to(self, period: int, idle: ArrayLike, position: ArrayLike) -> Ints:
        """The positions [..., n] after ordering, from `idle` [...] and `position` [..., n].

        `period` counts from the start, and wraps round. An `idle` past the tables is capped.
        """
        t, waited, stock = self._state(period, idle, position)
        flat = np.ascontiguousarray(stock.reshape(-1, len(self.names)).T, np.int32)
        return np.asarray(self._after(t, waited.ravel(), flat).T.reshape(stock.shape), np.int64)

    def actions(self, period: int, idle: ArrayLike, position: ArrayLike) -> Ints:
        """The same orders as actions [..., n] of `Planner-v0`, or as any discrete ones."""
        after = self.order_up_to(period, idle, position)
        return np.where(after > np.asarray(position), 1 + after, 0)

    def _state(self, period: int, idle: ArrayLike, position: ArrayLike) -> tuple[int, Ints, Ints]:
        """The checked row of the tables, and `idle` [...] and `position` [..., n] of one shape."""
        t = checks.integer("period", period) % self.horizon
        waited = checks.integers("idle", idle, 0, np.iinfo(np.int64).max)
        stock = checks.integers("position", position, self.floor, self.capacity)
        try:
            fits = np.shape(position)[-1:] == self.floor.shape
            waited, stock = np.broadcast_arrays(waited[..., None], stock)
        except ValueError:
            fits = False
        if not fits:
            raise InputError(
                f"idle has shape {np.shape(idle)}, so position must have that and one more axis "
                f"of {len(self.names)}, not {np.shape(position)}"
            )
        return t, waited[..., 0].copy(), stock

    def __repr__(self) -> str:
        return f"<{type(self).__name__} for {len(self.names)} retailers and {self.horizon} periods>"
