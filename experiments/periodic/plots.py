"""Pictures of the periodic game. Each function paints a blank figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...baselines.periodic.single import ReorderRule
from ...envs import PeriodicGame, Policy
from ...envs.periodic.episodes import Period, play_policy
from ...learners import Training
from ...learners.periodic.ndp import NDPTraining
from ..output.report import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RETAILERS = 5
PERIODS = 60
"""The most retailers and periods in one picture."""


def _short(name: str) -> str:
    return printable(name if len(name) <= 22 else name[:21] + "…")


def _whole_ticks(*axis: Any) -> None:
    for each in axis:
        each.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _first_periods(game: PeriodicGame, policy: Policy, episodes: int, seed: int) -> list[Period]:
    played = zip(range(PERIODS), play_policy(game, policy, episodes, seed), strict=False)
    return [period for _, period in played]


def threshold_maps(
    figure: "Figure", game: PeriodicGame, policies: Mapping[str, Policy], typical: str
) -> None:
    """A map of thresholds over (period, stock) for each retailer and policy."""
    from matplotlib import colormaps
    from matplotlib.colors import Normalize

    periods = _first_periods(game, policies[typical], 256, 0)
    likeliest = [np.bincount(period.last_active).argmax() for period in periods]
    times, shown = np.arange(len(periods)), min(game.n, RETAILERS)
    grid = figure.subplots(shown, len(policies), sharex=True, sharey="row", squeeze=False)
    colours = colormaps["viridis"].resampled(min(game.n, 256))
    for column, (name, policy) in zip(grid.T, policies.items(), strict=True):
        column[0].set_title(_short(name))
        column[-1].set_xlabel("period")
        for i, axes in enumerate(column):
            state = i, times, policy.band_of[likeliest], slice(game.levels[i])
            ranks = np.ma.masked_greater(policy.threshold[state], game.n)
            edges = (
                np.arange(len(times) + 1) - 0.5,
                np.arange(game.levels[i] + 1) + game.floor[i] - 0.5,
            )
            mesh = axes.pcolormesh(*edges, ranks.T, cmap=colours, norm=Normalize(0.5, game.n + 0.5))
            level = np.where(ranks.count(axis=1), policy.order_up_to[state][:, 0], np.nan)
            axes.plot(times, level, "_-", color="crimson", linewidth=0.8, drawstyle="steps-mid")
            _whole_ticks(axes.xaxis, axes.yaxis)
    for i in range(shown):
        grid[i, 0].set_ylabel(f"{_short(game.names[i])}\nstock")
    ticks = np.unique(np.linspace(1, game.n, 6).round())
    figure.colorbar(mesh, ax=grid, ticks=ticks, label="threshold (white: never)", aspect=35)


def threshold_steps(figure: "Figure", game: PeriodicGame, policies: Mapping[str, Policy]) -> None:
    """The threshold by stock in the first period, with the policies laid over each other."""
    row = figure.subplots(1, min(game.n, RETAILERS), sharey=True, squeeze=False)[0]
    for i, axes in enumerate(row):
        for k, policy in enumerate(policies.values()):
            ranks = policy.threshold[i, 0, 0, : game.levels[i]]
            style = f"C{k}-" if k < 2 else ("k--", "C3:", "C4-.", "C2:")[(k - 2) % 4]
            axes.step(game.stocks(i), ranks, style, where="mid", linewidth=4 if k < 2 else 1.2)
        axes.set(title=_short(game.names[i]), xlabel="stock")
        _whole_ticks(axes.xaxis)
    ticks = np.unique(np.linspace(1, game.n + 1, 7).round().astype(int))
    row[0].set_yticks(ticks, [*map(str, ticks[:-1]), "never"])
    row[0].set_ylabel("threshold")
    figure.legend(row[0].lines, list(map(_short, policies)), loc="outside lower center", ncols=5)


def levels(
    figure: "Figure", rules: Mapping[str, Sequence[tuple[ReorderRule, ReorderRule]]]
) -> None:
    """s and S by period, when paying K and when paying K/n."""
    row = figure.subplots(1, min(len(rules), RETAILERS), squeeze=False)[0]
    for axes, (name, periods) in zip(row, rules.items(), strict=False):
        for k, (share, style) in enumerate((("K", "-"), ("K/n", "--"))):
            for key, colour in (("S", "C0"), ("s", "C1")):
                values = np.array([getattr(pair[k], key) for pair in periods], float)
                axes.plot(
                    values, style, color=colour, drawstyle="steps-mid", label=f"{key} at {share}"
                )
        axes.set(title=_short(name), xlabel="period")
        _whole_ticks(axes.xaxis, axes.yaxis)
    row[0].set_ylabel("stock")
    figure.legend(handles=row[0].lines, loc="outside lower center", ncols=4)


def learning_curves(
    figure: "Figure", trainings: Mapping[str, Training], levels: Mapping[str, float]
) -> None:
    """Each learner's cost beside reference `levels`, and its own estimate of its gap."""
    rows = figure.subfigures(len(trainings), 1, squeeze=False)[:, 0]
    for row, (name, training) in zip(rows, trainings.items(), strict=True):
        history = training.history
        curves = {"total cost": [point.cost for point in history]}
        if any(point.gap is not None for point in history):
            gaps = np.array([point.gap for point in history], float)
            curves["estimated NashConv, % of cost"] = [
                *(100 * gaps / np.maximum(curves["total cost"], 1e-12))
            ]
        panels = row.subplots(1, len(curves), squeeze=False)[0]
        for axes, (label, values) in zip(panels, curves.items(), strict=True):
            axes.plot([point.step for point in history], values)
            axes.plot(history[training.best].step, values[training.best], "o", color="C0")
            axes.set(title=f"{name}: {label}", xlabel=training.unit)
            _whole_ticks(axes.xaxis)
        for k, (label, level) in enumerate(levels.items(), 1):
            panels[0].axhline(level, color=f"C{k}", linestyle="--", linewidth=1, label=label)
        ceiling = 1.3 * max(*levels.values(), history[training.best].cost)
        if max(curves["total cost"]) > ceiling > 0:  # an untrained network would hide the rest
            panels[0].set_ylim(0.97 * min(*levels.values(), *curves["total cost"]), ceiling)
        if len(panels) > 1 and panels[1].get_ylim()[1] > 12:
            panels[1].set_yscale("symlog", linthresh=1)
            panels[1].set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
            panels[1].set_ylim(bottom=0)
        panels[0].legend()


