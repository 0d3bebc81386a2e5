"""`jointstock solve` for a coupled game."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...baselines.coupled import RobustSolution, robust_policies
from ...envs.coupled import CoupledGame, Trajectory, simulate_coupled
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rules = list[list[list[tuple[float, float, int]]]]
"""By stock and period, each (lowest stock, highest stock, order)."""

_LISTED_RULES = 100_000
_PLOTTED = 10


def solve_report(game: CoupledGame, name: str, seed: int) -> Report:
    """The demand intervals, the robust policies, and their run in the coupled system."""
    solution = robust_policies(game)
    run = simulate_coupled(game, solution.policies) if solution.safe else None
    data = _data(game, solution, run, name)
    blocks: list[Block] = [
        Text(_verdict(game, solution, run)),
        _cost_table(game, solution, run),
        _period_table(game, solution, run),
        Plot("Demand intervals and stocks", partial(_draw, game, solution, run), size=(9, 5)),
    ]
    rules = [[policy.rules(t) for t in range(game.horizon)] for policy in solution.policies]
    if sum(len(period) for policy in rules for period in policy) <= _LISTED_RULES:
        data["policy"] = {
            stock: [[{"from": a, "to": b, "order": u} for a, b, u in period] for period in policy]
            for stock, policy in zip(game.names, rules, strict=True)
        }
        blocks.append(_policy_table(game, rules))
    else:
        blocks.append(Text("The policies are too long to list; call `robust_policies` in Python."))
    return Report(f"{name}: coupled stocks", data, blocks, Records(["retailer"], _rows))


def _data(
    game: CoupledGame, solution: RobustSolution, run: Trajectory | None, name: str
) -> dict[str, Any]:
    def named(**columns: Any) -> dict[str, Any]:
        return {who: {k: v[i] for k, v in columns.items()} for i, who in enumerate(game.names)}

    costs = [policy.cost for policy in solution.policies]
    return {
        "game": game.kind,
        "scenario": name,
        "demand": named(least=solution.least.T, greatest=solution.greatest.T),
        "weak_coupling": solution.weak_coupling,
        "safe": solution.safe,
        "unsafe": solution.unsafe,
        "worst_case_cost": dict(zip(game.names, costs, strict=True)),
        "total_cost": sum(costs),
        "simulation": run and named(stock=run.stocks.T, order=run.orders.T, cost=run.cost),
        "policy": None,
    }


def _verdict(game: CoupledGame, solution: RobustSolution, run: Trajectory | None) -> str:
    coupling = f"The weak-coupling assumption {'holds' if solution.weak_coupling else 'fails'}."
    if run is None:
        return (
            f"{coupling} No policy is safe for {', '.join(solution.unsafe)} against every demand "
            "in its interval. The intervals assume that all stocks stay safe, so no stock has a "
            "guarantee, and the system was not simulated."
        )
    return (
        f"{coupling} The policies keep every stock within 0 and {game.bound:g} whatever the demand "
        f"in its interval. In the coupled system the stocks ran from {amount(run.stocks.min())} to "
        f"{amount(run.stocks.max())}."
    )


def _cost_table(game: CoupledGame, solution: RobustSolution, run: Trajectory | None) -> Table:
    rows = [
        [
            stock.name,
            amount(stock.start),
            "unsafe" if stock.name in solution.unsafe else amount(solution.policies[i].cost),
            amount(None if run is None else run.cost[i]),
        ]
        for i, stock in enumerate(game.retailers)
    ]
    return Table("Costs", ["stock", "start", "worst case", "in the coupled system"], rows)


def _period_table(game: CoupledGame, solution: RobustSolution, run: Trajectory | None) -> Table:
    rows = []
    for (i, name), t in product(enumerate(game.names), range(game.horizon)):
        row = [name, str(t), amount(solution.least[t, i]), amount(solution.greatest[t, i])]
        if run:
            row += [amount(run.stocks[t, i]), str(run.orders[t, i]), amount(run.stocks[t + 1, i])]
        rows.append(row)
    columns = ["stock", "period", "least demand", "greatest", "opening", "order", "closing"]
    return Table("By period", columns[: len(rows[0])], rows)


def _policy_table(game: CoupledGame, rules: Rules) -> Table:
    rows = [
        [name, str(t), f"{low:.10g}", f"{high:.10g}", str(order)]
        for name, policy in zip(game.names, rules, strict=True)
        for t, period in enumerate(policy)
        for low, high, order in period
    ]
    note = "A stock that is not listed is unsafe. On a shared end both orders are safe."
    columns = ["stock", "period", "stock from", "to", "order"]
    return Table("Policies", columns, rows, note, html_only=True)


def _draw(
    game: CoupledGame, solution: RobustSolution, run: Trajectory | None, figure: "Figure"
) -> None:
    panels = figure.subplots(2 if run else 1, sharex=True, squeeze=False)[:, 0]
    periods, names, bands = np.arange(game.horizon + 1), game.names[:_PLOTTED], []
    for i in range(len(names)):
        ends = {"values": solution.greatest[:, i], "baseline": solution.least[:, i]}
        bands.append(panels[0].stairs(**ends, edges=periods, fill=True, alpha=0.4, color=f"C{i}"))
        panels[0].stairs(ends["values"], periods, baseline=None, color=f"C{i}")
        if run:
            panels[1].plot(periods, run.stocks[:, i], marker=".", color=f"C{i}")
    panels[0].set_ylabel("demand interval")
    if run:
        panels[1].axhspan(0, game.bound, color="0.93", zorder=0)
        panels[1].set_ylabel("stock (safe region shaded)")
    panels[-1].set_xlabel("period")
    panels[-1].locator_params(axis="x", integer=True)
    title = f"first {_PLOTTED} stocks" if len(game.names) > _PLOTTED else None
    labels = [printable(name)[:30] for name in names]
    figure.legend(bands, labels, title=title, loc="outside right upper")


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    run = data["simulation"]
    return [
        {"retailer": name, "worst_case_cost": cost, "cost": run[name]["cost"] if run else None}
        for name, cost in data["worst_case_cost"].items()
    ]
