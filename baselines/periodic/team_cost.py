"""What a team's policy costs, by simulation, and a fair way to pay for its trucks."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...common import checks
from ...common.arrays import Floats, standard_error
from ...common.errors import listing
from ...envs.periodic.central import CentralPolicy
from ...envs.periodic.episodes import cost_weights, episode_costs, play_policy, weighted_periods
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.tables import tables_of
from .service import Service, service_of
from .simulated import usual_episodes
from .single import standalone_policy

NO_EQUILIBRIUM = (
    "A team policy needs one owner or an agreement. It is no equilibrium, so it has no NashConv."
)


@dataclass(frozen=True)
class Payment:
    """One retailer's part in a team. All money is estimated."""

    own_cost: float
    """Its holding, shortage, unit, minor set-up and final costs."""
    share: float
    """Its fixed share of the whole truck bill, from 0 to 1."""
    pays: float
    standalone: float
    """What it pays when all play the standalone policy."""
    saving: float | None
    """As a share of `standalone`; None if that is 0."""


@dataclass(frozen=True)
class TeamCost:
    """A team's mean cost over `episodes` simulated episodes; `standard_error` is the total's.

    `cost` is by retailer under the game's own rule, where those who order split each truck.
    `payments` share the `truck_bill` instead so that all save the same percentage on standalone,
    or as nearly as shares from 0 to 1 allow. `worse_off` names those who then still pay more than
    standalone, by over two standard errors.
    """

    cost: dict[str, float]
    total_cost: float
    standard_error: float
    episodes: int
    truck_bill: float
    payments: dict[str, Payment]
    worse_off: tuple[str, ...]
    per_period: bool
    service: dict[str, Service]
    method: str = "simulation"
    nash_conv: None = None
    notes: tuple[str, ...] = (NO_EQUILIBRIUM,)

    def to_dict(self) -> dict[str, Any]:
        """As plain data, as `jointstock evaluate --json` prints it."""
        return asdict(self) | {"worse_off": list(self.worse_off), "notes": list(self.notes)}

    def __str__(self) -> str:
        cost = "average cost per period" if self.per_period else "total cost"
        lines = [
            f"{cost} {self.total_cost:,.2f} ± {self.standard_error:,.2f} (simulation), "
            f"of which trucks {self.truck_bill:,.2f}"
        ]
        if self.worse_off:
            lines.append(
                f"Worse off than standalone at the fairest shares: {listing(self.worse_off)}"
            )
        return "\n".join([*lines, *self.notes])


def team_cost(
    game: PeriodicGame, policy: CentralPolicy, episodes: int | None, seed: int
) -> TeamCost:
    """Simulate `policy` and standalone on the same starts and demands."""
    episodes = checks.integer("episodes", usual_episodes(game) if episodes is None else episodes, 8)
    tables, (costs, trucks) = tables_of(game), np.zeros((2, game.n, episodes))
    periods = play_policy(game, policy, episodes, seed)
    for weight, period in weighted_periods(periods, cost_weights(game)):
        share = weight * tables.period["weight"][period.t] * tables.share[period.t, period.active]
        costs += weight * period.cost
        trucks += (period.ordered > 0) * share
    own, bill = costs - trucks, trucks.sum(axis=0)
    standalone = episode_costs(game, standalone_policy(game), episodes, seed)
    shares = fair_shares(own.mean(axis=1), float(bill.mean()), standalone.mean(axis=1))
    payments, worse_off = {}, []
    for i, name in enumerate(game.names):
        pays, before = own[i] + shares[i] * bill, float(standalone[i].mean())
        saving = float(1 - pays.mean() / before) if before else None
        payments[name] = Payment(
            float(own[i].mean()), float(shares[i]), float(pays.mean()), before, saving
        )
        if pays.mean() - before > 2 * standard_error(pays - standalone[i]) + 1e-9 * before:
            worse_off.append(name)
    return TeamCost(
        cost=dict(zip(game.names, costs.mean(axis=1).tolist(), strict=True)),
        total_cost=float(costs.sum(axis=0).mean()),
        standard_error=standard_error(costs.sum(axis=0)),
        episodes=episodes,
        truck_bill=float(bill.mean()),
        payments=payments,
        worse_off=tuple(worse_off),
        per_period=game.averaged,
        service=service_of(game, policy, seed),
    )


def fair_shares(own: Floats, bill: float, standalone: Floats) -> Floats:
    """Shares of the `bill` that make (own + share·bill)/standalone alike, within 0 … 1.

    At a common ratio r, a retailer's part is (r·standalone − own)⁺. The parts must sum to the bill.
    Those with the least own/standalone pay first, and r rises as far as it must.

    >>> fair_shares(np.array([10.0, 30.0, 50.0]), 40.0, np.array([40.0, 60.0, 50.0])).tolist()
    [0.55, 0.45, 0.0]
    """
    paying = np.flatnonzero(standalone > 0)
    if bill <= 0 or len(paying) == 0:
        return np.full(len(own), 1 / len(own))
    ranked = paying[np.argsort(own[paying] / standalone[paying])]
    ratio = ((bill + own[ranked].cumsum()) / standalone[ranked].cumsum()).min()
    parts = np.maximum(ratio * standalone - own, 0)
    return np.asarray(parts / parts.sum())
