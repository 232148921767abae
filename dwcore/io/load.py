"""Turn whatever a user passes as a model and its blocks into arrays."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.decomposition import Decomposition
from ..model.errors import InputError
from ..model.extensive import ExtensiveForm
from ..model.partition import Partition
from ..model.problem import Model
from ..runtime.limits import Limits
from .copies import expand_copies
from .files import read_decomposition_within, read_stated
from .from_highs import import_highs
from .from_pulp import import_pulp
from .from_pyomo import import_pyomo
from .from_scip import import_scip
from .imported import Imported
from .linearize import linearize
from .logic_blocks import linearized_open_rows, linearized_partition
from .resolve import resolve
from .size import check_size
from .text import FilePath

_LIBRARIES: dict[tuple[str, str], Callable[[Any, Limits], Imported]] = {
    ("highspy", "Highs"): import_highs,
    ("pyscipopt", "Model"): import_scip,
    ("pulp", "LpProblem"): import_pulp,
    ("pyomo", "BlockData"): import_pyomo,
    ("pyomo", "_BlockData"): import_pyomo,
    ("pyomo", "IBlock"): import_pyomo,
}
"""By the package and name of a base class, so that no library is imported to find out that it is not in use."""


@dataclass(frozen=True, eq=False)
class Loaded:
    """A model with the blocks that were given for it."""

    model: Model
    partition: Partition | None
    """None if no decomposition was given. Rows that are left to detection are in the master."""
    open_rows: Bools | None
    """The rows that are left to detection; None if there are none."""
    source: str
    """Where the blocks came from, such as the name of their file."""
    write_back: Callable[[Floats], None]
    """Writes a solution of `model` to the variables of a PuLP or Pyomo model."""


def load(
    model: Any, decomposition: FilePath | Decomposition | Partition | None = None, limits: Limits | None = None
) -> Loaded:
    """Read a path, a `Model`, or a PySCIPOpt, highspy, PuLP or Pyomo model, and resolve its blocks.

    Raises `Stopped` soon after the limits are reached.
    """
    limits = limits or Limits()
    imported = stated(model, limits)
    check_size(imported.model.matrix.nnz, imported.model.name)
    if decomposition is not None and not isinstance(decomposition, Partition):
        return _with_blocks(model, imported, _declared(decomposition, limits), limits)
    linear = _linearized(model, imported, limits)
    if decomposition is None:
        return Loaded(linear, None, None, "no blocks given", _writer(imported))
    if (len(decomposition.row_block), len(decomposition.variable_block)) != linear.matrix.shape:
        raise InputError(f"{linear.name}: the partition belongs to a model of another size")
    return Loaded(linear, decomposition, None, "the given partition", _writer(imported))


def _with_blocks(given: Any, imported: Imported, declared: Decomposition, limits: Limits) -> Loaded:
    resolved = resolve(declared, imported, limits)
    if declared.copies is None:
        model = _linearized(given, imported, limits)
        partition = linearized_partition(model, resolved.partition)
        open_rows = linearized_open_rows(model, partition, resolved.open_rows)
        return Loaded(model, partition, open_rows, declared.name, _writer(imported))
    # The big-Ms come after the copies, since a master row bounds their sum and not each one.
    expanded, logic, partition, origin = expand_copies(imported.model, imported.logic, declared, resolved)
    model = linearize(expanded, logic, limits)

    def write_back(x: Floats) -> None:
        imported.write_back(np.bincount(origin, x[: len(origin)]).astype(float))

    return Loaded(model, linearized_partition(model, partition), None, declared.name, write_back)


def _linearized(given: Any, imported: Imported, limits: Limits) -> Model:
    return given if isinstance(given, Model) else linearize(imported.model, imported.logic, limits)


def _writer(imported: Imported) -> Callable[[Floats], None]:
    count = len(imported.model.cost)
    return (lambda x: imported.write_back(x[:count])) if imported.logic else imported.write_back


def stated(model: Any, limits: Limits) -> Imported:
    """Whatever `load` takes, with its logical constraints not yet written as rows."""
    if isinstance(model, Imported):
        return model
    if isinstance(model, ExtensiveForm):
        return Imported(model._stated or model, write_back=model.write_back, logic=model._added.logic)
    if isinstance(model, Model):
        return Imported(model._stated or model, logic=model._added.logic)
    if isinstance(model, str | os.PathLike):
        read, logic = read_stated(model, limits)
        return Imported(read, logic=logic)
    if isinstance(model, Decomposition | Partition):
        raise InputError("the first argument is a decomposition; the model comes first and its blocks second")
    for base in type(model).__mro__:
        if importer := _LIBRARIES.get((base.__module__.partition(".")[0], base.__name__)):
            return importer(model, limits)
    raise InputError(
        f"the model must be a path, a dwcore.Model, or a PySCIPOpt, highspy, PuLP or Pyomo model, not {_kind(model)}"
    )


def _declared(decomposition: Any, limits: Limits) -> Decomposition:
    if isinstance(decomposition, str | os.PathLike):
        return read_decomposition_within(decomposition, limits)
    if not isinstance(decomposition, Decomposition):
        raise InputError(f"the blocks must be a path or a dwcore.Decomposition, not {_kind(decomposition)}")
    return decomposition


def _kind(value: Any) -> str:
    return f"{type(value).__module__}.{type(value).__name__}".removeprefix("builtins.")
