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
from .files import read_decomposition_within, read_model_within
from .from_highs import import_highs
from .from_pulp import import_pulp
from .from_pyomo import import_pyomo
from .from_scip import import_scip
from .imported import Imported
from .resolve import resolve
from .size import check_size
from .text import FilePath

_LIBRARIES: dict[tuple[str, str], Callable[[Any, Limits], Imported]] = {
    ("highspy", "Highs"): import_highs,
    ("pyscipopt", "Model"): import_scip,
    ("pulp", "LpProblem"): import_pulp,
    ("pyomo", "BlockData"): import_pyomo,
    ("pyomo", "_BlockData"): import_pyomo,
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
    imported = _import(model, limits)
    model, write_back = imported.model, imported.write_back
    check_size(model.matrix.nnz, model.name)
    if decomposition is None:
        return Loaded(model, None, None, "no blocks given", write_back)
    if isinstance(decomposition, Partition):
        if (len(decomposition.row_block), len(decomposition.variable_block)) != model.matrix.shape:
            raise InputError(f"{model.name}: the partition belongs to a model of another size")
        return Loaded(model, decomposition, None, "the given partition", write_back)
    declared = _declared(decomposition, limits)
    resolved = resolve(declared, imported, limits)
    if declared.copies is None:
        return Loaded(model, resolved.partition, resolved.open_rows, declared.name, write_back)
    expanded, partition, origin = expand_copies(model, declared, resolved)
    return Loaded(expanded, partition, None, declared.name, lambda x: write_back(np.bincount(origin, x).astype(float)))


def _import(model: Any, limits: Limits) -> Imported:
    if isinstance(model, ExtensiveForm):
        return Imported(model, write_back=model.write_back)
    if isinstance(model, Model):
        return Imported(model)
    if isinstance(model, str | os.PathLike):
        return Imported(read_model_within(model, limits))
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
