"""The periodic game for Stable-Baselines3, which is imported only when it is used."""

from typing import TYPE_CHECKING

from ...common import checks
from ...common.extras import require_extra
from ...common.files import StrPath
from .batch import BatchEnv
from .game import PeriodicGame

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def sb3_vec_env(
    game: PeriodicGame | StrPath = "ndp-example",
    episodes: int = 1,
    seed: int | None = None,
    *,
    actions: str = "discrete",
    max_periods: int | None = None,
    pipeline: bool = False,
) -> "VecEnv":
    """A `VecEnv` in which one policy plays every retailer of `episodes` episodes at once.

    It has `episodes · n` environments: number e·n + i is retailer i in episode e. Infos are those
    of `jointstock/Periodic-v0`. At the horizon they describe the last step, and add
    `terminal_observation` and the `episode` record that SB3 logs; the next episodes then begin.
    An endless game is cut after `max_periods`, with `TimeLimit.truncated`, so SB3 bootstraps.
    """
    require_extra("stable_baselines3", "sb3")
    from .sb3_env import SharedVecEnv

    episodes = checks.integer("episodes", episodes, 1)
    batch = BatchEnv(game, episodes, seed, max_periods=max_periods, pipeline=pipeline)
    return SharedVecEnv(batch, actions)
