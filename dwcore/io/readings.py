"""The words in which the readers of MPS and LP files announce what they leave out or decide."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.arrays import Ints
from ..model.names import quoted

LAST_BOUND = "of several bounds on one side of a variable, the last holds"
USER_CUTS = "user cuts are left out, since the other rows should imply them"


def some(names: Sequence[str], chosen: Sequence[int] | Ints) -> str:
    """The first of the chosen names, and how many others there are."""
    others = len(set(chosen)) - 1
    return quoted(names[chosen[0]]) + (f" and {others:,} more" if others else "")
