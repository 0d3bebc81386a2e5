"""`jointstock solve` for the can-order game."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from ...baselines import can_order as baselines
from ...baselines.can_order.single import Profile, solvable_items
from ...common.errors import TooLargeError
from ...common.words import counted
from ...envs.can_order import CanOrderGame
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, estimate, percent
from .plots import SHOWN, draw_costs, draw_paths

MAX_RETAILERS = 300


@dataclass(frozen=True)
class _Policy:
    """One policy's levels, what they cost, and what each retailer gains by leaving them."""

    levels: Profile
    evaluation: baselines.Evaluation
    deviations: baselines.Deviations


def solve_report(game: CanOrderGame, name: str, seed: int) -> Report:
    """The three named policies, their costs and deviations, beside the optimum or a bound."""
    solvable_items(game)
    if len(game.retailers) > MAX_RETAILERS:
        raise TooLargeError(
            f"{len(game.retailers):,} retailers are more than the {MAX_RETAILERS} that solve "
            "takes; split them into groups that share a truck"
        )
    policies = {policy: _study(game, policy, seed) for policy in baselines.POLICIES}
    best = _optimum(game)
    bound = baselines.lower_bound(game)
    if best is not None and not best.converged:
        bound, best = max(bound, best.lower), None
    optimum = None if best is None else best.cost
    data = {
        "game": game.kind,
        "scenario": name,
        "optimum": optimum,
        "lower_bound": bound,
        "case_pack": {item.name: item.case_pack for item in game.retailers},
        "policies": {key: _data(game, policy, optimum) for key, policy in policies.items()},
    }
    totals = {key: policy.evaluation.total_cost for key, policy in policies.items()}
    levels = {key: policy.levels for key, policy in policies.items()}
    blocks: list[Block] = [
        *_remarks(game, policies["paper"].levels),
        _summary(policies, optimum, bound),
        Plot("Cost per period", partial(draw_costs, totals, optimum, bound), size=(9, 2.2)),
        *(_levels(game, key, policies[key]) for key in reversed(policies)),
        Plot(
            "Inventory positions under the same demands",
            partial(draw_paths, game.at(0), levels, seed),
            "Triangles mark trucks that the retailer calls, and circles those that it joins."
            + (f" The first {SHOWN} retailers are shown." if len(game.retailers) > SHOWN else ""),
            size=(9, 6),
        ),
    ]
    title = f"{name}: can-order game, {counted(len(game.retailers), 'retailer')}"
    return Report(title, data, blocks, Records(["policy", "retailer"], _rows))


def _study(game: CanOrderGame, policy: str, seed: int) -> _Policy:
    levels = baselines.policy_levels(game, policy, seed=seed)
    evaluation = baselines.evaluate(game, levels, seed=seed)
    return _Policy(levels, evaluation, baselines.best_deviations(game, levels, seed=seed))


def _optimum(game: CanOrderGame) -> baselines.Optimum | None:
    """The planner's optimum, or None if the game is too large for it."""
    try:
        return baselines.optimum(game)
    except TooLargeError:
        return None


def _excess(cost: float, least: float | None) -> float | None:
    return cost / least - 1 if least else None


def _data(game: CanOrderGame, policy: _Policy, optimum: float | None) -> dict[str, Any]:
    def by_name(values: Any) -> dict[str, Any]:
        return dict(zip(game.names, values, strict=True))

    evaluation, deviations = policy.evaluation, policy.deviations
    return {
        "method": evaluation.method,
        "total_cost": evaluation.total_cost,
        "standard_error": evaluation.standard_error,
        "above_optimum": _excess(evaluation.total_cost, optimum),
        "trucks_per_period": float(evaluation.trucks.sum()),
        "cost": by_name(evaluation.cost.tolist()),
        "levels": by_name(own._asdict() for own in policy.levels),
        "deviation": {
            "method": deviations.method,
            "total_gain": deviations.total_gain,
            "standard_error": deviations.standard_error,
            "gain": by_name(deviations.gain.tolist()),
            "levels": by_name(own._asdict() for own in deviations.levels),
        },
    }


def _remarks(game: CanOrderGame, paper: Profile) -> list[Text]:
    remarks = []
    if not game.steady:
        remarks.append("Rates or costs drift. All figures hold those of the first period for ever.")
    pairs = zip(game.retailers, paper, strict=True)
    if count := sum(item.demand_rate != 0 and s + 1 == S for item, (s, _, S) in pairs):
        remarks.append(
            f"For {count} of the retailers the paper's formulas leave no room between s and S, "
            "so under `paper` they order after every sale."
        )
    return [Text(remark) for remark in remarks]


def _estimate(value: float, method: str, error: float) -> str:
    return estimate(value, None if method == "exact" else error)


def _summary(policies: dict[str, _Policy], optimum: float | None, bound: float) -> Table:
    least, label = (bound, "lower bound") if optimum is None else (optimum, "optimum")
    rows = []
    for key, policy in policies.items():
        cost, gain = policy.evaluation, policy.deviations
        rows.append(
            [
                key,
                cost.method,
                _estimate(cost.total_cost, cost.method, cost.standard_error),
                percent(_excess(cost.total_cost, least), 2),
                amount(cost.trucks.sum()),
                _estimate(gain.total_gain, gain.method, gain.standard_error),
            ]
        )
    rows.append([label, "exact", amount(least), "–", "–", "–"])
    note = (
        "tuned is the recommended policy. Gain is the sum of what retailers were found to save by "
        "changing their own levels alone: 0 at an equilibrium."
    )
    if any("±" in cell for row in rows for cell in row):
        note += " ± is a simulation's standard error."
    if optimum is None:
        note += " The optimum is out of reach at this size, and may lie well above the bound."
    columns = ["policy", "method", "cost", f"above {label.split()[-1]}", "trucks", "gain"]
    return Table("Per period, all retailers together", columns, rows, note, left=2)


def _levels(game: CanOrderGame, key: str, policy: _Policy) -> Table:
    """One policy's levels by retailer. The terminal shows long tables only for "tuned"."""
    evaluation, deviations = policy.evaluation, policy.deviations
    rows = [
        [
            item.name + (f" (cases of {item.case_pack})" if item.case_pack > 1 else ""),
            *map(str, policy.levels[index]),
            amount(evaluation.cost[index]),
            amount(deviations.gain[index]),
            str(tuple(deviations.levels[index])) if deviations.gain[index] else "–",
        ]
        for index, item in enumerate(game.retailers)
    ]
    legend = "At or below s, call a truck; at or below c, join another's; order up to S. "
    note = legend if key == "tuned" else ""
    if "simulation" in (evaluation.method, deviations.method):
        note += "Gains are" if evaluation.method == "exact" else "Costs and gains are"
        note += " simulated."
    columns = ["retailer", "s", "c", "S", "cost", "gain", "by moving to"]
    long = key != "tuned" and len(rows) > 10
    return Table(f"Levels: {key}", columns, rows, note.strip(), html_only=long)


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"policy": key, "retailer": name, **levels}
        | {"method": policy["method"], "cost": policy["cost"][name]}
        for key, policy in data["policies"].items()
        for name, levels in policy["levels"].items()
    ]
