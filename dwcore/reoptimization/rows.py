"""A model with rows, and its blocks, as they stand between two changes."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..detection.account import Detection
from ..detection.candidate import Candidate
from ..io.linearize import linearize
from ..io.load import Loaded, load
from ..io.logic_blocks import linearized_open_rows, linearized_partition, stated_partition
from ..model.arrays import Ints
from ..model.errors import InputError
from ..model.extensive import ExtensiveForm
from ..model.logic import Logic, SemiContinuous
from ..model.names import NameIndex, quoted
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model, detached
from ..runtime.limits import Limits
from .arguments import Ranges, Terms, by_position, read_terms, require_new


@dataclass(frozen=True, eq=False)
class Found:
    """The blocks that a solve has settled on."""

    partition: Partition | None
    detected: bool
    by_benders: bool
    options: tuple[Any, ...]
    """Those that had a say in the choice."""


@dataclass(frozen=True, eq=False)
class RowModel:
    """A change returns a new one. Variables, rows and blocks are only ever appended, so their positions last.

    The model and its blocks are as the user states them. The `logic` becomes rows only for a solve, because its big-Ms
    follow from bounds and sides that may change.
    """

    loaded: Loaded
    logic: Logic
    variables: NameIndex
    rows: NameIndex
    semis: tuple[SemiContinuous, ...]
    """All that were stated. `logic` lacks those that are fixed at present."""
    detection: Detection | None = None
    """The user's, for as long as the model is the one that it was made for."""
    found: Found | None = None

    @classmethod
    def of(cls, model: Any, decomposition: Any) -> RowModel:
        """Shares no array with the arguments."""
        detection = decomposition if isinstance(decomposition, Detection) else None
        candidate = detection.best if detection else decomposition
        loaded = load(model, candidate.partition if isinstance(candidate, Candidate) else candidate)
        linear, write_back = loaded.model, loaded.write_back
        own = copy.copy(detached(linear._stated or linear))  # which leaves a two-stage model's parts behind
        rows, count = own.matrix.shape
        loaded = replace(
            loaded,
            model=own,
            partition=copy.deepcopy(_as_stated(linear, loaded.partition)),
            open_rows=None if loaded.open_rows is None else loaded.open_rows[:rows],
            write_back=lambda x: write_back(x[:count]),
        )
        names = NameIndex(own.variable_names, "variable"), NameIndex(own.row_names, "row")
        return cls(loaded, linear._added.logic, *names, linear._added.logic.semis, detection)

    @property
    def model(self) -> Model:
        return self.loaded.model

    def copy_of_model(self) -> Model:
        return linearize(detached(self.model), self.logic, Limits())

    def linearized(self, limits: Limits) -> tuple[Loaded, Partition | None]:
        """The model to solve with its given blocks, and the blocks that were found for it."""
        loaded, found = self.loaded, self.found.partition if self.found else None
        if not self.logic:
            return loaded, found
        model = linearize(self.model, self.logic, limits)
        given, found = (None if p is None else linearized_partition(model, p) for p in (loaded.partition, found))
        open_rows = None if given is None else linearized_open_rows(model, given, loaded.open_rows)
        return replace(loaded, model=model, partition=given, open_rows=open_rows), found

    def with_found(self, linear: Model, found: Found) -> RowModel:
        """`found` has the blocks of the `linear` model that was solved."""
        return replace(self, found=replace(found, partition=_as_stated(linear, found.partition)))

    def with_costs(self, costs: Terms) -> RowModel:
        model = self.model._with(cost=np.array(self.model.cost))
        model.cost[costs.positions] = costs.values
        if isinstance(model, ExtensiveForm):
            model.follow_costs(costs.positions)
        return self._with(model)

    def with_bounds(self, bounds: Ranges) -> RowModel:
        """Two equal ends fix even a semi-continuous variable, until it gets other bounds."""
        model = copy.copy(self.model)
        model.lower, model.upper = bounds.applied_to(model.lower, model.upper)
        may_be_zero = np.zeros(len(model.cost), bool)
        may_be_zero[[semi.variable for semi in self.logic.semis]] = True
        may_be_zero[bounds.positions] |= ~(np.isnan(bounds.lower) & np.isnan(bounds.upper))
        may_be_zero[bounds.positions] &= bounds.lower != bounds.upper
        semis = tuple(semi for semi in self.semis if may_be_zero[semi.variable])
        return replace(self._with(model), logic=replace(self.logic, semis=semis))

    def with_sides(self, sides: Ranges) -> RowModel:
        self._require_linear(sides.positions, "set_sides")
        model = copy.copy(self.model)
        model.row_lower, model.row_upper = sides.applied_to(model.row_lower, model.row_upper)
        return self._with(model)

    def with_row(self, name: str, terms: Terms, lower: float, upper: float) -> RowModel:
        """In the master it leaves every block its kernel and its columns. But Benders needs it in its scenario."""
        row = sparse.csr_array((terms.values, terms.positions, [0, len(terms.values)]), shape=(1, len(self.model.cost)))
        row.sum_duplicates()
        row.eliminate_zeros()
        model = copy.copy(self.model)
        model.matrix = sparse.csr_array(sparse.vstack((model.matrix, row), format="csr"))
        model.row_lower, model.row_upper = np.append(model.row_lower, lower), np.append(model.row_upper, upper)
        model.row_names = (*model.row_names, name)
        if isinstance(model, ExtensiveForm):
            model.follow_growth(_extended(model.by_scenario, model, _sole_block(model.by_scenario, row.indices)))
        by_benders = self.found is not None and self.found.by_benders

        def extended(partition: Partition) -> Partition:
            has_stages = by_benders or (partition.variable_block == LINKING).any()
            return _extended(partition, model, _sole_block(partition, row.indices if has_stages else []))

        return self._grown(model, extended)

    def with_block(self, block: Any, entries: Any, declaration: dict[str, Any]) -> RowModel:
        old, part = self.model, load(block).model
        if declaration:
            raise InputError(f"add_block: {quoted(min(declaration))} is an argument only for a DeclaredModel")
        if part.maximize != old.maximize and part.cost.any():
            raise InputError(f"add_block: the block must have maximize={old.maximize}, as the model has")
        if part._added:
            raise InputError("add_block: the block may have no indicators, SOS or semi-continuous variables")
        require_new(part.variable_names, self.variables, "add_block")
        require_new(part.row_names, self.rows, "add_block")
        model = copy.copy(old)
        for trait in ("cost", "lower", "upper", "integer", "row_lower", "row_upper"):
            setattr(model, trait, np.append(getattr(old, trait), getattr(part, trait)))
        model.constant += part.constant
        model.variable_names, model.row_names = old.variable_names + part.variable_names, old.row_names + part.row_names
        model.matrix = sparse.csr_array(sparse.block_diag((old.matrix, part.matrix), format="csr"))
        model.matrix = sparse.csr_array(model.matrix + _entries(entries, old, part, model))
        model.matrix.sum_duplicates()
        model.matrix.eliminate_zeros()
        self._require_linear(np.flatnonzero(np.diff(model.matrix.indptr)), "add_block")
        filled = np.diff(model.matrix.indptr)[len(old.row_lower) :] > 0

        def extended(partition: Partition) -> Partition:
            return _extended(partition, model, np.where(filled, partition.blocks, MASTER))

        if isinstance(model, ExtensiveForm):
            model.follow_growth(extended(model.by_scenario), part.name, part.constant)
        grown = self._grown(model, extended)
        return replace(grown, found=None) if self.found and self.found.partition is None else grown

    def _require_linear(self, rows: Ints, where: str) -> None:
        for row in np.intersect1d(rows, [ordered.row for ordered in self.logic.sets])[:1]:
            raise InputError(f"{where}: {quoted(self.rows.names[row])} is a special ordered set, not a row")

    def _with(self, model: Model) -> RowModel:
        return replace(self, loaded=replace(self.loaded, model=model), detection=None)

    def _grown(self, model: Model, extended: Callable[[Partition], Partition]) -> RowModel:
        """`extended` takes a partition of the old model to one of the new."""
        loaded, found = replace(self.loaded, model=model), self.found
        if loaded.partition is not None:
            loaded = replace(loaded, partition=extended(loaded.partition))
        if loaded.open_rows is not None:
            placed = np.zeros(len(model.row_lower) - len(loaded.open_rows), bool)
            loaded = replace(loaded, open_rows=np.append(loaded.open_rows, placed))
        if found is not None and found.partition is not None:
            found = replace(found, partition=extended(found.partition))
        same_variables = model.variable_names is self.variables.names
        variables = self.variables if same_variables else NameIndex(model.variable_names, "variable")
        return RowModel(loaded, self.logic, variables, NameIndex(model.row_names, "row"), self.semis, None, found)


