"""What a periodic plan says about its own assumptions."""

from collections.abc import Sequence

from ...common.spelling import both
from ...common.words import counted, few
from ...envs.periodic.game import PeriodicGame
from ..history.rest import Rest
from ..results import Advice
from ..stocks import Given
from .outlook import Basis, Outlook


def on_stocks(basis: Basis, given: Given, rest: Rest | None) -> list[str]:
    """How the given stocks were counted."""
    remarks, recorded = [], basis.setting.recorded
    if rest is not None:
        remarks.append(
            f"Stocks are taken to be counted when the sales end, on {rest.last}. What is forecast "
            "to sell from then until the planned period is taken off first."
        )
    if any(
        r.case_pack > 1 and r.name in given.stock for r in basis.retailers if r.name in recorded
    ):
        remarks.append("The rules hold only with what is left in each open case today.")
    return remarks


def on_reach(game: PeriodicGame) -> str:
    """How far the plan looks."""
    if not game.endless:
        return f"The plan looks {counted(game.periods, 'period')} ahead."
    cycle = f": a cycle of {game.periods:,} begins today, and repeats"
    return f"The plan has no last period{cycle if game.periods > 1 else ''}."


def on_scope(outlook: Outlook, last_active: int | None) -> str:
    """How far the plan looks, and when its rules hold."""
    frame = outlook.frame
    if last_active is not None:
        when = f"after {last_active} ordered last period, and use no other's stock."
    elif not frame.endless:
        when = "and for the stocks that the others have today; plan again each period."
    elif outlook.is_truck_day[-1]:
        flag = both("--last-active N", "last_active=")
        when = f"if nobody ordered last period; if some did, give {flag}."
    else:
        when = "and use no other's stock."
    return f"{on_reach(frame)} Its rules are for today, {when}"


def on_limits(trained: PeriodicGame, advice: Sequence[Advice]) -> list[str]:
    """The limits that the scenario left out, as they were derived."""
    limits = [
        f"{advice[i].name} {key} {getattr(trained.retailers[i], key) * advice[i].measure.units:,}"
        for i, key in trained.derived
    ]
    return [f"Limits derived from demand, in units: {few(limits)}."] if limits else []
