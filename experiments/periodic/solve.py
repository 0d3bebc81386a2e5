"""`jointstock solve` on a periodic game."""

from dataclasses import asdict
from functools import partial
from itertools import groupby
from typing import Any

from ... import baselines
from ...baselines.periodic.deterministic import is_deterministic
from ...baselines.periodic.limits import warn_if_limits_bind
from ...baselines.periodic.single import ReorderRule, SingleSolution
from ...envs import PeriodicGame
from ..output.report import Block, Plot, Records, Report, Table, amount
from ..output.terminal import progress_bar
from . import plots
from .summary import game_data, game_notes, heading

Rules = dict[str, list[tuple[ReorderRule, ReorderRule]]]
"""By retailer and period: the rule when paying K, and when always paying K/n."""


def solve_report(game: PeriodicGame, name: str, seed: int) -> Report:
    """Each retailer alone, the central optimum, and what is known in closed form."""
    alone, shared = baselines.solve_alone(game), baselines.solve_alone(game, game.n)
    if game.derived:
        warn_if_limits_bind(game, baselines.standalone_policy(game))
    with progress_bar("central optimum") as progress:
        optimum = baselines.solve_optimum(game, progress)
    rules = {
        retailer: [(one.levels(t), shared[retailer].levels(t)) for t in range(game.periods)]
        for retailer, one in alone.items()
    }
    data = game_data(game, name) | {
        "alone": {retailer: solution.cost for retailer, solution in alone.items()},
        "optimum": optimum.cost,
        "lower_bound": optimum.lower_bound,
        "levels": {retailer: _levels_data(periods) for retailer, periods in rules.items()},
    }
    blocks = [*game_notes(game), _cost_table(alone, shared, optimum.cost), _levels_table(rules)]
    if game.horizon == 1:
        blocks += _thresholds(game, data)
    else:
        blocks.append(Plot("Levels by period", partial(plots.levels, rules=rules)))
    if is_deterministic(game):
        blocks.append(_plans(game, data))
    return Report(heading(game, name), data, blocks, Records(["retailer", "period"], _rows))


def _levels_data(periods: list[tuple[ReorderRule, ReorderRule]]) -> dict[str, Any]:
    """Lists by period, and every interval of the periods that have several."""
    return {
        "s": [alone.s for alone, _ in periods],
        "S": [alone.S for alone, _ in periods],
        "s_max": [alone.s_max for alone, _ in periods],
        "shared": {"s": [rule.s for _, rule in periods], "S": [rule.S for _, rule in periods]},
        "intervals": {
            t: [asdict(interval) for interval in alone.intervals]
            for t, (alone, _) in enumerate(periods)
            if len(alone.intervals) > 1
        },
    }


def _cost_table(
    alone: dict[str, SingleSolution], shared: dict[str, SingleSolution], optimum: float | None
) -> Table:
    totals = [sum(solution.cost for solution in each.values()) for each in (alone, shared)]
    rows = [["all", amount(totals[0]), amount(optimum), amount(totals[1])]]
    rows += [[name, amount(alone[name].cost), "", amount(shared[name].cost)] for name in alone]
    note = (
        "alone: each pays for its own trucks. optimum: one planner sees every stock. "
        "lower bound: each pays 1/n of a truck whenever it orders."
    )
    if optimum is None:
        note += " This game is too large for the exact optimum."
    return Table("Expected cost", ["retailer", "alone", "optimum", "lower bound"], rows, note)


def _levels_table(rules: Rules) -> Table:
    rows = []
    for name, periods in rules.items():
        for (alone, shared), run in groupby(range(len(periods)), periods.__getitem__):
            first, *rest = run
            when = f"{first}–{rest[-1]}" if rest else str(first)
            s_max = "–" if alone.s_max is None else str(alone.s_max)
            rows.append([name, when, _rule(alone), s_max, _rule(shared)])
    columns = ["retailer", "period", "(s, S) at K", "s if shared today", "(s, S) at K/n"]
    note = "Order up to S when stock is at most s. a…b → S is a further range of stock that orders."
    return Table("Reorder levels", columns, rows, note, left=2)


def _rule(levels: ReorderRule) -> str:
    if levels.s is None:
        return "never"
    further = (f", {each.low}…{each.high} → {each.S}" for each in levels.intervals[1:])
    return f"({levels.s}, {levels.S})" + "".join(further)


def _thresholds(game: PeriodicGame, data: dict[str, Any]) -> list[Block]:
    """The one-period equilibrium, which is also added to `data`."""
    policy, rows = baselines.analytic_policy(game), []
    data["thresholds"] = {}
    for i, name in enumerate(game.names):
        stocks = game.stocks(i).tolist()
        ranks = dict(zip(stocks, policy.threshold[i, 0, 0].tolist(), strict=False))
        level = int(policy.order_up_to[i].max()) if min(ranks.values()) <= game.n else None
        data["thresholds"][name] = {"order_up_to": level, "threshold": ranks}
        for rank, run in groupby(stocks, ranks.__getitem__):
            first, *rest = run
            bid = [str(rank), str(level)] if rank <= game.n else ["never", "–"]
            rows.append([name, f"{first} to {rest[-1]}" if rest else str(first), *bid])
    columns = ["retailer", "stock", "orders if this many do", "up to"]
    draw = partial(plots.threshold_steps, game=game, policies={"analytic": policy})
    return [Table("Equilibrium thresholds", columns, rows), Plot("Threshold by stock", draw)]


def _plans(game: PeriodicGame, data: dict[str, Any]) -> Table:
    """The orders under known demand, which are also added to `data`."""
    plans = baselines.solve_deterministic(game)
    data["orders"] = {name: plan.orders for name, plan in plans.items()}
    rows = [
        [name, str(t), str(quantity)]
        for name, plan in plans.items()
        for t, quantity in enumerate(plan.orders)
        if quantity
    ]
    return Table("Orders alone, as demand is known", ["retailer", "period", "quantity"], rows)


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"retailer": name, "period": t}
        | {key: levels[key][t] for key in ("s", "S", "s_max")}
        | {f"shared_{key}": values[t] for key, values in levels["shared"].items()}
        for name, levels in data["levels"].items()
        for t in range(len(levels["s"]))
    ]
