"""The options that commands share, and the way each ends."""

from pathlib import Path
from typing import Annotated

import typer

from ..output.report import Report, to_json

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name (see `list`) or a TOML file.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
SeedOption = Annotated[
    int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same result.")
]
OutFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write report.html, with plots, to this folder.")
]


def deliver(report: Report, as_json: bool, out: Path | None = None) -> None:
    """Print the report as tables or as JSON, and write `out/report.html` if asked."""
    from ..output.terminal import show, tell

    if as_json:
        print(to_json(report.data))
    else:
        show(report)
    if out is not None:
        from ..output.page import write_page

        write_page(report, out / "report.html")
        tell(f"Wrote {out / 'report.html'}")
