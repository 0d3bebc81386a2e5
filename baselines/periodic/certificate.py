"""What is known about a policy: its cost, and how far it is from an equilibrium."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ...envs.periodic.policy import Policy
from .service import Service


@dataclass(frozen=True)
class NashConv:
    """A bracket on the sum, over retailers, of what each could gain by deviating alone.

    It is 0 at an equilibrium. `lower` is the gain of the best deviation found, and `upper` is
    proven for every deviation. In a simulation `upper` is None, and `lower` is an estimate with a
    `standard_error`, from the gains of `deviators` retailers scaled up to all; it is 0 if there
    were none.

    `upper_99` is a one-sided 99% confidence bound from simulation, and no proof. Where `upper` is
    proven, it is the same. It is None only for lost sales with a lead time.
    """

    lower: float
    upper: float | None
    standard_error: float | None = None
    deviators: int | None = None
    upper_99: float | None = None


@dataclass(frozen=True)
class Gain:
    """One retailer's part of `NashConv`. `lower` is what its best response saves it."""

    lower: float
    upper: float | None
    standard_error: float | None = None


class BestResponses(Mapping[str, Policy]):
    """By name: the policy in which that retailer plays its best response, and the rest keep theirs.

    `responses` holds every such retailer's new bids. Each policy is made when it is asked for.
    """

    def __init__(self, policy: Policy, responses: Policy, names: Sequence[str]) -> None:
        self._policy, self._responses, self._names = policy, responses, tuple(names)

    def __getitem__(self, name: str) -> Policy:
        if name not in self._names:
            raise KeyError(name)
        return self._policy.with_rows(self._responses, [self._policy.names.index(name)])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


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
    gain: dict[str, Gain] = field(default_factory=dict, repr=False)
    """By retailer; in a simulation of many, only for those that were drawn."""
    best_response: Mapping[str, Policy] = field(default_factory=dict, compare=False, repr=False)
    """For each retailer of `gain`: the whole policy, with that one's bids replaced."""
    per_period: bool = False
    """Whether all money is a long-run average per period, and not a total."""
    service: dict[str, Service] = field(default_factory=dict, repr=False)
    """For each retailer with a `service_level`."""
    notes: tuple[str, ...] = ()
    """What else a reader of the figures must know."""

    def to_dict(self) -> dict[str, Any]:
        """The certificate as plain data, as `jointstock evaluate --json` prints it."""
        data = asdict(replace(self, best_response={}))
        del data["best_response"]
        return data | {"notes": list(self.notes)}

    def __str__(self) -> str:
        gap, total = self.nash_conv, self.total_cost
        shares = [f"{name!r} {cost:,.2f}" for name, cost in list(self.cost.items())[:8]]
        each = ", ".join(shares + ["…"] * (len(self.cost) > len(shares)))
        cost = f"{'average cost per period' if self.per_period else 'total cost'} {total:,.2f}"
        if gap.upper is None:
            found = f"at least about {gap.lower:,.2f} ± {gap.standard_error:,.2f}"
            found += f" ({gap.lower / (total or 1):.2%} of cost)"
            bound = "no upper bound"
            if gap.upper_99 is not None:
                share = share_up(gap.upper_99, total)
                bound = f"at most {gap.upper_99:,.2f} ({share:.2%} of cost) with 99% confidence"
            lines = [
                f"{cost} ± {self.standard_error:,.2f} (simulation): {each}",
                f"NashConv {found}; {bound}" if gap.deviators else f"NashConv: {bound}",
            ]
        else:
            lines = [
                f"{cost} (exact): {each}",
                f"NashConv between {gap.lower:,.2f} and {gap.upper:,.2f} "
                f"(at most {share_up(gap.upper, total):.2%} of cost)",
            ]
        return "\n".join([*lines, *self.notes])


def share_up(bound: float, total: float = 1.0) -> float:
    """An upper bound as a share of `total`, rounded up to a hundredth of a percent."""
    return math.ceil(1e4 * bound / (total or 1) - 1e-6) / 1e4
