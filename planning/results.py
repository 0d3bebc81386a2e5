"""What planning returns, in the same form for both games. Quantities are in lots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from .setting import Measure

MAX_DEMAND = 1e9
"""The most lots that a replay can sell or owe at once."""


class Zone(NamedTuple):
    """At a position from `low` to `high`, order up to a level if `threshold` or more order in all.

    `low` is None where any backlog belongs to the zone. Outside its zones, a retailer waits. A
    member of a team has no `threshold`: it orders if the truck goes.
    """

    low: int | None
    high: int
    threshold: int | None
    order_up_to: int


@dataclass(frozen=True)
class Advice:
    """One retailer's part in a plan. `stock` and `on_order` are in units, as they were given.

    `minor_cost` is part of what it `pays`. It and `lead_time` are left at 0 in a can-order game.
    `sold_first` are the units expected to sell before the planned period begins.
    """

    name: str
    measure: Measure
    stock: float
    order: int = 0
    pays: float = 0.0
    zones: Sequence[Zone] = ()
    on_order: float = 0
    lead_time: int = 0
    minor_cost: float = 0.0
    sold_first: int = 0

    @property
    def position(self) -> float:
        return self.stock + self.on_order


class Pledges(NamedTuple):
    """What a truck today saves each member of a team. It goes if their sum is above the `price`."""

    each: Sequence[float]
    price: float


@dataclass(frozen=True)
class Orders:
    """Today's orders under a `policy`, and `remarks` on what they assume.

    The next truck day after today is `next_truck_in` periods away. `lead_time` is the one that
    all share in a can-order game.
    """

    policy: str
    setup_cost: float
    advice: Sequence[Advice]
    remarks: Sequence[str]
    is_truck_day: bool = True
    next_truck_in: int = 1
    pledges: Pledges | None = None
    lead_time: float = 0


class Target(NamedTuple):
    """A retailer's `service_level`, and the shortage cost per case that stands for it."""

    service_level: float
    shortage_cost: float


def targets_of(retailers: Iterable[Any]) -> dict[str, Target]:
    """The target of each retailer that has one."""
    return {
        retailer.name: Target(retailer.service_level, float(retailer.shortage_cost))
        for retailer in retailers
        if getattr(retailer, "service_level", None) is not None
    }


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

    `stock` is the shelf at the end of a period, less what is owed, and `filled` the demand that did
    not wait. `setup` includes minor costs.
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
