"""The named policies: `standalone`, `paper` and `tuned`."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...envs import checks
from ...envs.can_order.game import CanOrderGame, Levels
from ...envs.errors import located
from .bayesian import CRITERIA, paper_levels
from .chain import chain_work, exact_rates
from .renewal import respond, waits_for
from .search import EVERY_WAY, MAIN_WAYS, Direction, Move, descend
from .simulation import Sample, samples
from .single import Items, Profile, best_levels, items_of, order_cycle, solvable_items

POLICIES = ("standalone", "paper", "tuned")
SEARCH_STATES = 120_000
"""Up to this many states, searches run on the exact cost; past it, on a simulated one."""
FIT, CHOOSE, JUDGE = range(3)
"""The purposes of samples: no levels are judged on the demands that they were fitted to."""


def policy_levels(
    game: CanOrderGame,
    policy: str = "tuned",
    *,
    seed: int = 0,
    effort: float = 1.0,
    criterion: str = "minmax",
) -> Profile:
    """Each retailer's (s, c, S) under a named policy, at the rates and costs of the first period.

    - `standalone`: its optimal (s, S) alone. It never joins a truck.
    - `paper`: eqs 8 and 9 of Ramirez, van Brandenburg and Bauso (2022), with the robust c of
      `robust_level` under `criterion`.
    - `tuned`: Zheng's model at its fixed point, then improved on the true joint cost. `effort`
      scales the last and slowest stage, a local search, and 0 leaves it out. The `seed` is that of
      the simulations on the way.
    """
    checks.choice("policy", policy, POLICIES)
    checks.choice("criterion", criterion, CRITERIA)
    effort = checks.number("effort", effort)
    if policy == "paper":
        return _paper(game, criterion)
    items = solvable_items(game)
    alone = tuple(best_levels(item) for item in items)
    moving = [index for index, item in enumerate(items) if item.demand_rate]
    if policy == "standalone" or len(moving) < 2 or items[0].major_setup_cost == 0:
        return alone
    active, fallback = [items[i] for i in moving], tuple(alone[i] for i in moving)
    tuned = dict(zip(moving, _tune(active, fallback, seed, effort), strict=True))
    return tuple(tuned.get(index, own) for index, own in enumerate(alone))


def zheng_fixed_point(items: Items) -> Profile:
    """Levels that are each best if the others' trucks, at the rate Σ Q/T, were Poisson.

    Rates are averaged over the rounds, since whole-number levels can make plain rounds cycle.
    """
    triggers = np.zeros(len(items))
    for done in range(40):
        offered = (triggers.sum() - triggers).clip(0).tolist()
        levels = tuple(best_levels(item, mu) for item, mu in zip(items, offered, strict=True))
        for inner in range(3):
            offered = (triggers.sum() - triggers).clip(0).tolist()
            rows = zip(items, levels, offered, strict=True)
            rates = np.array([order_cycle(*row).trigger_rate for row in rows])
            triggers += (rates - triggers) * 2 / (done + inner + 4)
    return levels


def _paper(game: CanOrderGame, criterion: str) -> Profile:
    items = items_of(game)
    found: dict[object, Levels] = {}
    for name, item in zip(game.names, items, strict=True):
        if item not in found:
            with located(f"retailer {name!r}"):
                found[item] = paper_levels(
                    item, len(items) - 1, game.safety_factor, game.others_rate_range, criterion
                )
    return tuple(found[item] for item in items)


def _tune(items: Items, alone: Profile, seed: int, effort: float) -> Profile:
    sample = next(samples(items, alone, seed, FIT))
    start = zheng_fixed_point(items)
    starts = [alone, start, _compensate(sample, start)]
    if (states := chain_work(items, starts[-1])) <= SEARCH_STATES:
        return _search_exactly(items, starts, effort * min(4e7 / states, 3000))
    candidates = list(dict.fromkeys(starts + _search_sample(sample, starts[-1], effort)))
    totals = [
        [fresh.rates(levels).cost.sum() for levels in candidates]
        for fresh in samples(items, alone, seed, CHOOSE)
    ]
    return candidates[int(np.mean(totals, axis=0).argmin())]


def _compensate(sample: Sample, levels: Profile) -> Profile:
    """The cheapest profile met while items move towards their answers to the sample's trucks.

    Left to itself each item waits for another to pay, so the caller is credited with a growing
    share of the major cost, which brings trucks forward.
    """
    items, smooth = sample.items, np.array(levels, dtype=float)
    rates, trucks = sample.play(levels)
    met = {levels: rates.cost.sum()}
    for credit in np.linspace(0.25, 0.75, 26) * items[0].major_setup_cost:
        answers = [
            respond(item, waits_for(index, trucks), levels[index], credit)
            for index, item in enumerate(items)
        ]
        smooth += 0.4 * (np.array(answers) - smooth)
        levels = tuple(Levels(*row) for row in np.floor(smooth + 0.5001).astype(int).tolist())
        rates, trucks = sample.play(levels)
        met[levels] = rates.cost.sum()
    return min(met, key=met.__getitem__)


def _search_exactly(items: Items, starts: list[Profile], budget: float) -> Profile:
    @cache
    def total(levels: Profile) -> float:
        fits = chain_work(items, levels) <= 3 * SEARCH_STATES
        return float(exact_rates(items, levels).cost.sum()) if fits else np.inf

    best = min(starts, key=total)
    best = descend(total, best, _moves(len(items), MAIN_WAYS), budget=budget, tolerance=1e-6)
    moves = _moves(len(items), EVERY_WAY)
    return descend(total, best, moves, stride=0, budget=budget, tolerance=1e-6)


def _search_sample(sample: Sample, start: Profile, effort: float) -> list[Profile]:
    """The levels after moving all items together, and after moving them one by one as well."""

    def total(levels: Profile) -> float:
        return float(sample.rates(levels).cost.sum())

    together = [(range(len(start)), way) for way in EVERY_WAY]
    shifted = descend(total, start, together, stride=1 / 4, budget=effort * 300, tolerance=1e-4)
    moves = _moves(len(start), MAIN_WAYS)
    return [shifted, descend(total, shifted, moves, budget=effort * 1500, tolerance=1e-4)]


def _moves(count: int, ways: list[Direction]) -> list[Move]:
    """Moves of all items at once, then of each alone."""
    groups: list[Sequence[int]] = [range(count), *([index] for index in range(count))]
    return [(group, way) for group in groups for way in ways]
