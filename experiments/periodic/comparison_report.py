"""A comparison as one table for the terminal, and with its pictures for the page."""

from functools import partial
from typing import Any

from ...learners.periodic.ndp import NDPTraining
from ..output.report import Block, Plot, Records, Report, Table, amount, percent, rows_by_name
from . import plots
from .comparison import Comparison
from .summary import bracket, estimate, game_data, game_notes, heading, method_note


def comparison_report(comparison: Comparison, name: str) -> Report:
    game = comparison.game
    data = game_data(game, name) | {
        "seed": comparison.seed,
        "alone": comparison.alone,
        "optimum": comparison.optimum.cost,
        "lower_bound": comparison.optimum.lower_bound,
        "policies": {policy: comparison.figures(policy) for policy in comparison.entries},
    }
    blocks = [*game_notes(game), _main_table(comparison), *_plots(comparison), _costs(comparison)]
    return Report(heading(game, name), data, blocks, Records(["policy"], _rows))


def _main_table(comparison: Comparison) -> Table:
    optimum, entries = comparison.optimum, comparison.entries
    floor = "lower bound" if optimum.cost is None else "optimum"
    least = optimum.lower_bound if optimum.cost is None else optimum.cost
    before, searched = entries["standalone"].certificate.total_cost, "equilibrium" in entries
    rows = []
    for name, entry in entries.items():
        figures, certificate = comparison.figures(name), entry.certificate
        row = [
            name + "*" * (figures.get("converged") is False),
            estimate(certificate.total_cost, certificate.standard_error),
            percent(figures["saving"]),
            percent(figures[f"gap_to_{floor.replace(' ', '_')}"]),
            bracket(certificate),
            percent(figures["agreement"]) + "*" * (figures["search_converged"] is False),
            amount(figures["order_up_to_difference"]),
        ]
        rows.append(row if searched else row[:5])
    saving = percent(None if least is None else 1 - least / before if before else 0)
    rows.append([floor, amount(least), saving, *[""] * (len(rows[0]) - 3)])
    columns = ["policy", "cost", "saving", f"above\n{floor}", "NashConv", "agreement", "ΔS"]
    return Table("", columns[: len(rows[0])], rows, _legend(comparison, rows))


def _legend(comparison: Comparison, rows: list[list[str]]) -> str:
    lines = ["saving: against standalone, where each retailer plans as if it were alone."]
    if comparison.optimum.cost is None:
        lines.append("lower bound: each pays 1/n of a truck. The exact optimum is too large.")
    else:
        lines.append("optimum: one planner who sees every stock.")
    lines.append(method_note(comparison.entries["standalone"].certificate))
    if "equilibrium" in comparison.entries:
        lines.append(
            "agreement: how often a retailer orders or waits as in the equilibrium that best "
            "responses reach from that policy. ΔS: how far apart their order-up-to levels are."
        )
    if any(cell.endswith("*") for row in rows for cell in row):
        lines.append("* did not converge; this is the iterate with the smallest gap.")
    return "\n".join(lines)


def _costs(comparison: Comparison) -> Table:
    costs = [comparison.alone, *(entry.certificate.cost for entry in comparison.entries.values())]
    rows = [[name, *(amount(cost[name]) for cost in costs)] for name in comparison.game.names]
    note = "alone: each pays for its own trucks."
    if comparison.entries["standalone"].certificate.method != "exact":
        note += " The other columns are estimates by simulation."
    columns = ["retailer", "alone", *comparison.entries]
    return Table("Cost by retailer", columns, rows, note, html_only=True)


def _plots(comparison: Comparison) -> list[Block]:
    game, seed, leader = comparison.game, comparison.seed, comparison.leader
    policies = {name: entry.policy for name, entry in comparison.entries.items()}
    shown = min(game.n, plots.RETAILERS)
    some = f" The first {shown} retailers are shown." * (shown < game.n)
    some += f" The first {plots.PERIODS} periods are shown." * (game.periods > plots.PERIODS)
    if game.horizon == 1:
        thresholds = partial(plots.threshold_steps, game=game, policies=policies)
        note = "How many must order, itself included, before a retailer does."
    else:
        thresholds = partial(plots.threshold_maps, game=game, policies=policies, typical=leader)
        note = (
            "How many must order, itself included, before a retailer does; the line is its "
            f"order-up-to level. Each period is shown at its likeliest last_active under {leader}."
        )
    levels = {"standalone": comparison.entries["standalone"].certificate.total_cost}
    if comparison.optimum.cost is not None:
        levels["optimum"] = comparison.optimum.cost
    curves = partial(plots.learning_curves, trainings=comparison.trainings, levels=levels)
    before_and_after = {name: policies[name] for name in ("standalone", leader)}
    run = partial(plots.sample_run, game=game, policies=before_and_after, seed=seed)
    tall = 3.6 if game.horizon == 1 else 0.9 + 1.9 * shown
    return [
        Plot("Thresholds by stock and period", thresholds, note + some, (9, tall)),
        Plot(
            "Convergence",
            curves,
            "Estimates from the training episodes. The dot is the policy that was kept.",
            (9, 2.8 * len(comparison.trainings)),
        ),
        *_predictor(comparison),
        Plot(
            "A sample run, before and after coordination",
            run,
            f"Both meet the same demands. Triangles are orders.{some}",
            (9, 4.6),
        ),
    ]


def _predictor(comparison: Comparison) -> list[Plot]:
    note = (
        "The chance of each number ordering (across), given the number in the period before "
        "(down), for up to the first 12 periods. Grey rows never occurred."
    )
    periods = comparison.game.periods
    size = (min(1.5 + 2 * periods, 9), 2.4 if periods <= 6 else 3.8)
    return [
        Plot(f"The predictor Ψ of {name}", partial(plots.predictor, training=training), note, size)
        for name, training in comparison.trainings.items()
        if isinstance(training, NDPTraining)
    ]


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    policies = {
        name: figures | {f"nash_conv_{key}": value for key, value in figures["nash_conv"].items()}
        for name, figures in data["policies"].items()
    }
    return rows_by_name("policy", policies)
