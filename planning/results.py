"""What planning returns, in the same form for both games. Quantities are in lots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from .setting import Measure


class Zone(NamedTuple):
    """With stock from `low` to `high`, order up to a level if at least `threshold` order in all.

    `low` is None where any backlog belongs to the zone. Outside its zones, a retailer waits.
    """

    low: int | None
    high: int
    threshold: int
    order_up_to: int


@dataclass(frozen=True)
class Advice:
    """One retailer's part in a plan. Its `stock` is in units, as it was given."""

    name: str
    measure: Measure
    stock: float
    order: int
    pays: float
    zones: Sequence[Zone]


@dataclass(frozen=True)
class Orders:
    """Today's orders under a `policy`, and `remarks` on what they assume."""

    policy: str
    setup_cost: float
    advice: Sequence[Advice]
    remarks: Sequence[str]


class Stretch(NamedTuple):
    """The periods from one re-plan to the next, counted from the start of the history.

    `demand` [periods, n] is NaN where there is no record. `setup_cost` [periods] is what a truck
    really cost, or None if the scenario states it.
    """

    periods: range
    demand: Floats
    setup_cost: Floats | None


@dataclass(frozen=True, eq=False)
class Ledger:
    """What a policy did and paid. Arrays are [periods, n], but for `trucks` [periods].

    `stock` is the net stock at the end of a period, and `filled` the demand that did not wait.
    """

    trucks: Ints
    ordered: Ints
    demand: Ints
    filled: Ints
    stock: Ints
    setup: Floats
    holding: Floats
    shortage: Floats
    purchase: Floats

    @classmethod
    def join(cls, parts: Iterable["Ledger"]) -> "Ledger":
        """The ledgers of consecutive stretches as one."""
        rows = [[getattr(part, field.name) for field in fields(cls)] for part in parts]
        return cls(*map(np.concatenate, zip(*rows, strict=True)))

    @property
    def cost(self) -> Floats:
        return self.setup + self.holding + self.shortage + self.purchase
