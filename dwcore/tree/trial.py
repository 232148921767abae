"""When to run a separator that the user has not asked for by name."""

from __future__ import annotations

import math
from dataclasses import dataclass

_PAYS = 0.02
"""A round pays if it closes this share of the node's gap."""
_START = 0.0
_GROWTH = 4


@dataclass
class Trial:
    """A separator runs whenever it can while its cuts pay. Each failure in a row multiplies the rest that follows."""

    failures: int = 0
    rest: float = 0.0
    """How many more chances it passes up."""

    def is_due(self) -> bool:
        self.rest -= 1
        return self.rest < 0

    def record(self, share: float) -> None:
        """Note what share of the gap its last cuts closed: 0 if it found none."""
        self.failures = 0 if share >= _PAYS else self.failures + 1
        self.rest = _GROWTH**self.failures - 1

    def retire(self) -> None:
        self.rest = math.inf
