"""Policies that are no table: functions of observations, random or not, and those with memory."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Ints
from ...common.errors import InputError, listing, suggest
from . import encoding
from .encoding import Observations
from .game import PeriodicGame

_BATCH = 16_384  # observations in one call
_PROBES = 3, 5  # the rows of two trial calls: the axis of a state that follows them is its rows


class Actor:
    """A user's policy for some `retailers`, asked about many observations at a time.

    It is `act(observations)` or, with memory, `predict(observations, state, episode_start)`, which
    returns (actions, state) as in Stable-Baselines3. A state is an array with a row for each
    observation along one of its axes, or any nest of tuples, lists and dicts of such arrays.
    """

    def __init__(self, game: PeriodicGame, given: Any, retailers: Sequence[int]) -> None:
        self.game, self.retailers = game, np.array(retailers)
        self._call = getattr(given, "predict", given)
        if not callable(self._call):
            raise InputError(
                f"expected a Policy, a function of observations, or a model with predict(), not "
                f"a {type(given).__name__}; take a result's `.policy`, or `load_policy` a file"
            )
        self._takes_state = _takes_state(self._call)
        self._axes: Any = None  # the nest of a state, with each array's axis of rows

    @property
    def has_memory(self) -> bool:
        return self._axes is not None

    def probe(self, seen: Observations) -> None:
        """Learn the layout of the state, by asking about batches of two sizes of `seen` [width]."""
        batches = (np.repeat(seen[None], rows, axis=0) for rows in _PROBES)
        few, more = (self._ask(batch, None)[1] for batch in batches)
        self._axes = None if few is None else _map_nest(_axis_of_rows, few, more)

    def __call__(self, seen: Observations, state: Any = None, rows: Any = None) -> tuple[Ints, Any]:
        """The discrete actions and the next state. Row k goes on from row `rows[k]` of `state`."""
        answers = []
        for low in range(0, len(seen), _BATCH):
            part = slice(low, low + _BATCH)
            own = None if state is None else _map_nest(_taker(rows[part]), self._axes, state)
            answers.append(self._ask(seen[part].copy(), own))
        actions, states = zip(*answers, strict=True)
        next_state = _map_nest(_joined, self._axes, *states) if self.has_memory else None
        return np.concatenate(actions), next_state

    def _ask(self, seen: Observations, state: Any) -> tuple[Ints, Any]:
        """One call of the user's policy. A `state` of None begins new episodes."""
        if not self._takes_state:
            return encoding.answered_actions(self.game, self._call(seen), len(seen)), None
        starting = np.full(len(seen), state is None)
        answer = _call_with_state(self._call, seen, state, starting)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError("a policy that takes a state must return (actions, its next state)")
        return encoding.answered_actions(self.game, answer[0], len(seen)), answer[1]


@dataclass(frozen=True)
class Players:
    """An actor for every retailer. With `pipeline`, they observe as under `pipeline=True`."""

    actors: tuple[Actor, ...]
    pipeline: bool

    @property
    def has_memory(self) -> bool:
        return any(actor.has_memory for actor in self.actors)

    def act(self, seen: Observations) -> Ints:
        """All actors as one function of observations [m, 12]. For those with no memory."""
        who = encoding.retailers_of(self.actors[0].game, seen)
        actions = np.zeros(len(seen), np.int64)
        for actor in self.actors:
            if (own := np.isin(who, actor.retailers)).any():
                actions[own] = actor(seen[own])[0]
        return actions


