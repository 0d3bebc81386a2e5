"""`jointstock train`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..output.report import Report, Text, amount
from .common import JsonFlag, ScenarioArgument, SeedOption, SettingsOption, deliver, parse_settings


def train(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The policy file, .csv or .npz.")],
    learner: Annotated[str, typer.Option(metavar="NAME", help="See `list`.")] = "ndp",
    settings: SettingsOption = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Train a learner on a periodic game, and save its policy."""
    from ...common.files import check_writable
    from ...envs import PeriodicGame
    from ...envs.periodic.policy_files import check_destination, csv_rows
    from ...envs.scenario import read_scenario
    from ...learners.catalog import trainer
    from ..output.terminal import progress_bar
    from ..periodic.summary import game_data, game_notes, heading

    source = read_scenario(scenario)
    game = source.build(PeriodicGame)
    learn = trainer(learner, parse_settings(settings))
    check_writable(out, *source.files)
    check_destination(out, game.names, csv_rows(game.levels, game.horizon))
    with progress_bar(f"training {learner}") as progress:
        training = learn(game, seed, progress=progress)
    training.policy.save(out)
    data = game_data(game, source.name) | {
        "learner": learner,
        "seed": seed,
        "policy": str(out),
        "converged": getattr(training, "converged", None),
        "best": training.best,
        "history": [asdict(point) for point in training.history],
    }
    text = (
        f"Wrote {out}. In training, {learner} estimated its cost at "
        f"{amount(training.history[training.best].cost)}"
        f"{', and did not converge' * (data['converged'] is False)}.\n"
        f"To certify it: jointstock evaluate {scenario} {out}"
    )
    deliver(Report(heading(game, source.name), data, [*game_notes(game), Text(text)]), as_json)
