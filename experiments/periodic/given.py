"""The policies that a user gives to `evaluate` and `compare`, in whatever form."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from ...common import checks
from ...common.errors import InputError
from ...common.files import StrPath
from ...envs import PeriodicGame, Policy, load_policy
from ...envs.periodic.policy import check_policy
from ...learners import Training
from .results import TrainResult

Given = Policy | StrPath | Training | TrainResult


def as_policy(game: PeriodicGame, given: Given) -> Policy:
    """The policy for `game` that is given as itself, as a file, or in a training's result."""
    if isinstance(given, str | os.PathLike):
        given = load_policy(game, given)
    policy: Any = given.policy if isinstance(given, Training | TrainResult) else given
    check_policy(game, policy)
    return cast(Policy, policy)


def by_name(
    given: Given | Sequence[Given] | Mapping[str, Given] | None, taken: Iterable[str]
) -> dict[str, Given]:
    """Name each policy after its key or its file, with a number if that name is in use."""
    if isinstance(given, Mapping):
        pairs = [(_checked_name(name), each) for name, each in given.items()]
    else:
        several = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        pairs = [(_own_name(each), each) for each in several if each is not None]
    used, named = {name.casefold() for name in taken}, {}
    for wanted, each in pairs:
        name, count = wanted, 1
        while name.casefold() in used:
            count += 1
            name = f"{wanted}-{count}"
        used.add(name.casefold())
        named[name] = each
    return named


def _own_name(given: Given) -> str:
    return Path(given).stem if isinstance(given, str | os.PathLike) else "policy"


def _checked_name(key: object) -> str:
    name = checks.label("a policy's name", key)
    if "/" in name or "\\" in name or not name.isprintable():
        raise InputError(f"a policy's name is also that of its file; rename {name!r}")
    return name
