"""The threads among which a solve shares out its blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any


class Threads:
    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._executor = ThreadPoolExecutor(count) if count > 1 else None

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
        """The results in the order of the items."""
        return self._executor.map(function, items) if self._executor and len(items) > 1 else map(function, items)

    def close(self) -> None:
        """Drop the work that has not begun, and wait for the rest."""
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
