"""Neuro-dynamic programming (Bauso, Giarré and Pesenti, 2004, section IV).

From a starting policy, repeat: simulate; move each retailer's predictor Ψ of the others towards
what it met; solve each retailer's own dynamic programme under its Ψ. No step touches the
joint state, so the work is polynomial in the number of retailers.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...baselines.periodic.bidding import TRACE
from ...baselines.periodic.predictor import Features, Tally, count_outcomes, features_for
from ...baselines.periodic.sampled import fit_predictor, predicted_gain, respond
from ...baselines.periodic.sampler import EXPLORATION, Sampler, episodes_within
from ...baselines.periodic.single import standalone_policy
from ...baselines.periodic.timetable import timetable_policy
from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.errors import JointstockWarning
from ...envs.periodic.episodes import Period
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...envs.periodic.scenario import GameSource, as_game
from .training import Checkpoint, Progress, Training, with_trimming

PREDICTORS = ("groups", "active")
STARTS = {"timetable": timetable_policy, "standalone": standalone_policy}
CONVERGED = 0.005
"""The share of cost that deviations may still be predicted to gain."""


@dataclass(frozen=True, eq=False)
class NDPTraining(Training):
    """`history[0]` is the starting policy. Counts of retailers are in `bands`, by first count."""

    converged: bool
    bands: Ints = field(repr=False)
    psi: Floats = field(repr=False)
    """[retailer, period, last_active, m, r]: the chance that m order if the retailer bids 1, and r
    if it waits."""
    active_matrix: Floats = field(repr=False)
    """[period, last_active, number active]: the paper's Ψ. A row never met is NaN."""
    cost_to_go: Floats = field(repr=False)
    """[improvement, retailer, stock − floor]: the cost predicted from period 0."""


def train_ndp(
    game: GameSource,
    seed: int = 0,
    *,
    iterations: int = 30,
    episodes: int | None = None,
    predictor: str = "groups",
    start: str = "timetable",
    exploration: float = EXPLORATION,
    progress: Progress | None = None,
) -> NDPTraining:
    """Learn threshold policies, and keep the iterate with the smallest predicted gap.

    `episodes` per iteration default to 2,048, and to fewer in large games. The paper's setting is
    `iterations=6, episodes=12, start="standalone"`. `predictor="active"` is its plainer Ψ, under
    which the number active does not depend on a retailer's own bid. Warns if a fresh sample shows
    deviations that still gain more than 0.5% of cost.

    >>> from jointstock import baselines, envs
    >>> game = envs.load_game("uneven-pair")
    >>> baselines.evaluate(game, train_ndp(game).policy).nash_conv.upper < 0.5
    True
    """
    game = as_game(game)
    iterations = checks.integer("iterations", iterations, 1)
    if episodes is None:
        episodes = _usual_episodes(game)
    episodes = checks.integer("episodes", episodes, 1, max(2e7 // game.n, 64))
    groups = checks.choice("predictor", predictor, PREDICTORS) == "groups"
    random = np.random.default_rng(checks.seed(seed))
    sampler = Sampler(game, episodes, random, checks.number("exploration", exploration, high=1))

    policy = best = STARTS[checks.choice("start", start, list(STARTS))](game)
    features = features_for(game, policy, episodes if groups else 0)
    history: list[Checkpoint] = []
    chosen, least, values, tally = 0, np.inf, [], None
    for k in range(iterations + 1):
        seen = _simulate(sampler, policy, features, groups)  # 1. simulate
        gap = predicted_gain(game, policy, features, seen.tally, peek=True)
        history.append(Checkpoint(k, seen.cost, gap))
        if k and (gap < least or not groups or game.horizon == 1):
            best, chosen, least, best_moves = policy, k, gap, seen.moves
        tally = _update_predictor(tally, seen.tally, k, episodes)  # 2. update Ψ
        if k < iterations:
            policy, value = respond(game, policy, features, tally)  # 3. improve
            values.append(value)
        if progress:
            progress(k + 1, iterations + 1)

    assert tally is not None
    converged = _check_convergence(game, best, history[chosen].cost, random)
    with np.errstate(invalid="ignore"):
        matrix = best_moves / best_moves.sum(axis=-1, keepdims=True)
    summary = features.bands, _psi(tally), matrix, np.array(values)
    training = NDPTraining(best, tuple(history), chosen, "iteration", converged, *summary)
    return with_trimming(game, training, random)


def _usual_episodes(game: PeriodicGame) -> int:
    return episodes_within(game, 6e6, 64, 2_048)


class _Simulation(NamedTuple):
    tally: Tally
    cost: float  # the mean total, over the episodes in which nobody explores
    moves: Floats  # [period, last_active, number active]: weighted counts, in the same episodes


def _simulate(sampler: Sampler, policy: Policy, features: Features, groups: bool) -> _Simulation:
    """Play fresh episodes, and count what each retailer met."""
    game, faithful, sample = sampler.game, slice(sampler.faithful), sampler.sample(policy)
    costs, moves = [], np.zeros((game.periods, len(features.bands), len(features.bands)))

    def watched() -> Iterator[tuple[float, Period]]:
        for weight, period in sample.periods:
            costs.append(period.cost[:, faithful].sum() / sampler.faithful)
            counts = period.last_active[faithful], period.active[faithful]
            np.add.at(moves[period.t], tuple(features.band_of[count] for count in counts), weight)
            yield weight, period

    tally = count_outcomes(game, features, sample._replace(periods=watched()), groups)
    return _Simulation(tally, float(sampler.cost_weights @ costs), moves)


def _update_predictor(tally: Tally | None, fresh: Tally, iteration: int, episodes: int) -> Tally:
    """Move Ψ towards fresh counts. Few episodes are all averaged; many forget old policies."""
    if tally is None:
        return fresh
    tally.move_towards(fresh, max(2 / (iteration + 2), min(0.5, episodes / 512)))
    return tally


def _psi(tally: Tally) -> Floats:
    """Chances of (m, r) over all situations. A row never met takes its period's."""
    counts: Floats = tally.waited.sum(axis=(3, 6), dtype=float)
    counts += 1e-9 * counts.sum(axis=2, keepdims=True)
    bands = counts.shape[-1]
    counts *= (1 - TRACE * (bands - 1)) / counts.sum(axis=(3, 4), keepdims=True)
    counts += TRACE * np.eye(bands, k=-1)
    return counts


def _check_convergence(
    game: PeriodicGame, policy: Policy, cost: float, random: np.random.Generator
) -> bool:
    predictor = fit_predictor(game, policy, _usual_episodes(game), random)
    gain = predicted_gain(game, policy, *predictor)
    if gain <= CONVERGED * cost + 1e-9:
        return True
    warnings.warn(
        f"NDP did not converge: deviations would still gain about {gain / (cost or gain):.1%} of "
        "cost; give it more iterations or episodes",
        JointstockWarning,
        stacklevel=3,
    )
    return False
