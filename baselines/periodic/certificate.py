"""What is known about a policy: its cost, and how far it is from an equilibrium."""

import math
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class NashConv:
    """A bracket on the sum, over retailers, of what each could gain by deviating alone.

    It is 0 at an equilibrium. `lower` is the gain of the best deviation found, and `upper` is
    proven for every deviation. In a simulation `upper` is None, and `lower` is an estimate with a
    `standard_error`, from the gains of `deviators` retailers scaled up to all.
    """

    lower: float
    upper: float | None
    standard_error: float | None = None
    deviators: int | None = None


@dataclass(frozen=True)
class Certificate:
    """A policy's expected `cost` by retailer, found by `method` "exact" or "simulation"."""

    method: str
    cost: dict[str, float]
    total_cost: float
    nash_conv: NashConv
    standard_error: float | None = None
    """Of `total_cost`, over `episodes` simulated episodes."""
    episodes: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The certificate as plain data, as `jointstock evaluate --json` prints it."""
        return asdict(self)

    def __str__(self) -> str:
        gap, total = self.nash_conv, self.total_cost
        shares = [f"{name!r} {cost:,.2f}" for name, cost in list(self.cost.items())[:8]]
        each = ", ".join(shares + ["…"] * (len(self.cost) > len(shares)))
        if gap.upper is None:
            return (
                f"total cost {total:,.2f} ± {self.standard_error:,.2f} (simulation): {each}\n"
                f"NashConv at least about {gap.lower:,.2f} ± {gap.standard_error:,.2f} "
                f"({gap.lower / (total or 1):.2%} of cost); no upper bound"
            )
        return (
            f"total cost {total:,.2f} (exact): {each}\n"
            f"NashConv between {gap.lower:,.2f} and {gap.upper:,.2f} "
            f"(at most {math.ceil(1e4 * gap.upper / (total or 1) - 1e-6) / 1e4:.2%} of cost)"
        )
