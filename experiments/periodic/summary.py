"""What every report on a periodic game says about the game, and about a certificate."""

import math
from typing import Any

from ...baselines import Certificate
from ...common.words import counted
from ...envs import PeriodicGame
from ..output.report import Block, Text, amount, percent


def heading(game: PeriodicGame, name: str) -> str:
    return f"{name}: {counted(game.n, 'retailer')}, {counted(game.periods, 'period')}"


def game_data(game: PeriodicGame, name: str) -> dict[str, Any]:
    """The keys that open each JSON result."""
    derived: dict[str, dict[str, int]] = {}
    for i, key in game.derived:
        derived.setdefault(game.names[i], {})[key] = getattr(game.retailers[i], key)
    return {"scenario": name, "horizon": game.horizon, "derived_limits": derived}


def game_notes(game: PeriodicGame) -> list[Block]:
    """The limits that were derived, and the units if they are not single items."""
    notes: list[Block] = []
    derived = [
        f"{name} " + " and ".join(f"{key} {value}" for key, value in limits.items())
        for name, limits in game_data(game, "")["derived_limits"].items()
    ]
    if derived:
        more = f"; and {len(derived) - 6:,} more, which --json lists" * (len(derived) > 6)
        notes.append(Text(f"Limits derived from demand: {'; '.join(derived[:6])}{more}."))
    if any(retailer.case_pack > 1 for retailer in game.retailers):
        notes.append(Text("Stocks and orders are counted in each retailer's cases (case_pack)."))
    return notes


def estimate(value: float, error: float | None) -> str:
    """A figure, with its standard error if it was simulated."""
    return amount(value) if error is None else f"{amount(value)} ± {amount(error)}"


def bracket(certificate: Certificate) -> str:
    """NashConv as shares of the total cost. Proven ends are rounded outwards."""
    gap, total = certificate.nash_conv, certificate.total_cost or 1
    if gap.upper is None:
        return (
            f"≥ {percent(gap.lower / total, 2)} ± {percent((gap.standard_error or 0) / total, 2)}"
        )
    low, high = (
        math.floor(1e4 * gap.lower / total + 1e-6),
        math.ceil(1e4 * gap.upper / total - 1e-6),
    )
    return f"{percent(low / 1e4, 2)}–{percent(high / 1e4, 2)}"


def method_note(certificate: Certificate) -> str:
    """What NashConv means, and whether the figures are exact."""
    meaning = "NashConv: what the retailers could gain in sum, each changing its own policy alone"
    if certificate.method == "exact":
        return f"{meaning} (0 at an equilibrium). It is proven to lie in this range."
    return (
        f"{meaning} (0 at an equilibrium). These figures are estimates by simulation of "
        f"{certificate.episodes:,} episodes, ± one standard error; NashConv has no upper bound."
    )
