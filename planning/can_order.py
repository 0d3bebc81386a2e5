"""Plans and replays of the can-order game."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..baselines.can_order import POLICIES, policy_levels
from ..baselines.can_order.single import Profile, SingleItem, items_of
from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..common.spelling import option, spelled
from ..envs.can_order import CanOrderGame, Levels, Replay, Stock, place_order, replay
from ..envs.can_order.dynamics import check_demand
from ..envs.can_order.game import value_at
from ..envs.can_order.scenario import from_document
from ..learners.periodic.training import Progress
from .results import Advice, Ledger, Orders, Stretch, Zone
from .setting import Measure, Setting
from .stocks import Given

MAX_LOTS = 500
"""The most lots in a retailer's economic order, and in its demand of a period."""
REPLAY_EFFORT = 0.1
DRIFT = 0.05
"""A replay keeps its levels until an order quantity or a lead-time demand has moved by this
share of the order quantity."""


class CanOrderAdviser:
    """Sets (s, c, S) levels on the forecasts of a given moment."""

    policies: Sequence[str] = POLICIES

    def __init__(self, setting: Setting, seed: int, options: Mapping[str, Any]) -> None:
        if options:
            given = spelled("--set", f"{next(iter(options))}=")
            raise InputError(f"{given} is for the learner of a periodic game; leave it out")
        self._frame = from_document(setting.stated(0))
        self.retailers = self._frame.retailers
        self._setting, self._seed = setting, seed

    def interval(self, usual: int) -> int:
        """The periods between re-plans."""
        return usual

    def plan(self, given: Given, progress: Progress | None = None) -> Orders:
        """The `tuned` levels, and the truck that these inventory positions call for."""
        if given.last_active is not None:
            raise InputError(f"{option('last_active')} is for a periodic game; leave it out")
        stocks = given.stocks(self.retailers, [item.start for item in self.retailers])
        measures = self.replay_measures(self._setting)
        game = self._game(0, measures, *self._forecast(self._setting, measures))
        levels = policy_levels(game, "tuned", seed=self._seed)
        advice = [
            Advice(
                name, measure, stock, zones=_zones(own), on_order=sum(given.on_order.get(name, ()))
            )
            for name, measure, stock, own in zip(game.names, measures, stocks, levels, strict=True)
        ]
        if order := place_order(game, levels, [a.measure.lots(a.position) for a in advice]):
            loads = zip(advice, order.quantities, order.payments, strict=True)
            advice = [replace(each, order=lots, pays=paid) for each, lots, paid in loads]
        remarks = ["Check the rules after every sale; they hold until demand or costs change."]
        if not any(each.on_order for each in advice):
            position = "Stock here is the position: on hand, plus on order, less owed to customers."
            remarks.insert(0, position)
        cost = value_at(game.major_setup_cost, 0)
        return Orders("tuned", cost, advice, remarks, lead_time=game.lead_time)

    def replay_measures(self, past: Setting) -> list[Measure]:
        """The smallest lots that keep orders and a period's demand within `MAX_LOTS`."""
        cases = [Measure(item.case_pack) for item in self.retailers]
        items = items_of(self._game(0, cases, *self._forecast(past, cases)))
        return [
            measure.at_least(max(_quantity(item), item.demand_rate) / MAX_LOTS)
            for item, measure in zip(items, cases, strict=True)
        ]

    def replay(
        self, stretches: Iterable[Stretch], measures: Sequence[Measure], interval: int
    ) -> Iterator[dict[str, Ledger]]:
        """Each policy's ledger of each stretch. Stated lists repeat, and begin anew today."""
        opening = [r.start // m.cases for r, m in zip(self.retailers, measures, strict=True)]
        stocks = dict.fromkeys(self.policies, Stock(opening))
        basis: CanOrderGame | None = None
        end = self._setting.now
        for stretch in stretches:
            rates, cost = self._forecast(self._setting.before(stretch.periods.start), measures)
            expected = self._game(stretch.periods.start - end, measures, rates, cost)
            if basis is None or _moved(basis, expected):
                basis, levels = expected, self._levels(expected)
            runs: dict[str, list[Replay]] = {name: [] for name in stocks}
            for t, period in enumerate(stretch.periods):
                paid = None if stretch.setup_cost is None else float(stretch.setup_cost[t])
                game = self._game(period - end, measures, rates, paid)
                times, items = demand_events(game, stretch.demand[t], self._seed, period)
                for name, run in runs.items():
                    run.append(replay(game, levels[name], times, items, stock=stocks[name]))
                    stocks[name] = run[-1].stock
            yield {name: _ledger(run) for name, run in runs.items()}

    def _levels(self, game: CanOrderGame) -> dict[str, Profile]:
        return {
            name: policy_levels(game, name, seed=self._seed, effort=REPLAY_EFFORT)
            for name in self.policies
        }

    def _forecast(
        self, known: Setting, measures: Sequence[Measure]
    ) -> tuple[Mapping[str, float], float | None]:
        return known.forecast(
            {r.name: m.units for r, m in zip(self.retailers, measures, strict=True)}
        )

    def _game(
        self,
        period: int,
        measures: Sequence[Measure],
        rates: Mapping[str, float],
        cost: float | None,
    ) -> CanOrderGame:
        """The game of one period in lots, with these rates and this cost where there are any."""
        game = self._frame.at(period % self._frame.periods)
        items = [
            replace(
                item,
                demand_rate=rates.get(item.name, value_at(item.demand_rate, 0) / measure.cases),
                holding_cost=item.holding_cost * measure.cases,
                shortage_cost=item.shortage_cost * measure.cases,
                case_pack=measure.units,
            )
            for item, measure in zip(game.retailers, measures, strict=True)
        ]
        major = game.major_setup_cost if cost is None else cost
        return replace(game, retailers=items, major_setup_cost=major)


def demand_events(
    game: CanOrderGame, totals: Floats, seed: int, period: int
) -> tuple[Floats, Ints]:
    """A period's totals as single demands: their sorted times in [0, 1), and their retailers.

    Given its total, a Poisson process has independent uniform times. A total that is NaN is drawn
    at the game's rate. Each period has its own random stream, so none depends on another.
    """
    random = np.random.default_rng([seed, period])
    drawn = random.poisson([value_at(item.demand_rate, 0) for item in game.retailers])
    counts = np.where(np.isnan(totals), drawn, totals).astype(int)
    check_demand(counts.sum())
    items = random.permutation(np.repeat(np.arange(len(counts)), counts))
    return np.sort(random.random(len(items))), items


def _quantity(item: SingleItem) -> float:
    """The economic order quantity; 0 for costs that the solvers refuse in their own words."""
    return item.order_quantity if item.holding_cost and item.shortage_cost else 0.0


def _moved(before: CanOrderGame, now: CanOrderGame) -> bool:
    """Whether some retailer's levels are out of date."""
    return any(
        old.minor_setup_cost != new.minor_setup_cost
        or abs(_quantity(new) - _quantity(old)) > DRIFT * _quantity(old)
        or abs(new.demand_rate - old.demand_rate) * now.lead_time > DRIFT * _quantity(old)
        for old, new in zip(items_of(before), items_of(now), strict=True)
    )


def _zones(levels: Levels) -> list[Zone]:
    s, c, S = levels
    return [Zone(None, s, 1, S)] + [Zone(s + 1, c, 2, S)] * (c > s)


def _ledger(runs: Sequence[Replay]) -> Ledger:
    ordered = np.zeros((len(runs), len(runs[0].demand)), int)
    for t, run in enumerate(runs):
        for _, order in run.orders:
            ordered[t] += order.quantities
    return Ledger(
        trucks=np.array([run.trucks for run in runs]),
        ordered=ordered,
        demand=np.array([run.demand for run in runs]),
        filled=np.array([run.filled for run in runs]),
        stock=np.array([run.stock.net for run in runs]),
        setup=np.array([run.setup_cost for run in runs]),
        holding=np.array([run.holding_cost for run in runs]),
        shortage=np.array([run.shortage_cost for run in runs]),
        purchase=np.zeros(ordered.shape),
    )
