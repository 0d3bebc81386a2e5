"""`jointstock sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .common import JsonFlag, deliver

FILES = ("results.csv", "summary.csv", "leaderboard.md", "report.html")


def _instead(metavar: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help="Instead of the file's; may be repeated.", **limits)


def sweep(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A TOML sweep file, or a standard suite: `suite` (12 games) or `suite-v2` (16).",
        ),
    ],
    *,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Store runs, tables and the report here.")
    ],
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at a time. Default: one per core.")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Ray cluster; `local` starts one.")
    ] = None,
    scenario: Annotated[list[str] | None, _instead("NAME")] = None,
    learner: Annotated[list[str] | None, _instead("NAME")] = None,
    seed: Annotated[list[int] | None, _instead("S", min=0, max=2**63 - 1)] = None,
    seeds: Annotated[
        int | None, typer.Option(min=1, max=100_000, metavar="N", help="The seeds 0 to N-1.")
    ] = None,
    report_only: Annotated[
        bool, typer.Option("--report-only", help="Run nothing; report on what is stored.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Train and certify over scenarios, grids, learners and seeds. Run it again to resume."""
    from ...common.errors import InputError
    from ...common.files import check_writable, write_text
    from ..output.page import write_page
    from ..output.terminal import progress_bar, tell
    from ..sweep import earlier, reading, running, store
    from ..sweep.leaderboard import leaderboard
    from ..sweep.report import sweep_report
    from ..sweep.rows import to_csv

    if seed and seeds:
        raise InputError("give --seed or --seeds, not both")
    plan = reading.read_plan(file, scenario or (), learner or (), seed or range(seeds or 0))
    for target in (*(out / name for name in FILES), store.path_of(plan.runs[0], out)):
        check_writable(target, *plan.inputs)
    plan = earlier.with_stored_forecasts(plan, out, report_only=report_only)
    results, interrupted = running.stored_results(plan, out), False
    usual_learners = plan.suite_version is not None and not learner
    if report_only and usual_learners:
        plan = running.as_stored(plan, results)
    if not report_only:
        plan = running.rehearsed(plan, results, lenient=usual_learners)
        try:
            with progress_bar("runs") as progress:
                running.complete(plan, results, out, workers, ray, progress)
        except KeyboardInterrupt:
            interrupted = True
    report = sweep_report(plan, results)
    write_text(out / "results.csv", to_csv(report.data["runs"]))
    write_text(out / "summary.csv", to_csv(report.data["summary"]))
    write_text(out / "leaderboard.md", leaderboard(plan, results))
    write_page(report, out / "report.html")
    deliver(report, as_json, out)
    tell("Beside it: results.csv, summary.csv and leaderboard.md")
    if interrupted or report.data["failed"]:
        raise typer.Exit(130 if interrupted else 1)
