"""Coalition scenarios."""

from ..schema import Document, build, build_players, check_keys, game_keys, keys_of
from .model import CoalitionGame, Company


def from_document(document: Document) -> CoalitionGame:
    """The game that a scenario's TOML describes."""
    check_keys(document, [*keys_of(CoalitionGame), "game", "defaults"])
    retailers = build_players(Company, document)
    return build(CoalitionGame, game_keys(CoalitionGame, document) | {"retailers": retailers})
