"""`jointstock solve` for a coalition game."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...baselines.coalition import (
    Allocation,
    CostSharing,
    Strategy,
    share_costs,
    sum_constraint_strategy,
    switch_value,
)
from ...baselines.coalition.cooperative import membership
from ...baselines.coalition.sharing import MAX_EXACT
from ...envs.coalition import CoalitionGame
from ..output.report import (
    Block,
    Plot,
    Records,
    Report,
    Table,
    Text,
    amount,
    estimate,
    percent,
    printable,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {
    "shapley": "Shapley value",
    "distribution_rule": "distribution rule",
    "nucleolus": "nucleolus",
}
_STRATEGIES = {
    "standalone": "each orders alone",
    "sum_constraint": "all order when joint demand reaches Q",
    "individual_constraints": "all order when one runs out",
}
_PLOTTED = 30


def solve_report(game: CoalitionGame, name: str, seed: int) -> Report:
    """The strategies, the allocations of the joint cost, and their stability."""
    sharing = share_costs(game, seed)
    found = sharing.alone, sum_constraint_strategy(game), sharing.joint
    strategies = dict(zip(_STRATEGIES, found, strict=True))
    blocks: list[Block] = [
        _strategy_table(strategies),
        _share_table(sharing),
        _stability_table(sharing),
        Text("\n".join(_findings(sharing))),
        Plot("What each company saves by ordering together", partial(_draw, sharing)),
    ]
    return Report(
        f"{name}: ordering together",
        _data(sharing, strategies, name),
        blocks,
        Records(["retailer"], _rows),
    )


def _data(sharing: CostSharing, strategies: dict[str, Strategy], name: str) -> dict[str, Any]:
    game, costs = sharing.joint.game, sharing.coalition_costs

    def named(values: Any) -> dict[str, Any] | None:
        return None if values is None else dict(zip(game.names, values, strict=True))

    def strategy(found: Strategy) -> dict[str, Any]:
        return {
            "total_cost": found.total_cost,
            "order_quantity": named(found.quantities),
            "cycle_time": named(found.cycle_time),
            "mean_stock": named(found.mean_stock),
            "optimality": found.optimality,
        }

    def allocation(found: Allocation) -> dict[str, Any]:
        return vars(found) | {key: named(getattr(found, key)) for key in ("cost", "standard_error")}

    coalitions = None
    if costs is not None:
        names, members = np.array(game.names, object), membership(len(game.names))
        coalitions = [
            {"members": names[members[m]], "cost": costs[m]} for m in range(1, len(costs))
        ]
    facts = ("concave", "not_concave", "core_empty", "coalitions_tested", "unproven", "orders")
    return {
        "game": game.kind,
        "scenario": name,
        **strategy(sharing.joint),
        "alone": named(sharing.alone.cost),
        "switch_value": named(map(switch_value, game.retailers)),
        "strategies": {key: strategy(found) for key, found in strategies.items()},
        "allocations": dict.fromkeys(TITLES)
        | {key: allocation(found) for key, found in sharing.allocations.items()},
        **{key: getattr(sharing, key) for key in facts},
        "coalitions": coalitions,
    }


def _strategy_table(strategies: dict[str, Strategy]) -> Table:
    alone = strategies["standalone"].total_cost
    rows = [
        [
            _STRATEGIES[key],
            found.optimality,
            f"{1 / found.order_rate.sum():.4g}",
            amount(found.total_cost),
            percent(1 - found.total_cost / alone),
        ]
        for key, found in strategies.items()
    ]
    columns = ["strategy", "optimum", "order gap", "cost", "saving"]
    note = "Costs are per unit of time. The order gap is the mean time between any two orders."
    return Table("Strategies", columns, rows, note, left=2)


def _share_table(sharing: CostSharing) -> Table:
    def share(found: Allocation, i: int) -> str:
        errors = found.standard_error
        return estimate(found.cost[i], None if errors is None else errors[i])

    alone, joint, allocations = sharing.alone, sharing.joint, sharing.allocations
    rows = [
        [name, f"{alone.quantities[i]:,}", f"{joint.quantities[i]:,}", amount(alone.cost[i])]
        + [share(found, i) for found in allocations.values()]
        for i, name in enumerate(joint.game.names)
    ]
    columns = ["company", "Q alone", "Q joint", "cost alone", *map(TITLES.__getitem__, allocations)]
    return Table("Quantities and shares of the joint cost", columns, rows)


def _stability_table(sharing: CostSharing) -> Table:
    verdicts = {True: "yes", False: "no", None: "not known"}
    rows = [
        [
            TITLES[key],
            verdicts[found.in_core],
            _leavers(found.leaving, sharing.joint.game) if found.leaving else "–",
            f"{found.gain:.4g}" if found.leaving else "–",
        ]
        for key, found in sharing.allocations.items()
    ]
    return Table("Stability", ["allocation", "in the core", "would leave", "to save"], rows, left=3)


def _findings(sharing: CostSharing) -> list[str]:
    lines = []
    if sharing.joint.optimality == "local":
        lines.append("The joint quantities are a local optimum: the proof ran past its limit.")
    if sharing.coalition_costs is None:
        return lines + _limits(sharing)
    if sharing.concave:
        lines.append("The game is concave.")
    else:
        first, second = map(_group, sharing.not_concave)
        lines.append(
            f"The game is not concave: the union and intersection of {first} and {second} "
            f"cost {sharing.concavity_excess:.4g} more than those two do."
        )
    if sharing.core_empty:
        lines.append("The core is empty: under any allocation some coalition would leave.")
    if sharing.unproven:
        lines.append(
            f"The costs of {sharing.unproven:,} of the {sharing.coalitions_tested:,} coalitions "
            "are local optima, and the allocations and tests rest on them."
        )
    else:
        lines.append("Every coalition's cost is a proven optimum.")
    return lines


def _limits(sharing: CostSharing) -> list[str]:
    """What was sampled or left out, because not every coalition's cost is known."""
    many = len(sharing.joint.quantities) > MAX_EXACT
    reason = f"more than {MAX_EXACT} companies" if many else "quantities this large"
    shapley = (
        f"The Shapley value is sampled over {sharing.orders} orders of joining (± one standard "
        "error), from coalition costs that are local optima."
        if sharing.orders
        else "The Shapley value is left out, as sampling it would take minutes; "
        "`share_costs(game, orders=8)` in Python does so."
    )
    return [
        f"With {reason} the nucleolus is not computed, concavity is not tested, and the core is "
        f"tested on {sharing.coalitions_tested:,} coalitions only.",
        shapley,
    ]


