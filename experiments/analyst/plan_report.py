"""The report of `jointstock plan`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...common.spelling import both
from ...common.words import counted, few
from ...planning.history import History
from ...planning.results import Advice, Orders, Target
from ...planning.setting import Setting
from ...planning.stocks import Given
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, percent, rows_by_name
from .plots import SHOWN, draw_rules
from .wording import MANY, clauses, lot_notes, rule_in_words


def plan_report(
    plan: Orders, setting: Setting, name: str, given: Given, targets: Mapping[str, Target]
) -> Report:
    """Who orders what, who pays what, and each rule."""
    history = setting.histories.demand
    total, names = sum(each.pays for each in plan.advice), [each.name for each in plan.advice]
    retailers = {each.name: _data(each, total, setting.kind, given) for each in plan.advice}
    data: dict[str, Any] = {
        "game": setting.kind,
        "scenario": name,
        "policy": plan.policy,
        "today": _label(history, 0),
        "setup_cost": plan.setup_cost,
        "truck_cost": total,
        "ordering": [each.name for each in plan.advice if each.order],
        "retailers": retailers,
    }
    if setting.kind == "periodic":
        data |= {
            "truck_day": plan.is_truck_day,
            "next_truck_in": plan.next_truck_in,
            "next_truck": _label(history, plan.next_truck_in),
            "arrives": {a.name: _label(history, a.lead_time) for a in plan.advice if a.order},
            "service": {key: target._asdict() for key, target in targets.items()},
            "price": plan.pledges.price if plan.pledges else None,
        }
        for i, each in enumerate(plan.advice):
            retailers[each.name] |= {
                "sold_first": each.sold_first,
                "pledge": plan.pledges.each[i] if plan.pledges else None,
                "minor_setup_cost": each.minor_cost,
                "lead_time": each.lead_time,
            }
    remarks = [*_sources(plan, setting), *_service(plan, targets), *plan.remarks]
    blocks: list[Block] = [
        Text(_verdict(plan, history)),
        *_shortened(plan, _orders(plan, retailers, history)),
        *(_rules(plan, setting.kind) if plan.is_truck_day else []),
        *lot_notes(names, [each.measure for each in plan.advice]),
        *([Text(" ".join(remarks))] if remarks else []),
    ]
    when = "today" if history is None else f"the {history.period} of {data['today']}"
    title = f"{name}: orders for {when.removeprefix('the day of ')}"
    return Report(title, data, blocks, Records(["retailer"], _rows))


def _label(history: History | None, ahead: int) -> str | None:
    """The date or label of the period so far `ahead` of today."""
    return None if history is None else history.label(len(history) + ahead)


def _when(history: History | None, ahead: int) -> str:
    """That period, in words."""
    if ahead == 0:
        return "today"
    if history is not None and history.has_weekdays:
        return f"{history.weekday(len(history) + ahead)[:3]} {_label(history, ahead)}"
    return f"in {counted(ahead, 'period' if history is None else history.period)}"


def _verdict(plan: Orders, history: History | None) -> str:
    following = _when(history, plan.next_truck_in)
    if not plan.is_truck_day:
        return f"No truck today: it is no truck day. The next is {following}; plan again then."
    verdict = "No truck today: nobody orders."
    if ordering := [each.name for each in plan.advice if each.order]:
        total = sum(each.pays for each in plan.advice)
        verdict = f"One truck today, for {few(ordering)}. It costs {amount(total)}."
    if plan.pledges:
        pledged, price = sum(plan.pledges.each), plan.pledges.price
        verdict += (
            f" The pledges, what a truck today would save each, sum to {amount(pledged)}, "
            f"{'above' if pledged > price else 'short of'} its price of {amount(price)}."
        )
    return f"{verdict} The next truck day is {following}." if plan.next_truck_in > 1 else verdict


def _units(quantity: float) -> float:
    """A quantity as JSON gives it: an integer if it is whole."""
    return int(quantity) if quantity % 1 == 0 else round(quantity, 12)


def _data(advice: Advice, total: float, kind: str, given: Given) -> dict[str, Any]:
    measure = advice.measure
    return {
        "stock": _units(advice.stock),
        "stock_given": advice.name in given.stock,
        "on_order": _units(advice.on_order),
        "on_order_given": advice.name in given.on_order,
        "position": _units(advice.position),
        "order": advice.order * measure.units,
        "order_cases": advice.order * measure.cases,
        "case_pack": measure.case_pack,
        "lot": measure.units,
        "pays": advice.pays,
        "share": advice.pays / total if total else 0.0,
        "rule": rule_in_words(advice.zones, measure, kind, position=bool(advice.lead_time)),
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


def _has_road(plan: Orders) -> bool:
    """Whether a position can differ from the stock."""
    return any(each.lead_time or each.on_order for each in plan.advice)


def _orders(plan: Orders, retailers: dict[str, dict[str, Any]], history: History | None) -> Table:
    """A row for each retailer, with only the columns that this plan has a use for."""
    held = ["stock", "on order", "position"] if _has_road(plan) else ["stock"]
    if any(each.sold_first for each in plan.advice):
        held.append("sold first")
    shown = {
        "order": True,
        "in cases": any(each.measure.case_pack > 1 for each in plan.advice),
        "arrives": any(each.lead_time for each in plan.advice),
        "share of truck": not any(each.minor_cost for each in plan.advice),
        "minor cost": any(each.minor_cost for each in plan.advice),
        "pays": True,
    }
    columns, rows = [column for column in shown if shown[column] and plan.is_truck_day], []
    for advice, each in zip(plan.advice, retailers.values(), strict=True):
        cells = {
            "order": f"{each['order']:,}",
            "in cases": f"{each['order_cases']:,} × {each['case_pack']:,}",
            "arrives": _when(history, advice.lead_time),
            "share of truck": percent(each["share"], 0),
            "minor cost": amount(advice.minor_cost),
            "pays": amount(advice.pays),
        }
        stocks = [f"{each[column.replace(' ', '_')]:,}" for column in held]
        if plan.pledges:
            stocks.append(amount(each["pledge"]))
        rows.append([advice.name, *stocks, *(cells[c] if advice.order else "–" for c in columns)])
    notes = _assumptions(retailers)
    if shown["minor cost"]:
        notes.insert(0, "Each pays its share of the truck plus its minor cost.")
    if plan.pledges:
        held.append("pledge")
        notes.append("The price is the truck's cost, less what it saves on later trucks.")
    return Table("", ["retailer", *held, *columns], rows, " ".join(notes))


def _shortened(plan: Orders, table: Table) -> list[Block]:
    """Of many retailers, only those that order; the page also lists those that wait."""
    if len(plan.advice) <= MANY:
        return [table]
    rows = list(zip(table.rows, plan.advice, strict=True))
    ordering = [row for row, each in rows if each.order]
    waiting = [row for row, each in rows if not each.order]
    out = both("--out DIR", "out=")
    count = f"{len(ordering):,} of {len(plan.advice):,} order."
    where = f"{out} writes every order to orders.csv, and the rules to a page."
    note = " ".join(filter(None, [count, table.note, where]))
    blocks: list[Block] = [replace(table, rows=ordering, note=note) if ordering else Text(note)]
    if waiting:
        blocks.append(replace(table, title="Not ordering", rows=waiting, note="", html_only=True))
    return blocks


def _assumptions(retailers: dict[str, dict[str, Any]]) -> list[str]:
    """What was taken from the scenario, as the caller did not give it."""
    notes = []
    if unstocked := [name for name, each in retailers.items() if not each["stock_given"]]:
        notes.append(
            f"The stock of {few(unstocked)} is the scenario's start; give today's with "
            f"{both('--stock NAME=UNITS', 'stock=')}, or all in a table with "
            f"{both('--stocks FILE', 'stocks=')}."
        )
    waiting = [n for n, r in retailers.items() if r.get("lead_time") and not r["on_order_given"]]
    if waiting:
        stated = any(retailers[name]["on_order"] for name in waiting)
        taken = "the scenario's on_order" if stated else "taken to be nothing"
        notes.append(
            f"What is on the road to {few(waiting)} is {taken}; give today's with "
            f"{both('--on-order NAME=Q0,Q1,…', 'on_order=')}."
        )
    return notes


def _rules(plan: Orders, kind: str) -> list[Block]:
    rows, count = [], len(plan.advice)
    for each in plan.advice:
        own = clauses(each.zones, each.measure, kind) or [("any", "wait")]
        rows += [["" if k else each.name, *clause] for k, clause in enumerate(own)]
    held, note = "stock", "At any other stock, a retailer waits."
    if _has_road(plan):
        held = "position"
        note = (
            "Rules and levels are about the position: the stock plus all that is on order. "
            "At any other position, a retailer waits."
        )
    if any(each.sold_first for each in plan.advice):
        note += f" The {held} here is what remains after what is sold first."
    return [
        Table(
            "Rules",
            ["retailer", f"at a {held} of", "does this"],
            rows,
            note,
            left=3,
            html_only=count > MANY,
        ),
        Plot(
            f"{held.capitalize()}s and rules",
            partial(draw_rules, plan.advice[:SHOWN], kind),
            f"The first {SHOWN} retailers are shown." if count > SHOWN else "",
            size=(9, 1 + 0.8 * min(count, SHOWN)),
        ),
    ]


def _service(plan: Orders, targets: Mapping[str, Target]) -> list[str]:
    """The shortage cost that each service level stands for."""
    costs = [
        f"{amount(target.shortage_cost)} a {'case' if each.measure.case_pack > 1 else 'unit'} for "
        f"{each.name}'s {percent(target.service_level)}"
        for each in plan.advice
        if (target := targets.get(each.name))
    ]
    return [f"Service levels stand for shortage costs: {few(costs)}."] if costs else []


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
