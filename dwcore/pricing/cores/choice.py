"""The ways to divide a block's normal form into a core and the rest, by classes of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.block import Block
from ...normal.draft import Draft, Entries
from ...normal.form import ORIGINS, SAME_POINTS, NormalForm, normal_form
from ..kernels.contract import Kernel
from ..kernels.rows import BlockRows
from .kernel import with_rest
from .rest import Program, rest_of, soft_steps

Division = frozenset[int]
"""The classes of rows in the rest. It applies to every block that has the same classes."""

_FEW = 3
"""In a class with no more rows, each is a class of its own."""
_MOST_CLASSES = 10
_MOST_DIVISIONS = 24
_MOST_EQUATIONS = 400
"""Among more, dependent ones are not sought."""
_DEPENDENT, _SOFT = -1, -2


class Cores:
    def __init__(self, block: Block, form: NormalForm) -> None:
        self.block, self.form = block, form
        self.program = Program.of(form)
        self._entries = Entries(form.matrix)

    @classmethod
    def of(cls, block: Block, matters: Bools, *, for_paths: bool = False) -> Cores | None:
        """`matters` marks the components that have a cost in pricing. For paths, arcs must stay what they are."""
        form = normal_form(
            Draft(block, np.where(block.cost != 0, block.cost, 1.0 * matters)),
            SAME_POINTS if for_paths else (*SAME_POINTS, *ORIGINS),
            relaxes=for_paths,
        )
        return cls(block, form) if form and len(form.variables) else None

    @cached_property
    def classes(self) -> Ints:
        """For each row, a number that stands for its kind."""
        form, entries = self.form, self._entries
        is_equation = form.row_lower == form.row_upper
        continuous = entries.total(~form.integer[entries.column])
        integers = entries.sizes - continuous
        is_long = (integers > 3) & (2 * integers > form.integer.sum())
        length = np.where(continuous > 0, np.minimum(integers, 2), np.minimum(integers, 4) + is_long)
        is_plain = (entries.largest == entries.smallest) & (continuous == 0)
        is_mixed = (entries.positives > 0) & (entries.positives < entries.sizes) & (continuous == 0)
        kinds = np.where(
            is_equation,
            1 + 2 * (continuous > 0) + 4 * (integers > 0) + 8 * is_plain,
            16 * (is_plain + 2 * is_mixed + 4 * np.minimum(continuous, 3) + 16 * length),
        ).astype(np.int64)
        kinds[_dependent(self.program, entries)] = _DEPENDENT
        kinds[self._has_slack] = _SOFT
        for kind in np.unique(kinds[kinds >= 0]).tolist():
            if len(rows := np.flatnonzero(kinds == kind)) <= _FEW:
                kinds[rows] += 2**16 * np.arange(len(rows))
        return kinds

    @cached_property
    def _has_slack(self) -> Bools:
        """The inequalities that a variable of their own can relax, for a price."""
        form, entries = self.form, self._entries
        is_own = (entries.counts == 1) & ~(form.integer & (form.upper - form.lower <= 1)) & (form.cost > 0)
        relaxes = entries.value * np.where(form.row_upper < np.inf, 1, -1)[entries.row] < 0
        return (form.row_lower < form.row_upper) & (entries.total(is_own[entries.column] & relaxes) > 0)

    @cached_property
    def soft(self) -> tuple[Bools, Floats]:
        is_soft, steps = soft_steps(self.program)
        is_soft &= self._has_slack
        return is_soft, steps * (self._entries.among(is_soft) > 0)

    @property
    def kind(self) -> Division:
        return frozenset(self.classes.tolist())

    def divisions(self) -> Iterator[Division]:
        """None of the rows first, and then ever more classes, the smallest first. The core keeps some."""
        kinds, counts = np.unique(self.classes, return_counts=True)
        sizes = dict(
            sorted(zip(kinds.tolist(), counts.tolist(), strict=True), key=lambda pair: pair[1])[:_MOST_CLASSES]
        )
        always = frozenset(kind for kind in kinds.tolist() if kind < 0)
        others = [kind for kind in sizes if kind >= 0]
        found = [always.union(chosen) for count in range(4) for chosen in combinations(others, count)]
        found.sort(key=lambda division: (len(division), sum(sizes.get(kind, 0) for kind in division)))
        found = [*found[:_MOST_DIVISIONS], always.union(others[:-1])]
        useful = (division for division in found if len(division - {_SOFT}) < len(kinds))
        return iter(dict.fromkeys([frozenset[int](), *useful]))

    def is_surely_good(self, division: Division) -> bool:
        """Whether the rest has only rows that are implied, or that a strict core keeps."""
        return division <= {_DEPENDENT, _SOFT} and bool((self.soft[0] == self._has_slack).all())

    def rest_rows(self, division: Division) -> Bools:
        return np.isin(self.classes, list(division))

    def variables(self, rows: Bools, wanted: Bools | bool = True) -> Ints:
        return np.flatnonzero((self._entries.among(rows) > 0) & wanted)

    def kernel(self, division: Division, recognise: Callable[[BlockRows], Kernel | None]) -> Kernel | None:
        """The kernel for the block, if `recognise` takes this core."""
        is_rest = self.rest_rows(division)
        is_soft, steps = self.soft
        strict = None
        if is_soft.any() and is_rest[is_soft].all():
            core = self.variables(~is_rest | is_soft, steps == 0)
            strict = recognise(BlockRows.of(self.program.part(~is_rest | is_soft, core)))
        if strict is None:
            core = self.variables(~is_rest) if is_rest.any() else np.arange(len(steps))
        if not len(core) or (loose := recognise(BlockRows.of(self.program.part(~is_rest, core)))) is None:
            return None
        rest = rest_of(self.block, self.program, self.form.lift, self.form.shift, is_rest, core, steps * bool(strict))
        return with_rest(loose, strict, rest, has_rest=bool(is_rest.any()))


def _dependent(program: Program, entries: Entries) -> Ints:
    """Equations that follow from shorter or earlier ones, unless every variable is in two at most, as in a network."""
    rows = np.flatnonzero(is_equation := program.row_lower == program.row_upper)
    if not 2 < len(rows) <= _MOST_EQUATIONS or entries.among(is_equation).max() <= 2:
        return rows[:0]
    # A sum of other rows meets their variables a third time.
    crowding = entries.total(entries.among(is_equation)[entries.column] > 2) / entries.sizes
    rows = rows[np.lexsort((entries.sizes[rows], crowding[rows]))]
    scaled = program.matrix[rows] / entries.largest[rows, None]
    gram, dependent = (scaled @ scaled.T).toarray(), []
    sizes = gram.diagonal().copy()
    for k, row in enumerate(rows.tolist()):
        if gram[k, k] <= 1e-9 * sizes[k]:
            dependent.append(row)
        else:
            gram[k + 1 :, k + 1 :] -= np.outer(gram[k + 1 :, k], gram[k, k + 1 :] / gram[k, k])
    kept = is_equation.copy()
    for count, row in enumerate(reversed(dependent), 1):
        kept[row] = False
        if entries.among(kept).max() <= 2:
            return np.array(dependent[-count:])
    return np.array(dependent, np.int64)