def _leavers(names: tuple[str, ...], game: CoalitionGame) -> str:
    """A coalition in words. A large one is named by the few that it leaves behind."""
    others = tuple(name for name in game.names if name not in names)
    return f"all but {_group(others)}" if len(others) <= MAX_EXACT < len(names) else _group(names)


def _group(names: tuple[str, ...]) -> str:
    more = f" and {len(names) - MAX_EXACT} more" if len(names) > MAX_EXACT else ""
    return "{" + ", ".join(names[:MAX_EXACT]) + more + "}"


def _draw(sharing: CostSharing, figure: "Figure") -> None:
    axes, alone, names = figure.subplots(), sharing.alone.cost, sharing.joint.game.names
    width = 0.8 / len(sharing.allocations)
    for k, (key, found) in enumerate(sharing.allocations.items()):
        saving = 100 * (1 - found.cost / alone)
        error = None if found.standard_error is None else 100 * found.standard_error / alone
        if len(names) <= _PLOTTED:
            places = np.arange(len(names)) - 0.4 + (k + 0.5) * width
            axes.bar(places, saving, width, yerr=error, label=TITLES[key])
        else:
            axes.errorbar(alone, saving, error, fmt=".", label=TITLES[key])
    if len(names) <= _PLOTTED:
        labels = [printable(name)[:20] for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=90 * (len(names) > 6))
        axes.axhline(0, color="black", linewidth=0.8)
    else:
        axes.set_xlabel("cost alone")
    axes.set_ylabel("saving on the cost alone (%)")
    figure.legend(loc="outside upper center", ncols=3)


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {key: data[key] for key in ("order_quantity", "alone")}
    for key, allocation in data["allocations"].items():
        if allocation is not None:
            columns[key] = allocation["cost"]
            if allocation["standard_error"] is not None:
                columns[f"{key}_standard_error"] = allocation["standard_error"]
    return [
        {"retailer": name} | {key: values[name] for key, values in columns.items()}
        for name in data["alone"]
    ]
