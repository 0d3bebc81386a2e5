"""`jointstock backtest`."""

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


def backtest(
    scenario: ScenarioArgument,
    periods: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Periods to replay. Default: 26 weeks, or half the history."
        ),
    ] = None,
    replan: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Periods between plans. Default: about a week."),
    ] = None,
    out: OutFolder = None,
    settings: SettingsOption = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Replay the end of a sales history, and compare what each policy would have cost."""
    from ...common.errors import located
    from ...common.files import check_writable
    from ...envs.scenario import read_scenario
    from ...planning.backtest import run_backtest
    from ...planning.planners import planner_for
    from ...planning.setting import Setting
    from ..analyst.backtest_report import backtest_report
    from ..output.terminal import progress_bar

    source = read_scenario(scenario)
    if out is not None:
        check_writable(out / "report.html", *source.files)
    with located(source.label):
        setting = Setting.read(source)
        planner = planner_for(setting, seed, parse_settings(settings))
        with progress_bar("replaying") as progress:
            result = run_backtest(setting, planner, periods, replan, progress)
    deliver(backtest_report(result, source.name), as_json, out)
