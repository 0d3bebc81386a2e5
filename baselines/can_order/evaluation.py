"""What levels cost, and what each retailer would gain by changing its own alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...common import checks
from ...common.arrays import Floats, read_only, standard_error
from ...common.errors import InputError
from ...common.files import StrPath
from ...envs.can_order.game import CanOrderGame, Levels, check_profile
from ...envs.scenario import coerce_game
from .chain import MAX_STATES, Rates, chain_work, exact_rates
from .renewal import respond, waits_for
from .search import EVERY_WAY, MAIN_WAYS, SEARCH_STATES, ExactCost, descend, replaced
from .simulation import FIT, JUDGE, Sample, samples
from .single import Items, Profile, best_levels, items_of, solvable_items

_FEW = 12
"""Among more items than this, one hardly changes the trucks that it answers."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The long-run cost of some levels. Arrays are by retailer.

    Attributes:
        method: "exact" or "simulation".
        cost: Each retailer's cost per period.
        trucks: The trucks that each calls per period.
        standard_error: Of `total_cost`; 0 if exact.

    Example:
        >>> levels = [(-1, 19, 25), (-1, 19, 25)]
        >>> evaluate("can-order-2", levels).trucks.round(2).tolist()
        [0.22, 0.22]
    """

    method: str
    cost: Floats
    trucks: Floats
    standard_error: float

    @property
    def total_cost(self) -> float:
        """The cost per period of all retailers together."""
        return float(self.cost.sum())


@dataclass(frozen=True, eq=False)
class Deviations:
    """What each retailer gains by changing its own levels alone. Arrays are by retailer.

    Attributes:
        method: How the gains were measured: "exact" or "simulation".
        levels: The best levels found for each, against the others' old ones.
        gain: What those save it per period. The levels come from a search, so this is a lower
            bound. All gains are zero at an equilibrium.
        standard_error: Of `total_gain`; 0 if exact.

    Example:
        >>> levels = [(-1, 19, 25), (-1, 19, 25)]
        >>> tuple(best_deviations("can-order-2", levels).levels[0])
        (-8, 22, 29)
    """

    method: str
    levels: Profile
    gain: Floats
    standard_error: float

    @property
    def total_gain(self) -> float:
        """The sum of all retailers' gains."""
        return float(self.gain.sum())


def evaluate(
    game: CanOrderGame | StrPath,
    levels: Iterable[Sequence[int]],
    *,
    method: str = "auto",
    seed: int = 0,
) -> Evaluation:
    """The long-run cost of fixed levels, at the rates and costs of the first period.

    Args:
        game: A can-order game, a built-in name or a TOML path.
        levels: One (s, c, S) for each retailer.
        method: "exact" takes up to 1,000,000 joint states, Π(S − s), and any number if nobody
            joins. "auto" turns to "simulation" past that, or from 18,000 states if some retailers
            order far more often than others.
        seed: Fixes a simulation.

    Returns:
        Each retailer's cost, and the trucks that it calls, per period.

    Raises:
        InputError: If `levels` is not one s ≤ c < S for each retailer, or the method is unknown.
        TooLargeError: If "exact" is past its limit, some S − s is over 1,000,000, or a simulated
            truck would carry over 50,000 units.

    Example:
        >>> levels = [(-1, 19, 25), (-1, 19, 25)]
        >>> found = evaluate("can-order-2", levels)
        >>> found.method, round(found.total_cost, 2)
        ('exact', 91.45)
    """
    if callable(levels) or isinstance(levels, Mapping) or hasattr(levels, "predict"):
        raise InputError(
            "evaluate takes a list of levels; for a function, a model or a dict, use judge"
        )
    game = coerce_game(game, CanOrderGame)
    items, profile = items_of(game), check_profile(game, levels)
    checks.choice("method", method, ("auto", "exact", "simulation"))
    if method == "exact" or (method == "auto" and chain_work(items, profile) <= MAX_STATES):
        cost, trucks = exact_rates(items, profile)
        return Evaluation("exact", read_only(cost), read_only(trucks), 0.0)
    runs = np.array([sample.rates(profile) for sample in samples(items, profile, seed, JUDGE)])
    cost, trucks = read_only(runs.mean(axis=0))
    return Evaluation("simulation", cost, trucks, standard_error(runs[:, 0].sum(axis=1)))


