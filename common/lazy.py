"""Subpackages that are imported when first used, so that a command pays only for its own game."""

from collections.abc import Callable, Collection
from importlib import import_module
from types import ModuleType


def subpackages(package: str, names: Collection[str]) -> Callable[[str], ModuleType]:
    """A `__getattr__` for `package`, which imports any of these subpackages."""

    def find(name: str) -> ModuleType:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find
