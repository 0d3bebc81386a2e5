"""`train`, `evaluate` and `compare`: the verbs of the periodic game."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import baselines
from ...common import checks
from ...common.files import StrPath, as_path, check_writable
from ...common.spelling import called_from
from ...envs import PeriodicGame
from ...envs.periodic.policy_format import check_destination, csv_rows
from ...envs.scenario import load_game, origin_of
from ...learners.catalog import LEARNERS, trainer
from ..output.page import page_in, write_page
from ..output.terminal import progress_bar, progress_bars
from .certificate_report import certificate_report
from .comparison import BASELINES, compare_policies
from .comparison_report import comparison_report
from .given import Given, as_policy, by_name
from .results import CompareResult, EvaluateResult, TrainResult
from .training_report import training_report

CSV_ROWS = 1_000_000
"""`compare` writes larger policies as .npz."""


@called_from("python")
def train(
    game: PeriodicGame | StrPath,
    learner: str = "ndp",
    *,
    seed: int = 0,
    out: StrPath | None = None,
    progress: bool = False,
    **options: Any,
) -> TrainResult:
    """Train a learner on a periodic game.

    Args:
        game: A built-in name, a TOML path or a game.
        learner: A name from `jointstock list`.
        seed: The same seed gives the same policy.
        out: A `.csv` or `.npz` file for the policy.
        progress: Whether to show a progress bar.
        **options: The learner's own, such as `iterations=60`.

    Returns:
        A result with every attribute of the learner's `Training`, such as `policy` and `history`.
        `to_frame()` is the learning curve, whose figures are estimates.

    Raises:
        InputError: The game is not periodic, the learner or an option is unknown, or `out` cannot
            be written. All are found before training.

    >>> train("uneven-pair", iterations=5).policy.names
    ('town', 'village')
    """
    game, seed = load_game(game, PeriodicGame), checks.seed(seed)
    learn = trainer(learner, options)
    if out is not None:
        check_writable(as_path("out", out), *origin_of(game).files)
        check_destination(out, game.names, csv_rows(game.levels, game.periods))
    with progress_bars(progress), progress_bar(f"training {learner}") as advance:
        training = learn(game, seed, progress=advance)
    if out is not None:
        training.policy.save(out)
    return TrainResult(training_report(game, training, learner, seed, out), training)


@called_from("python")
def evaluate(
    game: PeriodicGame | StrPath,
    policy: Given,
    *,
    method: str = "auto",
    episodes: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> EvaluateResult:
    """A policy's expected cost, and its distance from equilibrium.

    Args:
        game: A built-in name, a TOML path or a game.
        policy: A `Policy`, a `.csv` or `.npz` file, or the result of a training.
        method: "exact", "simulation", or "auto", which is exact if the game is small enough.
        episodes: How many to simulate.
        seed: Fixes the simulation.
        progress: Whether to show a progress bar.

    Returns:
        A result with every attribute of the `Certificate`, such as `total_cost` and `nash_conv`.
        `to_frame()` has a row for each retailer.

    Raises:
        InputError: The game is not periodic or is too large for "exact", or the policy is not
            one for this game.

    >>> result = evaluate("uneven-pair", train("uneven-pair"))
    >>> result.method, result.nash_conv.upper < 0.5
    ('exact', True)
    """
    game, seed = load_game(game, PeriodicGame), checks.seed(seed)
    policy = as_policy(game, policy)
    with progress_bars(progress), progress_bar("certifying") as advance:
        certificate = baselines.evaluate(
            game, policy, method=method, episodes=episodes, seed=seed, progress=advance
        )
    return EvaluateResult(certificate_report(game, origin_of(game).name, certificate), certificate)


@called_from("python")
def compare(
    game: PeriodicGame | StrPath,
    learner: str | Sequence[str] = "ndp",
    *,
    policy: Given | Sequence[Given] | Mapping[str, Given] | None = None,
    seed: int = 0,
    out: StrPath | None = None,
    progress: bool = False,
    **options: Any,
) -> CompareResult:
    """Train, solve and certify a periodic game, and compare the policies.

    Args:
        game: A built-in name, a TOML path or a game.
        learner: One name from `jointstock list`, or several.
        policy: Your own, in any form that `evaluate` takes: one, a list, or a dict by name.
        seed: Fixes training and simulation.
        out: A folder for `report.html` and a file of each policy.
        progress: Whether to show progress bars.
        **options: Given to each learner, such as `iterations=60`.

    Returns:
        A result with `policies`, `certificates` and `trainings` by name, and the central
        `optimum` (None if too large) and its `lower_bound`. `to_frame()` has a row for each policy.

    Raises:
        InputError: As for `train` and `evaluate`, and before training.

    >>> compare("uneven-pair").to_frame().index.tolist()
    ['standalone', 'ndp', 'equilibrium']
    """
    game, seed = load_game(game, PeriodicGame), checks.seed(seed)
    origin = origin_of(game)
    trainers = {name: trainer(name, options) for name in _learner_names(learner)}
    own = [*BASELINES, *trainers]
    sources = by_name(policy, taken=[*own, "optimum"])
    given = {name: as_policy(game, source) for name, source in sources.items()}
    read = {name: path for name, path in sources.items() if isinstance(path, str | os.PathLike)}
    page = page_in(out, *origin.files, *read.values())
    files = _policy_files(game, page.parent, [*own, *given], read) if page else {}

    trainings = {}
    with progress_bars(progress):
        for name, learn in trainers.items():
            with progress_bar(f"training {name}") as advance:
                trainings[name] = learn(game, seed, progress=advance)
            if name in files:  # at once, so that nothing learned is lost
                trainings[name].policy.save(files.pop(name))
        comparison = compare_policies(game, trainings, given, seed)
    for name in files.keys() & comparison.entries.keys():
        comparison.entries[name].policy.save(files[name])
    report = comparison_report(comparison, origin.name)
    if page:
        write_page(report, page)
    return CompareResult(report, comparison)


def _policy_files(
    game: PeriodicGame, folder: Path, names: Sequence[str], read: Mapping[str, StrPath]
) -> dict[str, Path]:
    """A writable file for each policy, but for those that were `read` from that very file."""
    suffix = "csv" if csv_rows(game.levels, game.periods) <= CSV_ROWS else "npz"
    files = {name: folder / f"{name}.{suffix}" for name in names}
    for name, path in read.items():
        if files[name].exists() and files[name].samefile(path):
            del files[name]
    for file in files.values():
        check_writable(file, *origin_of(game).files, *read.values())
    return files


def _learner_names(learner: Any) -> list[str]:
    names = list(learner) if checks.is_list(learner) else [learner]
    return [checks.choice("the learner", name, list(LEARNERS)) for name in names or ["ndp"]]
