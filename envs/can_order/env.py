"""`jointstock/CanOrder-v0`: the can-order game for PettingZoo."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ...common import checks
from ...common.arrays import Floats
from ...common.errors import InputError, located
from ...common.files import StrPath
from ..agents import TurnByTurn, check_agents
from ..scenario import coerce_game
from . import actions as codec
from .dynamics import Replay, SetupCosts, advance, check_demand, draw_demands, opening_stock
from .game import CanOrderGame, Levels, value_at

Observation = NDArray[np.float32]
Infos = dict[str, dict[str, float]]

FEATURES = (
    "time",
    "position",
    "net_stock",
    "last_demand",
    "last_trucks",
    "demand_rate",
    "major_setup_cost",
    "minor_setup_cost",
    "holding_cost",
    "shortage_cost",
)
FEATURE_LIMIT = 10.0
DRIFT_LIMIT = 4.0
"""Random drift keeps a rate or cost within this factor of its stated value."""
_ACTION_MODES = {"discrete": "discrete", "multi": "multi_discrete"}
"""What each `action_mode` is called as `actions`."""


class _Unstated(str):
    """A default that can be told from the same word given by the caller."""


_UNSTATED = _Unstated("discrete")


class CanOrderEnv(ParallelEnv):  # type: ignore[misc]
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
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "jointstock/CanOrder-v0",
        "render_modes": ["ansi", "human"],
        "is_parallelizable": True,
    }
    _period: int
    _last: Replay
    _rates: Floats
    _costs: SetupCosts

    def __init__(
        self,
        game: CanOrderGame | StrPath = "can-order-2",
        *,
        actions: str | None = None,
        action_mode: str = _UNSTATED,
        level_range: Sequence[int] | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.game = coerce_game(game, CanOrderGame)
        if render_mode is not None:
            checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        items = self.game.retailers
        rates = [float(np.max(item.demand_rate)) for item in items]
        check_demand(sum(rates) * (DRIFT_LIMIT if self.game.drift else 1))
        self.level_range = _level_range(self.game, level_range)
        multi = _action_kind(actions, action_mode) == "multi_discrete"
        self._actions = codec.Actions(*self.level_range, multi)
        self._scales = _scales(self.game, self.level_range)
        self.possible_agents = [f"retailer_{index}" for index in range(len(items))]
        self.agents: list[str] = []
        self.action_spaces = {agent: self._actions.space() for agent in self.possible_agents}
        self.observation_spaces = {agent: _box(1) for agent in self.possible_agents}
        self.state_space = _box(len(items))
        self._rng = np.random.default_rng()
        self._begin()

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
        if seed is not None:
            self._rng = np.random.default_rng(checks.seed(seed))
        self.agents = list(self.possible_agents)
        self._begin()
        return self._by_agent(self._features()), self._infos()

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        check_agents(actions, self.agents)
        levels = [self.check_action(agent, actions[agent]) for agent in self.agents]
        times, items = draw_demands(self._rates, 1.0, self._rng)
        self._last = advance(self.game, self._costs, levels, self._last.stock, times, items, 1.0)
        self._period += 1
        done = self._period == self.game.periods
        if done:
            self.agents = []
        else:
            self._move_on()
        if self.render_mode == "human":
            self.render()
        return (
            self._by_agent(self._features()),
            self._by_agent((0.0 - self._last.cost).tolist()),
            dict.fromkeys(self.possible_agents, done),
            dict.fromkeys(self.possible_agents, False),
            self._infos(),
        )

    def state(self) -> Observation:
        return self._features().ravel()

    def render(self) -> str | None:
        if self.render_mode is None:
            return None
        lines = [f"period {self._period} of {self.game.periods}, trucks {self._last.trucks}"]
        for name, info, cost in zip(
            self.game.names, self._infos().values(), self._last.cost, strict=True
        ):
            lines.append(
                f"{name!r}: stock {info['net_stock']}, position {info['position']}, "
                f"demand {info['demand']}, cost {cost:.2f}"
            )
        text = "\n".join(lines)
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def _begin(self) -> None:
        n = len(self.possible_agents)
        costs, counts = np.zeros(n), np.zeros(n, dtype=int)
        self._last = Replay(opening_stock(self.game), (), costs, costs, costs, counts, counts)
        self._period = 0
        self._wander = np.zeros(2 * n + 1)
        self._move_on()

    def _move_on(self) -> None:
        """Set this period's rates and set-up costs: the stated ones times their random drift."""
        game, period, n = self.game, self._period, len(self.possible_agents)
        if period and game.drift:
            self._wander += self._rng.normal(-(game.drift**2) / 2, game.drift, 2 * n + 1)
            self._wander = self._wander.clip(-np.log(DRIFT_LIMIT), np.log(DRIFT_LIMIT))
        factors, stated = np.exp(self._wander), SetupCosts.of(game, period)
        self._rates = factors[:n] * [value_at(item.demand_rate, period) for item in game.retailers]
        minor = factors[n:-1] * stated.minor
        self._costs = SetupCosts(float(factors[-1] * stated.major), minor.tolist())

    def _triggered(self) -> NDArray[np.intp]:
        triggers = np.array([order.trigger for _, order in self._last.orders], dtype=int)
        return np.bincount(triggers, minlength=len(self.possible_agents))

    def _features(self) -> Observation:
        last, items = self._last, self.game.retailers
        columns = [
            [self._period] * len(items),
            last.stock.positions,
            last.stock.net,
            last.demand,
            last.trucks - self._triggered(),
            self._rates,
            [self._costs.major] * len(items),
            self._costs.minor,
            [item.holding_cost for item in items],
            [item.shortage_cost for item in items],
        ]
        scaled = np.array(columns, dtype=float).T / self._scales
        features: Observation = scaled.clip(-FEATURE_LIMIT, FEATURE_LIMIT).astype("f4", order="C")
        return features

    def _infos(self) -> Infos:
        last = self._last
        columns = {
            "position": last.stock.positions,
            "net_stock": last.stock.net,
            "demand": last.demand.tolist(),
            "filled": last.filled.tolist(),
            "triggered": self._triggered().tolist(),
            "setup_cost": last.setup_cost.tolist(),
            "holding_cost": last.holding_cost.tolist(),
            "shortage_cost": last.shortage_cost.tolist(),
        }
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


def _level_range(game: CanOrderGame, given: Sequence[int] | None) -> tuple[int, int]:
    if given is None:
        return codec.level_range(game)
    if not checks.is_list(given) or len(given) != 2:
        raise InputError(f"level_range must be (lowest s, highest S), not {given!r}")
    low = checks.integer("the start of level_range", given[0], -checks.LARGEST)
    return low, checks.integer("the end of level_range", given[1], low + 1)


def _scales(game: CanOrderGame, level_range: tuple[int, int]) -> Floats:
    """What each of `FEATURES` is divided by."""
    items, stock = game.retailers, max(map(abs, level_range))
    rates = [np.max(item.demand_rate) for item in items]
    setup = max(np.max(game.major_setup_cost), *(np.max(item.minor_setup_cost) for item in items))
    holding = max(item.holding_cost for item in items)
    shortage = max(item.shortage_cost for item in items)
    demand, trucks = max(*rates, 1), max(np.sqrt(sum(rates)), 1)
    scales = [game.periods, stock, stock, demand, trucks, max(rates), setup, setup]
    return np.array([scale or 1.0 for scale in (*scales, holding, shortage)], dtype=float)


def _box(retailers: int) -> Box:
    return Box(-FEATURE_LIMIT, FEATURE_LIMIT, (retailers * len(FEATURES),), np.float32)
