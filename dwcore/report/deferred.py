"""A part of a result that is worked out only if it is read."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


@contextmanager
def uncollected() -> Iterator[None]:
    """For making an object for each of many blocks: the garbage collections that this sets off would take longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Deferred(Generic[_Value]):
    """Lets go of what the value is made from once it has the value."""

    def __init__(self, make: Callable[[], _Value] | None = None, value: Any = None) -> None:
        self._make = make
        self._value: _Value = value

    def get(self) -> _Value:
        if (make := self._make) is not None:
            self._value = make()
            self._make = None
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy gets the value, since the means to make it may include the user's functions."""
        return Deferred, (None, self.get())
