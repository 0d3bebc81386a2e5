"""Pictures of the can-order game."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...baselines.can_order.single import Profile, items_of
from ...common.arrays import Floats
from ...envs.can_order import CanOrderGame, Replay, Stock, replay
from ...envs.can_order.dynamics import draw_demands
from ..output.report import amount, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHOWN = 3
_MAX_DEMANDS = 100_000
_MAX_MARKS = 100


def draw_costs(
    totals: Mapping[str, float], optimum: float | None, bound: float, figure: "Figure"
) -> None:
    """A bar for each policy, and a line at the optimum or its bound."""
    axes = figure.subplots()
    colours = ["C0" if policy == "tuned" else "0.7" for policy in totals]
    bars = axes.barh(list(totals), list(totals.values()), color=colours)
    axes.bar_label(bars, [amount(total) for total in totals.values()], padding=4)
    least, label = (bound, "lower bound") if optimum is None else (optimum, "optimum")
    axes.axvline(least, color="k", linestyle="--", linewidth=1, label=f"{label} {amount(least)}")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    figure.legend(loc="outside right center")


def draw_paths(
    game: CanOrderGame, policies: Mapping[str, Profile], seed: int, figure: "Figure"
) -> None:
    """A panel for each policy: the first retailers' positions over a few order cycles."""
    rates = np.array([item.demand_rate for item in items_of(game)])
    spans = [S - s for s, _, S in policies["standalone"]]
    pace = np.median((rates / spans)[rates > 0]) if rates.any() else 1
    duration = float(min(4 / pace, _MAX_DEMANDS / max(rates.sum(), 1e-9)))
    times, items = draw_demands(rates, duration, np.random.default_rng(seed))
    panels = figure.subplots(len(policies), sharex=True, sharey=True)
    for axes, (policy, levels) in zip(panels, policies.items(), strict=True):
        full = [own.order_up_to for own in levels]
        run = replay(game, levels, times, items, duration, Stock(full))
        for index in range(min(len(full), SHOWN)):
            draw_path(axes, run, index, full[index], times[items == index], (0, duration))
        axes.set(title=policy, ylabel="position")
    panels[-1].set(xlabel="period")
    lines = [line for line in panels[0].lines if line.get_drawstyle() == "steps-post"]
    names = [printable(name)[:30] for name in game.names[: len(lines)]]
    figure.legend(lines, names, loc="outside upper center", ncols=SHOWN)


def draw_path(
    axes: "Axes",
    run: Replay,
    index: int,
    start: int,
    demands: Floats,
    window: tuple[float, float],
) -> None:
    """One retailer's position in a replay, drawn over `window`, with a mark at each order."""
    orders = [(time, order) for time, order in run.orders if order.quantities[index]]
    times = np.concatenate([[0], demands, [time for time, _ in orders], [window[1] - window[0]]])
    loads = [order.quantities[index] for _, order in orders]
    changes = np.concatenate([[start], -np.ones(len(demands)), loads, [0]])
    sequence = np.argsort(times, kind="stable")
    times, changes = window[0] + times[sequence], changes[sequence]
    path, colour = changes.cumsum(), f"C{index}"
    axes.step(times, path, where="post", color=colour, linewidth=1)
    if len(orders) <= _MAX_MARKS:
        steps = 1 + np.flatnonzero(changes[1:] > 0)
        called = np.array([order.trigger == index for _, order in orders], dtype=bool)
        for marked, style in ((steps[called], "^"), (steps[~called], "o")):
            face = colour if style == "^" else "white"
            axes.plot(times[marked], path[marked - 1], style, color=colour, mfc=face, ms=5)
