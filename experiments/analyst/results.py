"""What `forecast` and `plan` return."""

from dataclasses import dataclass

from ...planning.history import History
from ..output.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(Result):
    """The forecast of each of the `series`, and the `history` as it was read."""

    history: History


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult(Result):
    """Today's `orders`. `retailers` has each one's payment and rule."""

    @property
    def orders(self) -> dict[str, int]:
        """The units that each retailer orders; 0 for one that waits."""
        return {name: each["order"] for name, each in self.retailers.items()}