def best_deviations(
    game: CanOrderGame | StrPath, levels: Iterable[Sequence[int]], *, seed: int = 0
) -> Deviations:
    """How far levels are from an equilibrium: what each retailer gains by new levels of its own.

    A deviation is fitted to simulated trucks and, on a small chain, improved by pattern search on
    the exact cost. It is measured exactly if the chain allows, and otherwise on fresh demands.

    Args:
        game: A can-order game, a built-in name or a TOML path.
        levels: One (s, c, S) for each retailer.
        seed: Fixes the simulations.

    Returns:
        The best levels found for each retailer, and what they save it per period.

    Raises:
        InputError: If `levels` is not one s ≤ c < S for each retailer, or an item with demand has
            no holding cost or no shortage cost.
        TooLargeError: If an item is too large for `best_levels`, or a simulated truck would carry
            over 50,000 units.

    Example:
        >>> levels = [(-1, 19, 25), (-1, 19, 25)]
        >>> round(best_deviations("can-order-2", levels).total_gain, 2)
        8.31
    """
    game = coerce_game(game, CanOrderGame)
    items, profile = solvable_items(game), check_profile(game, levels)
    sample = next(samples(items, profile, seed, FIT))
    trucks = sample.play(profile)[1]
    found = [_deviate(sample, trucks, profile, index) for index in range(len(items))]
    trials = [replaced(profile, index, own) for index, own in enumerate(found)]
    if exact := all(chain_work(items, trial) <= MAX_STATES for trial in (profile, *trials)):
        runs = np.array([_gains(lambda trial: exact_rates(items, trial), profile, trials)])
    else:
        fresh = samples(items, profile, seed, JUDGE)
        runs = np.array([_gains(other.rates, profile, trials) for other in fresh])
    pays = runs.mean(axis=0) > 0
    best = tuple(found[index] if pays[index] else old for index, old in enumerate(profile))
    gain = read_only(np.where(pays, runs.mean(axis=0), 0.0))
    if exact:
        return Deviations("exact", best, gain, 0.0)
    return Deviations("simulation", best, gain, standard_error(runs[:, pays].sum(axis=1)))


def _gains(
    rates: Callable[[Profile], Rates], levels: Profile, trials: list[Profile]
) -> list[float]:
    """What each item saves in its own one of the `trials`, against `levels`."""
    before = rates(levels).cost
    return [before[index] - rates(trial).cost[index] for index, trial in enumerate(trials)]


def _deviate(sample: Sample, trucks: Floats, levels: Profile, index: int) -> Levels:
    """The best levels found for one item against the others' `levels`."""
    items, item = sample.items, sample.items[index]
    alone = best_levels(item)
    if item.demand_rate == 0 or sum(other.demand_rate > 0 for other in items) == 1:
        return alone
    waits = waits_for(index, trucks)
    answer = respond(item, waits, best_levels(item, 1 / max(waits.mean(), 1e-12)))
    starts = [replaced(levels, index, own) for own in (levels[index], answer, alone)]
    if chain_work(items, starts[1]) <= SEARCH_STATES:
        return _search_exactly(items, starts, index)
    if len(items) > _FEW:
        return answer

    def cost(trial: Profile) -> float:
        return float(sample.rates(trial).cost[index])

    moves = [((index,), way) for way in MAIN_WAYS]
    return descend(cost, min(starts, key=cost), moves, budget=60, tolerance=5e-4)[index]


def _search_exactly(items: Items, starts: list[Profile], index: int) -> Levels:
    """One item's best levels on the exact cost, by pattern search from each of `starts`."""
    cost = ExactCost(items, slice(index, index + 1), starts, 1e7)
    moves = [((index,), way) for way in (*MAIN_WAYS, *EVERY_WAY)]
    found = [descend(cost, start, moves) for start in cost.ranked]
    return min([starts[0], *found], key=cost)[index]
