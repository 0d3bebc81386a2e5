"""`jointstock compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from .common import JsonFlag, ScenarioArgument, SeedOption, SettingsOption, deliver, parse_settings

CSV_ROWS = 1_000_000
"""Larger policies are written as .npz."""


def compare(
    scenario: ScenarioArgument,
    learner: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Default: ndp. May be repeated.")
    ] = None,
    policy: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A policy of yours. May be repeated.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write report.html and each policy here.")
    ] = None,
    settings: SettingsOption = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Train, solve and certify a periodic game, and compare the policies."""
    from ... import envs
    from ...common.files import check_writable
    from ...envs.periodic.policy_files import csv_rows
    from ...envs.scenario import read_scenario
    from ...learners.catalog import trainer
    from ..output.terminal import progress_bar, tell
    from ..periodic.comparison import BASELINES, compare_policies
    from ..periodic.comparison_report import comparison_report

    source = read_scenario(scenario)
    game = source.build(envs.PeriodicGame)
    trainers = {name: trainer(name, parse_settings(settings)) for name in learner or ["ndp"]}
    own = [*BASELINES, *trainers]
    paths = _named(policy or [], taken=own)
    given = {name: envs.load_policy(game, path) for name, path in paths.items()}
    files = {}
    if out is not None:
        suffix = "csv" if csv_rows(game.levels, game.horizon) <= CSV_ROWS else "npz"
        files = {name: out / f"{name}.{suffix}" for name in (*own, *paths)}
        for name, path in paths.items():
            if files[name].exists() and files[name].samefile(path):
                del files[name]  # it is there already
        for file in (out / "report.html", *files.values()):
            check_writable(file, *source.files, *paths.values())

    trainings = {}
    for name, learn in trainers.items():
        with progress_bar(f"training {name}") as progress:
            trainings[name] = learn(game, seed, progress=progress)
        if name in files:  # at once, so that nothing learned is lost
            trainings[name].policy.save(files.pop(name))
    comparison = compare_policies(game, trainings, given, seed)
    for name in files.keys() & comparison.entries.keys():
        comparison.entries[name].policy.save(files[name])
    deliver(comparison_report(comparison, source.name), as_json, out)
    if out is None and not as_json:
        tell("\nAdd --out DIR for a report with plots, and each policy as a file.")


def _named(paths: Iterable[Path], taken: Iterable[str]) -> dict[str, Path]:
    """Name each file's policy after it, with a number if that name is in use."""
    used, named = {name.casefold() for name in (*taken, "optimum")}, {}
    for path in paths:
        name, count = path.stem, 1
        while name.casefold() in used:
            count += 1
            name = f"{path.stem}-{count}"
        used.add(name.casefold())
        named[name] = path
    return named
