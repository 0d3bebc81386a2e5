"""From a pandas table to a grid of cells, so that it is read as a file is."""

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .errors import InputError
from .grid import JOINER, Grid, check_cells, grid_of, spell

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Frame: TypeAlias = "DataFrame | Series[Any]"

_BATCH = 1000


def is_frame(value: object) -> bool:
    """Whether `value` is a DataFrame or a Series, without importing pandas to find out."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def frame_grid(frame: Frame) -> Grid:
    """The table's labels, and below them its rows. Lines count as in `to_csv`: the labels are 1.

    The index makes the first columns, unless it only numbers the rows.
    """
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("sales" if frame.name is None else frame.name)
    if frame.empty:
        raise InputError("is empty; give a table with at least one row and one column")
    index = _index_columns(frame)
    check_cells((len(frame) + 1) * (len(index) + frame.shape[1]))
    stored: set[str] = set()
    labels = [_label(label, stored) for label in frame.columns]
    if not index and frame.columns.equals(pd.RangeIndex(len(labels))):
        labels = [""] * len(labels)  # pandas numbered them, so they are not periods
    header = [name for name, _ in index] + labels
    columns = [values for _, values in index] + [values for _, values in frame.items()]
    body = np.column_stack([_texts(values, stored) for values in columns])
    header = [name or f"column {k}" for k, name in enumerate(header, 1)]
    batches = (body[start : start + _BATCH].tolist() for start in range(0, len(body), _BATCH))
    return grid_of(header, batches, "a pandas table", stored)


def _index_columns(frame: "DataFrame") -> list[tuple[str, Any]]:
    """The name and values of each level of the index that says what no column does."""
    import pandas as pd

    found, labels = [], set(frame.columns)
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None and isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
            name = "date"
        numbers_rows = name is None and pd.api.types.is_integer_dtype(values)
        if not numbers_rows and name not in labels:
            found.append(("" if name is None else str(name), values))
    return found


def _label(label: object, stored: set[str]) -> str:
    """A column's label. Those of several levels are joined, as the names of a series are."""
    parts = label if isinstance(label, tuple) else (label,)
    return JOINER.join(filter(None, (_text(part, stored) for part in parts)))


def _texts(values: Any, stored: set[str]) -> Any:
    """The text of each cell of a column, and "" where it is missing."""
    try:
        codes, distinct = values.factorize()
    except TypeError:
        raise InputError(
            f"column {values.name!r} holds lists or tables; leave it out, or put one value a cell"
        ) from None
    texts = [_text(value, stored) for value in distinct.tolist()]
    return np.array([*texts, ""], dtype=object)[codes]  # a missing value has the code −1


def _text(value: object, stored: set[str]) -> str:
    """A cell as a workbook would hold it. A pandas Period stands for its first day."""
    return spell(getattr(value, "start_time", value), stored)
