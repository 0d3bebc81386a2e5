"""The Gymnasium environments `jointstock/Retailer-v0` and `jointstock/Planner-v0`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from ...common.arrays import Ints
from ...common.errors import InputError
from ...common.files import StrPath
from ..lockstep import Info, checked_mode
from ..tensors import integers
from ..vector import LockstepVectorEnv, OnBatch
from . import rendering
from .batch import BatchEnv
from .central import CentralPolicy
from .encoding import Observations
from .game import PeriodicGame
from .policy import Policy, check_any_policy
from .scenario import as_game
from .seats import OneRetailer, Planner, Seat
from .tabulating import Act

_METADATA: dict[str, Any] = {"render_modes": list(rendering.MODES), "render_fps": 2}


class SeatEnv(OnBatch, gymnasium.Env[Observations, Any]):
    """One episode from one seat. Rewards, endings and options are those of `BatchEnv`."""

    metadata = _METADATA
    _batch: BatchEnv

    def __init__(self, seat: Seat, render_mode: str | None, max_periods: int | None) -> None:
        self.seat, self.game = seat, seat.game
        self.render_mode = checked_mode(render_mode, rendering.MODES)
        self.observation_space, self.action_space = seat.observation_space, seat.action_space
        self._batch = BatchEnv(seat.game, max_periods=max_periods, pipeline=seat.pipeline)
        self._idle: Ints = np.zeros(self._batch.num_envs, int)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Info]:
        return self._share(*self._reset_batch(seed, options))

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, Info]:
        batch, seat = self._batch, self.seat
        batch._check_running()
        try:
            array = integers(action)
            chosen = seat.check(array[None], 1)
            legal = array.shape == self.action_space.shape
        except InputError:
            legal = False
        if not legal:
            raise InputError(f"action {action!r} is outside the space {self.action_space}")
        observation, reward, ended, cut, info = batch.step(seat.joint(chosen, batch))
        observation, info = self._share(observation, info)
        return observation, seat.reward(reward).item(), ended.item(), cut.item(), info

    def render(self) -> Any:
        return rendering.render(self._batch, self.render_mode)

    def _share(self, observation: Observations, info: Info) -> tuple[Observations, Info]:
        self._idle = _idle_after(self._idle, self._batch)
        if self.render_mode == "human":
            self.render()
        numbers = {key: value.item() for key, value in self.seat.info(info).items()}
        return self.seat.observation(observation)[0], numbers


class SeatVectorEnv(LockstepVectorEnv):
    """`num_envs` episodes from one seat, on one `BatchEnv`."""

    _batch: BatchEnv

    def __init__(
        self,
        seat: Seat,
        num_envs: int,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
        max_periods: int | None,
    ) -> None:
        batch = BatchEnv(seat.game, num_envs, max_periods=max_periods, pipeline=seat.pipeline)
        super().__init__(batch, seat, render_mode, autoreset_mode)
        self._idle: Ints = np.zeros(self.num_envs, int)

    def _share(self, observation: Observations, info: Info) -> tuple[Observations, Info]:
        self._idle = _idle_after(self._idle, self._batch)
        return super()._share(observation, info)


class _Certifiable:
    seat: Any

    def tabulate(self, act: Act, bands: Sequence[int] | None = None) -> Policy:
        """The policy in which this retailer plays `act` and the others play as they do here.

        `act` and `bands` are those of `jointstock.envs.tabulate`.
        """
        policy: Policy = self.seat.tabulate(act, bands)
        return policy


class RetailerEnv(SeatEnv, _Certifiable):
    """One `retailer`, by position or name, against a fixed policy of the `others`.

    `others` is a `Policy`, a policy file, or "standalone". Observations, actions, rewards and
    infos are that retailer's in `jointstock/Periodic-v0`.
    """

    def __init__(
        self,
        game: PeriodicGame | StrPath = "ndp-example",
        retailer: int | str = 0,
        others: Policy | StrPath = "standalone",
        actions: str = "discrete",
        render_mode: str | None = None,
        *,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        seat = OneRetailer(as_game(game), retailer, others, actions, pipeline)
        super().__init__(seat, render_mode, max_periods)


class RetailerVectorEnv(SeatVectorEnv, _Certifiable):
    """Many episodes of `RetailerEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        game: PeriodicGame | StrPath = "ndp-example",
        retailer: int | str = 0,
        others: Policy | StrPath = "standalone",
        actions: str = "discrete",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        seat = OneRetailer(as_game(game), retailer, others, actions, pipeline)
        super().__init__(seat, num_envs, render_mode, autoreset_mode, max_periods)


def _central_actions(env: SeatEnv | SeatVectorEnv, policy: CentralPolicy) -> Ints:
    if not isinstance(policy, CentralPolicy):
        raise InputError("a planner plays a team's policy or the optimum's, not thresholds")
    check_any_policy(env.game, policy)
    batch = env._batch
    return policy.actions(max(batch.period, 0), env._idle, batch.position)


class PlannerEnv(SeatEnv):
    """The central planner, whose best expected return is minus `solve_optimum(game).cost`.

    It observes all retailers' observations in a row. Its action has an entry per retailer: 0 waits
    and 1 + S orders up to S. Its reward is minus the total cost. Infos hold the number `active`,
    and the totals of `inventory`, `ordered`, `demand` and, with a lead time, `position`.
    """

    def __init__(
        self,
        game: PeriodicGame | StrPath = "ndp-example",
        render_mode: str | None = None,
        *,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        super().__init__(Planner(as_game(game), pipeline), render_mode, max_periods)

    def action_for(self, policy: CentralPolicy) -> Ints:
        """What a team's policy, or the exact optimum's, does in the present state."""
        return np.asarray(_central_actions(self, policy)[0])


class PlannerVectorEnv(SeatVectorEnv):
    """Many episodes of `PlannerEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        game: PeriodicGame | StrPath = "ndp-example",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        seat = Planner(as_game(game), pipeline)
        super().__init__(seat, num_envs, render_mode, autoreset_mode, max_periods)

    def action_for(self, policy: CentralPolicy) -> Ints:
        """What a team's policy, or the exact optimum's, does in each episode's present state."""
        return _central_actions(self, policy)


def _idle_after(idle: Ints, batch: BatchEnv) -> Ints:
    """The periods in which nobody ordered, since the last order or the start, by episode."""
    return np.asarray((idle + 1) * (batch.last_active == 0) * (batch.period > 0))
