"""Write out the copies of blocks that a decomposition declares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse

from ..model.arrays import Ints, starts
from ..model.decomposition import Decomposition
from ..model.errors import InputError
from ..model.logic import Logic
from ..model.names import quoted
from ..model.partition import Partition
from ..model.problem import Model
from .resolve import Resolved
from .size import MAX_NONZEROS, check_size


def copy_name(name: str, copy: int) -> str:
    """The name of a row or variable in one copy of its block; copies count from 1."""
    return f"{name}@{copy}"


def expand_copies(
    model: Model, logic: Logic, declared: Decomposition, resolved: Resolved
) -> tuple[Model, Logic, Partition, Ints]:
    """The stated model with all copies, its logic and partition, and the given variable behind each of its own."""
    partition, wanted = resolved.partition, _wanted(declared, resolved)
    times = np.maximum(wanted, 1)
    row_times, variable_times = (
        _of_blocks(times, partition.row_block, 1),
        _of_blocks(times, partition.variable_block, 1),
    )
    entries = model.matrix.tocoo()
    entry_times = np.maximum(row_times[entries.row], variable_times[entries.col])
    for counts, what in ((entry_times, "nonzeros"), (row_times, "rows"), (variable_times, "variables")):
        check_size(int(counts.sum()), f"{model.name} with its copies", what)

    (row, row_copy), (variable, variable_copy) = _repeat(row_times), _repeat(variable_times)
    entry, copy = _repeat(entry_times)
    i, j = entries.row[entry], entries.col[entry]
    # A master row or a linking variable exists once, and meets every copy.
    i, j = starts(row_times)[i] + copy % row_times[i], starts(variable_times)[j] + copy % variable_times[j]
    row_block, variable_block = partition.row_block[row], partition.variable_block[variable]
    expanded = model._rebuilt(
        **model._arrays_of(row, variable),
        matrix=sparse.coo_array((entries.data[entry], (i, j)), shape=(len(row), len(variable))),
        variable_names=_names(model.variable_names, variable, variable_copy, _of_blocks(wanted, variable_block, 0)),
        row_names=_names(model.row_names, row, row_copy, _of_blocks(wanted, row_block, 0)),
    )
    first = starts(times)[:-1]
    row_block = np.where(row_block >= 0, _of_blocks(first, row_block, 0) + row_copy, row_block)
    variable_block = np.where(variable_block >= 0, _of_blocks(first, variable_block, 0) + variable_copy, variable_block)
    logic = _copied_logic(model, logic, row_times, variable_times)
    return expanded, logic, Partition(row_block, variable_block, int(times.sum())), variable


def _copied_logic(model: Model, logic: Logic, row_times: Ints, variable_times: Ints) -> Logic:
    """The row of an indicator in the master sees the sum over the copies, but a switch or a member must be one."""
    first_row, first_variable = starts(row_times).tolist(), starts(variable_times).tolist()

    def copies(row: int, variables: Sequence[int], place: str) -> Iterator[tuple[int, tuple[int, ...]]]:
        for j in variables:
            if variable_times[j] > row_times[row]:
                names = quoted(model.row_names[row]), quoted(model.variable_names[j])
                raise InputError(
                    f"{place}: {names[0]} is in the master, and cannot tell the copies of {names[1]} apart"
                )
        for copy in range(row_times[row]):
            yield first_row[row] + copy, tuple(first_variable[j] + copy % int(variable_times[j]) for j in variables)

    return Logic(
        tuple(
            indicator._replace(row=row, switch=switch)
            for indicator in logic.indicators
            for row, (switch,) in copies(indicator.row, [indicator.switch], indicator.place)
        ),
        tuple(
            ordered._replace(row=row, members=members)
            for ordered in logic.sets
            for row, members in copies(ordered.row, ordered.members, ordered.place)
        ),
        tuple(
            semi._replace(variable=variable)
            for semi in logic.semis
            for variable in range(*first_variable[semi.variable : semi.variable + 2])
        ),
    )


def _wanted(declared: Decomposition, resolved: Resolved) -> Ints:
    """The declared number of copies of each block; 0 for a block that stays as it is."""
    copies = declared.copies
    counts = copies if isinstance(copies, Mapping) else dict.fromkeys(resolved.labels, copies or 0)
    if not resolved.labels:
        raise InputError(f"{declared.name}: copies are asked for, but there is no block")
    for label in counts.keys() - set(resolved.labels):
        raise InputError(f"{declared.name}: copies are asked of block {label!r}, which does not exist or is empty")
    return np.array([min(counts.get(label, 0), MAX_NONZEROS + 1) for label in resolved.labels], np.int64)


def _of_blocks(values: Ints, block: Ints, outside: int) -> Ints:
    return np.where(block >= 0, values[np.maximum(block, 0)], outside)


def _repeat(times: Ints) -> tuple[Ints, Ints]:
    """Each position as often as `times` says, and which of its repetitions that is."""
    origin = np.repeat(np.arange(len(times)), times)
    return origin, np.arange(len(origin)) - starts(times)[origin]


def _names(names: Sequence[str], origin: Ints, copy: Ints, wanted: Ints) -> list[str]:
    parts = zip(origin.tolist(), copy.tolist(), wanted.tolist(), strict=True)
    return [copy_name(names[i], k + 1) if copied else names[i] for i, k, copied in parts]
