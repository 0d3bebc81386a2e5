"""Coalition scenarios."""

from ..schema import Document, build, build_players, check_keys, check_places, game_keys, keys_of
from .model import CoalitionGame, Company

PLAYER = Company
"""The model whose fields are the columns of a table of retailers."""


def from_document(document: Document) -> CoalitionGame:
    """The game that a scenario's TOML describes."""
    check_places(document, CoalitionGame, Company)
    check_keys(document, [*keys_of(CoalitionGame), "game", "defaults"])
    retailers = build_players(Company, document)
    return build(CoalitionGame, game_keys(CoalitionGame, document) | {"retailers": retailers})
