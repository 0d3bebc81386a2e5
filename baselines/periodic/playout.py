"""The cost of a policy that is no table, such as a stochastic one, by simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.vector import VectorEnv

from ...common import checks
from ...common.arrays import standard_error
from ...common.errors import InputError
from ...common.files import StrPath
from ...envs.periodic.batch import BatchEnv
from ...envs.periodic.episodes import cost_weights
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.scenario import as_game
from ...envs.periodic.seats import Everyone, Seat
from ...envs.periodic.tabulating import Act
from .certificate import cost_in_words
from .sampler import episodes_within


@dataclass(frozen=True)
class SimulatedCost:
    """A mean cost over simulated episodes.

    Attributes:
        cost: The mean cost of each retailer, by name.
        total_cost: Their sum.
        standard_error: Of `total_cost`.
        episodes: How many episodes were played.
        per_period: Whether the costs are long-run averages per period, and not totals.
    """

    cost: dict[str, float]
    total_cost: float
    standard_error: float
    episodes: int
    per_period: bool = False

    def __str__(self) -> str:
        return (
            f"{cost_in_words(self.total_cost, self.per_period)} ± {self.standard_error:,.2f} "
            f"(simulation of {self.episodes:,} episodes)"
        )


def simulate(
    game: PeriodicGame | StrPath | Env[Any, Any] | VectorEnv[Any, Any, Any],
    act: Act,
    *,
    episodes: int | None = None,
    seed: int = 0,
    pipeline: bool = False,
) -> SimulatedCost:
    """The mean cost when a function of observations plays the game.

    Args:
        game: A periodic game, a built-in name or a TOML path; `act` then plays every retailer. Or a
            `Retailer-v0` or `Planner-v0` environment; `act` then plays just that role, on its
            observations before any wrapper.
        act: A function from a batch of observations, [m, 12] for retailers, to their m actions. It
            may be random.
        episodes: How many to play, at least 2. The default is 16,384, and fewer in large games.
        seed: Fixes the starts and demands, as it does in `evaluate`, but not the draws of `act`.
        pipeline: Whether the observations are those of `BatchEnv(pipeline=True)`. An environment
            keeps its own setting.

    Returns:
        Each retailer's mean cost, and their total with its standard error.

    Raises:
        InputError: If `game` is no periodic game, `episodes` or `seed` is out of range, or `act` is
            no function that gives one valid action for each observation.

    Example:
        >>> never_order = lambda seen: [0] * len(seen)
        >>> print(simulate("uneven-pair", never_order, episodes=100))
        total cost 752.96 ± 10.20 (simulation of 100 episodes)
    """
    if not callable(act):
        raise InputError(
            f"act must be a function of observations, not a {type(act).__name__}; "
            "`evaluate` takes any policy"
        )
    source: Any = game
    seat: Seat | None = getattr(getattr(game, "unwrapped", None), "seat", None)
    seat = seat or Everyone(as_game(source), pipeline=pipeline)
    weights = cost_weights(seat.game)
    if episodes is None:
        episodes = episodes_within(seat.game, 2e6, 64, 16_384, len(weights))
    batch = BatchEnv(
        seat.game,
        checks.integer("episodes", episodes, 2),
        checks.seed(seed),
        max_periods=len(weights) if seat.game.endless else None,
        pipeline=seat.pipeline,
    )
    (observation, _), costs = batch.reset(), np.zeros((batch.num_envs, seat.game.n))
    for weight in weights:
        actions = seat.check(act(seat.observation(observation)), batch.num_envs)
        observation, reward, *_ = batch.step(seat.joint(actions, batch))
        costs -= weight * reward
    cost = dict(zip(seat.game.names, costs.mean(axis=0).tolist(), strict=True))
    error = standard_error(costs.sum(axis=1))
    return SimulatedCost(cost, sum(cost.values()), error, len(costs), seat.game.averaged)
