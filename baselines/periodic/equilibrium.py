"""The search for an equilibrium by exact best responses, and how far a policy agrees with it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common import checks
from ...common.errors import JointstockWarning
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy, check_policy
from .blas import one_blas_thread
from .informed import informed_cost
from .joint import Own, bids_of, own_dynamics, require_exact, view_of
from .response import Response, best_response, occupancy
from .single import standalone_policy

SETTLED = 1e-7
"""A gain below this share of a retailer's cost counts as none."""


@dataclass(frozen=True)
class Equilibrium:
    """Where the search ended. If not `converged`, the iterate with the smallest certified gap."""

    policy: Policy
    converged: bool
    rounds: int


@dataclass(frozen=True)
class Agreement:
    """How alike two policies act in the states that the first one visits."""

    decisions: float
    """The chance that a retailer in a period would order or wait just the same."""
    level_difference: float | None
    """The mean absolute difference in S where both order; None if they never do."""


@one_blas_thread()
def find_equilibrium(
    game: PeriodicGame,
    start: Policy | None = None,
    max_rounds: int = 15,
    progress: Callable[[int, int], None] | None = None,
) -> Equilibrium:
    """Let each retailer in turn improve its own bids exactly, until none gains.

    Equilibria are not unique: this finds one near `start`, by default the standalone policy.
    Best responses can cycle, and the search then warns.
    """
    require_exact(game)
    policy = standalone_policy(game) if start is None else start
    check_policy(game, policy)
    max_rounds = checks.integer("max_rounds", max_rounds, 1)
    owns, iterates, content = own_dynamics(game), [policy], 0
    for rounds in range(1, max_rounds + 1):
        for i in range(game.n):
            view = view_of(game, policy, i, owns)
            cost, response = best_response(view, *bids_of(game, policy, i), sweeps=1)
            content = 0 if cost - response.cost > SETTLED * cost else content + 1
            if content == game.n:
                return Equilibrium(policy, True, rounds)
            if not content:
                policy = _with_response(game, policy, i, response)
        if policy in iterates:
            break
        iterates.append(policy)
        if progress:
            progress(rounds, max_rounds)
    warnings.warn(
        f"best responses had not settled after {rounds} rounds; "
        "keeping the iterate with the smallest certified gap",
        JointstockWarning,
        stacklevel=2,
    )
    return Equilibrium(min(iterates, key=lambda each: _gap(game, each, owns)), False, rounds)


@one_blas_thread()
def agreement(game: PeriodicGame, policy: Policy, other: Policy) -> Agreement:
    """Hold `policy` against `other`: one retailer's bid is swapped, and the rest stay."""
    require_exact(game)
    check_policy(game, policy)
    check_policy(game, other)
    owns = own_dynamics(game)
    differ = both = apart = 0.0
    for i in range(game.n):
        view = view_of(game, policy, i, owns)
        mine, theirs = bids_of(game, policy, i), bids_of(game, other, i)
        for t, chance in enumerate(occupancy(view, *mine)[0]):
            seen, joined = slice(len(chance)), view.stages[t].joined[:, :, None]
            orders = [bids[0][t, seen, None] <= joined for bids in (mine, theirs)]
            differ += chance[orders[0] != orders[1]].sum()
            shared = (chance * (orders[0] & orders[1])).sum(axis=1)
            both += shared.sum()
            apart += (shared * np.abs(mine[1][t, seen] - theirs[1][t, seen])).sum()
    decisions = 1 - float(differ) / (game.n * game.horizon)
    return Agreement(max(decisions, 0.0), float(apart / both) if both else None)


def _with_response(game: PeriodicGame, policy: Policy, i: int, response: Response) -> Policy:
    threshold, level = policy.in_bands(np.arange(game.n + 1))
    threshold[i, ..., : game.levels[i]] = response.threshold
    level[i, ..., : game.levels[i]] = np.maximum(response.target + game.floor[i], 0)
    return Policy.from_arrays(game, threshold, level, range(game.n + 1))


def _gap(game: PeriodicGame, policy: Policy, owns: list[Own]) -> float:
    gap = 0.0
    for i in range(game.n):
        view = view_of(game, policy, i, owns)
        gap += occupancy(view, *bids_of(game, policy, i))[1] - informed_cost(view)
    return gap
