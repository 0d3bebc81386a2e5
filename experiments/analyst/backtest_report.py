"""The report of `jointstock backtest`."""

from functools import partial
from typing import Any

import numpy as np

from ...common.words import counted, few
from ...planning.backtest import Backtest
from ...planning.results import Ledger
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, percent, rows_by_name
from .plots import PATHS, draw_savings, draw_stocks
from .wording import lot_notes

PARTS = ("setup", "holding", "shortage", "purchase")


def backtest_report(test: Backtest, name: str) -> Report:
    """Each policy's cost, trucks and fill rate, in all and by retailer."""
    labels, unit = test.history.labels[test.periods.start : test.periods.stop], test.history.period
    policies = {key: _data(test, key) for key in test.ledgers}
    drawn = dict(zip(test.names, (~test.known).sum(axis=0).tolist(), strict=True))
    data = {
        "game": test.kind,
        "scenario": name,
        "periods": len(labels),
        "period": unit,
        "first": labels[0],
        "last": labels[-1],
        "replan": test.interval,
        "lot": {key: m.units for key, m in zip(test.names, test.measures, strict=True)},
        "drawn_periods": drawn,
        "service": {key: target._asdict() for key, target in test.targets.items()},
        "policies": policies,
    }
    blocks: list[Block] = [
        Text(_verdict(policies)),
        _summary(test, policies),
        Plot("Saving on standalone, running total", partial(draw_savings, test), size=(9, 3)),
        _by_part(policies),
        _by_retailer(test, policies),
        *([_service(test, policies)] if test.targets else []),
        Plot(
            f"Stock on the shelf at the end of each {unit}, in units",
            partial(draw_stocks, test),
            f"The first {PATHS} retailers are shown." * (len(test.names) > PATHS),
            size=(9, 0.8 + 1.5 * min(len(test.names), PATHS)),
        ),
        *lot_notes(test.names, test.measures),
    ]
    if missing := [f"{key} ({counted(count, unit)})" for key, count in drawn.items() if count]:
        blocks.append(
            Text(
                f"Demand with no record was drawn at random, alike for all policies: {few(missing)}"
                ". It counts in costs, but not in fill rates."
            )
        )
    title = f"{name}: replay of {counted(len(labels), unit)}, to {labels[-1]}"
    return Report(title, data, blocks, Records(["policy"], _rows))


def _data(test: Backtest, policy: str) -> dict[str, Any]:
    ledger = test.ledgers[policy]

    def by_name(values: Any) -> dict[str, Any]:
        return dict(zip(test.names, values.tolist(), strict=True))

    units = np.array([measure.units for measure in test.measures], dtype=float)
    demand, filled = ((x * test.known).sum(axis=0) * units for x in (ledger.demand, ledger.filled))
    total, standalone = float(ledger.cost.sum()), float(test.ledgers["standalone"].cost.sum())
    with np.errstate(invalid="ignore"):
        fill_rates = filled / demand
    return {
        "total_cost": total,
        "trucks": int(ledger.trucks.sum()),
        "fill_rate": float(filled.sum() / demand.sum()) if demand.any() else 1.0,
        "saving": 1 - total / standalone if standalone else None,
        "saving_standard_error": _saving_error(test, ledger),
        "cost": by_name(ledger.cost.sum(axis=0)),
        "fill_rates": by_name(fill_rates),
        "service_reached": test.service(policy),
        **{f"{part}_cost": float(getattr(ledger, part).sum()) for part in PARTS},
        "cost_by_period": ledger.cost.sum(axis=1),
        "orders": by_name(ledger.ordered.T * units.astype(int)[:, None]),
    }


def _saving_error(test: Backtest, ledger: Ledger) -> float | None:
    """The standard error of the share saved, by batch means; None if the replay is too short."""
    base = test.ledgers["standalone"].cost.sum(axis=1)
    count = min(len(base) // 4, 10)
    if count < 4 or not base.any():
        return None
    saved = [part.sum() for part in np.array_split(base - ledger.cost.sum(axis=1), count)]
    return float(np.std(saved, ddof=1) * np.sqrt(count) / base.sum())


def _saving(policy: dict[str, Any]) -> str:
    error = policy["saving_standard_error"]
    return percent(policy["saving"]) + ("" if error is None else f" ± {percent(error)}")


def _verdict(policies: dict[str, dict[str, Any]]) -> str:
    name = list(policies)[-1]
    ours, theirs = policies[name], policies["standalone"]
    saved = theirs["total_cost"] - ours["total_cost"]
    share = f" ({percent(abs(ours['saving']))})" if ours["saving"] else ""
    outcome = f"{amount(abs(saved))}{share} {'less' if saved > 0 else 'more'} than"
    return (
        f"Planning together ({name}) would have cost {outcome if saved else 'the same as'} "
        "each retailer planning for itself (standalone)."
    )


def _summary(test: Backtest, policies: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            amount(each["total_cost"]),
            "–" if name == "standalone" else _saving(each),
            f"{each['trucks']:,}",
            percent(each["fill_rate"]),
        ]
        for name, each in policies.items()
    ]
    every = counted(test.interval, test.history.period).removeprefix("1 ")
    note = (
        f"Each policy planned anew every {every}, from the history before then. "
        "Fill rate is the share of demand met at once from stock."
    )
    if any("±" in row[2] for row in rows):
        note += " The ± is a rough standard error: how far other sales might move the saving."
    return Table("", ["policy", "cost", "saving", "trucks", "fill rate"], rows, note)


def _by_part(policies: dict[str, dict[str, Any]]) -> Table:
    parts = [part for part in PARTS if any(each[f"{part}_cost"] for each in policies.values())]
    rows = [
        [name, *(amount(each[f"{part}_cost"]) for part in parts)] for name, each in policies.items()
    ]
    return Table(
        "By kind of cost", ["policy", *parts], rows, "Setup is the trucks and any minor costs."
    )


def _by_retailer(test: Backtest, policies: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            *(amount(each["cost"][name]) for each in policies.values()),
            *(percent(each["fill_rates"][name]) for each in policies.values()),
        ]
        for name in test.names
    ]
    columns = [
        "retailer",
        *(f"{key}\n{what}" for what in ("cost", "fill rate") for key in policies),
    ]
    return Table("By retailer", columns, rows)


def _service(test: Backtest, policies: dict[str, dict[str, Any]]) -> Table:
    rows = [
        [
            name,
            amount(target.shortage_cost),
            percent(target.service_level),
            *(percent(each["service_reached"][name]) for each in policies.values()),
        ]
        for name, target in test.targets.items()
    ]
    columns = [
        "retailer",
        "shortage\ncost",
        "service\nlevel",
        *(f"{key}\nreached" for key in policies),
    ]
    note = f"Service is the share of {test.history.period}s that end with no shortage."
    return Table("Service", columns, rows, note)


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return rows_by_name("policy", data["policies"])
