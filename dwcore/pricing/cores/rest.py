"""What the search needs to know of a block, beside the pricer of its core."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Bools, Floats, Ints
from ...model.problem import objective_step
from ...normal.draft import Entries, decimal
from ..kernels.roundoff import with_rows
from ..kernels.rows import BlockRows, row_tolerances


class Program(NamedTuple):
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    @classmethod
    def of(cls, other: Any) -> Program:
        return cls(*(getattr(other, name) for name in cls._fields))

    def part(self, rows: Bools, variables: Ints) -> Program:
        """Variables that are left out count as 0."""
        own = self.lower[variables], self.upper[variables], self.integer[variables]
        return Program(self.matrix[rows][:, variables], self.row_lower[rows], self.row_upper[rows], *own)


class Rest(NamedTuple):
    """The search runs over variables `z`, of which the core's come first. The components are `lift @ z + shift`.

    Each row reads `terms <= side`. First come two for each `watched` component, whose sides follow its bounds; then
    those of the rest, which have multipliers; and last those of the core, which only serve to propagate.
    """

    core: Ints
    """One entry: the number of the core's variables."""
    first: Ints
    column: Ints
    watched: Ints
    integer: Ints
    lift_first: Ints
    lift_column: Ints
    is_whole: Ints
    """For each component."""
    value: Floats
    side: Floats
    tolerance: Floats
    multipliers: Floats
    """Kept from call to call. Any will give a valid bound."""
    most: Floats
    """The largest value of each multiplier."""
    lower: Floats
    upper: Floats
    step: Floats
    """For the slack of a soft row that the strict core keeps: the least by which the row can be broken. Otherwise 0."""
    lift_value: Floats
    shift: Floats
    own_lower: Floats
    own_upper: Floats
    checked: Floats
    """The block's own bounds, and its rows for `satisfies_rows`."""


INTEGER_FIELDS = 8


def rest_of(
    block: Any,
    program: Program,
    lift: sparse.csr_array,
    shift: Floats,
    is_rest: Bools,
    core: Ints,
    steps: Floats | None = None,
    is_unpriced: Bools | None = None,
) -> Rest:
    """For a `program` whose points lift to the block's. The core has the variables `core` and the other rows.

    Its pricer takes no costs on those that `is_unpriced` marks.
    """
    size = len(program.lower)
    order = np.append(core, np.setdiff1d(np.arange(size), core))
    watched = np.flatnonzero(block.integer & (np.diff(lift.indptr) > 1))
    sources = np.append(np.flatnonzero(is_rest), np.flatnonzero(~is_rest)).repeat(2)
    signs = np.tile([1.0, -1.0], len(sources) // 2)
    side = np.where(signs > 0, program.row_upper[sources], -program.row_lower[sources])
    sources, signs, side = (array[side < np.inf] for array in (sources, signs, side))
    matrix = sparse.vstack((lift[watched.repeat(2)], program.matrix[sources]), format="csr")
    matrix.data = matrix.data * np.append(np.tile([1.0, -1.0], len(watched)), signs).repeat(np.diff(matrix.indptr))
    priced = 2 * len(watched) + int(is_rest[sources].sum())
    most = np.full(priced, np.inf)
    if is_unpriced is not None:
        most[abs(matrix[:priced]) @ is_unpriced > 0] = 0.0
    step = np.zeros(size) if steps is None else steps * (np.bincount(lift[watched].indices, minlength=size) == 0)
    if steps is not None and (step != steps).any():  # bounds on a component could rule out the cheaper of two points
        step = np.where(steps > step, np.finfo(float).tiny, step)
    matrix, lift, own = matrix[:, order], lift[:, order], BlockRows.of(block)
    ints = ([len(core)], matrix.indptr, matrix.indices, watched, program.integer[order], lift.indptr, lift.indices)
    reals = (
        *(matrix.data, np.append(np.full(2 * len(watched), np.inf), side), row_tolerances(matrix)),
        *(np.zeros(priced), most, program.lower[order], program.upper[order], step[order]),
        *(lift.data, shift, block.lower, block.upper, with_rows(np.append(own.lower, own.upper), own)),
    )
    arrays: list[Any] = [np.array(array, np.int64) for array in (*ints, block.integer)]
    return Rest(*arrays, *(np.array(array, float) for array in reals))


def soft_steps(program: Program) -> tuple[Bools, Floats]:
    """The soft rows, and for each variable that can break one, the least by which that can be; or else 0.

    Such a variable starts at 0 and is in no other row, and its row has otherwise only integers, with a common divisor.
    """
    entries, (rows, size) = Entries(program.matrix), program.matrix.shape
    sign = np.where(program.row_upper < np.inf, 1.0, -1.0)
    is_one_sided = np.isinf(program.row_lower) | np.isinf(program.row_upper)
    is_slack = (entries.counts == 1) & (program.lower == 0) & ~(program.integer & (program.upper <= 1))
    relaxes = is_slack[entries.column] & (entries.value * sign[entries.row] < 0)
    is_soft = is_one_sided & (entries.total(relaxes) == 1) & entries.every(relaxes | program.integer[entries.column])
    steps, sides = np.zeros(size), np.where(sign > 0, program.row_upper, program.row_lower)
    for entry in np.flatnonzero(relaxes & is_soft[entries.row]).tolist():
        row = entries.row[entry]
        others = np.delete(
            entries.value[slice(*program.matrix.indptr[row : row + 2])], entry - program.matrix.indptr[row]
        )
        grain = objective_step(decimal(np.append(others, sides[row])), np.ones(len(others) + 1, bool))
        steps[entries.column[entry]] = grain / abs(entries.value[entry])
    return np.bincount(entries.row, steps[entries.column], rows) > 0, steps
