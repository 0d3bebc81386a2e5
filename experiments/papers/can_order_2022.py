"""Ramirez, van Brandenburg and Bauso (2022): Table 2 and Figures 5-8, from Table 1."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...baselines import can_order as baselines
from ...envs.can_order import CanOrderGame, Item, Stock, replay
from ...envs.can_order.dynamics import draw_demands
from ...learners.can_order import (
    ConfidenceBand,
    LearnedLevels,
    LearningSettings,
    confidence_band,
    learn_levels,
)
from ..can_order.plots import draw_path
from ..output.report import Block, Plot, Table, amount
from . import PAPERS
from .reproduction import Check, Reproduction, run_script

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# fmt: off
MINOR = [12, 14, 13, 15, 18, 16, 14, 17, 18, 20, 17, 18, 21, 23, 20, 25, 23, 24, 24, 19,
         18, 17, 16, 17, 18, 20, 21, 23, 24, 23, 20, 21, 20, 20, 21, 21, 18, 16, 12]
MAJOR = [78, 80, 84, 82, 79, 82, 84, 82, 83, 79, 77, 78, 80, 78, 82, 80, 84, 87, 85, 82,
         80, 82, 84, 82, 83, 81, 81, 82, 80, 79, 83, 80, 84, 78, 80, 80, 79, 78, 79]
RATES = [10, 10, 5, 4, 7, 8, 5, 5, 10, 8, 9, 8, 11, 12, 13, 16, 16, 15, 17, 6,
         9, 10, 7, 7, 13, 11, 13, 12, 16, 14, 11, 11, 7, 13, 11, 12, 12, 10, 11]
TABLE_2 = [25, 25, 27, 27, 29, 31, 31, 32, 32, 32, 31, 31, 29, 29,
           27, 27, 27, 27, 29, 29, 31, 32, 32, 34, 36, 36, 38, 39]
# fmt: on

# The paper has no shortage cost and gives no range for η: that of Table 1's rates is used.
GAME = CanOrderGame(
    [Item(f"item{k}", RATES, 2, 0, MINOR) for k in range(1, 5)],
    MAJOR,
    lead_time=0.25,
    others_rate_range=(min(RATES), max(RATES)),
)
SETTINGS = LearningSettings(first_major_cost=80, first_minor_cost=15)
RUNS = 100
TYPICAL = baselines.SingleItem(10, 80, 15, 2)


def reproduce(seed: int = 0) -> Reproduction:
    """Algorithm 1 for all four items, 100 more runs for the first, and a typical month's costs."""
    runs = [learn_levels(GAME, index, SETTINGS, seed=seed) for index in range(4)]
    band = confidence_band(GAME, 0, SETTINGS, runs=RUNS, seed=seed)
    surface = baselines.robust_level(TYPICAL, 19, 38, 3, range(1, 21), exact=True)
    blocks: list[Block] = [
        _table(runs[0], band),
        Plot("Figure 5: demand and its forecast", partial(_draw_forecasts, runs[0])),
        Plot(
            "Figure 6: expected cost against c and η",
            partial(_draw_costs, surface),
            "For λ = 10, A = 80, a = 15, s = 19 and S = 38. Lemma 5 puts the worst η inside "
            "its range, but it lies at an end.",
        ),
        Plot(
            "Figure 7: the first item's inventory position",
            partial(_draw_stock, runs, seed),
            "All four items play their own learned levels. Triangles mark trucks that the first "
            "calls, and circles those that it joins.",
        ),
        Plot("Figure 8: the can-order level over 100 runs", partial(_draw_band, band)),
    ]
    missed = {"Table 2": _distance_from_table_2(band)}
    return Reproduction(PAPERS["can-order-2022"], _checks(surface), blocks, missed)


def _distance_from_table_2(band: ConfidenceBand) -> str:
    """Our error beside that of the best constant, which knows nothing of the algorithm."""
    constant, (low, high) = np.median(TABLE_2), band.spread
    ours, trivial = (np.abs(c - np.array(TABLE_2)).mean() for c in (band.can_order, constant))
    inside = np.sum((low <= TABLE_2) & (high >= TABLE_2))
    return (
        "It comes from one unpublished draw, under a noise, a range of η and a G that the paper "
        f"does not give. Over {len(band.can_order)} runs our levels are off by {ours:.1f} on "
        f"average, and the constant {constant:g} by {trivial:.1f}. Of its {len(TABLE_2)} levels, "
        f"{inside} lie within the range of 95% of our runs."
    )


