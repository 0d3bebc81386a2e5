"""One policy's certificate as a report."""

from typing import Any

from ...baselines import Certificate
from ...envs import PeriodicGame
from ..output.report import Records, Report, Table, Text, amount
from .summary import bracket, estimate, game_data, game_notes, heading, method_note


def certificate_report(game: PeriodicGame, name: str, certificate: Certificate) -> Report:
    gap = certificate.nash_conv
    rows = [["all", estimate(certificate.total_cost, certificate.standard_error)]]
    rows += [[retailer, amount(cost)] for retailer, cost in certificate.cost.items()]
    size = f"from {amount(gap.lower)} to {amount(gap.upper)}"
    if gap.upper is None:
        size = f"at least about {estimate(gap.lower, gap.standard_error)}"
    blocks = [
        *game_notes(game),
        Table(f"Expected cost ({certificate.method})", ["retailer", "cost"], rows),
        Text(f"NashConv is {size}, or {bracket(certificate)} of cost.\n{method_note(certificate)}"),
    ]
    return Report(
        heading(game, name),
        certificate.to_dict() | game_data(game, name),
        blocks,
        Records(["retailer"], _rows),
    )


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    gains = {
        name: {f"gain_{key}": value for key, value in gain.items()}
        for name, gain in data["gain"].items()
    }
    return [
        {"retailer": name, "cost": cost} | gains.get(name, {})
        for name, cost in data["cost"].items()
    ]
