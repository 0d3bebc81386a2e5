"""`jointstock/CanOrder-v0`: the can-order game for PettingZoo."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Space
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ...common import checks
from ...common.errors import InputError, located
from ...common.files import StrPath
from ..agents import TurnByTurn, check_agents
from ..attributes import Copyable, SetOnce
from ..lockstep import checked_generator, checked_mode
from .actions import Actions, checked_range
from .dynamics import Rule
from .episode import FEATURES as FEATURES
from .episode import (
    RENDER_MODES,
    Episode,
    feature_scales,
    feature_space,
    observe,
    openings,
    playable,
)
from .game import CanOrderGame, Levels

Observation = NDArray[np.float32]
Infos = dict[str, dict[str, float]]

_ACTION_MODES = {"discrete": "discrete", "multi": "multi_discrete"}
"""What each `action_mode` is called as `actions`."""


class _Unstated(str):
    """A default that can be told from the same word given by the caller."""


_UNSTATED = _Unstated("discrete")


class CanOrderEnv(Copyable, ParallelEnv):  # type: ignore[misc]
    """Each period every retailer sets its (s, c, S), and stock is then watched continuously.

    One step is one period:

    1. The new levels take effect, so a retailer at or below its s calls a truck at once.
    2. Demands arrive one by one. Each that takes a position to s calls a truck.
    3. The reward is minus the set-up, holding and shortage cost that the retailer ran up.
    4. Rates and set-up costs move on to their next values.

    A retailer observes `FEATURES`: the share of the horizon gone, its own position, net stock and
    last period's demand, the number of trucks that others called in that period, and its own
    present rate and costs. Each is divided by a scale common to all retailers and clipped to ±10.
    It never sees another's stock, rate or costs. `state()` joins all observations.

    `action_for` and `levels_for` translate between levels and actions. Actions are `Discrete`, or
    with `actions="multi_discrete"` `MultiDiscrete`; they cover all levels within `level_range`.
    `action_mode="multi"` is an older spelling of that.
    The episode ends with `terminated` after `game.periods` steps.

    `reset` takes the options of `CanOrderBatchEnv.reset`. All draws come from `np_random`.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "jointstock/CanOrder-v0",
        "render_modes": list(RENDER_MODES),
        "is_parallelizable": True,
    }
    level_range = SetOnce[tuple[int, int]]()

    def __init__(
        self,
        game: CanOrderGame | StrPath = "can-order-2",
        *,
        actions: str | None = None,
        action_mode: str = _UNSTATED,
        level_range: Sequence[int] | None = None,
        render_mode: str | None = None,
    ) -> None:
        game = playable(game)
        self.render_mode = checked_mode(render_mode, RENDER_MODES)
        self.level_range = checked_range(game, level_range)
        multi = _action_kind(actions, action_mode) == "multi_discrete"
        self._actions = Actions(*self.level_range, multi)
        self._scales = feature_scales(game, self.level_range)
        self.possible_agents = [f"retailer_{index}" for index in range(len(game.retailers))]
        self.agents: list[str] = []
        self.action_spaces = {agent: self._actions.space() for agent in self.possible_agents}
        self.observation_spaces = {agent: feature_space(1) for agent in self.possible_agents}
        self.state_space = feature_space(len(game.retailers))
        self._episode = Episode(game, np.random.default_rng())

    @property
    def game(self) -> CanOrderGame:
        """Another with as many retailers may be assigned. Actions and scales stay as they were."""
        return self._episode.game

    @game.setter
    def game(self, game: CanOrderGame | StrPath) -> None:
        game, n = playable(game), len(self.possible_agents)
        if len(game.retailers) != n:
            raise InputError(f"the new game must have {n} retailers too; make a new environment")
        if self.agents and self._episode.period and game.periods != self.game.periods:
            raise InputError("a game of another length can be assigned only between episodes")
        self._episode.game = game

    @property
    def np_random(self) -> np.random.Generator:
        return self._episode.rng

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._episode.rng = checked_generator(generator)

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def action_for(self, levels: Sequence[int]) -> Any:
        """The action that sets the levels (s, c, S)."""
        return self._actions.encode(levels)

    def levels_for(self, action: Any) -> Levels:
        """The levels that an action sets."""
        return self._actions.decode(action)

    def check_action(self, agent: str, action: Any) -> Levels:
        """`levels_for`, naming the agent if its action is outside the space."""
        with located(agent):
            return self.levels_for(action)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        rng = self.np_random if seed is None else np.random.default_rng(checks.seed(seed))
        [opening] = openings(self.game, options, 1)
        self._episode = Episode(self.game, rng, opening)
        self.agents = list(self.possible_agents)
        return self._by_agent(self._features()), self._infos()

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        check_agents(actions, self.agents)
        levels = [self.check_action(agent, actions[agent]) for agent in self.agents]
        cost = self._episode.play(Rule.of(levels))
        done = self._episode.period == self.game.periods
        if done:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        return (
            self._by_agent(self._features()),
            self._by_agent((0.0 - cost).tolist()),
            dict.fromkeys(self.possible_agents, done),
            dict.fromkeys(self.possible_agents, False),
            self._infos(),
        )

    def state(self) -> Observation:
        return self._features().ravel()

    def render(self) -> str | None:
        if self.render_mode is None:
            return None
        text = self._episode.text()
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def _features(self) -> Observation:
        features: Observation = observe([self._episode], self._scales)[0]
        return features

    def _infos(self) -> Infos:
        columns = self._episode.info()
        rows = zip(*columns.values(), strict=True)
        return self._by_agent([dict(zip(columns, row, strict=True)) for row in rows])

    def _by_agent(self, rows: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, rows, strict=True))


def aec_env(game: CanOrderGame | StrPath = "can-order-2", **options: Any) -> TurnByTurn:
    """`CanOrderEnv` with PettingZoo's turn-by-turn interface."""
    return TurnByTurn(CanOrderEnv(game, **options))


def _action_kind(actions: str | None, action_mode: str) -> str:
    """The value of `actions`, given under either spelling."""
    older = _ACTION_MODES[checks.choice("action_mode", action_mode, list(_ACTION_MODES))]
    if actions is None:
        return older
    checks.choice("actions", actions, list(_ACTION_MODES.values()))
    if action_mode is not _UNSTATED and actions != older:
        raise InputError(
            f"actions={actions!r} contradicts action_mode={action_mode!r}, which is its older "
            "spelling; leave out action_mode"
        )
    return actions
