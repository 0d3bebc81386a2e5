"""The typed cells of a sheet in an xlsx, xls or ods workbook, as python-calamine reads them."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .errors import InputError, TooLargeError, suggest
from .spelling import option

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_sheet(content: bytes, name: str | None, max_bytes: int, max_cells: int) -> "CalamineSheet":
    """The sheet with this name, or else the only visible one that holds a table of numbers."""
    from python_calamine import CalamineWorkbook

    with _explained(content):
        if content.startswith(ZIP):
            _check_archive(content, max_bytes, max_cells)
        return _find_sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), name)


def rows_of(sheet: "CalamineSheet") -> Iterator[Sequence[object]]:
    """The rows from the sheet's first line and first column on. An empty cell is ""."""
    if sheet.start is not None:
        margin = [""] * sheet.start[1]
        yield from ([*margin, *row] for row in sheet.iter_rows()) if margin else sheet.iter_rows()


@contextmanager
def _explained(content: bytes) -> Iterator[None]:
    """Turn any failure of the reader into an `InputError` that says what to do."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        if content.startswith(ZIP):
            cause = f"is not a readable xlsx or ods workbook ({error}); save it again"
        else:
            cause = "is neither CSV nor xlsx, nor a readable xls (is it locked?); save it as either"
        raise InputError(cause) from None


def _check_archive(content: bytes, max_bytes: int, max_cells: int) -> None:
    """Refuse what calamine could not hold: it allots the whole rectangle around a sheet's cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > max_bytes:
            raise TooLargeError(f"unpacks to over {max_bytes / 1e6:.0f} MB; save it as CSV")
        for name in archive.namelist():
            is_sheet = re.search(r"worksheets/[^/]*\.xml$", name)
            if is_sheet and _exceeds(archive.read(name), max_cells):
                raise TooLargeError(
                    f"has a sheet that spans over {max_cells:,} cells; remove rows or columns, "
                    "and any stray cell far from the table"
                )


def _exceeds(xml: bytes, max_cells: int) -> bool:
    """Whether the filled cells of an xlsx sheet span more than `max_cells`."""
    if not re.search(rb' r="[A-Z][A-Z]', xml):
        return False  # 26 columns of Excel's 2²⁰ rows fit
    height, last = 0, b""
    for cell in re.finditer(rb' r="([A-Z]+)(\d+)"[^>/]*>', xml):
        height = max(height, int(cell[2]))
        last = max(last, cell[1].rjust(3))
    width = sum(26**k * (letter - ord("A") + 1) for k, letter in enumerate(last.strip()[::-1]))
    return bool(height * width > max_cells)


def _find_sheet(book: "CalamineWorkbook", name: str | None) -> "CalamineSheet":
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if name is not None:
        for sheet in listed:
            if sheet.name.casefold() == name.casefold():
                return book.get_sheet_by_name(sheet.name)
        raise InputError(f"has no sheet {name!r}; {suggest(name, [s.name for s in listed])}")
    visible = [sheet for sheet in listed if sheet.visible == SheetVisibleEnum.Visible] or listed
    sheets = [book.get_sheet_by_name(sheet.name) for sheet in visible]
    tables = [sheet.name for sheet in sheets if _count_numbers(sheet) >= 6]
    if len(tables) > 1:
        raise InputError(
            f"has tables on the sheets {', '.join(map(repr, tables))}; keep one "
            f"(for a history, choose one or several with {option('sheet')})"
        )
    return max(sheets, key=_count_numbers)


def _count_numbers(sheet: "CalamineSheet") -> int:
    """How many cells of the first 200 rows begin with a digit."""
    return sum(str(cell)[:1].isdigit() for row in sheet.to_python(nrows=200) for cell in row)
