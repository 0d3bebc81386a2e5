"""A deterministic policy for every retailer, as a table of bids."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common import checks
from ...common.arrays import Ints, read_only
from ...common.errors import InputError, TooLargeError, listing, suggest
from ...common.files import StrPath
from . import encoding
from .central import CentralPolicy
from .game import PeriodicGame
from .policy_format import save_policy
from .scenario import GameSource, as_game

BidTable = NDArray[np.int16]

MAX_ENTRIES = 200_000_000
_MOST_ASKED = 20_000_000  # states about which a rule is asked


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """Each retailer's bid in each state that it can observe. Build one with `from_rule`,
    `from_arrays`, `tabulate` or `load_policy`.

    `threshold` and `order_up_to` are [retailer, period, band, stock − floor], padded to the
    retailer with most stock levels. Band b holds `last_active` from `bands[b]` up to the next.
    A bid that can never order is stored as threshold n + 1 and level 0.

    With a lead time, the stock is the position. The policy of an `endless` game has the periods
    of one cycle, and repeats.

    A policy that was saved before a forecast moved its game's limits keeps its own. `moved_to` is
    then the game that it was loaded for, and `actions` are for that game's environments.
    """

    names: tuple[str, ...]
    floor: Ints
    capacity: Ints
    bands: Ints
    threshold: BidTable
    order_up_to: BidTable
    endless: bool = False
    moved_to: PeriodicGame | None = None

    @classmethod
    def from_arrays(
        cls,
        game: GameSource,
        threshold: ArrayLike,
        order_up_to: ArrayLike,
        bands: Sequence[int] | Ints | None = None,
    ) -> "Policy":
        """A policy from arrays that broadcast to [retailer, period, band, stock − floor].

        By default each `last_active` is a band, or all are one if the arrays do not vary with it.

        >>> from jointstock.envs import load_game
        >>> pairs_only = Policy.from_arrays(load_game("ndp-example"), threshold=2, order_up_to=12)
        >>> pairs_only.bid("first", period=0, last_active=0, inventory=3)
        (2, 12)
        """
        game = as_game(game)
        arrays = np.asarray(threshold), np.asarray(order_up_to)
        if bands is None:
            varies = any(array.ndim > 1 and array.shape[-2] > 1 for array in arrays)
            bands = range(game.n + 1 if varies else 1)
        starts = checked_bands(bands, game.n)
        shape = table_shape(game, len(starts))
        limits = (("threshold", 1, game.n + 1), ("order_up_to", 0, int(game.capacity.max())))
        rank, level = (_checked(a, shape, *limit) for a, limit in zip(arrays, limits, strict=True))
        level = np.minimum(level, game.capacity.astype(np.int16)[:, None, None, None])
        stock = game.floor[:, None, None, None] + np.arange(shape[-1])
        never = (rank > game.n) | (level <= stock) | ~game.is_truck_day[:, None, None]
        rank, level = np.where(never, np.int16(game.n + 1), rank), level * ~never
        bids = read_only(rank), read_only(level)
        return cls(game.names, game.floor, game.capacity, read_only(starts), *bids, game.endless)

    @classmethod
    def from_rule(
        cls, game: GameSource, rule: Callable[[str, int, int, int], tuple[int, int] | None]
    ) -> "Policy":
        """A policy from a plain function, which is asked about one state at a time.

        Args:
            game: A built-in name, a TOML path or a periodic game.
            rule: Called as `rule(retailer, period, last_active, stock)`, with the retailer's name.
                It returns the bid (threshold, order-up-to level), or None to wait. With a lead
                time, `stock` is the position.

        Returns:
            The policy whose `bid` is the rule's, with levels cut to each retailer's capacity.

        Raises:
            InputError: An answer is no bid, or the game has over 20 million states to ask about.

        Example:
            >>> def in_pairs(retailer, period, last_active, stock):
            ...     return (2, 12) if stock <= 4 else None
            >>> Policy.from_rule("ndp-example", in_pairs).bid("first", 0, 0, inventory=3)
            (2, 12)
        """
        game = as_game(game)
        return cls.from_arrays(game, *_bids_of_rule(game, rule))

    @property
    def horizon(self) -> int:
        """The periods of the table: the horizon, or an endless game's cycle."""
        return int(self.threshold.shape[1])

    @cached_property
    def band_of(self) -> Ints:
        """The band of each `last_active` from 0 to n."""
        return np.searchsorted(self.bands, np.arange(len(self.names) + 1), "right") - 1

    def bid(
        self, retailer: str | int, period: int, last_active: int, inventory: int
    ) -> tuple[int, int]:
        """The (threshold, order-up-to level) of one retailer in one state."""
        n = len(self.names)
        if isinstance(retailer, str):
            if retailer not in self.names:
                raise InputError(f"no retailer is {retailer!r}; {suggest(retailer, self.names)}")
            retailer = self.names.index(retailer)
        i = checks.integer("retailer", retailer, 0, n - 1)
        state = (
            i,
            self._row(period),
            self.band_of[checks.integer("last_active", last_active, 0, n)],
            checks.integer("inventory", inventory, self.floor[i], self.capacity[i]) - self.floor[i],
        )
        return int(self.threshold[state]), int(self.order_up_to[state])

    def actions(self, period: int, last_active: ArrayLike, inventory: ArrayLike) -> Ints:
        """The discrete actions [..., n] at `last_active` [...] and `inventory` [..., n].

        With a lead time, give the positions as `inventory`.
        """
        if self.moved_to is not None:
            return self._moved.actions(period, last_active, inventory)
        n = len(self.names)
        active = checks.integers("last_active", last_active, 0, n)
        stock = checks.integers("inventory", inventory, self.floor, self.capacity)
        state = np.arange(n), self._row(period), self.band_of[active][..., None], stock - self.floor
        stride = int(self.capacity.max()) + 1
        return encoding.encode_bids(self.threshold[state], self.order_up_to[state], stride, n)

    @cached_property
    def _moved(self) -> "Policy":
        assert self.moved_to is not None
        return _within_limits(self.moved_to, self)

    def _row(self, period: int) -> int:
        last = checks.LARGEST if self.endless else self.horizon - 1
        return checks.integer("period", period, 0, last) % self.horizon

    def in_bands(self, bands: Ints) -> tuple[BidTable, BidTable]:
        """Copies of (threshold, order_up_to), with a band for each of these `last_active`."""
        rows = self.band_of[bands]
        return np.take(self.threshold, rows, axis=2), np.take(self.order_up_to, rows, axis=2)

    def with_rows(self, other: "Policy", retailers: Iterable[int]) -> "Policy":
        """This policy, with the bids of some `retailers` taken from another for the same game."""
        bands = np.union1d(self.bands, other.bands)
        (threshold, level), rows = self.in_bands(bands), other.band_of[bands]
        for i in retailers:
            threshold[i], level[i] = other.threshold[i][:, rows], other.order_up_to[i][:, rows]
        return replace(
            self, bands=bands, threshold=read_only(threshold), order_up_to=read_only(level)
        )

    def save(self, path: StrPath) -> None:
        """Write the policy atomically, as `.csv` or `.npz` by the name's ending."""
        save_policy(self, path)

    def __eq__(self, other: object) -> bool:
        """Whether both make the same bids in every state."""
        if not isinstance(other, Policy):
            return NotImplemented
        starts = np.union1d(self.bands, other.bands)
        return (
            self.names == other.names
            and np.array_equal((self.floor, self.capacity), (other.floor, other.capacity))
            and all(map(np.array_equal, self.in_bands(starts), other.in_bands(starts)))
        )

    def __repr__(self) -> str:
        periods = f"a cycle of {self.horizon}" if self.endless else f"{self.horizon} periods"
        return f"<Policy for {len(self.names)} retailers and {periods}>"


