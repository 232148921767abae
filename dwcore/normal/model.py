"""A whole model in its normal form, and what is found out about that in the terms of the model as it was written."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.extensive import ExtensiveForm
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model, objective_step
from . import variables
from .draft import Draft, Entries, decimal
from .form import ORIGINS, SAME_POINTS, SUBSTITUTING, TIDYING, NormalForm, normal_form
from .rows import drop_sums, rescale


class NormalModel(Model):
    """It has the same optimum as `written`, and shows its solutions as that model's.

    A variable whose origin, direction or unit has changed has a prime after its name.
    """

    def __init__(self, written: Model, form: NormalForm) -> None:
        self.written, self.form = written, form
        self.name, self.maximize = written.name, written.maximize
        self.matrix, self.row_lower, self.row_upper = form.matrix, form.row_lower, form.row_upper
        self.lower, self.upper, self.integer = form.lower, form.upper, form.integer
        self.cost, self.constant = written._sign * form.cost + 0.0, written.from_cost(form.constant)
        self.row_names = tuple(written.row_names[i] for i in form.rows.tolist())
        names = [written.variable_names[j] for j in form.variables.tolist()]
        is_changed = (form.shift[form.variables] != 0) | (form.lift[form.variables].diagonal() != 1)
        taken = set(written.variable_names) if is_changed.any() else set()
        for j in np.flatnonzero(is_changed).tolist():
            while names[j] in taken:
                names[j] += "'"
            taken.add(names[j])
        self.variable_names = tuple(names)

    @classmethod
    def of(
        cls,
        model: Model,
        partition: Partition | None = None,
        *,
        merges: bool = True,
        check: Callable[[], None] = lambda: None,
    ) -> NormalModel | None:
        """None if it would be the same, or have nothing left. Rows and variables stay in the blocks of a `partition`,
        except that it `merges` the copies of a variable.
        """
        steps = [*TIDYING, drop_sums, *[variables.merge_copies] * merges, *SUBSTITUTING, variables.limit_slacks]
        steps += [*ORIGINS, rescale]
        form = normal_form(Draft(model, model._minimised, partition), steps, relaxes=True, check=check)
        return cls(model, form) if form and not form.is_plain and form.matrix.nnz else None

    @staticmethod
    def suits(model: Model) -> bool:
        """Stated scenarios and logical constraints refer to the rows and variables as they stand."""
        return not (isinstance(model, NormalModel | ExtensiveForm) or model._added)

    def keeps_links(self, own: Partition, written: Partition) -> bool:
        """Whether the same variables link the blocks of this model and those of the written one."""
        links = (np.flatnonzero(partition.variable_block == LINKING).tolist() for partition in (own, written))
        names = [
            [model.variable_names[j] for j in each] for model, each in zip((self, self.written), links, strict=True)
        ]
        return names[0] == names[1] and own.blocks == written.blocks

    def partition(self) -> tuple[Partition, Ints]:
        """What is left of the partition that it was made with, and for each block the one that it was."""
        form = self.form
        row_block = np.where(np.diff(form.matrix.indptr) > 0, form.row_block, MASTER)
        origins = np.union1d(row_block, form.variable_block)
        return Partition.from_rows(self, row_block, form.variable_block), origins[origins >= 0]

    def written_partition(self, partition: Partition) -> Partition:
        """Blocks of this model as blocks of the written one. A row that has gone follows its variables."""
        lift, rows, blocks = Entries(self.form.lift), Entries(self.written.matrix), partition.blocks
        owner = partition.variable_block[lift.column]
        first = lift.reduced(np.minimum, np.where(owner < MASTER, blocks, owner), blocks)
        last = lift.reduced(np.maximum, owner, MASTER)
        first, last = (
            rows.reduced(np.minimum, first[rows.column], blocks),
            rows.reduced(np.maximum, last[rows.column], -1),
        )
        row_block = np.where(first == last, first, MASTER)
        row_block[self.form.rows] = partition.row_block
        declared = np.full(len(self.written.cost), MASTER)  # a block may have no rows
        declared[self.form.variables] = partition.variable_block
        return Partition.from_rows(self.written, row_block, declared)

    def restored(self, z: Floats) -> Floats:
        x = self.form.solution(z)
        return np.where(self.written.integer, np.round(x), np.clip(x, self.written.lower, self.written.upper)) + 0.0

    def _named(self, x: Floats) -> dict[str, float]:
        return self.written._named(self.restored(x))

    def _named_nonzeros(self, x: Floats) -> dict[str, float]:
        """Of a solution."""
        return self.written._named_nonzeros(self.restored(x))


def implied_step(model: Model) -> float:
    """A number that divides the cost of some optimal solution, though continuous variables have costs; or 0.

    Each of those must be defined by integers, or have only integers beside it: it is best at a sum of theirs.
    """
    entries, is_paid = Entries(model.matrix), ~model.integer & (model.cost != 0)
    if not is_paid.any() or (entries.total(is_paid[entries.column]) > 1).any():
        return 0.0
    if (form := normal_form(Draft(model, model._minimised), SAME_POINTS, relaxes=False)) is None:
        return 0.0
    entries, is_paid = Entries(form.matrix), ~form.integer & (form.cost != 0)
    pivots = entries.total(entries.value * is_paid[entries.column])
    rows = entries.total(is_paid[entries.column]) > 0
    if (entries.total(~form.integer[entries.column])[rows] > 1).any():
        return 0.0
    own = rows[entries.row]
    sides = (side[rows] / pivots[rows] for side in (form.row_lower, form.row_upper))
    sizes = np.concatenate(
        (entries.value[own] / pivots[entries.row[own]], *sides, form.lower[is_paid], form.upper[is_paid], [1.0])
    )
    if not (grain := _divisor(sizes[np.isfinite(sizes)])):
        return 0.0
    return _divisor(np.append(np.where(is_paid, grain, 1.0) * form.cost, form.constant))


def _divisor(numbers: Floats) -> float:
    return objective_step(decimal(numbers), np.ones(len(numbers), bool))
