"""The Dantzig-Wolfe reformulation: block classes, master rows, and the way back to the model's variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from . import tolerances
from .arrays import Bools, Floats, Ints, freeze, groups, read_only, starts
from .block import Block
from .ordering import Ordering, balanced_rows, comparisons, find_orderings
from .partition import LINKING, MASTER, Partition
from .problem import Model, objective_step, rounded_inwards, without_costs
from .symmetry import Shape, identical_classes
from .ties import Ties, find_ties


@dataclass(frozen=True, eq=False, repr=False)
class Reformulation:
    """A minimisation problem over *variables*: the components of each block class in turn, then the master's own.

    `matrix`, `row_lower` and `row_upper` are the master rows, in which a component stands for its sum over the copies
    of its block. `lower` and `upper` hold for each copy. A linking variable is a variable of the master with a
    component in each of its blocks, tied to it by an extra master row.
    """

    model: Model
    blocks: tuple[Block, ...]
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    row_names: tuple[str, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    members: tuple[Ints, ...]
    """For each class, copies x components: the model's variable behind each component."""
    master_members: Ints
    """The model's variable behind each variable of the master."""
    _integral: Bools | None = None
    """The variables that are integral in every solution, if there are more of these than `integer`."""
    _step: float = 0.0
    """A number that divides the cost of some optimal solution, where continuous variables have costs."""
    _orderings: tuple[Ordering, ...] = ()
    _origins: tuple[Ints, ...] = ()
    """For each class with rows, the block of the partition behind each copy."""
    _block_rows: tuple[Ints, ...] = ()
    """For each of them, the model's rows in its first copy."""

    def __post_init__(self) -> None:
        for matrix in (self.matrix, *(block.matrix for block in self.blocks)):
            freeze(matrix)
        for members in (*self.members, self.master_members):
            members.flags.writeable = False

    @property
    def is_declared(self) -> bool:
        """Whether the blocks are declared. The model's variables are then these variables: sums over the copies."""
        return any(block.declared for block in self.blocks)

    @property
    def _ordering_rows(self) -> list[str]:
        """The names of the rows that the master does without, because they only put copies in order."""
        return [self.model.row_names[row] for ordering in self._orderings for row in ordering.rows.tolist()]

    @property
    def components(self) -> int:
        """How many of the variables are components; the master's own variables follow them."""
        return len(self.cost) - len(self.master_members)

    @cached_property
    def block_of(self) -> Ints:
        """For each variable, the index of its block class, or -1 for the master's own."""
        sizes = [block.size for block in self.blocks] + [len(self.master_members)]
        return read_only(np.repeat(np.append(np.arange(len(self.blocks)), MASTER), sizes))

    @cached_property
    def copies(self) -> Ints:
        """For each variable, the number of copies that it sums."""
        return read_only(np.array([*(block.copies for block in self.blocks), 1])[self.block_of])

    @cached_property
    def objective_step(self) -> float:
        """A number that divides the cost of every solution whose continuous variables are at their best; or 0."""
        if self._step and self.cost.any():
            return self._step
        return objective_step(self.cost, self.integer if self._integral is None else self._integral)

    @cached_property
    def cost_unit(self) -> float:
        """1, or less if all costs are tiny: the unit in which absolute tolerances on costs are meant."""
        return tolerances.cost_unit(self.cost)

    @cached_property
    def ties(self) -> Ties:
        """The rows that tie the copies of linking variables, as the arrays `row`, `copy` and `link`."""
        return find_ties(self.matrix, self.row_lower, self.row_upper, self.copies == 1, self.components)

    @cached_property
    def starts(self) -> Ints:
        """The first variable of each block class, followed by the first of the master's own."""
        return read_only(starts([block.size for block in self.blocks]))

    @cached_property
    def block_rows(self) -> tuple[sparse.csr_array, Floats, Floats, Ints]:
        """The rows of all classes over the reformulation's variables: matrix, lower, upper, and each row's copies."""

        def joined(parts: Iterable[Any], dtype: type = float) -> Any:
            return read_only(np.concatenate([np.empty(0, dtype), *parts]))

        blocks = self.blocks
        indptr = starts(joined((np.diff(block.matrix.indptr) for block in blocks), int))
        indices = joined((block.matrix.indices + block.variables.start for block in blocks), int)
        data = joined(block.matrix.data for block in blocks)
        return (
            freeze(
                sparse.csr_array((np.array(data), np.array(indices), indptr), shape=(len(indptr) - 1, len(self.cost)))
            ),
            joined(block.row_lower for block in blocks),
            joined(block.row_upper for block in blocks),
            joined((np.full(len(block.row_lower), block.copies) for block in blocks), int),
        )

    @cached_property
    def all_rows(self) -> tuple[sparse.csr_array, Floats, Floats, Ints]:
        """The master rows, each counted once, and then `block_rows`, in the same form."""
        matrix, lower, upper, copies = self.block_rows
        return (
            freeze(sparse.vstack((self.matrix, matrix), format="csr")),
            read_only(np.append(self.row_lower, lower)),
            read_only(np.append(self.row_upper, upper)),
            read_only(np.append(np.ones(len(self.row_lower), np.int64), copies)),
        )

    def model_objective(self, cost: float) -> float:
        """A cost of the reformulation in the model's own sense, with its constant."""
        return self.model.from_cost(cost)

    def without_costs(self) -> Reformulation:
        """The same constraints, for a search after any solution."""
        cost = read_only(np.zeros(len(self.cost)))
        blocks = tuple(replace(block, cost=cost[block.span]) for block in self.blocks)
        return replace(self, model=without_costs(self.model), cost=cost, blocks=blocks)

    def to_model(self, points: Sequence[Floats], master_values: Floats) -> Floats:
        """The model's variables, given copies x components for each class and the master's own variables.

        Where rows of the model put copies in order, the points are handed out in that order.
        """
        points = list(points)
        for ordering in self._orderings:
            points[ordering.block] = ordering.sort(points[ordering.block], self.blocks[ordering.block].integer)
        x = np.zeros(len(self.model.cost))
        for members, values in zip(self.members, points, strict=True):
            x[members] = values
        x[self.master_members] = master_values
        return x


