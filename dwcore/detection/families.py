"""Families of rows, whose names agree but for their indices."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ..model.names import counted
from ..model.partition import MASTER
from .candidate import Candidate

_MOST_FAMILIES = 8
_LONGEST = 60
_INDICES = re.compile(r"[\[(#].*|\d+(?:[_,.-]+\d+)*")


def master_families(candidate: Candidate) -> str:
    """The master's rows, as in "120 rows item_*, 1 row budget". Those that dwcore added for logic are only counted."""
    model = candidate.model
    names = [model.row_names[row] for row in np.flatnonzero(candidate.partition.row_block == MASTER)]
    families = _families(name for name in names if not model._added.is_added(name))[:_MOST_FAMILIES]
    parts = [
        f"{counted(count, 'row')} {label[:_LONGEST]}{'...' * (len(label) > _LONGEST)}" for count, label in families
    ]
    if rest := len(names) - sum(count for count, _ in families):
        parts.append(counted(rest, "other row"))
    return ", ".join(parts) or "no rows"


def _families(names: Iterable[str]) -> list[tuple[int, str]]:
    """Sizes and patterns, the largest first. A row that stands alone keeps its name."""
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(_INDICES.sub("*", name), []).append(name)
    families = [(len(rows), pattern if rows[1:] else rows[0]) for pattern, rows in members.items()]
    return sorted(families, key=lambda family: -family[0])
