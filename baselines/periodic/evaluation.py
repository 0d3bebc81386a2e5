"""`evaluate`: the certificate of any deterministic policy, exact where the game is small enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import overload

from ...common import checks
from ...common.errors import InputError
from ...envs.periodic.central import CentralPolicy
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy, check_any_policy
from ...envs.periodic.scenario import GameSource, as_game
from .blas import one_blas_thread
from .certificate import BestResponses, Certificate, Gain, NashConv
from .endless import warn_unless_converged
from .informed import informed_cost
from .joint import (
    bids_of,
    fits_exactly,
    moves_of,
    require_exact,
    view_of,
    why_not_positions,
    with_bids,
)
from .limits import warn_if_limits_bind
from .response import best_response
from .service import service_of
from .simulated import simulated_certificate
from .team_cost import TeamCost, team_cost

METHODS = ("auto", "exact", "simulation")
_SWEEPS = 8


@overload
def evaluate(
    game: GameSource,
    policy: Policy,
    *,
    method: str = ...,
    episodes: int | None = ...,
    seed: int = ...,
    progress: Callable[[int, int], None] | None = ...,
) -> Certificate: ...
@overload
def evaluate(
    game: GameSource,
    policy: CentralPolicy,
    *,
    method: str = ...,
    episodes: int | None = ...,
    seed: int = ...,
    progress: Callable[[int, int], None] | None = ...,
) -> TeamCost: ...
@one_blas_thread()
def evaluate(
    game: GameSource,
    policy: Policy | CentralPolicy,
    *,
    method: str = "auto",
    episodes: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Certificate | TeamCost:
    """Each retailer's expected cost under `policy`, and a bracket on NashConv.

    The exact method is a dynamic programme over (last_active, all stocks). Past its size limit,
    "auto" simulates `episodes` episodes from `seed` and says so, and "exact" refuses. The
    certificate speaks of play from the game's start; it does not prove subgame perfection.
    It also holds each retailer's own `gain`, and its `best_response`.

    A team's policy has no NashConv. It gets its simulated cost, and who pays what.

    >>> from jointstock import baselines, envs
    >>> game = envs.load_game("uneven-pair")
    >>> print(evaluate(game, baselines.standalone_policy(game)))
    total cost 167.74 (exact): 'town' 114.55, 'village' 53.19
    NashConv between 2.46 and 2.48 (at most 1.48% of cost)
    """
    game = as_game(game)
    check_any_policy(game, policy)
    checks.choice("method", method, METHODS)
    warn_if_limits_bind(game, policy)
    if isinstance(policy, CentralPolicy):
        if method == "exact":
            raise InputError("a team policy is judged only by simulation; leave out the method")
        return team_cost(game, policy, episodes, seed)
    if method == "simulation" or (method == "auto" and not fits_exactly(game)):
        certificate = simulated_certificate(game, policy, episodes, seed, progress)
    else:
        certificate = _exact_certificate(game, policy, progress)
    notes = certificate.notes
    if reason := why_not_positions(game):
        notes += (f"There is no exact cost and no upper bound: {reason}.",)
    service = service_of(game, policy, seed)
    return replace(certificate, per_period=game.averaged, service=service, notes=notes)


def _exact_certificate(
    game: PeriodicGame, policy: Policy, progress: Callable[[int, int], None] | None
) -> Certificate:
    """In an endless game, each bracket is widened by the errors of the iterations."""
    require_exact(game)
    moves, cost, gain, responses, settled = moves_of(game), {}, {}, {}, True
    for i, name in enumerate(game.names):
        view = view_of(game, policy, i, moves)
        own, response = best_response(view, bids_of(game, policy, i), _SWEEPS)
        informed, error = informed_cost(view), 0.0
        for limit, what in ((own.limit, "cost"), (informed.limit, "upper bound")):
            if limit is not None:
                warn_unless_converged(game, limit, f"the {what} of {name!r}")
                error, settled = error + limit.error(game), settled and limit.converged
        lower = max(own.value - response.cost.value - error, 0.0)
        upper = max(own.value - informed.value + error, lower)  # `lower` only by rounding
        cost[name], gain[name], responses[i] = own.value, Gain(lower, upper), response.bids
        if progress:
            progress(i + 1, game.n)
    return Certificate(
        "exact",
        cost,
        sum(cost.values()),
        NashConv(sum(g.lower for g in gain.values()), sum(g.upper or 0.0 for g in gain.values())),
        gain=gain,
        best_response=BestResponses(policy, with_bids(game, policy, responses), game.names),
        notes=() if settled else ("The costs did not converge; NashConv allows for their error.",),
    )
