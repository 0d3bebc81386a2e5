"""The adviser of each game: what turns a setting into today's orders, or into a replay."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..common.errors import InputError
from ..common.spelling import option
from .can_order import CanOrderAdviser
from .periodic.adviser import PeriodicAdviser
from .setting import Setting

Adviser = PeriodicAdviser | CanOrderAdviser


def adviser_for(
    setting: Setting, seed: int, options: Mapping[str, Any], policies: Sequence[str] = ()
) -> Adviser:
    """The adviser of the setting's game, for these `policies` or else its usual ones.

    `options` are those of their learner.
    """
    if setting.kind == "periodic":
        return PeriodicAdviser(setting, seed, options, policies)
    if policies:
        raise InputError(f"{option('policy')} is for a periodic game; leave it out")
    return CanOrderAdviser(setting, seed, options)
