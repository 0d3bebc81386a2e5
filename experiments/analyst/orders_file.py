"""`orders.csv`: today's order list, for a supplier or a spreadsheet."""

import math
from pathlib import Path

from ...common.files import write_text
from ...common.records import csv_text
from ...common.words import counted
from ...planning.history import History
from ...planning.results import Orders

ORDERS = "orders.csv"


def write_orders(plan: Orders, history: History | None, path: Path) -> None:
    """A row for each retailer that orders. With no truck today, only the header."""
    rows = [
        [
            each.name,
            each.order * each.measure.units,
            each.order * each.measure.cases,
            each.measure.case_pack,
            _arrival(history, each.lead_time + math.floor(plan.lead_time)),
        ]
        for each in plan.advice
        if each.order
    ]
    write_text(path, csv_text(["name", "units", "cases", "case_pack", "arrives"], rows))


def _arrival(history: History | None, ahead: int) -> str:
    if history is not None:
        return history.label(len(history) + ahead)
    return f"in {counted(ahead, 'period')}" if ahead else "today"
