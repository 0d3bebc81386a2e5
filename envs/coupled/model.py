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
    """One stock of a coupled game, which pays for its own orders.

    Args:
        name: Any text that is not blank.
        setup_cost: For each order.
        holding_cost: For each unit left at the end of a period.
        unit_cost: For each unit ordered.
        start: The first stock, which need not be whole.

    Raises:
        InputError: The name is blank, or a number is negative.

    Example:
        >>> CoupledStock("left", setup_cost=10, holding_cost=1, start=5).start
        5.0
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
    """Stocks that influence each other, as in Ramirez and Bauso (2021), section 3.

    The n stocks x are real numbers, and follow x' = Ax + Ew + u, where w is a known disturbance and
    u holds the orders. They are *safe* while 0 ≤ x ≤ φ.

    Args:
        retailers: The stocks, each with a name of its own.
        state_matrix: A, with a row and a column for each stock.
        disturbance_matrix: E, with a row for each stock.
        disturbance: A row w for each period, with an entry for each column of E.
        bound: φ, above 0 and at most a million.
        max_order: The largest order. Orders are whole numbers from 0.

    Raises:
        InputError: The shapes do not fit, a number is out of range, two stocks share a name, or one
            starts above the bound.

    Example:
        >>> stock = CoupledStock("only", setup_cost=10, holding_cost=1)
        >>> CoupledGame([stock], [[1]], [[-1]], [[4], [2], [6]], bound=20, max_order=15).horizon
        3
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
        """The stocks' names, in order."""
        return tuple(stock.name for stock in self.retailers)

    @property
    def horizon(self) -> int:
        """The number of periods, which is that of the rows of `disturbance`."""
        return len(self.disturbance)


def _matrix(name: str, value: Any, rows: int | None, columns: int | None, why: str) -> Matrix:
    """A checked matrix, as tuples. A size of None is free, and `why` explains the columns."""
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