def predictor(figure: "Figure", training: NDPTraining) -> None:
    """The matrix from one period's number active to the next's, for the first periods."""
    from matplotlib import colormaps

    matrices, bands = training.active_matrix[:12], training.bands
    rows = 1 + (len(matrices) > 6)
    grid = figure.subplots(rows, -(-len(matrices) // rows), squeeze=False, sharey=True)
    ticks = np.arange(len(bands))[:: -(-len(bands) // 6)]
    banded = len(bands) <= len(training.policy.names)
    labels = [f"{bands[k]}+" if banded and k > 1 else str(bands[k]) for k in ticks]
    colours = colormaps["Blues"].with_extremes(bad="0.85")
    for t, axes in enumerate(grid.flat):
        if t >= len(matrices):
            axes.set_axis_off()
            continue
        image = axes.imshow(matrices[t], cmap=colours, vmin=0, vmax=1)
        axes.set_title(f"period {t}")
        axes.set_xticks(ticks, labels, rotation=90 * banded)
        axes.set_yticks(ticks, labels)
    figure.colorbar(image, ax=grid, label="chance", aspect=25)


def sample_run(
    figure: "Figure", game: PeriodicGame, policies: Mapping[str, Policy], seed: int
) -> None:
    """Stocks and orders in one episode, and how many share each truck, under each policy."""
    grid = figure.subplots(
        2, len(policies), sharex=True, sharey="row", height_ratios=(3, 1), squeeze=False
    )
    for (top, bottom), (name, policy) in zip(grid.T, policies.items(), strict=True):
        periods = _first_periods(game, policy, 1, seed)
        stock, ordered, demand, active = (
            np.array([getattr(period, key)[..., 0] for period in periods])
            for key in ("stock", "ordered", "demand", "active")
        )
        times, held = np.arange(len(periods)), stock + ordered
        lines = []
        for i in range(min(game.n, RETAILERS)):
            path = np.column_stack([stock[:, i], held[:, i], held[:, i] - demand[:, i]]).ravel()
            lines += top.plot(np.add.outer(times, [0, 0, 1]).ravel(), path, f"C{i}", linewidth=1.2)
            top.plot(times[ordered[:, i] > 0], held[ordered[:, i] > 0, i], f"C{i}^")
        cost, trucks = sum(period.cost.sum() for period in periods), np.count_nonzero(active)
        top.set_title(f"{_short(name)}: {trucks} truck{'s' * int(trucks != 1)}, cost {cost:,.0f}")
        top.axhline(0, color="0.6", linewidth=0.6)
        bottom.bar(times, active, color="0.45", width=0.5)
        bottom.set(xlabel="period", ylim=(0, game.n))
        _whole_ticks(bottom.xaxis, bottom.yaxis, top.yaxis)
    grid[0, 0].set_ylabel("stock")
    grid[1, 0].set_ylabel("ordering")
    names = list(map(_short, game.names[:RETAILERS]))
    figure.legend(lines, names, loc="outside lower center", ncols=RETAILERS)
