"""Reports, notes and progress bars in a terminal. Only results go to standard output."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from .report import Report, Table, Text, printable

MAX_ROWS = 60

_bars_wanted = ContextVar("bars_wanted", default=True)


def _console(**settings: Any) -> Console:
    return Console(markup=False, highlight=False, emoji=False, **settings)


def show(report: Report) -> None:
    """Print a report's text and tables."""
    _show(_console(), report)


def to_text(report: Report) -> str:
    """What `show` prints to a pipe."""
    text = io.StringIO()
    _show(_console(file=text, force_terminal=False, force_jupyter=False), report)
    return text.getvalue().removesuffix("\n")


def _show(console: Console, report: Report) -> None:
    console.print(printable(report.title), style="bold")
    for block in report.blocks:
        if isinstance(block, Text):
            console.print(f"\n{printable(block.text)}", soft_wrap=block.verbatim)
        elif isinstance(block, Table) and not block.html_only:
            _show_table(console, block)


def _show_table(console: Console, block: Table) -> None:
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, column in enumerate(block.columns):
        words = position < block.left
        table.add_column(printable(column), justify="left" if words else "right", overflow="fold")
    for row in block.rows[:MAX_ROWS]:
        table.add_row(*map(printable, row))
    console.print()
    if block.title:
        console.print(printable(block.title), style="bold")
    # A pipe has no width, and a number folded over two lines would be misread.
    wide = console.options.update(width=200)
    needed = console.measure(table, options=wide).maximum
    if console.is_terminal or needed <= console.width:
        console.print(table)
    else:
        usual, console.width = console.width, needed
        console.print(table)
        console.width = usual
    if len(block.rows) > MAX_ROWS:
        console.print(f"… and {len(block.rows) - MAX_ROWS:,} more rows; --json prints them all.")
    if block.note:
        console.print(printable(block.note), style="dim")


def tell(message: str) -> None:
    """Print a note, warning or error on standard error."""
    _console(stderr=True).print(printable(message), soft_wrap=True)


@contextmanager
def progress_bars(wanted: bool) -> Iterator[None]:
    """Show or hide every `progress_bar` inside."""
    token = _bars_wanted.set(wanted)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that moves a bar, shown in a terminal or notebook."""
    if not _bars_wanted.get():
        yield lambda done, total: None
        return
    console = _console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=not (console.is_terminal or console.is_jupyter),
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(printable(label), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
