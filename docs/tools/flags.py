"""Write the flags of every command into docs/commands.md, from the command line's own help.

Usage: python docs/tools/flags.py
"""

from pathlib import Path
from typing import Any

import typer

from jointstock.experiments.cli import app

PAGE = Path(__file__).parent.parent / "commands.md"
MARK = "<!-- All that follows is written by docs/tools/flags.py. -->"


def page() -> str:
    """The page as it should be: its own opening, and a section for each command."""
    commands = typer.main.get_command(app).commands
    opening = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return opening + "\n\n".join([MARK, *map(_section, commands.values())]) + "\n"


def _section(command: Any) -> str:
    summary = "\n\n".join(" ".join(part.split()) for part in command.help.split("\n\n"))
    rows = [f"| `{_spelling(each)}` | {_meaning(each)} |" for each in command.params]
    table = "\n".join(["| argument or flag | meaning |", "|---|---|", *rows])
    return f"## {command.name}\n\n{summary}" + f"\n\n{table}" * bool(rows)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name).upper()
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    value = parameter.metavar or parameter.name.upper()
    return flags if parameter.is_flag else f"{flags} {value}".replace("|", r"\|")


def _meaning(parameter: Any) -> str:
    text, default = (parameter.help or "").replace("|", r"\|"), parameter.default
    if parameter.required or default is None or parameter.param_type_name == "argument":
        return text
    return text if parameter.is_flag else f"{text} Default: `{default}`."


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
