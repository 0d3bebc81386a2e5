"""What a command has to say, apart from how it is shown."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    """A paragraph of plain text. One that is `verbatim`, such as a command, is never wrapped."""

    text: str
    verbatim: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells. The first `left` columns hold words, and the rest numbers."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    left: int = 1
    html_only: bool = False


@dataclass(frozen=True)
class Plot:
    """A picture, which `draw` paints on a blank figure only if a page is written."""

    title: str
    draw: Callable[["Figure"], object]
    note: str = ""
    size: tuple[float, float] = (9, 3.6)


Block = Text | Table | Plot


@dataclass(frozen=True)
class Records:
    """The main table for programs.

    `rows` makes it from a report's data, and `index` names the columns that tell the rows apart.
    """

    index: Sequence[str]
    rows: Callable[[dict[str, Any]], Iterable[Mapping[str, Any]]]


def rows_by_name(key: str, entries: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A row for each entry: its name under `key`, and its values that are no lists or tables."""
    return [
        {key: name} | {k: v for k, v in entry.items() if not isinstance(v, list | dict)}
        for name, entry in entries.items()
    ]


@dataclass(frozen=True)
class Report:
    """A result: `data` for programs, and `blocks` for people. All text in it is plain text."""

    title: str
    data: Mapping[str, Any]
    blocks: Sequence[Block]
    records: Records | None = None


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON: arrays become lists, and NaN and infinities become null."""
    return json.dumps(plain(data), indent=1, allow_nan=False)


def plain(value: Any) -> Any:
    """A copy that holds only what JSON can."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Show control characters as escapes, so that a user's text cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def amount(value: float | None, digits: int = 2) -> str:
    """A cost or quantity for a table, or a dash where there is none."""
    return "–" if value is None or math.isnan(value) else f"{value:z,.{digits}f}"


def estimate(value: float, error: float | None) -> str:
    """A figure, with its standard error if it was simulated."""
    return amount(value) if error is None else f"{amount(value)} ± {amount(error)}"


def percent(share: float | None, digits: int = 1) -> str:
    """A share for a table, or a dash where there is none."""
    return "–" if share is None or math.isnan(share) else f"{share:z.{digits}%}"
