"""The report of `jointstock plan`."""

from collections.abc import Collection
from functools import partial
from typing import Any

from ...common.spelling import both
from ...common.words import counted, few
from ...planning.results import Advice, Orders
from ...planning.setting import Setting
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, percent, rows_by_name
from .plots import SHOWN, draw_rules
from .wording import clauses, lot_notes, rule_in_words


def plan_report(plan: Orders, setting: Setting, name: str, given: Collection[str]) -> Report:
    """Who orders what, who pays what, and each rule. `given` names the stocks that were given."""
    history = setting.histories.demand
    today = None if history is None else history.calendar.labels(len(history) + 1)[-1]
    total, names = sum(each.pays for each in plan.advice), [each.name for each in plan.advice]
    retailers = {each.name: _data(each, total, setting.kind, given) for each in plan.advice}
    ordering = [each.name for each in plan.advice if each.order]
    data = {
        "game": setting.kind,
        "scenario": name,
        "policy": plan.policy,
        "today": today,
        "setup_cost": plan.setup_cost,
        "truck_cost": total,
        "ordering": ordering,
        "retailers": retailers,
    }
    verdict = f"One truck today, for {few(ordering)}. It costs {amount(total)}."
    blocks: list[Block] = [
        Text(verdict if ordering else "No truck today: nobody orders."),
        _orders(retailers),
        _rules(plan, setting.kind),
        Plot(
            "Stocks and rules",
            partial(draw_rules, plan.advice[:SHOWN], setting.kind),
            f"The first {SHOWN} retailers are shown." * (len(names) > SHOWN),
            size=(9, 1 + 0.8 * min(len(names), SHOWN)),
        ),
        *lot_notes(names, [each.measure for each in plan.advice]),
        Text(" ".join([*_sources(plan, setting), *plan.remarks])),
    ]
    when = "today" if history is None else f"the {history.period} of {today}"
    return Report(
        f"{name}: orders for {when.removeprefix('the day of ')}",
        data,
        blocks,
        Records(["retailer"], _rows),
    )


def _data(advice: Advice, total: float, kind: str, given: Collection[str]) -> dict[str, Any]:
    measure = advice.measure
    return {
        "stock": int(advice.stock) if advice.stock % 1 == 0 else advice.stock,
        "stock_given": advice.name in given,
        "order": advice.order * measure.units,
        "order_cases": advice.order * measure.cases,
        "case_pack": measure.case_pack,
        "lot": measure.units,
        "pays": advice.pays,
        "share": advice.pays / total if total else 0.0,
        "rule": rule_in_words(advice.zones, measure, kind),
        "zones": [
            {
                "low": None if zone.low is None else zone.low * measure.units,
                "high": (zone.high + 1) * measure.units - 1,
                "threshold": zone.threshold,
                "order_up_to": zone.order_up_to * measure.units,
            }
            for zone in advice.zones
        ],
    }


def _orders(retailers: dict[str, dict[str, Any]]) -> Table:
    cased = any(each["case_pack"] > 1 for each in retailers.values())
    rows = []
    for name, each in retailers.items():
        cases = [f"{each['order_cases']:,} × {each['case_pack']:,}"] * cased
        cells = [f"{each['order']:,}", *cases, percent(each["share"], 0), amount(each["pays"])]
        rows.append([name, f"{each['stock']:,}", *(cells if each["order"] else "–" * len(cells))])
    columns = ["retailer", "stock", "order", *["in cases"] * cased, "share of truck", "pays"]
    assumed = [name for name, each in retailers.items() if not each["stock_given"]]
    note = (
        f"The stock of {few(assumed)} is the scenario's start; give today's with "
        f"{both('--stock NAME=UNITS', 'stock=')}."
    )
    return Table("", columns, rows, note if assumed else "")


def _rules(plan: Orders, kind: str) -> Table:
    rows = []
    for each in plan.advice:
        own = clauses(each.zones, each.measure, kind) or [("any", "wait")]
        rows += [["" if k else each.name, *clause] for k, clause in enumerate(own)]
    columns = ["retailer", "at a stock of", "does this"]
    return Table("Rules", columns, rows, "At any other stock, a retailer waits.", left=3)


def _sources(plan: Orders, setting: Setting) -> list[str]:
    history, sources = setting.histories.demand, []
    if history is not None:
        past = counted(len(history), history.period)
        sources.append(f"Demand is forecast from {past}, up to {history.labels[-1]}.")
    if setting.histories.cost is not None:
        sources.append(f"The set-up cost is forecast at {amount(plan.setup_cost)}.")
    return sources


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return rows_by_name("retailer", data["retailers"])
