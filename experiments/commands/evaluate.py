"""`jointstock evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import JsonFlag, ScenarioArgument, SeedOption, deliver


def evaluate(
    scenario: ScenarioArgument,
    policy: Annotated[Path, typer.Argument(metavar="POLICY", help="A .csv or .npz policy.")],
    method: Annotated[
        str, typer.Option(metavar="auto|exact|simulation", help="auto: exact if small enough.")
    ] = "auto",
    episodes: Annotated[int | None, typer.Option(help="How many episodes to simulate.")] = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Print a policy's cost and its distance from equilibrium."""
    from ... import baselines, envs
    from ...envs.scenario import read_scenario
    from ..output.terminal import progress_bar
    from ..periodic.certificate_report import certificate_report

    source = read_scenario(scenario)
    game = source.build(envs.PeriodicGame)
    loaded = envs.load_policy(game, policy)
    with progress_bar("certifying") as progress:
        certificate = baselines.evaluate(
            game, loaded, method=method, episodes=episodes, seed=seed, progress=progress
        )
    deliver(certificate_report(game, source.name, certificate), as_json)
