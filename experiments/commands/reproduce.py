"""`jointstock reproduce`."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ..output.report import to_json
from ..papers import PAPERS
from .common import JsonFlag, SeedOption


def reproduce(
    name: Annotated[str | None, typer.Argument(help="One paper (see `list`); default all.")] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write each paper's NAME.html to this folder.")
    ] = Path("results/reproduce"),
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Recompute the papers' tables and figures. Exits 1 if a value leaves its tolerance."""
    from ...common.checks import choice
    from ...common.files import check_writable
    from ..output.page import write_page
    from ..output.terminal import progress_bar, show, tell

    papers = list(PAPERS) if name is None else [choice("the paper", name, list(PAPERS))]
    for paper in papers:
        check_writable(out / f"{paper}.html")
    results = {}
    for paper in papers:
        with progress_bar(paper):
            script = import_module(f"..papers.{paper.replace('-', '_')}", __package__)
            report = script.reproduce(seed).report()
            write_page(report, out / f"{paper}.html")
        results[paper] = report.data
        if not as_json:
            show(report)
            print()
        tell(f"Wrote {out / paper}.html")
    failed = [paper for paper, data in results.items() if not data["passed"]]
    if as_json:
        print(to_json({"passed": not failed, "papers": results}))
    if failed:
        tell(f"A value left its tolerance in: {', '.join(failed)}")
        raise typer.Exit(1)
