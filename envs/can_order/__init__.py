"""The can-order game: continuous review, Poisson demand, and major and minor set-up costs."""

import gymnasium
import pettingzoo

from .batch import CanOrderBatchEnv
from .dynamics import Order, Replay, Stock, place_order, replay
from .env import CanOrderEnv
from .game import CanOrderGame, Item, Levels

__all__ = [
    "CanOrderBatchEnv",
    "CanOrderEnv",
    "CanOrderGame",
    "Item",
    "Levels",
    "Order",
    "Replay",
    "Stock",
    "place_order",
    "replay",
]

pettingzoo.register("parallel", "jointstock/CanOrder-v0", f"{__name__}.env:CanOrderEnv")
pettingzoo.register("aec", "jointstock/CanOrder-v0", f"{__name__}.env:aec_env")
gymnasium.register("jointstock/CanOrder-v0", vector_entry_point=f"{__name__}.batch:vector_env")