def _bids_of_rule(game: PeriodicGame, rule: Callable[..., Any]) -> tuple[BidTable, BidTable]:
    """The (threshold, order_up_to) of `rule` in every state, with a band for each `last_active`."""
    if (states := game.periods * (game.n + 1) * int(game.levels.sum())) > _MOST_ASKED:
        raise TooLargeError(
            f"the rule would be asked about {states:,} states, over the limit of {_MOST_ASKED:,}; "
            "use Policy.from_arrays"
        )
    shape = table_shape(game, game.n + 1)
    threshold, level = np.full(shape, game.n + 1, np.int16), np.zeros(shape, np.int16)
    for i, t, active in np.ndindex(shape[:3]):
        name, capacity = game.names[i], int(game.capacity[i])
        for k, stock in enumerate(game.stocks(i).tolist()):
            if (bid := rule(name, t, active, stock)) is None:
                continue
            if not (checks.is_list(bid) and len(bid) == 2):
                raise InputError(
                    f"the rule answered {bid!r} for {name!r} in period {t} at a stock of {stock}; "
                    "return (threshold, order-up-to level), or None to wait"
                )
            threshold[i, t, active, k] = checks.integer("a threshold", bid[0], 1, game.n + 1)
            level[i, t, active, k] = min(
                checks.integer("an order-up-to level", bid[1], 0), capacity
            )
    return threshold, level


