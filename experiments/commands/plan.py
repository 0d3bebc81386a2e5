"""`jointstock plan`."""

from typing import Annotated

import typer

from .common import (
    JsonFlag,
    OutFolder,
    ScenarioArgument,
    SeedOption,
    SettingsOption,
    deliver,
    parse_settings,
)


def plan(
    scenario: ScenarioArgument,
    stock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=UNITS", help="A stock of today; may be repeated. Default: its start."
        ),
    ] = None,
    last_active: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many ordered last period. Rules then use this in place of others' stocks.",
        ),
    ] = None,
    out: OutFolder = None,
    settings: SettingsOption = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Say who orders how much today, who pays what, and by which rule."""
    from ...common.errors import located
    from ...common.files import check_writable
    from ...envs.scenario import read_scenario
    from ...planning.planners import planner_for
    from ...planning.setting import Setting, parse_stocks
    from ..analyst.plan_report import plan_report
    from ..output.terminal import progress_bar

    source, given = read_scenario(scenario), parse_stocks(stock or [])
    if out is not None:
        check_writable(out / "report.html", *source.files)
    with located(source.label):
        setting = Setting.read(source)
        planner = planner_for(setting, seed, parse_settings(settings))
        with progress_bar("planning") as progress:
            result = planner.plan(given, last_active, progress)
    deliver(plan_report(result, setting, source.name, given), as_json, out)
