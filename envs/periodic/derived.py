"""Values that a model works out for itself, kept apart from those that a user states.

`dataclasses.replace` hands every field of a model to its copy. A derived value is therefore a
number of a marked type: it reads as any other, but the copy knows to derive it again.
"""

from typing import TypeVar

Value = TypeVar("Value")


class DerivedInt(int):
    """A whole number that was left out. `int(value)` states it."""


class DerivedFloat(float):
    """A number that was left out. `float(value)` states it."""


def stated(value: Value) -> Value | None:
    """`value` if the user stated it, and otherwise None."""
    return None if type(value) in (DerivedInt, DerivedFloat) else value