def table_shape(game: PeriodicGame, bands: int) -> tuple[int, int, int, int]:
    """The shape of a policy's arrays, refused if too large."""
    shape = game.n, game.periods, bands, int(game.levels.max())
    if (entries := int(np.prod(shape))) > MAX_ENTRIES:
        raise TooLargeError(
            f"a policy table would hold {entries:,} states, over the limit of {MAX_ENTRIES:,}; "
            "use fewer bands of last_active"
        )
    return shape


def count_bands(n: int, most: int = 9) -> Ints:
    """Where each band of the counts 0 … n starts: one each while they number at most `most`.

    Beyond that, 0, 1 and 2 stand alone, and the rest widen by a constant factor up to n, since a
    share of the truck depends on the count's reciprocal.
    """
    if n < most:
        return np.arange(n + 1)
    starts = [0, 1, 2]
    while len(starts) < most:
        factor = ((n + 1) / starts[-1]) ** (1 / (most - len(starts) + 1))
        starts.append(max(starts[-1] + 1, round(starts[-1] * factor)))
    return np.array(starts)


def check_fit(
    game: PeriodicGame, names: Sequence[str], horizon: int, floor: Ints, capacity: Ints
) -> None:
    """Refuse a policy whose retailers, periods or stock levels are not the game's."""
    problem = None
    if tuple(names) != game.names:
        problem = f"its retailers are {listing(names)}, but the game's are {listing(game.names)}"
    elif horizon != game.periods:
        key = "cycle" if game.endless else "horizon"
        problem = f"it has {horizon} periods, but the game's {key} is {game.periods}"
    elif len(wrong := np.flatnonzero((floor != game.floor) | (capacity != game.capacity))):
        i = wrong[0]
        problem = (
            f"the inventory of {names[i]!r} runs from {floor[i]} to {capacity[i]}, but max_backlog "
            f"and capacity make it {game.floor[i]} to {game.capacity[i]}"
        )
    if problem:
        raise InputError(f"the policy is for another game: {problem}; use one made for this game")


def check_any_policy(game: PeriodicGame, policy: Policy | CentralPolicy) -> Policy | CentralPolicy:
    """The policy to play, be it of thresholds or a team's. One for another game is refused."""
    if not isinstance(policy, CentralPolicy):
        return check_policy(game, policy)
    check_fit(game, policy.names, policy.horizon, policy.floor, policy.capacity)
    return policy


def check_policy(game: PeriodicGame, policy: Policy) -> Policy:
    """The policy of thresholds to play, within this game's limits. Anything else is refused."""
    if isinstance(policy, CentralPolicy):
        raise InputError(
            "this needs each retailer's own thresholds, but a team policy has none, as it decides "
            "for all together; use a policy such as ndp's, or `evaluate` the team's"
        )
    if not isinstance(policy, Policy):
        raise InputError(
            f"expected a Policy, not a {type(policy).__name__}; take a result's `.policy`, "
            "`tabulate` a function, or `load_policy` a file"
        )
    if policy.moved_to is not None:
        check_fit(game, policy.names, policy.horizon, game.floor, game.capacity)
        return _within_limits(game, policy)
    check_fit(game, policy.names, policy.horizon, policy.floor, policy.capacity)
    return policy


def _within_limits(game: PeriodicGame, policy: Policy) -> Policy:
    """The policy on the game's stock levels. Beyond its own, it bids as at the nearest one.

    It therefore waits above its capacity. No order goes past the game's.
    """
    stock = game.floor[:, None] + np.arange(game.levels.max())
    own = np.clip(stock, policy.floor[:, None], policy.capacity[:, None]) - policy.floor[:, None]
    threshold, level = (
        np.take_along_axis(table, own[:, None, None], axis=3)
        for table in (policy.threshold, policy.order_up_to)
    )
    return Policy.from_arrays(game, threshold, np.minimum(level, game.capacity.max()), policy.bands)


def checked_bands(bands: Sequence[int] | Ints, n: int) -> Ints:
    starts = np.array([checks.integer("each of bands", start, 0, n) for start in bands])
    if len(starts) == 0 or starts[0] != 0 or (np.diff(starts) <= 0).any():
        raise InputError("bands must start at 0 and rise")
    return starts


def _checked(array: Ints, shape: tuple[int, ...], name: str, low: int, high: int) -> BidTable:
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype}")
    if array.size and not low <= array.min() <= array.max() <= high:
        wrong = array.min() if array.min() < low else array.max()
        raise InputError(f"{name} must be from {low} to {high}, not {wrong}")
    try:
        return np.broadcast_to(array.astype(np.int16, order="C"), shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}, but the game needs {shape}") from None
