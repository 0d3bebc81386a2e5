"""The can-order game: continuous review, Poisson demand, and major and minor set-up costs."""

import pettingzoo

from .dynamics import Order, Replay, Stock, place_order, replay
from .env import CanOrderEnv
from .game import CanOrderGame, Item, Levels

__all__ = [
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
