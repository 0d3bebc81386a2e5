"""Numba's compiler, with a disk cache that cannot outlive the source that it was made from."""

import re
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compiled(**options: object) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk, keeping the function's signature for type checkers.

    A kernel holds a copy of every function and constant that it uses, but numba watches only the
    kernel's own file. So the cache is also stamped with all the sources that this file imports.
    """
    import numba

    njit: Any = numba.njit

    def decorate(function: Function) -> Function:
        try:
            kernel = njit(cache=True, **options)(function)
            index, sources = kernel._cache._cache_file, _digest(function.__code__.co_filename)
            index._source_stamp = index._source_stamp, sources
        except (RuntimeError, OSError, AttributeError):
            # No folder can be written, or the cache cannot be stamped: compile in each process.
            kernel = njit(**options)(function)
        return cast(Function, kernel)

    return decorate


@cache
def _digest(file: str) -> str:
    """A digest of a module and of all that it reaches through relative imports."""
    found, waiting = set(), [Path(file)]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _read(path)[1]
    return sha256(b"".join(_read(path)[0] for path in sorted(found))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A module's digest and the files that it imports, as they were when first seen."""
    source, imported = path.read_bytes(), []
    for dots, module, names in _RELATIVE_IMPORT.findall(source.decode()):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        if base.is_dir():  # each name is a module of the package, or comes from its __init__
            modules = (base / f"{name}.py" for name in re.findall(r"\w+", names))
            imported += [each if each.exists() else base / "__init__.py" for each in modules]
        else:
            imported.append(base.with_suffix(".py"))
    return sha256(source).digest(), imported


def for_fixed_types(kernel: Function) -> Function:
    """`kernel`, for callers whose arguments always have the types of the first call's.

    It skips numba's choice among compiled versions, which takes a microsecond. Nothing then checks
    the types, so pass only arrays that the caller made itself.
    """
    from numba import typeof

    dispatcher: Any = kernel
    entry: Any = None if hasattr(kernel, "compile") else kernel  # plain if numba is turned off

    def call(*arguments: Any) -> Any:
        nonlocal entry
        entry = entry or dispatcher.compile(tuple(map(typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call)


def is_interrupt(error: BaseException | None) -> bool:
    """Whether this is Ctrl-C, which compiled code reports as the cause of a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
