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
from .sampler import episodes_within


@dataclass(frozen=True)
class SimulatedCost:
    """Mean `cost` by retailer over `episodes` episodes; `standard_error` is that of the total."""

    cost: dict[str, float]
    total_cost: float
    standard_error: float
    episodes: int
    per_period: bool = False

    def __str__(self) -> str:
        cost = "average cost per period" if self.per_period else "total cost"
        return (
            f"{cost} {self.total_cost:,.2f} ± {self.standard_error:,.2f} "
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
    """The mean cost when `act`, from observations [m, 12] to their actions, plays every retailer.

    `act` may be random; `seed` fixes only starts and demands, as it does in `evaluate`. Given a
    `Retailer-v0` or `Planner-v0` environment in place of the game, `act` plays just that role, on
    its observations before any wrapper. `episodes` default to 16,384, and fewer in large games.
    With `pipeline`, observations are those of `BatchEnv(pipeline=True)`.

    >>> print(simulate("uneven-pair", lambda seen: np.zeros(len(seen), int), episodes=100))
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
