"""A comparison as one table for the terminal, and with its pictures for the page."""

import math
from functools import partial
from typing import Any

from ...envs import PeriodicGame
from ...learners.periodic.ndp import NDPTraining
from ..output.report import Plot, Records, Report, Table, Text, amount, percent, rows_by_name
from . import plots, threshold_plots
from .comparison import Comparison
from .references import closed_form_notes, why_not_exact
from .summary import (
    bracket,
    cost_word,
    estimate,
    game_data,
    game_notes,
    heading,
    method_note,
    service_tables,
    stock_word,
)


def comparison_report(comparison: Comparison, name: str) -> Report:
    game, notes = comparison.game, _notes(comparison)
    data = game_data(game, name) | {
        "seed": comparison.seed,
        **comparison.references.data(),
        "policies": {policy: comparison.figures(policy) for policy in comparison.entries},
        "notes": notes,
    }
    service = {policy: entry.certificate.service for policy, entry in comparison.entries.items()}
    blocks = [
        *game_notes(game),
        _main_table(comparison),
        *map(Text, notes),
        *service_tables(service),
        *_thresholds(comparison),
        _convergence(comparison),
        *_predictor(comparison),
        _sample_run(comparison),
        _costs(comparison),
    ]
    return Report(heading(game, name), data, blocks, Records(["policy"], _rows))


def _notes(comparison: Comparison) -> list[str]:
    """Each note once. One that holds for only some policies names them."""
    policies_of: dict[str, list[str]] = {}
    for name, entry in comparison.entries.items():
        for note in entry.certificate.notes:
            policies_of.setdefault(note, []).append(name)
    notes = [
        note if len(names) == len(comparison.entries) else f"{', '.join(names)}: {note}"
        for note, names in policies_of.items()
    ]
    return notes + comparison.references.notes() + closed_form_notes(comparison.game)


def _main_table(comparison: Comparison) -> Table:
    optimum, entries = comparison.references.optimum, comparison.entries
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
    if least is not None:
        saving = percent(1 - least / before if before else 0)
        rows.append([floor, amount(least), saving, *[""] * (len(rows[0]) - 3)])
    cost = "cost per\nperiod" if comparison.game.averaged else "cost"
    columns = ["policy", cost, "saving", f"above\n{floor}", "NashConv", "agreement", "ΔS"]
    return Table("", columns[: len(rows[0])], rows, _legend(comparison, rows))


def _legend(comparison: Comparison, rows: list[list[str]]) -> str:
    lines = ["saving: against standalone, where each retailer plans as if it were alone."]
    if comparison.references.optimum.cost is None:
        lines.append("lower bound: each pays 1/n of a truck.")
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
    certificates = [entry.certificate for entry in comparison.entries.values()]
    rows = [
        [
            name,
            estimate(alone.cost, alone.standard_error),
            *(amount(certificate.cost[name]) for certificate in certificates),
        ]
        for name, alone in comparison.references.alone.items()
    ]
    note = "alone: each pays for its own trucks."
    if comparison.entries["standalone"].certificate.method != "exact":
        note += " The other columns are estimates by simulation."
    columns = ["retailer", "alone", *comparison.entries]
    title = f"{cost_word(comparison.game).capitalize()} by retailer"
    return Table(title, columns, rows, note, html_only=True)


def _some(game: PeriodicGame, periods: float) -> str:
    """What a picture of so many `periods` leaves out."""
    cuts = ((game.n, plots.RETAILERS, "retailers"), (periods, plots.PERIODS, "periods"))
    return "".join(f" The first {most} {what} are shown." for n, most, what in cuts if n > most)


def _thresholds(comparison: Comparison) -> list[Plot]:
    game, leader = comparison.game, comparison.leader
    policies = {name: entry.policy for name, entry in comparison.entries.items()}
    title = f"Thresholds by {stock_word(game)} and period"
    meaning = "How many must order, itself included, before a retailer does"
    if game.horizon == 1:
        steps = partial(threshold_plots.steps, game=game, policies=policies)
        return [Plot(title, steps, f"{meaning}.{_some(game, 1)}")]
    typical = f"Each period is shown at its likeliest last_active under {leader}."
    size = 9, 0.9 + 1.9 * min(game.n, plots.RETAILERS)
    found = []
    if game.endless:
        draw = partial(threshold_plots.over_cycle, game=game, policies=policies, typical=leader)
        note = f"{meaning}. {typical} {_analytic_note(comparison)}{_some(game, 1)}"
        found.append(Plot("Learned against analytic thresholds", draw, note, size))
    if game.periods > 1:
        draw = partial(threshold_plots.maps, game=game, policies=policies, typical=leader)
        note = f"{meaning}; the line is its order-up-to level. {typical}{_no_truck(game)}"
        found.append(Plot(title, draw, note + _some(game, game.periods), size))
    return found


def _analytic_note(comparison: Comparison) -> str:
    game = comparison.game
    lines = [
        "A dot at height a is the reorder point of a retailer on its own who always pays K/a: a "
        "reference, since in the game company is not certain. No threshold changes outside the "
        "range that is shown."
    ]
    if "equilibrium" in comparison.entries:
        lines.append("The equilibrium is found by exact best responses.")
    else:
        lines.append(f"There is no exact equilibrium: {why_not_exact(game)}.")
    if game.needs_pipeline.any():
        lines.append("A retailer with lost sales and a lead time has no dots.")
    if game.is_truck_day.sum() > threshold_plots.DAYS:
        lines.append(f"The first {threshold_plots.DAYS} truck days are shown.")
    return " ".join(lines)


def _no_truck(game: PeriodicGame) -> str:
    return "" if game.is_truck_day.all() else " Grey periods have no truck."


def _convergence(comparison: Comparison) -> Plot:
    levels = {"standalone": comparison.entries["standalone"].certificate.total_cost}
    if (optimum := comparison.references.optimum.cost) is not None:
        levels["optimum"] = optimum
    cost = "cost per period" if comparison.game.averaged else "total cost"
    return Plot(
        "Convergence",
        partial(plots.learning_curves, trainings=comparison.trainings, levels=levels, cost=cost),
        "Estimates from the training episodes. The dot is the policy that was kept.",
        (9, 2.8 * len(comparison.trainings)),
    )


def _sample_run(comparison: Comparison) -> Plot:
    game = comparison.game
    policies = {name: comparison.entries[name].policy for name in ("standalone", comparison.leader)}
    note = "Both meet the same demands. Triangles are orders, and a dip below 0 is a shortage."
    note += _no_truck(game)
    if game.endless:
        note += " The cost is the plain sum over the periods shown."
    return Plot(
        "A sample run, before and after coordination",
        partial(plots.sample_run, game=game, policies=policies, seed=comparison.seed),
        note + _some(game, math.inf if game.endless else game.periods),
        (9, 6.6 if game.lead_times.any() else 4.6),
    )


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