def _checks(surface: baselines.RobustLevel) -> list[Check]:
    typical = (
        "The paper prints none of these values. They are for λ = 10, A = 80, a = 15, h = 2, "
        "s = 19, S = 38 and four items, and were computed independently, to three decimals."
    )
    maxmin = baselines.robust_level(TYPICAL, 19, 38, 3, range(1, 21), criterion="maxmin")
    steady = CanOrderGame([Item(name, 10, 2, 0, 15) for name in "abcd"], 80)
    cycle = baselines.order_cycle(TYPICAL, (19, 28, 38), 2)
    values = [
        ("Lemma 1, μ = 2, c = 28", cycle.average_cost, 81.879),
        ("eq 22, η = 10, c = 28", surface.costs[9, 28 - 19], 78.900),
        ("true cost, c = 28", baselines.evaluate(steady, [(19, 28, 38)] * 4).cost[0], 83.383),
        ("min-max cost, η = 1…20", surface.cost, 93.665),
        ("max-min cost, η = 1…20", maxmin.cost, 92.405),
        ("min-max level c", surface.levels.can_order, 31),
        ("max-min level c", maxmin.levels.can_order, 35),
    ]
    return [Check(label, None, float(ours), 5e-4, known, typical) for label, ours, known in values]


def _table(run: LearnedLevels, band: ConfidenceBand) -> Table:
    low, high = band.interval
    rows = [
        [
            *map(str, (k + 1, month + 1, printed, c)),
            amount(band.mean[k], 1),
            f"{low[k]:.1f}–{high[k]:.1f}",
            amount(run.demand_rate[k], 1),
            *map(str, (s, S)),
        ]
        for k, (month, printed, (s, c, S)) in enumerate(
            zip(run.periods, TABLE_2, run.levels, strict=True)
        )
    ]
    columns = ["t", "month", "printed c", "c", "mean c", "95% interval", "λ", "s", "S"]
    note = "c, the forecast λ, s and S are from one run; the mean and its interval from 100."
    return Table("Table 2: the can-order level", columns, rows, note, left=0)


def _draw_forecasts(run: LearnedLevels, figure: "Figure") -> None:
    axes, demand = figure.subplots(), run.observations.demand
    weeks = 0.5 + (np.arange(demand.size) + 0.5) / demand.shape[1]
    axes.plot(weeks, demand.ravel(), color="0.7", linewidth=1, label="observed, four a month")
    axes.step(np.arange(1, 40), RATES, where="mid", color="k", linewidth=1, label="Table 1's rate")
    axes.plot(run.periods + 1, run.demand_rate, "o", ms=4, label="forecast")
    axes.set(xlabel="month", ylabel="demand")
    figure.legend(loc="outside upper center", ncols=3)


def _draw_costs(surface: baselines.RobustLevel, figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    s, _, S = surface.levels
    for row in (0, 1, 4, 9, 19):
        left.plot(range(s, S), surface.costs[row], label=f"η = {surface.priors[row]:g}")
    for c in (22, 25, 28, 31, 34):
        right.plot(surface.priors, surface.costs[:, c - s], label=f"c = {c}")
    left.set(xlabel="can-order level c", ylabel="expected cost per month", xticks=range(s, S, 3))
    right.set(xlabel="the others' mean rate η", xticks=[1, 5, 10, 15, 20])
    left.legend()
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_stock(runs: list[LearnedLevels], seed: int, figure: "Figure") -> None:
    axes, rng = figure.subplots(), np.random.default_rng(seed)
    stock = Stock([int(run.levels[0, 2]) for run in runs])
    for row, month in enumerate(runs[0].periods[:-1]):
        times, items = draw_demands(np.full(4, float(RATES[month])), 1, rng)
        played = replay(GAME.at(month), [run.levels[row] for run in runs], times, items, 1, stock)
        draw_path(axes, played, 0, stock.positions[0], times[items == 0], (month + 1, month + 2))
        stock = played.stock
    for name, values, style in zip("scS", runs[0].levels[:-1].T, (":", "--", "-"), strict=True):
        axes.stairs(values, runs[0].periods + 1, baseline=None, color="0.4", ls=style, label=name)
    axes.set(xlabel="month", ylabel="position")
    figure.legend(loc="outside upper center", ncols=3)


def _draw_band(band: ConfidenceBand, figure: "Figure") -> None:
    axes, months = figure.subplots(), band.periods + 1
    for (low, high), alpha, label in (
        (band.spread, 0.15, "95% of runs"),
        (band.interval, 0.4, "95% interval of the mean"),
    ):
        axes.fill_between(months, low, high, color="C0", alpha=alpha, linewidth=0, label=label)
    axes.plot(months, band.mean, color="C0", label="mean")
    axes.plot(months, TABLE_2, "k.", label="Table 2")
    axes.set(xlabel="month", ylabel="can-order level c")
    figure.legend(loc="outside upper center", ncols=4)


if __name__ == "__main__":
    run_script(__file__)
