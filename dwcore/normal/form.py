"""Takes the steps until none is left to take, and keeps what leads back to the program as it was written."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from . import origins, rows, variables
from .draft import Contradiction, Draft, LostDigits

Step = Callable[[Draft], None]

TIDYING: tuple[Step, ...] = (rows.absorb_bounds, variables.remove_fixed, rows.merge_parallel, variables.imply_binaries)
SUBSTITUTING: tuple[Step, ...] = (variables.remove_defined, rows.drop_idle_sides)
SAME_POINTS = (*TIDYING, *SUBSTITUTING)
"""They keep every point, and each variable that stays is what it was."""
ORIGINS: tuple[Step, ...] = (origins.shift_to_zero, origins.complement, origins.align_units)
_MOST_PASSES = 8
_ROUNDING = 2**0.5 - 1
"""Any threshold will do for relaxed integers, but no solver's tolerance should reach across it."""


@dataclass(frozen=True, eq=False)
class NormalForm:
    """A program over variables `z`, whose points stand for the points `lift @ z + shift` of the one as written."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    constant: float
    """What a point costs as written, less what it costs here."""
    rows: Ints
    variables: Ints
    """The written row or variable that each has come from."""
    row_block: Ints
    variable_block: Ints
    lift: sparse.csr_array
    shift: Floats
    relaxed: Bools
    """The variables that are continuous here, and integer as written."""
    is_plain: bool
    """Whether it is the program as written."""
    has_joined_blocks: bool
    """Whether variables of different blocks have become one."""
    has_cut_ties: bool
    """Whether an equation has gone that could have been a master row between blocks."""
    _dual_steps: Sequence[Callable[[Floats], None]]
    _written_rows: int

    def lifted(self, z: Floats) -> Floats:
        return self.lift @ z + self.shift

    def solution(self, z: Floats) -> Floats:
        """The same for a solution, whose relaxed integers are rounded."""
        return self.lifted(np.where(self.relaxed, np.floor(z + _ROUNDING), z))

    def projected(self, x: Floats) -> Floats:
        """The way there: a point of this program that costs no more than a written one."""
        return np.clip((x - self.shift)[self.variables] / self.lift[self.variables].diagonal(), self.lower, self.upper)

    def duals(self, own: Floats) -> Floats:
        """Those of the written rows, given those of these. NaN stands for an unknown one."""
        duals = np.zeros(self._written_rows)
        duals[self.rows] = own
        for step in reversed(self._dual_steps):
            step(duals)
        return duals + 0.0


def normal_form(
    draft: Draft, steps: Sequence[Step], *, relaxes: bool, check: Callable[[], None] = lambda: None
) -> NormalForm | None:
    """None if the program has no point, or loses its digits. If it `relaxes`, needless integrality goes."""
    idle = 0
    try:
        for step in list(steps) * _MOST_PASSES:
            check()
            before = draft.changes
            step(draft)
            idle = 0 if draft.changes > before else idle + 1
            if idle == len(steps):
                break
        if (draft.lower > draft.upper).any() or (draft.row_lower > draft.row_upper).any():
            return None
    except (Contradiction, LostDigits):
        return None
    relaxed = variables.relax_integrality(draft) if relaxes else np.zeros(len(draft.cost), bool)
    row, kept = np.flatnonzero(draft.has_row), np.flatnonzero(draft.has_variable)
    matrix, lift = draft.matrix, draft.lift
    if len(row) < len(draft.has_row):
        matrix = matrix[row]
    if len(kept) < len(draft.cost):
        matrix, lift = matrix[:, kept], lift[:, kept]
    return NormalForm(
        matrix=matrix,
        row_lower=draft.row_lower[row],
        row_upper=draft.row_upper[row],
        lower=draft.lower[kept],
        upper=draft.upper[kept],
        integer=draft.integer[kept],
        cost=draft.cost[kept],
        constant=draft.constant,
        rows=row,
        variables=kept,
        row_block=draft.row_block[row],
        variable_block=draft.variable_block[kept],
        lift=lift,
        shift=draft.shift,
        relaxed=relaxed[kept],
        is_plain=not draft.changes,
        has_joined_blocks=draft.has_joined_blocks,
        has_cut_ties=draft.has_cut_ties,
        _dual_steps=draft.dual_steps,
        _written_rows=len(draft.has_row),
    )
