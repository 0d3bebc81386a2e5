"""Coupled scenarios."""

from ..schema import Document, build, build_players, check_keys, check_places, game_keys, keys_of
from .model import CoupledGame, CoupledStock

PLAYER = CoupledStock
"""The model whose fields are the columns of a table of retailers."""


def from_document(document: Document) -> CoupledGame:
    """The game that a scenario's TOML describes."""
    check_places(document, CoupledGame, CoupledStock)
    check_keys(document, [*keys_of(CoupledGame), "game", "defaults"])
    retailers = build_players(CoupledStock, document)
    return build(CoupledGame, game_keys(CoupledGame, document) | {"retailers": retailers})
