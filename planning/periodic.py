"""Plans and replays of the periodic game."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..baselines.periodic.limits import warn_if_limits_bind
from ..baselines.periodic.sampler import episodes_within
from ..baselines.periodic.single import standalone_policy
from ..common import checks
from ..common.arrays import Floats, Ints
from ..common.errors import InputError, JointstockWarning
from ..common.spelling import spelled
from ..common.words import counted, few
from ..envs.periodic.distributions import Fixed
from ..envs.periodic.episodes import play_policy
from ..envs.periodic.game import PeriodicGame
from ..envs.periodic.policy import Policy
from ..envs.periodic.retailer import Retailer, with_limits
from ..envs.periodic.tables import tables_of
from ..envs.schema import build, build_players, game_keys
from ..learners.catalog import trainer
from ..learners.periodic.training import Progress
from .lots import (
    MAX_LEVELS,
    check_growth,
    demand_in_lots,
    first_measure,
    in_lots,
    starting,
    stated_levels,
)
from .results import Advice, Ledger, Orders, Stretch, Zone
from .setting import Measure, Setting, stock_option, stocks_in_units

LEAD_IN = 7
"""The periods played before today, so that `last_active` comes to mean something."""
REPLAY_ITERATIONS, REPLAY_EPISODES = 8, 512


class PeriodicPlanner:
    """Trains the game that starts from given stocks, on the forecasts of a given moment."""

    policies = ("standalone", "ndp")

    def __init__(self, setting: Setting, seed: int, options: Mapping[str, Any]) -> None:
        document = setting.stated({"fixed": 0})
        values = game_keys(PeriodicGame, document)
        self.retailers = build_players(Retailer, document)
        # Without room for stock, the game checks every key but is never too large.
        empty = [replace(r, start=0, capacity=0, max_backlog=0) for r in self.retailers]
        self._frame = build(PeriodicGame, values | {"retailers": empty})
        self._setting, self._seed, self._options = setting, seed, options
        self._learn = trainer("ndp", options)

    def interval(self, usual: int) -> int:
        """The periods between re-plans: `usual`, within a quarter and the whole of the horizon."""
        return min(max(usual, self._frame.periods // 4), self._frame.periods)

    def plan(
        self, given: Mapping[str, float], last_active: int | None, progress: Progress | None = None
    ) -> Orders:
        """Today's bids and orders. With `last_active`, no bid rests on another's stock."""
        starts = [r.start.value if isinstance(r.start, Fixed) else None for r in self.retailers]
        units = stocks_in_units(self.retailers, starts, given)
        for retailer, stock in zip(self.retailers, units, strict=True):
            _check_stock(retailer, stock)
        if last_active is not None:
            name = spelled("--last-active", "last_active")
            last_active = checks.integer(name, last_active, 0, self._frame.n)
        measures = self._measures(self._setting, units)
        outlook = self._outlook(self._setting, measures, 0, self._frame.periods)
        game = self._game(*outlook, [m.lots(x) for m, x in zip(measures, units, strict=True)])

        trained, today = (game, 0) if last_active is None else (_after_lead_in(game), LEAD_IN)
        policy = self._learn(trained, self._seed, progress=progress).policy
        warn_if_limits_bind(trained, policy)
        game, bids = _today(game, trained, policy, today, last_active or 0)
        outcome, cost = next(play_policy(game, bids, 1, self._seed)), float(game.setup_costs[0])
        orders = outcome.ordered[:, 0].tolist()
        share = float(tables_of(game).share[0, outcome.active[0]])
        advice = [
            Advice(name, measures[i], units[i], orders[i], share * (orders[i] > 0), _zones(bids, i))
            for i, name in enumerate(game.names)
        ]
        return Orders("ndp", cost, advice, _remarks(game, trained, measures, last_active))

    def replay_measures(self, past: Setting) -> list[Measure]:
        """The lots of a replay that begins when `past` ends."""
        return self._measures(past, [_opening(r) * r.case_pack for r in self.retailers])

    def replay(
        self, stretches: Iterable[Stretch], measures: Sequence[Measure], interval: int, end: int
    ) -> Iterator[dict[str, Ledger]]:
        """Each policy's ledger of each stretch. Stated lists repeat, and begin anew at `end`.

        A game runs `horizon − 1` periods past its stretch, so that no order is placed with less
        than the scenario's horizon ahead.
        """
        opening = [_opening(r) // m.cases for r, m in zip(self.retailers, measures, strict=True)]
        stocks = dict.fromkeys(self.policies, opening)
        length, unsettled, cut = interval + self._frame.periods - 1, [], set()
        for stretch in stretches:
            past = self._setting.before(stretch.periods.start)
            check_growth(past, measures, self.retailers, length)
            outlook = self._outlook(past, measures, stretch.periods.start - end, length)
            demand, ledgers = self._demand(stretch, outlook[0]), {}
            for name in self.policies:
                game = self._game(*outlook, stocks[name])
                policy = standalone_policy(game)
                if name == "ndp":
                    policy, converged = self._learn_quickly(game)
                    unsettled.append(not converged)
                ledgers[name] = _play(game, policy, demand, stretch.setup_cost)
                stocks[name] = ledgers[name].stock[-1].tolist()
                cut |= _backlogs_cut(game, ledgers[name])
            yield ledgers
        _warn_of_replay(unsettled, cut)

    def _outlook(
        self, known: Setting, measures: Sequence[Measure], first: int, length: int
    ) -> tuple[list[Retailer], list[float]]:
        """The retailers in lots, and the set-up costs, of `length` periods from `first`."""
        sizes = {r.name: m.units for r, m in zip(self.retailers, measures, strict=True)}
        forecasts, cost = known.forecast(sizes, length)
        periods, retailers = range(first, first + length), []
        for retailer, measure in zip(self.retailers, measures, strict=True):
            demand = forecasts.get(retailer.name) or _repeat(
                [demand_in_lots(each, measure.cases) for each in retailer.demands], periods
            )
            retailers.append(replace(in_lots(retailer, measure), demand=demand))
        return retailers, _repeat(self._frame.setup_costs if cost is None else [cost], periods)

    def _game(
        self, retailers: Sequence[Retailer], costs: Sequence[float], stocks: Sequence[int]
    ) -> PeriodicGame:
        started = [starting(r, stock, costs) for r, stock in zip(retailers, stocks, strict=True)]
        return replace(self._frame, retailers=started, horizon=len(costs), setup_cost=costs)

    def _measures(self, known: Setting, units: Sequence[float]) -> list[Measure]:
        """The smallest lots that leave each retailer at most `MAX_LEVELS` stock levels."""
        horizon, peaks = self._frame.periods, known.peaks(self._frame.periods)
        measures = [first_measure(r, peaks.get(r.name, 0)) for r in self.retailers]
        while True:
            retailers, costs = self._outlook(known, measures, 0, horizon)
            wider = []
            for retailer, measure, stock in zip(retailers, measures, units, strict=True):
                lots = min(max(measure.lots(stock), -100_000), 100_000)
                started = with_limits(starting(retailer, lots, costs), max(costs), horizon)
                wider.append(
                    measure.at_least(measure.cases * max(stated_levels(started) / MAX_LEVELS, 1))
                )
            if wider == measures:
                return measures
            measures = wider

    def _demand(self, stretch: Stretch, retailers: Sequence[Retailer]) -> Ints:
        """The demand on record, and where there is none, a draw from the forecast."""
        demand = stretch.demand.copy()
        for t, i in np.argwhere(np.isnan(demand)).tolist():
            chance = np.random.default_rng([self._seed, stretch.periods[t], i]).random()
            demand[t, i] = retailers[i].demands[t].quantile(chance)
        return demand.astype(int)

    def _learn_quickly(self, game: PeriodicGame) -> tuple[Policy, bool]:
        """A short training, and the full one if that does not converge."""
        episodes = episodes_within(game, 2e6, 64, REPLAY_EPISODES)
        options = {"iterations": REPLAY_ITERATIONS, "episodes": episodes, **self._options}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "NDP did not converge", JointstockWarning)
            training: Any = self._learn(game, self._seed, **options)
            if not training.converged and not self._options:
                training = self._learn(game, self._seed)
        return training.policy, training.converged


def _check_stock(retailer: Retailer, units: float) -> None:
    cases, place = Measure(retailer.case_pack).lots(units), stock_option(retailer.name, units)
    unit = f" cases of {retailer.case_pack:,}" * (retailer.case_pack > 1)
    if retailer.capacity is not None and cases > retailer.capacity:
        raise InputError(
            f"{place} is above its capacity of {retailer.capacity:,}{unit}; "
            "correct the stock, or raise capacity"
        )
    if retailer.max_backlog is not None and cases < -retailer.max_backlog:
        raise InputError(
            f"{place} owes more than its max_backlog of {retailer.max_backlog:,}{unit}; "
            "correct the stock, or raise max_backlog"
        )


def _opening(retailer: Retailer) -> int:
    """The cases with which a replay begins: the start, or its mean."""
    return round(retailer.start_distribution.expectation)


def _repeat(values: Sequence[Any] | Floats, periods: range) -> list[Any]:
    return [values[t % len(values)] for t in periods]


def _after_lead_in(game: PeriodicGame) -> PeriodicGame:
    """The same game, after `LEAD_IN` periods like its last ones that began with empty shelves."""
    periods = range(-LEAD_IN, game.periods)
    retailers = [replace(r, start=0, demand=_repeat(r.demands, periods)) for r in game.retailers]
    costs = _repeat(game.setup_costs, periods)
    return replace(game, retailers=retailers, horizon=len(periods), setup_cost=costs)


def _today(
    game: PeriodicGame, trained: PeriodicGame, policy: Policy, period: int, last_active: int
) -> tuple[PeriodicGame, Policy]:
    """`game` with room for the positions of both, and one row of the trained policy as its bids.

    A position past a limit of the trained game bids as at that limit.
    """
    game = _with_limits(
        game, np.minimum(game.floor, trained.floor), np.maximum(game.capacity, trained.capacity)
    )
    stocks = game.floor[:, None] + np.arange(game.levels.max())
    index = np.clip(stocks - trained.floor[:, None], 0, trained.levels[:, None] - 1)
    state = np.arange(game.n)[:, None], period, policy.band_of[last_active], index
    bids = (table[state][:, None, None] for table in (policy.threshold, policy.order_up_to))
    return game, Policy.from_arrays(game, next(bids), next(bids))


def _with_limits(game: PeriodicGame, floor: Ints, capacity: Ints) -> PeriodicGame:
    """The game with these limits stated, so that no change to it derives others."""
    limits = zip(game.retailers, floor.tolist(), capacity.tolist(), strict=True)
    return replace(
        game, retailers=[replace(r, max_backlog=-low, capacity=high) for r, low, high in limits]
    )


def _zones(bids: Policy, i: int) -> list[Zone]:
    stocks, zones = range(bids.floor[i], bids.capacity[i] + 1), []
    for (threshold, level), group in groupby(stocks, lambda stock: bids.bid(i, 0, 0, stock)):
        run = list(group)
        if threshold <= len(bids.names):
            low = None if run[0] == stocks[0] < 0 else run[0]
            zones.append(Zone(low, run[-1], threshold, level))
    return zones


def _remarks(
    game: PeriodicGame, trained: PeriodicGame, measures: Sequence[Measure], last_active: int | None
) -> list[str]:
    remarks = [
        f"The plan looks {counted(game.periods, 'period')} ahead. Its rules are "
        + (
            "for today, and for the stocks that the others have today; plan again each period."
            if last_active is None
            else f"for today, after {last_active} ordered last period, and use no other's stock."
        )
    ]
    limits = [
        f"{game.names[i]} {key} {getattr(trained.retailers[i], key) * measures[i].units:,}"
        for i, key in trained.derived
    ]
    if limits:
        remarks.append(f"Limits derived from demand, in units: {few(limits)}.")
    return remarks


def _play(game: PeriodicGame, policy: Policy, demand: Ints, setup_cost: Floats | None) -> Ledger:
    """Play the first periods on given demand [periods, n], with no discount and no final cost.

    Goods are charged as they are sold, so that stock left at the end counts against no policy.
    """
    count, game = len(demand), _with_limits(game, game.floor, game.capacity)
    costs = game.setup_costs[:count] if setup_cost is None else setup_cost
    free: dict[str, Any] = dict.fromkeys(
        ("unit_cost", "final_holding_cost", "final_shortage_cost"), 0
    )
    retailers = [replace(r, demand=Fixed(0), **free) for r in game.retailers]
    real = replace(game, retailers=retailers, horizon=count, setup_cost=costs.tolist(), discount=1)
    periods = list(play_policy(real, policy, 1, 0, demand=lambda t: demand[t, :, None]))
    stock, ordered, cost = (
        np.array([getattr(period, key)[:, 0] for period in periods])
        for key in ("stock", "ordered", "cost")
    )
    held, active = stock + ordered, (ordered > 0).sum(axis=1)
    setup = (ordered > 0) * tables_of(real).share[np.arange(count), active, None]
    kept = np.array([period.next_stock[:, 0] for period in periods])
    return Ledger(
        trucks=np.minimum(active, 1),
        ordered=ordered,
        demand=demand,
        filled=np.clip(held, 0, demand),
        stock=kept,
        setup=setup,
        holding=(cost - setup) * (held > demand),
        shortage=(cost - setup) * (held < demand),
        purchase=(held - kept) * np.array([r.unit_cost for r in game.retailers]),
    )


def _backlogs_cut(game: PeriodicGame, ledger: Ledger) -> set[str]:
    """The retailers whose backlog reached a limit that they did not state."""
    return {
        game.names[i]
        for i, key in game.derived
        if key == "max_backlog" and ledger.stock[:, i].min() == game.floor[i] < 0
    }


def _warn_of_replay(unsettled: Sequence[bool], cut: set[str]) -> None:
    if any(unsettled):
        more = spelled("--set iterations=60 --set episodes=4096", "iterations=60, episodes=4096")
        warnings.warn(
            f"NDP did not converge in {sum(unsettled)} of {len(unsettled)} re-plans; the replay "
            f"shows the policies that it had reached. Try {more}",
            JointstockWarning,
            stacklevel=2,
        )
    if cut:
        warnings.warn(
            f"{min(cut)!r} reached its derived max_backlog, past which demand is lost; "
            "set max_backlog yourself",
            JointstockWarning,
            stacklevel=2,
        )