def reformulate(
    model: Model,
    partition: Partition,
    *,
    aggregate: bool = True,
    reorder: bool = True,
    check: Callable[[], None] = lambda: None,
) -> Reformulation:
    """Reformulate along a partition. With `aggregate`, identical blocks become one class.

    With `reorder` too, so do blocks that differ only in rows which put them in order; the master does without those.
    `check` is called for each block, and may raise to end the work.
    """
    none = np.empty(0, np.int64)
    left_out = comparisons(model, partition, balanced_rows(model)).rows if aggregate and reorder else none
    while len(left_out):
        problem = _without_rows(model, partition, left_out, aggregate, check)
        orderings = find_orderings(model, problem.members, left_out)
        confirmed = np.concatenate([none, *(ordering.rows for ordering in orderings)])
        if len(confirmed) == len(left_out):
            return replace(problem, _orderings=tuple(orderings))
        left_out = confirmed
    return _without_rows(model, partition, none, aggregate, check)


def _without_rows(
    model: Model, partition: Partition, left_out: Ints, aggregate: bool, check: Callable[[], None]
) -> Reformulation:
    split = _SplitModel(model, partition, left_out)
    shapes = []
    for k in range(partition.blocks):
        check()
        shapes.append(split.shape(k))
    if not aggregate:
        for shape in shapes:
            check()
            bound_integers(shape)
        return split.assemble(shapes, [[(k, np.arange(len(shape.traits)))] for k, shape in enumerate(shapes)], check)
    classes = []
    for members in identical_classes(shapes, check):
        check()
        if bound_integers(shapes[members[0][0]]) or len(members) == 1:
            classes.append(members)
        else:
            classes += [[(k, np.arange(len(order)))] for k, order in members]
    return split.assemble(shapes, classes, check)


def bound_integers(shape: Shape) -> bool:
    """Derive missing bounds of integer variables from the block's rows, in place; say whether all have them now."""
    _, lower, upper, integer = shape.traits.T
    missing = (integer != 0) & (np.isinf(lower) | np.isinf(upper))
    if missing.any():
        from .propagation import implied_bounds  # compiled, so imported only when needed

        implied = implied_bounds(shape.matrix, shape.sides[:, 0], shape.sides[:, 1], lower, upper, integer != 0)
        if implied is None:
            return False
        lower[missing], upper[missing] = implied[0][missing], implied[1][missing]
    return bool(np.isfinite(lower[missing]).all() and np.isfinite(upper[missing]).all())


