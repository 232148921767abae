"""The blocks of logical constraints. Users place a constraint as one row; what was added for it follows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Ints
from ..model.logic import Logic
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model


def outline(stated: Model, logic: Logic) -> Model:
    """The stated model, in whose matrix the row of a logical constraint has an entry for each of its variables."""
    if not logic:
        return stated
    entries = [(indicator.row, indicator.switch) for indicator in logic.indicators]
    entries += [(ordered.row, member) for ordered in logic.sets for member in ordered.members]
    rows, columns = np.array(entries, np.int64).reshape(-1, 2).T
    added = sparse.csr_array((np.ones(len(rows)), (rows, columns)), stated.matrix.shape)
    return stated._with(matrix=abs(stated.matrix) + added)


def scip_aliases(stated: Model, logic: Logic) -> dict[str, tuple[int, ...]]:
    """The names of the constraints that SCIP and GCG add, which their block files list; and the rows for them."""
    aliases: dict[str, tuple[int, ...]] = {f"indlin_{stated.row_names[i.row]}": (i.row,) for i in logic.indicators}
    aliases.update((f"semicont_{stated.variable_names[semi.variable]}", ()) for semi in logic.semis)
    return aliases


def common_blocks(matrix: sparse.csr_array, variable_block: Ints) -> Ints:
    """For each row, the one block that its variables are in, linking ones aside; else `MASTER`."""
    entries = matrix.tocoo()
    block = variable_block[entries.col]
    rows, block = entries.row[block != LINKING], block[block != LINKING]
    first, last = np.full(matrix.shape[0], np.iinfo(np.int64).max), np.full(matrix.shape[0], MASTER)
    np.minimum.at(first, rows, block)
    np.maximum.at(last, rows, block)
    return np.where(first == last, last, MASTER)


def with_added_parts(model: Model, stated: Partition) -> Partition:
    """The places of a stated model's rows and variables, followed by those of what was added."""
    parts = model._added.parts
    if parts is None:
        return stated
    block = np.append(stated.row_block, MASTER)[parts.row]
    block = np.where(block == MASTER, common_blocks(parts.variables, stated.variable_block), block)
    row_block = np.append(stated.row_block, block[parts.of_row])
    return Partition(row_block, np.append(stated.variable_block, block[parts.of_binary]), stated.blocks)


def linearized_partition(model: Model, stated: Partition) -> Partition:
    """The same, but fit for a solve: a constraint that needed no terms has left its block."""
    return _by_rows(model, with_added_parts(model, stated)) if model._added else stated


def linearized_open_rows(model: Model, partition: Partition, stated: Bools | None) -> Bools | None:
    """The rows that are left to detection: the stated ones, and the added ones that have found no block."""
    parts = model._added.parts
    if stated is None or parts is None:
        return stated
    open_rows = np.append(stated, np.append(stated, True)[parts.row][parts.of_row])
    open_rows &= (partition.row_block == MASTER) & (np.diff(model.matrix.indptr) > 0)
    return open_rows if open_rows.any() else None


def stated_partition(model: Model, partition: Partition) -> tuple[Model, Partition]:
    """The `outline` of a model, and its places. A set that reaches out of the block of its row is in the master."""
    if model._stated is None or model._added.parts is None:
        return model, partition
    outlined = model._stated._with(matrix=model._added.parts.outline)
    rows, variables = outlined.matrix.shape
    row_block, variable_block = partition.row_block[:rows].copy(), partition.variable_block[:variables]
    entries = outlined.matrix.tocoo()
    places = variable_block[entries.col]
    row_block[entries.row[(places != LINKING) & (places != row_block[entries.row])]] = MASTER
    return outlined, _by_rows(outlined, Partition(row_block, variable_block, partition.blocks))


def respecting_logic(model: Model, partition: Partition) -> Partition:
    """Nearly these blocks, but such as a block file can state: with the added parts where they follow to."""
    return linearized_partition(model, stated_partition(model, partition)[1])


def _by_rows(model: Model, placed: Partition) -> Partition:
    """Without empty blocks, and without linking variables that no block has."""
    partition = Partition.from_rows(model, placed.row_block, placed.variable_block)
    is_linking = (placed.variable_block == LINKING) & (partition.variable_block != MASTER)
    return Partition(partition.row_block, np.where(is_linking, LINKING, partition.variable_block), partition.blocks)
