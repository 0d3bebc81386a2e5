"""A sweep as a picture: each contender's saving and NashConv, game by game."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..output.report import printable
from .plan import BASELINE, Sweep
from .rows import Group
from .wording import cost_title, has_mixed_costs, nash_conv_of, saving_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_sweep(plan: Sweep, groups: Sequence[Group], figure: "Figure") -> None:
    """A row for each case: savings (or else costs) on the left, and NashConv on the right."""
    from matplotlib.lines import Line2D
    from matplotlib.ticker import PercentFormatter

    left, right = figure.subplots(1, 2, sharey=True)
    count, paired = len(plan.contenders), any(map(saving_of, groups))
    styles = [(f"C{k % 10}", "osD^v"[k // 10 % 5]) for k in range(count)]
    for position, group in enumerate(groups):
        row, k = divmod(position, count)
        y, (colour, marker) = row + 0.7 * ((k + 0.5) / count - 0.5), styles[k]
        fill = colour if group.method == "exact" else "white"
        cost = group.figures["saving" if paired else "total_cost"]
        for axes, value in ((left, cost), (right, nash_conv_of(group))):
            if value:
                error = value.half_width
                axes.errorbar(value.mean, y, xerr=error, fmt=marker, c=colour, mfc=fill, ms=5)
    for axes in (left, right):
        for row in range(0, len(plan.cases), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    marked = has_mixed_costs(plan) and not paired
    games = [
        _short(f"{case.title}, per period" if marked and case.per_period else case.title)
        for case in plan.cases
    ]
    left.set_yticks(range(len(games)), games)
    left.set(ylim=(len(plan.cases) - 0.5, -0.5))
    left.set_title(f"Saving over {BASELINE}" if paired else cost_title(plan).capitalize())
    right.set_title("NashConv as a share of cost")
    for axes in (left, right) if paired else (right,):
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.locator_params(axis="x", nbins=5)
    marks = [Line2D([], [], color=colour, marker=marker, ls="") for colour, marker in styles]
    titles = [_short(contender.title) for contender in plan.contenders]
    columns = max(100 // (max(map(len, titles)) + 8), 1)
    figure.legend(marks, titles, loc="outside lower center", ncols=columns)


def _short(title: str) -> str:
    title = printable(title)
    return title if len(title) <= 56 else f"{title[:20]}…{title[-35:]}"
