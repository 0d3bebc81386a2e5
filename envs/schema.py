"""From TOML tables to models. A model's fields are its keys, and it checks their values."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from ..common.errors import InputError, located, suggest

Model = TypeVar("Model")
Document = dict[str, Any]


def keys_of(model: Any) -> list[str]:
    """The keys that a table for the dataclass `model` may hold."""
    return [field.name for field in fields(model) if field.init]


def check_keys(table: object, known: Iterable[str]) -> Document:
    """Return a copy of `table`, which must be a table holding only `known` keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table of keys and values, not {table!r}")
    known = list(known)
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {suggest(key, known)}")
    return dict(table)


def build(model: type[Model], table: object) -> Model:
    """Build the dataclass `model` from a table, naming any unknown or missing key."""
    values = check_keys(table, keys_of(model))
    for field in fields(model):  # type: ignore[arg-type]
        required = field.init and field.default is MISSING and field.default_factory is MISSING
        if required and field.name not in values:
            raise InputError(f"{field.name} is missing; add a line `{field.name} = ...`")
    return model(**values)


def build_players(
    model: type[Model],
    document: Document,
    key: str = "retailers",
    convert: Callable[[Document], Document] = dict,
) -> tuple[Model, ...]:
    """Build a `model` from each `[[key]]` table, with `[defaults]` filling what it leaves out.

    `convert` turns a player's raw values into constructor arguments.
    """
    with located("[defaults]"):
        defaults = check_keys(document.get("defaults", {}), keys_of(model))
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"write each of the {key} as a table headed [[{key}]]")
    players = []
    for position, table in enumerate(tables, 1):
        name = repr(table["name"]) if "name" in table else f"number {position}"
        with located(f"{key.removesuffix('s')} {name}"):
            values = defaults | check_keys(table, keys_of(model))
            players.append(build(model, convert(values)))
    return tuple(players)


def game_keys(model: Any, document: Document) -> Document:
    """The top-level keys of a scenario that are arguments of the game class `model`."""
    values = check_keys(document, [*keys_of(model), "game", "defaults", "history"])
    return {key: value for key, value in values.items() if key in keys_of(model)}
