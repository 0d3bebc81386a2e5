"""`jointstock plan`."""

from typing import Annotated

import typer

from ...common.errors import InputError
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
    from ... import plan as verb

    stocks, options = parse_stocks(stock or []), parse_settings(settings, verb)
    result = verb(
        scenario, stocks, last_active=last_active, seed=seed, out=out, progress=True, **options
    )
    deliver(result.report, as_json, out)


def parse_stocks(entries: list[str]) -> dict[str, float]:
    """The values of repeated `--stock NAME=UNITS` flags."""
    stocks: dict[str, float] = {}
    for entry in entries:
        name, equals, text = entry.rpartition("=")
        try:
            units = float(text if equals else "")
        except ValueError:
            raise InputError(
                f"--stock {entry}: write NAME=UNITS with a plain number, such as market=1200, "
                "and repeat the flag for each retailer"
            ) from None
        if name in stocks:
            raise InputError(f"--stock gives {name!r} twice; keep one")
        stocks[name] = units
    return stocks