def _as_stated(linear: Model, partition: Partition | None) -> Partition | None:
    return None if partition is None else stated_partition(linear, partition)[1]


def _sole_block(partition: Partition, variables: Any) -> Ints:
    """As the places of one row: the one block that has some of these variables as its own, or else `MASTER`."""
    blocks = np.unique(partition.variable_block[variables])
    blocks = blocks[blocks >= 0]
    return blocks if len(blocks) == 1 else np.array([MASTER])


def _extended(partition: Partition, model: Model, new_rows: Ints) -> Partition:
    """With places for the model's last rows. A variable follows the blocks' rows that newly hold it."""
    row_block, count = np.append(partition.row_block, new_rows), len(partition.variable_block)
    variable_block = np.append(partition.variable_block, np.full(len(model.cost) - count, MASTER))
    if len(model.cost) > count or (new_rows != MASTER).any():
        entries = model.matrix.tocoo()
        new = ((entries.row >= len(partition.row_block)) | (entries.col >= count)) & (row_block[entries.row] != MASTER)
        block, variable = row_block[entries.row[new]], entries.col[new]
        variable_block[variable[variable >= count]] = block[variable >= count]
        variable_block[variable[variable_block[variable] != block]] = LINKING
    return Partition(row_block, variable_block, max(partition.blocks, int(new_rows.max(initial=MASTER)) + 1))


def _entries(entries: Any, old: Model, part: Model, model: Model) -> sparse.csr_array:
    """The coefficients that join a new part to the old model, as a matrix of the size of the whole."""
    variables, rows = NameIndex(model.variable_names, "variable"), NameIndex(model.row_names, "row")
    triples: list[tuple[int, int, float]] = []
    for row, given in by_position({} if entries is None else entries, rows, "add_block, entries"):
        where = f"add_block, entries of {quoted(rows.names[row])}"
        terms = read_terms(given, variables, where)
        is_new = row >= len(old.row_lower)
        for j in terms.positions[(terms.positions >= len(old.cost)) == is_new][:1]:
            owner = f"the block {quoted(part.name)}" if is_new else "the old model"
            raise InputError(
                f"{where}: both the row and {quoted(variables.names[j])} belong to {owner}; "
                "an entry joins an old row to a new variable, or a new row to an old one"
            )
        triples += [(row, j, value) for j, value in zip(terms.positions.tolist(), terms.values.tolist(), strict=True)]
    row_of, variable_of, values = np.array(triples, dtype=float).reshape(-1, 3).T
    return sparse.csr_array((values, (row_of.astype(int), variable_of.astype(int))), shape=model.matrix.shape)
