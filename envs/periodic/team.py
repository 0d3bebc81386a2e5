"""A team's policy: the retailers pledge for a truck, which goes if the pledges reach its price."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.arrays import Bools, Floats, Ints
from ...common.compiling import compiled
from ...common.errors import InputError
from ...common.files import StrPath
from .central import CentralPolicy
from .consensus import Network, run_sum
from .game import PeriodicGame
from .policy import Policy
from .policy_format import save_team

Money = NDArray[np.float32]


class Appeal(NamedTuple):
    """One question that a team asks before it sends a truck. It passes if Σ pledge > price."""

    pledge: Money  # [period, idle, retailer, position − floor]
    price: Floats  # [period, idle]; infinite where no truck runs


@dataclass(frozen=True)
class TeamConsensus:
    """What the retailers find by talking to their neighbours, after so many rounds in all."""

    goes: bool
    rounds: int


@dataclass(frozen=True, eq=False, repr=False)
class TeamPolicy(CentralPolicy):
    """A policy for retailers with one owner, or with an agreement. It is no equilibrium.

    Each works out, from its own position alone, what a truck today would save it: its *pledge*.
    The truck goes if the pledges sum to more than a price, and each then orders up to its `level`
    [period, retailer, position − floor], which is the position itself for one that stays out.

    The team asks twice, and both appeals must pass: is a truck today better than `waiting` as long
    as the team sees fit, and better than `next_truck`, one on the very next truck day? The first
    depends on `idle`, the periods in which nobody ordered since the last order or the start.
    """

    level: NDArray[np.int16]
    waiting: Appeal
    next_truck: Appeal

    @classmethod
    def from_thresholds(cls, game: PeriodicGame, policy: Policy) -> "TeamPolicy":
        """The team that places the orders of a `policy` in which nobody asks for company."""
        stock = np.minimum(
            game.floor[:, None] + np.arange(game.levels.max()), game.capacity[:, None]
        )
        ordering = (policy.threshold[:, :, 0] == 1).swapaxes(0, 1)
        level = np.where(ordering, policy.order_up_to[:, :, 0].swapaxes(0, 1), stock)
        price = np.where(game.is_truck_day, 0.5, np.inf)[:, None]
        anyone = Appeal(np.ascontiguousarray(ordering[:, None], np.float32), price)
        return cls(
            game.names, game.floor, game.capacity, level.astype(np.int16, order="C"), anyone, anyone
        )

    @property
    def horizon(self) -> int:
        return len(self.level)

    def pledges(self, period: int, idle: int, position: ArrayLike) -> tuple[Floats, Floats]:
        """In one state, each appeal's pledges [2, n] and its price [2]."""
        t, waited, stock = self._state(period, idle, position)
        if waited.ndim:
            raise InputError("give one idle count, and one position for each retailer")
        appeals = self.waiting, self.next_truck
        rows = [(each, min(int(waited), each.price.shape[1] - 1)) for each in appeals]
        own = np.arange(len(self.names)), stock - self.floor
        pledges = np.array([each.pledge[t, row][own] for each, row in rows], float)
        return pledges, np.array([each.price[t, row] for each, row in rows])

    def consensus(
        self, period: int, idle: int, position: ArrayLike, network: Network = "complete"
    ) -> TeamConsensus:
        """Decide on the truck by the consensus protocol, so that nobody shows its stock.

        The retailers average each appeal's pledges with their neighbours, and then whether they
        would order at all. It ends at the first sum that falls short.
        """
        pledges, prices = self.pledges(period, idle, position)
        t, _, stock = self._state(period, idle, position)
        ordering = self.level[t, np.arange(len(stock)), stock - self.floor] > stock
        rounds = 0
        for values, price in (*zip(pledges, prices, strict=True), (ordering.astype(float), 0.5)):
            passed, taken = run_sum(values, price, network, self.names)
            rounds += taken
            if not passed:
                return TeamConsensus(False, rounds)
        return TeamConsensus(True, rounds)

    def save(self, path: StrPath) -> None:
        """Write the policy atomically, as `.npz`."""
        save_team(self, path)

    def _after(self, t: int, idle: Ints, position: Ints) -> Ints:
        goes = _passes(self.waiting, t, idle, position, self.floor)
        goes &= _passes(self.next_truck, t, idle, position, self.floor)
        return _fill(self.level[t], goes, position, self.floor)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TeamPolicy):
            return NotImplemented
        mine, theirs = ((p.floor, p.level, *p.waiting, *p.next_truck) for p in (self, other))
        return self.names == other.names and all(map(np.array_equal, mine, theirs))


@compiled()
def _passes(appeal: Appeal, t: int, idle: Ints, position: Ints, floor: Ints) -> Bools:
    """Whether the pledges at `position` [n, episodes] sum to more than the price, [episodes]."""
    row = np.minimum(idle, appeal.price.shape[1] - 1)
    total = np.zeros(len(idle))
    for i in range(len(position)):
        for e in range(len(idle)):
            total[e] += appeal.pledge[t, row[e], i, position[i, e] - floor[i]]
    return np.asarray(total > appeal.price[t][row])


@compiled()
def _fill(level: NDArray[np.int16], goes: Bools, position: Ints, floor: Ints) -> Ints:
    """The positions [n, episodes] after the orders, at `level` [n, X] where a truck `goes`."""
    after = position.copy()
    for i in range(len(position)):
        for e in range(len(goes)):
            if goes[e]:
                after[i, e] = level[i, position[i, e] - floor[i]]
    return after
