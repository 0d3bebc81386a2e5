"""The can-order game from a scenario's TOML."""

from ..schema import Document, build, build_players, game_keys
from .game import CanOrderGame, Item


def from_document(document: Document) -> CanOrderGame:
    """Build the game. Whatever `[history]` supplies has been filled in already."""
    values = game_keys(CanOrderGame, document)
    return build(CanOrderGame, values | {"retailers": build_players(Item, document)})
