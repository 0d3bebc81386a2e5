"""What becomes of an environment's attributes when it is copied, or when one is assigned."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

import numpy as np

from ..common.errors import InputError

Value = TypeVar("Value")


class Copyable:
    """A copy owns its arrays, however it was made.

    joblib and pickle's protocol 5 can hand back arrays that are read-only, or that are views of a
    file or of the original's memory. Environments write to theirs, some from compiled code.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(with_own_arrays(state))

    def __copy__(self) -> Any:
        return deepcopy(self)  # a shallow copy would share half of an episode with the original


def with_own_arrays(value: Any) -> Any:
    """`value` with a fresh, writable copy of each array in its dicts, lists and named tuples."""
    if isinstance(value, np.ndarray):
        return np.array(value, order="C")
    if type(value) is dict:
        return {key: with_own_arrays(part) for key, part in value.items()}
    if type(value) is list:
        return [with_own_arrays(part) for part in value]
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(with_own_arrays, value))
    return value


class SetOnce(Generic[Value]):
    """An attribute that an environment is built around, so that a new value would have no effect.

    It has no `__get__`, so it is read from the instance as quickly as any other.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: Value) -> None:
        kept = vars(instance).setdefault(self._name, value)
        if kept is not value and kept != value:
            refuse_change(self._name)

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> Value: ...


def refuse_change(name: str) -> NoReturn:
    raise InputError(
        f"{name} cannot change once an environment is made; make a new one with the {name} you want"
    )
