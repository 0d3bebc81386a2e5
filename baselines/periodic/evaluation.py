"""`evaluate`: the certificate of any deterministic policy, exact where the game is small enough."""

from collections.abc import Callable

from ...common import checks
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy, check_policy
from .blas import one_blas_thread
from .certificate import Certificate, NashConv
from .informed import informed_cost
from .joint import bids_of, fits_exactly, own_dynamics, require_exact, view_of
from .limits import warn_if_limits_bind
from .response import best_response
from .simulated import simulated_certificate

METHODS = ("auto", "exact", "simulation")
_SWEEPS = 8


@one_blas_thread()
def evaluate(
    game: PeriodicGame,
    policy: Policy,
    *,
    method: str = "auto",
    episodes: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Certificate:
    """Each retailer's expected cost under `policy`, and a bracket on NashConv.

    The exact method is a dynamic programme over (last_active, all stocks). Past its size limit,
    "auto" simulates `episodes` episodes from `seed` and says so, and "exact" refuses. The
    certificate speaks of play from the game's start; it does not prove subgame perfection.

    >>> from jointstock import baselines, envs
    >>> game = envs.load_game("uneven-pair")
    >>> print(evaluate(game, baselines.standalone_policy(game)))
    total cost 167.74 (exact): 'town' 114.55, 'village' 53.19
    NashConv between 2.46 and 2.48 (at most 1.48% of cost)
    """
    check_policy(game, policy)
    checks.choice("method", method, METHODS)
    warn_if_limits_bind(game, policy)
    if method == "simulation" or (method == "auto" and not fits_exactly(game)):
        return simulated_certificate(game, policy, episodes, seed, progress)
    require_exact(game)
    owns, cost, lower, upper = own_dynamics(game), {}, 0.0, 0.0
    for i, name in enumerate(game.names):
        view = view_of(game, policy, i, owns)
        cost[name], response = best_response(view, *bids_of(game, policy, i), _SWEEPS)
        found = max(cost[name] - response.cost, 0.0)
        lower += found
        upper += max(cost[name] - informed_cost(view), found)  # `found` only by rounding
        if progress:
            progress(i + 1, game.n)
    return Certificate("exact", cost, sum(cost.values()), NashConv(lower, upper))
