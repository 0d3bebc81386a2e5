"""The coupled system of Ramirez and Bauso (2021), section 3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ...common import checks
from ...common.errors import InputError

Matrix = Sequence[Sequence[float]]

MAX_STOCK = 1e6
"""The largest bound or demand, so that the allowance for rounding stays far below one unit."""


@dataclass(frozen=True)
class CoupledStock:
    """A stock that opens at `start`, and pays `setup_cost` per order, `unit_cost` per unit
    ordered, and `holding_cost` per unit left at the end of a period.
    """

    name: str
    setup_cost: float
    holding_cost: float
    unit_cost: float = 0.0
    start: float = 0.0

    def __post_init__(self) -> None:
        checks.label("name", self.name)
        for key in ("setup_cost", "holding_cost", "unit_cost", "start"):
            checks.settle(self, **{key: checks.number(key, getattr(self, key))})


@dataclass(frozen=True)
class CoupledGame:
    """Real stocks x that follow x' = Ax + Ew + u, and must stay within 0 ≤ x ≤ `bound` (φ).

    A is the `state_matrix` and E the `disturbance_matrix`, each with a row per stock.
    `disturbance` has one known row w per period. Orders u are whole, from 0 to `max_order`.
    """

    kind: ClassVar[str] = "coupled"

    retailers: Sequence[CoupledStock]
    state_matrix: Matrix
    disturbance_matrix: Matrix
    disturbance: Matrix
    bound: float
    max_order: int

    def __post_init__(self) -> None:
        stocks = self.retailers
        if not checks.is_list(stocks) or not all(isinstance(s, CoupledStock) for s in stocks):
            raise InputError("retailers must be a list of CoupledStock objects")
        checks.distinct("retailers", self.names)
        n = len(stocks)
        effects = _matrix("disturbance_matrix", self.disturbance_matrix, n, None, "as row 1 has")
        columns = "one for each column of disturbance_matrix"
        checks.settle(
            self,
            retailers=tuple(stocks),
            state_matrix=_matrix("state_matrix", self.state_matrix, n, n, "one for each retailer"),
            disturbance_matrix=effects,
            disturbance=_matrix("disturbance", self.disturbance, None, len(effects[0]), columns),
            bound=checks.number("bound", self.bound, 0, MAX_STOCK, above=True),
            max_order=checks.integer("max_order", self.max_order),
        )
        for stock in stocks:
            if stock.start > self.bound:
                raise InputError(
                    f"retailer {stock.name!r}: start must be at most the bound of "
                    f"{self.bound:g}, not {stock.start:g}"
                )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(stock.name for stock in self.retailers)

    @property
    def horizon(self) -> int:
        return len(self.disturbance)


def _matrix(name: str, value: Any, rows: int | None, columns: int | None, why: str) -> Matrix:
    listed = checks.is_list(value) and len(value) > 0
    if not listed or not all(checks.is_list(row) and len(row) for row in value):
        raise InputError(f"{name} must be a list of rows of numbers, such as [[1, 0], [0, 1]]")
    if rows is not None and len(value) != rows:
        raise InputError(f"{name} needs {rows} rows, one for each retailer, not {len(value)}")
    columns, matrix = columns or len(value[0]), []
    for position, row in enumerate(value, 1):
        place = f"row {position} of {name}"
        if len(row) != columns:
            raise InputError(f"{place} needs {columns} numbers, {why}, not {len(row)}")
        matrix.append(tuple(checks.number(f"an entry in {place}", x, -checks.LARGEST) for x in row))
    return tuple(matrix)
