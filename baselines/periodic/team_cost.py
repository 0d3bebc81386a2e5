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
from .certificate import cost_in_words
from .service import Service, service_of
from .simulated import usual_episodes
from .single import standalone_policy

NO_EQUILIBRIUM = (
    "A team policy needs one owner or an agreement. It is no equilibrium, so it has no NashConv."
)


@dataclass(frozen=True)
class Payment:
    """One retailer's part in a team. All money is estimated.

    Attributes:
        own_cost: Its holding, shortage, unit, minor set-up and final costs.
        share: Its fixed share of the whole truck bill, from 0 to 1.
        pays: Its own cost, plus that share of the bill.
        standalone: What it pays when all play the standalone policy.
        saving: What it saves, as a share of `standalone`; None if that is 0.
    """

    own_cost: float
    share: float
    pays: float
    standalone: float
    saving: float | None


@dataclass(frozen=True)
class TeamCost:
    """A team policy's mean cost over simulated episodes, and who pays what.

    Attributes:
        cost: By retailer, under the game's own rule that those who order split each truck.
        total_cost: Their sum.
        standard_error: Of `total_cost`.
        episodes: How many episodes were played.
        truck_bill: What all trucks cost.
        payments: By retailer, if the bill is shared instead so that all save the same percentage
            on standalone, or as nearly as shares from 0 to 1 allow.
        worse_off: Those who then still pay more than standalone, by over two standard errors.
        per_period: Whether all money is a long-run average per period, and not a total.
        service: The service reached, for each retailer with a `service_level`.
        method: Always "simulation".
        nash_conv: Always None, since a team policy has no bids to deviate from.
        notes: What else a reader of the figures must know.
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
        cost = cost_in_words(self.total_cost, self.per_period)
        lines = [
            f"{cost} ± {self.standard_error:,.2f} (simulation), "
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
