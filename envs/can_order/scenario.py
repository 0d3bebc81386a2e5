"""The can-order game from a scenario's TOML."""

from ..schema import Document, build, build_players, check_places, game_keys
from .game import CanOrderGame, Item

PLAYER = Item
"""The model whose fields are the columns of a table of retailers."""


def from_document(document: Document) -> CanOrderGame:
    """Build the game. Whatever `[history]` supplies has been filled in already."""
    check_places(document, CanOrderGame, Item)
    values = game_keys(CanOrderGame, document)
    return build(CanOrderGame, values | {"retailers": build_players(Item, document)})
