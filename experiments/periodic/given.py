"""The policies that a user gives to `evaluate` and `compare`, in whatever form."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

from ...baselines.periodic.evaluation import Function, playable
from ...common import checks
from ...common.errors import InputError
from ...common.files import StrPath
from ...envs import PeriodicGame, Policy, load_policy
from ...envs.periodic.central import CentralPolicy
from ...envs.periodic.episodes import Playable
from ...learners import Training
from .results import TrainResult

Given = Policy | CentralPolicy | StrPath | Training | TrainResult | Function


def as_policy(game: PeriodicGame, given: Given, pipeline: bool | None = None) -> Playable:
    """The policy that is given as itself, as a file, in a training's result, or as a function."""
    if isinstance(given, str | os.PathLike):
        given = load_policy(game, given)
    policy = given.policy if isinstance(given, Training | TrainResult) else given
    return playable(game, policy, pipeline)


def by_name(
    given: Given | Sequence[Given] | Mapping[str, Given] | None, taken: Iterable[str]
) -> dict[str, Given]:
    """Name each policy after its key or its file, with a number if that name is in use."""
    if isinstance(given, Mapping):
        pairs = [(_checked_name(name), each) for name, each in given.items()]
    else:
        several = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        pairs = [(_own_name(each), each) for each in several if each is not None]
    used, named = list(taken), {}
    for wanted, each in pairs:
        used.append(free_name(wanted, used))
        named[used[-1]] = each
    return named


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """The first of its `spellings` that is not `taken`, in any case."""
    used = {name.casefold() for name in taken}
    return next(name for name in spellings(wanted) if name.casefold() not in used)


def spellings(name: str) -> Iterator[str]:
    """name, name-2, name-3, …"""
    yield name
    yield from (f"{name}-{number}" for number in count(2))


def _own_name(given: Given) -> str:
    return Path(given).stem if isinstance(given, str | os.PathLike) else "policy"


def _checked_name(key: object) -> str:
    name = checks.label("a policy's name", key)
    if "/" in name or "\\" in name or not name.isprintable():
        raise InputError(f"a policy's name is also that of its file; rename {name!r}")
    return name