def players_of(game: PeriodicGame, given: Any, pipeline: bool | None = None) -> Players:
    """Players from one policy for all, or from a dict of them by name, agent or number.

    Unless `pipeline` says so, they get the pipeline only if they cannot do without it.
    """
    by_retailer = _by_retailer(game, given) if isinstance(given, Mapping) else [given] * game.n
    groups: dict[int, list[int]] = {}
    for i, each in enumerate(by_retailer):
        groups.setdefault(id(each), []).append(i)
    actors = tuple(Actor(game, by_retailer[group[0]], group) for group in groups.values())

    def probed(with_pipeline: bool) -> Players:
        seen = encoding.example_observations(game, with_pipeline)
        for actor in actors:
            actor.probe(seen[actor.retailers[0]])
        return Players(actors, with_pipeline)

    try:
        return probed(bool(pipeline))
    except InputError:
        raise
    except Exception as error:  # whatever its library raises for observations that are too short
        if pipeline is not None:
            raise
        try:
            return probed(True)
        except Exception:
            raise error from None


def _by_retailer(game: PeriodicGame, given: Mapping[Any, Any]) -> list[Any]:
    """The values of a dict that is keyed by name, agent or index, in the game's order."""
    known: dict[Any, int] = {key: i for i in range(game.n) for key in (i, f"retailer_{i}")}
    known |= {name: i for i, name in enumerate(game.names)}
    found: dict[int, Any] = {}
    for key, each in given.items():
        if key not in known:
            raise InputError(f"no retailer is {key!r}; {suggest(str(key), game.names)}")
        if known[key] in found:
            raise InputError(f"retailer {game.names[known[key]]!r} has two policies; keep one")
        found[known[key]] = each
    if missing := [name for i, name in enumerate(game.names) if i not in found]:
        raise InputError(f"there is no policy for {listing(missing)}; give one for each retailer")
    return [found[i] for i in range(game.n)]


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def _takes_state(function: Callable[..., Any]) -> bool:
    """Whether a policy asks for more than observations: a state, and where episodes start."""
    later = list(_parameters(function).values())[1:]
    required = [p for p in later if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]
    return len(required) == 2 or any(p.name in ("state", "episode_start") for p in later)


def _call_with_state(function: Callable[..., Any], seen: Any, state: Any, starting: Any) -> Any:
    """Call a policy that takes a state, by keyword where it names its arguments as SB3 does."""
    names = list(_parameters(function))[1:]
    if "state" not in names:
        return function(seen, state, starting)
    if "episode_start" in names:
        return function(seen, state=state, episode_start=starting)
    return function(seen, state, starting) if len(names) > 1 else function(seen, state=state)


def _map_nest(function: Callable[..., Any], nest: Any, *others: Any) -> Any:
    """`function` of each leaf of `nest`, and of what stands in its place in the other nests."""
    if isinstance(nest, Mapping):
        return {key: _map_nest(function, *(each[key] for each in (nest, *others))) for key in nest}
    if isinstance(nest, tuple | list):
        parts = [_map_nest(function, *leaves) for leaves in zip(nest, *others, strict=True)]
        return type(nest)(*parts) if hasattr(nest, "_fields") else type(nest)(parts)
    return function(nest, *others)


def _axis_of_rows(few: Any, more: Any) -> int:
    """The axis of a state's array that has a row for each observation in both `_PROBES`."""
    sizes = list(zip(getattr(few, "shape", ()), getattr(more, "shape", ()), strict=False))
    if sizes.count(_PROBES) != 1:
        raise InputError(
            "a policy's state must be copied row by row, so it must consist of arrays with one "
            f"row for each observation, not of a {type(few).__name__} with none"
        )
    return sizes.index(_PROBES)


def _taker(rows: Ints) -> Callable[[int, Any], Any]:
    """A function of (axis, array) that takes these `rows` along that axis."""
    return lambda axis, array: array[(slice(None),) * axis + (rows,)]


def _joined(axis: int, *arrays: Any) -> Any:
    """Arrays of NumPy, torch or another array library, end to end along `axis`."""
    if isinstance(arrays[0], np.ndarray):
        return np.concatenate(arrays, axis)
    if hasattr(arrays[0], "detach"):
        import torch

        return torch.cat([array.detach() for array in arrays], axis)
    return arrays[0].__array_namespace__().concat(arrays, axis=axis)