class _SplitModel:
    """The model with its variables sorted by block, and a copy of each linking variable in each of its blocks."""

    def __init__(self, model: Model, partition: Partition, left_out: Ints) -> None:
        self.model = model
        width = max(len(model.cost), 1)
        in_blocks = np.concatenate([np.empty(0, np.int64), *groups(partition.row_block, partition.blocks)])
        self.in_blocks, self.block_rows = in_blocks, model.matrix[in_blocks]
        self.sides = np.column_stack((model.row_lower, model.row_upper))[in_blocks]
        self.row_starts = np.searchsorted(partition.row_block[in_blocks], np.arange(partition.blocks + 1))
        # A component is a (block, variable) pair, coded as one number.
        entries = np.repeat(partition.row_block[in_blocks], np.diff(self.block_rows.indptr)) * width
        entries += self.block_rows.indices
        owned = np.flatnonzero(partition.variable_block >= 0)
        linked = entries[partition.variable_block[self.block_rows.indices] == LINKING]
        pairs = np.sort(np.append(partition.variable_block[owned] * width + owned, np.unique(linked)))
        self.entry_component = np.searchsorted(pairs, entries)
        self.starts = np.searchsorted(pairs, np.arange(partition.blocks + 1) * width)
        self.master_members = np.flatnonzero(partition.variable_block < 0)
        self.origin = np.append(pairs % width, self.master_members)
        is_copy = np.append(
            partition.variable_block[pairs % width] == LINKING, np.zeros(len(self.master_members), bool)
        )
        self.traits = traits_of(model)[self.origin]
        self.traits[is_copy, 0] = 0.0
        self._couple(np.setdiff1d(np.flatnonzero(partition.row_block < 0), left_out), is_copy)

    def _couple(self, master_rows: Ints, is_copy: Bools) -> None:
        """Build the master rows, transposed: the model's own, then one tie for each copy of a linking variable."""
        model, copies = self.model, np.flatnonzero(is_copy)
        home = np.empty(len(model.cost), dtype=np.int64)
        home[self.origin[~is_copy]] = np.flatnonzero(~is_copy)
        own = model.matrix[master_rows].tocoo()
        ties = len(master_rows) + np.arange(len(copies))
        values = np.concatenate((own.data, np.ones(len(copies)), -np.ones(len(copies))))
        variables = np.concatenate((home[own.col], copies, home[self.origin[copies]]))
        rows = np.concatenate((own.row, ties, ties))
        shape = (len(self.origin), len(master_rows) + len(copies))
        self.coupling = sparse.csr_array((values, (variables, rows)), shape=shape)
        self.row_lower = np.append(model.row_lower[master_rows], np.zeros(len(copies)))
        self.row_upper = np.append(model.row_upper[master_rows], np.zeros(len(copies)))
        blocks = np.searchsorted(self.starts, copies, side="right")
        self.row_names = (
            *(model.row_names[i] for i in master_rows),
            *(f"link_{model.variable_names[j]}_{k}" for j, k in zip(self.origin[copies], blocks, strict=True)),
        )

    def shape(self, block: int) -> Shape:
        first, last = self.starts[block : block + 2]
        top, bottom = self.row_starts[block : block + 2]
        rows = _rows(self.block_rows, top, bottom, self.entry_component, first, last - first)
        coupling = _rows(self.coupling, first, last, self.coupling.indices, 0, self.coupling.shape[1])
        return Shape(self.traits[first:last], coupling, rows, self.sides[top:bottom])

    def assemble(
        self, shapes: list[Shape], classes: list[list[tuple[int, Ints]]], check: Callable[[], None]
    ) -> Reformulation:
        leaders = [members[0][0] for members in classes]
        kept = [np.arange(self.starts[k], self.starts[k + 1]) for k in leaders]
        variables = np.concatenate([*kept, np.arange(self.starts[-1], len(self.origin))])
        cost, lower, upper, flags = (read_only(np.ascontiguousarray(trait)) for trait in self.traits[variables].T)
        integer, offsets = read_only(flags != 0), starts([len(indices) for indices in kept]).tolist()
        blocks, members, origins = [], [], []
        for index, leader in enumerate(leaders):
            check()
            members.append(np.array([self.origin[self.starts[k] + order] for k, order in classes[index]]))
            origins.append(np.array([k for k, _ in classes[index]]))
            span = slice(offsets[index], offsets[index + 1])
            sides = [read_only(np.ascontiguousarray(side)) for side in shapes[leader].sides.T]
            block = Block(
                index=index,
                copies=len(classes[index]),
                variables=range(span.start, span.stop),
                names=tuple(self.model.variable_names[j] for j in self.origin[kept[index]].tolist()),
                cost=cost[span],
                lower=lower[span],
                upper=upper[span],
                integer=integer[span],
                matrix=shapes[leader].matrix,
                row_lower=sides[0],
                row_upper=sides[1],
            )
            blocks.append(block)
        return Reformulation(
            model=self.model,
            blocks=tuple(blocks),
            matrix=sparse.csr_array(self.coupling[variables].T),
            row_lower=read_only(self.row_lower),
            row_upper=read_only(self.row_upper),
            row_names=self.row_names,
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer,
            members=tuple(members),
            master_members=self.master_members,
            _origins=tuple(origins),
            _block_rows=tuple(self.in_blocks[self.row_starts[k] : self.row_starts[k + 1]] for k in leaders),
        )


def traits_of(model: Model) -> Floats:
    """A row for each variable: its cost in a minimisation, its bounds, and whether it is integer."""
    lower, upper = rounded_inwards(model.lower, model.upper, model.integer)
    return np.column_stack((model._minimised, lower, upper, 1.0 * model.integer)) + 0.0


def _rows(matrix: sparse.csr_array, top: int, bottom: int, columns: Ints, shift: int, width: int) -> sparse.csr_array:
    """Consecutive rows of a matrix whose entries lie in the given columns, less `shift`."""
    indptr = matrix.indptr[top : bottom + 1]
    entries = slice(indptr[0], indptr[-1])
    parts = (matrix.data[entries], columns[entries] - shift, indptr - indptr[0])
    return sparse.csr_array(parts, shape=(bottom - top, width))
