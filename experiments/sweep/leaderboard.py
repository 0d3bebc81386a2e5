"""A sweep's leaderboard, in Markdown."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from statistics import fmean

from ..output.report import percent, printable
from .earlier import forecast_notes
from .plan import BASELINE, Sweep
from .rows import Group, groups_of, team_of
from .running import Results
from .wording import (
    NASH_CONV_NOTE,
    above,
    above_cell,
    confidence_cell,
    contender_notes,
    cost_cell,
    cost_title,
    nash_conv_cell,
    progress_note,
    saving_of,
    spread_note,
    units_note,
    yardstick,
)


def leaderboard(plan: Sweep, results: Results) -> str:
    """Games down and learners across: tables of costs, of their excess, and of NashConv."""
    groups = groups_of(plan, results)
    games = [list(each) for _, each in groupby(groups, lambda group: group.case)]
    head = ["game", "method", *(_escaped(contender.title) for contender in plan.contenders)]
    costs = [_line(game, _method(game), partial(cost_cell, plan)) for game in games]
    savings = [_mean_saving(column) for column in zip(*games, strict=True)]
    if any(saving is not None for saving in savings):
        costs.append([f"mean saving over {BASELINE}", "", *map(percent, savings)])
    flagged = any(group.count("finished") < len(group.results) for group in groups)
    seeds = ", ".join(map(str, plan.seeds))
    opening = f"{progress_note(plan, groups)} Seeds: {seeds}. {spread_note(groups)}"
    marks = " (k/n) marks a cell with only k of its n runs finished." if flagged else ""
    parts = [
        opening + units_note(plan) + marks,
        *map(_escaped, [*forecast_notes(plan), *contender_notes(plan)]),
        f"### {cost_title(plan).capitalize()}",
        _markdown(head, costs),
    ]
    if any(map(above, groups)):
        rows = [_line(game, yardstick(game[0]), above_cell) for game in games]
        table = _markdown(["game", "above", *head[2:]], rows)
        parts += ["### Above the optimum, or the team", _escaped(_above_note(plan)), table]
    selfish = [[group for group in game if group.contender.selfish] for game in games]
    if selfish[0]:
        titles = [_escaped(group.contender.title) for group in selfish[0]]
        rows = [_line(game, _method(game), nash_conv_cell) for game in selfish]
        parts += ["### NashConv", NASH_CONV_NOTE, _markdown([*head[:2], *titles], rows)]
        bounded = [game for game in selfish if set(map(confidence_cell, game)) != {"–"}]
        if rows := [_line(game, _method(game), confidence_cell) for game in bounded]:
            parts += ["### NashConv: the 99% bound", _markdown([*head[:2], *titles], rows)]
    return "\n\n".join(parts) + "\n"


def _above_note(plan: Sweep) -> str:
    team = team_of(plan)
    otherwise = f" or, where there is none, than {team.title} from the same seed" if team else ""
    return f"How much dearer each policy is than the exact optimum{otherwise}."


def _method(game: Sequence[Group]) -> str:
    """That of the selfish policies, if there are any."""
    selfish = [group for group in game if group.contender.selfish]
    return max(group.method or "" for group in selfish or game)


def _line(game: Sequence[Group], kind: str, show: Callable[[Group], str]) -> list[str]:
    """One game's row: its title, the word `kind`, and each contender's cell."""
    cells = [_escaped(game[0].case.title), kind]
    for group in game:
        done, planned = group.count("finished"), len(group.results)
        cells.append(show(group) + f" ({done}/{planned})" * (done < planned))
    return cells


def _mean_saving(column: Sequence[Group]) -> float | None:
    """Over all games or not at all: a mean over some would not compare with its neighbours."""
    means = [saving.mean for saving in map(saving_of, column) if saving]
    return fmean(means) if len(means) == len(column) else None


def _markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", "---", *["---:"] * (len(head) - 2)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *rows))


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", printable(text).replace("\n", " "))
