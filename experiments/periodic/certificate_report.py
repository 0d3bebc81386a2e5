"""One policy's certificate as a report."""

from typing import Any

from ...baselines import Certificate
from ...baselines.periodic.certificate import Gain, NashConv
from ...envs import PeriodicGame
from ..output.report import Records, Report, Table, Text, amount
from .summary import (
    bracket,
    cost_word,
    estimate,
    game_data,
    game_notes,
    heading,
    method_note,
    service_tables,
)


def certificate_report(game: PeriodicGame, name: str, certificate: Certificate) -> Report:
    gap = certificate.nash_conv
    size = f"from {amount(gap.lower)} to {amount(gap.upper)}"
    if gap.upper is None:
        size = f"at least about {estimate(gap.lower, gap.standard_error)}"
    blocks = [
        *game_notes(game),
        _cost_table(game, certificate),
        Text(f"NashConv is {size}, or {bracket(certificate)} of cost.\n{method_note(certificate)}"),
        *map(Text, certificate.notes),
        *service_tables({"given": certificate.service}),
    ]
    return Report(
        heading(game, name),
        certificate.to_dict() | game_data(game, name),
        blocks,
        Records(["retailer"], _rows),
    )


def _cost_table(game: PeriodicGame, certificate: Certificate) -> Table:
    total = estimate(certificate.total_cost, certificate.standard_error)
    rows = [["all", total, _gain(certificate.nash_conv)]]
    rows += [
        [name, amount(cost), _gain(certificate.gain.get(name))]
        for name, cost in certificate.cost.items()
    ]
    note = "gain: what the retailer could save by changing its own policy alone."
    if len(certificate.gain) < game.n:
        note += f" It was estimated for {len(certificate.gain)} drawn at random."
    title = f"Expected {cost_word(game)} ({certificate.method})"
    return Table(title, ["retailer", "cost", "gain"], rows, note)


def _gain(gain: Gain | NashConv | None) -> str:
    if gain is None:
        return "–"
    if gain.upper is None:
        return f"≥ {estimate(gain.lower, gain.standard_error)}"
    return f"{amount(gain.lower)}–{amount(gain.upper)}"


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"retailer": name, "cost": cost}
        | {
            f"{part}_{key}": value
            for part in ("gain", "service")
            for key, value in data[part].get(name, {}).items()
        }
        | {"per_period": data["per_period"]}
        for name, cost in data["cost"].items()
    ]
