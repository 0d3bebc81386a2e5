"""The PettingZoo environments `jointstock/Periodic-v0`."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from ...common import checks
from ...common.compiling import for_fixed_types
from ...common.errors import InputError
from ...common.files import StrPath
from ..agents import TurnByTurn, check_agents
from ..attributes import Copyable
from ..tensors import integers
from . import dynamics, encoding, rendering
from .batch import BatchEnv
from .consensus import run_consensus
from .encoding import Observations
from .game import PeriodicGame

Infos = dict[str, dict[str, int]]

_step_one = for_fixed_types(dynamics.step)  # a tenth of the time of a step
_PLAIN = frozenset({int, np.int64, np.int32})


class PeriodicEnv(Copyable, ParallelEnv):  # type: ignore[misc]
    """One episode of a `PeriodicGame`, with agents `retailer_0 …` in the game's order.

    Each step is a period: all bid, the group forms, orders arrive, then demand. An agent observes
    `encoding.FEATURES`, never another's stock. Its reward is minus its cost, already discounted,
    so the plain sum over an episode is minus the game's cost. All agents terminate at the horizon.
    In an endless game rewards are not discounted, and all are truncated after `max_periods`.

    Infos hold the agent's `inventory` (its shelf), `ordered` and `demand`, the number `active`,
    its `position` if the game has a lead time, and `consensus_rounds` if it has a network.
    `state()` is all observations in a row. `pipeline`, `np_random` and the options of `reset` are
    as in `BatchEnv`.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "Periodic-v0",
        "render_modes": list(rendering.MODES),
        "render_fps": 2,
    }

    def __init__(
        self,
        game: PeriodicGame | StrPath = "ndp-example",
        actions: str = "discrete",
        render_mode: str | None = None,
        *,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        if render_mode is not None:
            checks.choice("render_mode", render_mode, rendering.MODES)
        self._batch = BatchEnv(game, actions=actions, max_periods=max_periods, pipeline=pipeline)
        self.render_mode = render_mode
        self.possible_agents = [f"retailer_{i}" for i in range(self.game.n)]
        self.agents: list[str] = []
        agents = self.possible_agents
        seen = self._batch.single_observation_space
        self.observation_spaces = {agent: deepcopy(seen) for agent in agents}
        self.action_spaces = {agent: encoding.action_space(self.game, actions) for agent in agents}
        self.state_space = encoding.in_a_row(seen, len(agents))
        self._plain_limit = int(getattr(self._batch.single_action_space, "n", 0))
        self._actions = np.zeros((1, len(agents)), np.int64)
        self._rewards = np.zeros((len(agents), 1))
        self._shape = 1, len(agents), encoding.WIDTH
        self._rounds, self._network, self._pipeline = 0, self.game.network, pipeline
        self._no = dict.fromkeys(agents, False)

    @property
    def game(self) -> PeriodicGame:
        return self._batch.game

    @game.setter
    def game(self, game: PeriodicGame) -> None:
        self._batch.game = game  # which refuses any other

    @property
    def np_random(self) -> np.random.Generator | None:
        return self._batch.np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._batch.np_random = generator

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observations], Infos]:
        self._batch._reset(seed, options)
        self.agents, self._rounds = self.possible_agents.copy(), 0
        observations, _, infos = self._share(self._batch._observe())
        return observations, infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observations], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        # One small episode costs mostly Python's overhead, so this calls the kernel itself.
        batch, agents, chosen, limit = self._batch, self.agents, self._actions, self._plain_limit
        try:
            for i, agent in enumerate(agents):
                action = actions[agent]
                if type(action) not in _PLAIN or not 0 <= action < limit:
                    action = self.check_action(agent, action)
                chosen[0, i] = action
            complete = 0 < len(agents) == len(actions)
        except (LookupError, TypeError):
            complete = False
        if not complete or type(actions) is not dict:
            check_agents(actions, agents)
        seen, played = np.empty(self._shape, np.float32), batch._period
        now = played, played % batch._rows
        if self._network is not None:
            bids = dynamics.binding_bids(batch._tables, now[1], chosen, batch._stride, batch._state)
            self._rounds = run_consensus(bids.threshold[:, 0].tolist(), self._network).rounds
        if batch._trace is None:
            _step_one(batch._arrays, now, chosen, seen, self._rewards, batch._chunks)
            batch._period += 1
            if self._pipeline:
                seen = batch._extended(seen)
        else:
            seen, self._rewards.T[:] = batch._step(chosen)
        observations, rewards, infos = self._share(seen)
        if batch._period < batch._end:
            return observations, rewards, self._no.copy(), self._no.copy(), infos
        self.agents, done, no = [], dict.fromkeys(agents, True), self._no.copy()
        terminated, truncated = (no, done) if batch.game.endless else (done, no)
        return observations, rewards, terminated, truncated, infos

    def check_action(self, agent: str, action: Any) -> int:
        """The discrete form of an action, which must lie in the agent's space."""
        space = self.action_spaces[agent]
        try:
            value = integers(action)
            legal = value.shape == space.shape
        except InputError:
            legal = False
        if not legal or not space.contains(value.astype(np.int64)):
            raise InputError(f"action {action!r} of {agent} is outside the space {space}")
        return int(encoding.discrete_actions(self.game, value[None], (1,))[0])

    def state(self) -> Observations:
        return self._batch._observe().ravel()

    def render(self) -> Any:
        return rendering.render(self._batch, self.render_mode)

    def close(self) -> None:
        """Nothing is held open."""

    def _share(self, seen: Observations) -> tuple[dict[str, Observations], dict[str, float], Infos]:
        """Hand each agent its own part of the batch's only episode."""
        batch, state = self._batch, self._batch._state
        shelf = batch._shelf() if batch._has_lead_times else state.position
        held, ordered, demand = shelf.tolist(), state.ordered.tolist(), state.demand.tolist()
        observations, rewards, infos = {}, {}, {}
        own, reward, active = seen[0], self._rewards.item, state.active.item()
        for i, agent in enumerate(self.agents):
            observations[agent], rewards[agent] = own[i], reward(i)
            infos[agent] = {
                "inventory": held[i][0],
                "ordered": ordered[i][0],
                "demand": demand[i][0],
                "active": active,
            }
        if batch._has_lead_times:
            for i, info in enumerate(infos.values()):
                info["position"] = state.position.item(i)
        if self._network is not None:
            for info in infos.values():
                info["consensus_rounds"] = self._rounds
        if self.render_mode == "human":
            self.render()
        return observations, rewards, infos


def aec_env(
    game: PeriodicGame | StrPath = "ndp-example",
    actions: str = "discrete",
    render_mode: str | None = None,
    *,
    max_periods: int | None = None,
    pipeline: bool = False,
) -> TurnByTurn:
    """`PeriodicEnv`, one agent at a time."""
    env = PeriodicEnv(game, actions, render_mode, max_periods=max_periods, pipeline=pipeline)
    return TurnByTurn(env)
