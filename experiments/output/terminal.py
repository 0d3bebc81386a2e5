"""Reports, notes and progress bars in a terminal. Only results go to standard output."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.box
import rich.table
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from .report import Report, Table, Text, printable

MAX_ROWS = 60


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def show(report: Report) -> None:
    """Print a report's text and tables."""
    console = _console()
    console.print(printable(report.title), style="bold")
    for block in report.blocks:
        if isinstance(block, Text):
            console.print(f"\n{printable(block.text)}")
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
        Console(width=needed, markup=False, highlight=False, emoji=False).print(table)
    if len(block.rows) > MAX_ROWS:
        console.print(f"… and {len(block.rows) - MAX_ROWS:,} more rows; --json prints them all.")
    if block.note:
        console.print(printable(block.note), style="dim")


def tell(message: str) -> None:
    """Print a note, warning or error on standard error."""
    _console(stderr=True).print(printable(message), soft_wrap=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that moves a bar, shown only in a terminal."""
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
        disable=not console.is_terminal,
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(printable(label), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
