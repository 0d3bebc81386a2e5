"""The options that commands share, and the way each ends."""

from pathlib import Path
from typing import Annotated, Any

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
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An option of the learner; may be repeated."),
]


def deliver(report: Report, as_json: bool, out: Path | None = None) -> None:
    """Print the report as tables or as JSON, and write `out/report.html` if asked."""
    from ..output.terminal import show, tell

    try:
        if as_json:
            print(to_json(report.data))
        else:
            show(report)
    finally:  # also when standard output is a pipe that was closed early
        if out is not None:
            from ..output.page import write_page

            write_page(report, out / "report.html")
            tell(f"Wrote {out / 'report.html'}")


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """The values of repeated `--set key=value` flags, read as in TOML or else as plain text."""
    import tomllib

    from ...common.errors import InputError

    values = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write it as key=value, such as iterations=10")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = {"True": True, "False": False}.get(text, text)
        values[key.strip().replace("-", "_")] = value
    return values
