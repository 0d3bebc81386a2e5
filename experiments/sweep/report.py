"""A sweep for people: its report, and its leaderboard in Markdown."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from statistics import fmean
from typing import TYPE_CHECKING

from ...baselines.periodic.certificate import share_up
from ...baselines.periodic.team_cost import NO_EQUILIBRIUM
from ...learners.catalog import start_of
from ..output.report import Block, Plot, Report, Table, Text, amount, percent, printable
from .earlier import forecast_notes
from .plan import BASELINE, RULES, Sweep
from .rows import LEVEL, Group, Interval, groups_of, run_rows, summary_rows, team_of
from .running import Results
from .store import STATUSES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 240
_GAPS = (
    "NashConv is what the retailers could gain in sum, each changing its own policy alone, as a "
    "share of cost. ≤ marks the proven bound of the exact method; ≥ marks the gain of the best "
    "deviation found by simulation, which is an estimate. The 99% bound is a one-sided confidence "
    "bound from simulation, and no proof."
)
_STARTS = {"timetable": "the timetable", "standalone": "standalone", "scratch": "scratch"}


def sweep_report(plan: Sweep, results: Results) -> Report:
    groups, rows = groups_of(plan, results), run_rows(plan, results)
    counts = Counter(row["status"] for row in rows)
    data = {
        "sweep": plan.path.stem,
        "suite_version": plan.suite_version,
        **{status: counts[status] for status in STATUSES},
        "runs": rows,
        "summary": summary_rows(plan, groups),
    }
    blocks: list[Block] = [Text(_state(plan, groups)), _summary(plan, groups)]
    blocks += map(Text, [*forecast_notes(plan), *_about_contenders(plan)])
    if counts["finished"] and len(groups) <= _MOST_PLOTTED:
        size = 9, 1.4 + len(plan.cases) * (0.2 + 0.09 * len(plan.contenders))
        note = f"Bars are {LEVEL:.0%} intervals across seeds. Hollow marks are simulated."
        blocks.append(Plot("By game", partial(_draw, plan, groups), note, size))
    blocks += [*_problems(plan, results), _versions(results)]
    return Report(f"Sweep {plan.path.stem}", data, blocks)


def _state(plan: Sweep, groups: Sequence[Group]) -> str:
    done, failed, left = (sum(group.count(status) for group in groups) for status in STATUSES)
    text = f"Runs finished: {done:,} of {done + failed + left:,}."
    if plan.suite_version is not None:
        text = f"The standard suite, version {plan.suite_version}. {text}"
    if failed or left:
        text += f" Failed: {failed:,}. Unfinished: {left:,}. Running the sweep again makes them."
    return text


def _about_contenders(plan: Sweep) -> list[str]:
    """Which learners have a head start, and what a team is."""
    learners: dict[str, list[str]] = {}
    for each in plan.contenders:
        if each.learner not in RULES:
            learners.setdefault(start_of(each.learner, each.options), []).append(each.title)
    starts = [
        f"Starting from {words}: {', '.join(learners[start])}."
        for start, words in _STARTS.items()
        if start in learners
    ]
    notes = [" ".join(starts)] if starts else []
    if team_of(plan):
        notes.append(f"{NO_EQUILIBRIUM} Its cost is always an estimate by simulation.")
    return notes


def _yardstick(group: Group) -> str:
    """What its cost is held against: the optimum, or else the team."""
    return "team" if group.optimum is None else "optimum"


def _above(group: Group) -> Interval | None:
    if group.optimum is None and group.results is group.team:
        return None
    return group.figures[f"gap_to_{_yardstick(group)}"]


def _above_cell(group: Group) -> str:
    return _shown(_above(group), percent)


def _above_note(plan: Sweep) -> str:
    team = team_of(plan)
    otherwise = f" or, where there is none, than {team.title} from the same seed" if team else ""
    return f"How much dearer each policy is than the exact optimum{otherwise}."


def _spread(groups: Sequence[Group]) -> str:
    if len(groups[0].results) == 1:
        return "There is one seed, and so no interval."
    return f"Means across seeds, ± half of a {LEVEL:.0%} Student's t interval where they differ."


def _shown(figure: Interval | None, form: Callable[[float | None], str] = amount) -> str:
    if figure is None or not figure.half_width:
        return form(figure.mean if figure else None)
    return f"{form(figure.mean)} ± {form(figure.half_width)}"


def _mixed(plan: Sweep) -> bool:
    """Whether some costs are totals, and others averages per period."""
    return len({case.per_period for case in plan.cases}) > 1


def _cost_title(plan: Sweep) -> str:
    if _mixed(plan):
        return "cost"
    return "cost per period" if plan.cases[0].per_period else "total cost"


def _cost(plan: Sweep, group: Group) -> str:
    cost = group.figures["total_cost"]
    marked = cost and group.case.per_period and _mixed(plan)
    return f"{_shown(cost)} per period" if marked else _shown(cost)


def _units(plan: Sweep) -> str:
    if _mixed(plan):
        return " Costs are totals, but for the long-run averages marked per period."
    return " Costs are long-run averages per period." if plan.cases[0].per_period else ""


def _gap_of(group: Group) -> Interval | None:
    return group.figures[f"nash_conv_{'upper' if group.method == 'exact' else 'lower'}_share"]


def _gap(group: Group) -> str:
    if not group.contender.selfish:
        return "–"
    if group.method == "exact":
        return f"≤ {_bound(_gap_of(group))}"
    return "≥ " * bool(group.method) + _shown(_gap_of(group), partial(percent, digits=2))


def _confidence_bound(group: Group) -> str:
    """Shown only where nothing is proven."""
    return "–" if group.method == "exact" else _bound(group.figures["nash_conv_upper_99_share"])


def _bound(share: Interval | None) -> str:
    """An upper bound is rounded up."""
    rounded = share and Interval(share_up(share.mean), share.half_width)
    return _shown(rounded, partial(percent, digits=2))


def _flags(group: Group) -> str:
    counts = {status: group.count(status) for status in ("failed", "unfinished")}
    counts["not converged"] = sum(result.converged is False for result in group.results)
    return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


def _summary(plan: Sweep, groups: Sequence[Group]) -> Table:
    columns = {
        "game": [group.case.title for group in groups],
        "learner": [group.contender.title for group in groups],
        "method": [group.method or "–" for group in groups],
        _cost_title(plan): [_cost(plan, group) for group in groups],
        "saving": [_shown(_saving(group), percent) for group in groups],
        **{
            f"above\n{least}": [_above_cell(g) if _yardstick(g) == least else "–" for g in groups]
            for least in ("optimum", "team")
        },
        "NashConv": list(map(_gap, groups)),
        "99%\nbound": list(map(_confidence_bound, groups)),
        "training, s": [amount(_seconds(group), 1) for group in groups],
        "flags": list(map(_flags, groups)),
    }
    columns = {name: cells for name, cells in columns.items() if set(cells) - {"", "–"}}
    note = f"{_spread(groups)}{_units(plan)} Savings are over {BASELINE}. {_GAPS}"
    rows = list(zip(*columns.values(), strict=True))
    return Table("", list(columns), rows, note, left=3)


def _saving(group: Group) -> Interval | None:
    return None if group.contender.learner == BASELINE else group.figures["saving"]


def _seconds(group: Group) -> float | None:
    times = [result.train_seconds for result in group.results if result.certificate]
    return fmean(times) if times else None


def _problems(plan: Sweep, results: Results) -> list[Block]:
    found = [(run.title, results[run.key]) for run in plan.runs]
    errors = [(title, result.error) for title, result in found if result.error is not None]
    doubts = [(title, warning) for title, result in found for warning in result.warnings]
    notes = dict.fromkeys(
        (f"{run.case.title}, {run.contender.title}", note)
        for run in plan.runs
        if (certificate := results[run.key].certificate)
        for note in certificate.notes
        if note != NO_EQUILIBRIUM
    )
    tables = [
        Table("Failed runs", ["run", "error"], errors, left=2),
        Table("Warnings", ["run", "warning"], doubts, left=2),
        Table("Notes", ["runs", "note"], list(notes), left=2),
    ]
    return [table for table in tables if table.rows]


def _versions(results: Results) -> Block:
    """A table for the page alone, unless the runs disagree."""
    seen: dict[str, set[str]] = {}
    for result in results.values():
        for package, version in result.versions.items():
            seen.setdefault(package, set()).add(version)
    mixed = any(len(versions) > 1 for versions in seen.values())
    rows = [(package, ", ".join(sorted(versions))) for package, versions in seen.items()]
    note = "Runs were made with different versions; for a single set, use a new --out." * mixed
    return Table("Versions", ["package", "version"], rows, note, left=2, html_only=not mixed)


def _draw(plan: Sweep, groups: Sequence[Group], figure: "Figure") -> None:
    from matplotlib.lines import Line2D
    from matplotlib.ticker import PercentFormatter

    left, right = figure.subplots(1, 2, sharey=True)
    count, paired = len(plan.contenders), any(map(_saving, groups))
    styles = [(f"C{k % 10}", "osD^v"[k // 10 % 5]) for k in range(count)]
    for position, group in enumerate(groups):
        row, k = divmod(position, count)
        y, (colour, marker) = row + 0.7 * ((k + 0.5) / count - 0.5), styles[k]
        face = colour if group.method == "exact" else "white"
        cost = group.figures["saving" if paired else "total_cost"]
        for axes, value in ((left, cost), (right, _gap_of(group))):
            if value:
                axes.errorbar(
                    value.mean, y, xerr=value.half_width, fmt=marker, c=colour, mfc=face, ms=5
                )
    for axes in (left, right):
        for row in range(0, len(plan.cases), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    marked = _mixed(plan) and not paired
    games = [
        _short(f"{case.title}, per period" if marked and case.per_period else case.title)
        for case in plan.cases
    ]
    left.set_yticks(range(len(games)), games)
    left.set(ylim=(len(plan.cases) - 0.5, -0.5))
    left.set_title(f"Saving over {BASELINE}" if paired else _cost_title(plan).capitalize())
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


def leaderboard(plan: Sweep, results: Results) -> str:
    """Games down and learners across: tables of costs, of their excess, and of NashConv."""
    groups = groups_of(plan, results)
    games = [list(each) for _, each in groupby(groups, lambda group: group.case)]
    head = ["game", "method", *(_escaped(contender.title) for contender in plan.contenders)]
    costs = [_line(game, _method(game), partial(_cost, plan)) for game in games]
    savings = [_mean_saving(column) for column in zip(*games, strict=True)]
    if any(saving is not None for saving in savings):
        costs.append([f"mean saving over {BASELINE}", "", *map(percent, savings)])
    flagged = any(group.count("finished") < len(group.results) for group in groups)
    parts = [
        f"{_state(plan, groups)} Seeds: {', '.join(map(str, plan.seeds))}. {_spread(groups)}"
        + _units(plan)
        + " (k/n) marks a cell with only k of its n runs finished." * flagged,
        *map(_escaped, [*forecast_notes(plan), *_about_contenders(plan)]),
        f"### {_cost_title(plan).capitalize()}",
        _markdown(head, costs),
    ]
    if any(map(_above, groups)):
        rows = [_line(game, _yardstick(game[0]), _above_cell) for game in games]
        table = _markdown(["game", "above", *head[2:]], rows)
        parts += ["### Above the optimum, or the team", _escaped(_above_note(plan)), table]
    selfish = [[group for group in game if group.contender.selfish] for game in games]
    if selfish[0]:
        titles = [_escaped(group.contender.title) for group in selfish[0]]
        rows = [_line(game, _method(game), _gap) for game in selfish]
        parts += ["### NashConv", _GAPS, _markdown([*head[:2], *titles], rows)]
        bounded = [game for game in selfish if set(map(_confidence_bound, game)) != {"–"}]
        if rows := [_line(game, _method(game), _confidence_bound) for game in bounded]:
            parts += ["### NashConv: the 99% bound", _markdown([*head[:2], *titles], rows)]
    return "\n\n".join(parts) + "\n"


def _method(game: Sequence[Group]) -> str:
    """That of the selfish policies, if there are any."""
    selfish = [group for group in game if group.contender.selfish]
    return max(group.method or "" for group in selfish or game)


def _line(game: Sequence[Group], kind: str, show: Callable[[Group], str]) -> list[str]:
    cells = [_escaped(game[0].case.title), kind]
    for group in game:
        done, planned = group.count("finished"), len(group.results)
        cells.append(show(group) + f" ({done}/{planned})" * (done < planned))
    return cells


def _mean_saving(column: Sequence[Group]) -> float | None:
    """Over all games or not at all: a mean over some would not compare with its neighbours."""
    means = [saving.mean for saving in map(_saving, column) if saving]
    return fmean(means) if len(means) == len(column) else None


def _markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", "---", *["---:"] * (len(head) - 2)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *rows))


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", printable(text).replace("\n", " "))
