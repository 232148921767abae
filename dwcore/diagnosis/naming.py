"""From the indices of a conflict to the user's names and blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Ints
from ..model.logic import Logic
from ..model.partition import Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation
from ..report.conflict import Conflict
from .by_blocks import BlockConflict
from .conditions import Conditions
from .deletion import Reduced


def of_rows(model: Model, partition: Partition | None, found: Reduced) -> Conflict:
    places = np.unique(partition.row_block[found.conditions.rows]) if partition else np.empty(0, np.int64)
    blocks = places[places >= 0]
    is_empty = len(places) == len(blocks) == 1
    return _named(model, found.conditions, blocks, is_empty, found.is_minimal)


def of_logic(stated: Model, logic: Logic, partition: Partition | None, found: Reduced) -> Conflict:
    """Indicators and sets are rows of the stated model. Semi-continuous variables are listed after those."""
    conflict = of_rows(stated, partition, found)
    names = (stated.variable_names[semi.variable] for semi in logic.semis)
    semis = (f"{name} is semi-continuous" for name in names if name in conflict.lower or name in conflict.upper)
    return replace(conflict, rows=(*conflict.rows, *semis))


def of_blocks(problem: Reformulation, partition: Partition | None, found: BlockConflict) -> Conflict:
    """Without a partition, the blocks are declared, and each class is one."""
    blocks = found.classes if partition is None else blocks_of(problem, partition, found.classes)
    is_empty = not found.conditions.size and len(found.classes) == 1
    return _named(problem.model, found.conditions, blocks[:1] if is_empty else blocks, is_empty, found.is_minimal)


def blocks_of(problem: Reformulation, partition: Partition, classes: Ints) -> Ints:
    """The blocks of the partition that are in some classes."""
    wanted = {frozenset(variables) for k in classes.tolist() for variables in problem.members[k].tolist()}
    return np.flatnonzero([frozenset(members.tolist()) in wanted for members in partition.members(problem.model)])


def _named(model: Model, conditions: Conditions, blocks: Ints, is_empty: bool, is_minimal: bool) -> Conflict:
    names = model.variable_names
    return Conflict(
        rows=tuple(model.row_names[row] for row in conditions.rows.tolist()),
        lower={names[j]: float(model.lower[j]) for j in conditions.lower.tolist()},
        upper={names[j]: float(model.upper[j]) for j in conditions.upper.tolist()},
        integers=tuple(names[j] for j in conditions.integers.tolist()),
        blocks=tuple(blocks.tolist()),
        empty_block=int(blocks[0]) if is_empty else None,
        is_minimal=is_minimal,
    )
