"""Chooses the kernel for a block from its numbers."""

from __future__ import annotations

import importlib
import pkgutil

import numpy as np

from ..model.arrays import Bools
from ..model.block import Block
from . import kernels
from .kernels import continuous_knapsack, diagram, flow, knapsack, lot_sizing, small_mip, stable_set
from .kernels.contract import PENALTIES, Kernel, Work
from .kernels.rows import BlockRows
from .paths.block import PathBlock
from .paths.recognition import find_paths

_RECOGNISERS = (knapsack, continuous_knapsack, stable_set, flow, lot_sizing, diagram)
_FEW_CLASSES = 20
_SAMPLE_WORK = 4_000_000


def find_pricer(block: Block, is_coupled: Bools, classes: int) -> PathBlock | Kernel | None:
    """Labelling or a kernel, for one of so many block classes. `is_coupled` marks the components in master rows.

    Kernels price many blocks in one compiled call, so among many a kernel that exploits the structure comes first.
    """
    if classes <= _FEW_CLASSES:
        return find_paths(block, is_coupled) or find_kernel(block)
    kernel = find_kernel(block)
    return kernel if kernel and not kernel.is_general else find_paths(block, is_coupled) or kernel


def find_kernel(block: Block) -> Kernel | None:
    """The fastest kernel that is exact for the block, if there is one."""
    if block.size == 0:
        return None
    rows = BlockRows.of(block)
    for recogniser in _RECOGNISERS:
        kernel = recogniser.from_rows(rows)
        if kernel is not None:
            return kernel
    search = small_mip.from_rows(rows)
    if not diagram.applies(rows):
        return search
    # A diagram is built once and searched often, so it may cost some dozens of searches to build.
    work = _SAMPLE_WORK if search is None else _sample_work(search, rows)
    return (diagram.from_rows(rows, work // 2) if work // 2 > diagram.SMALL else None) or search


def _sample_work(search: Kernel, rows: BlockRows) -> int:
    """The work of a search on costs that push the integers against the rows, as duals tend to."""
    towards = np.isfinite(rows.row_lower) * 1.0 - np.isfinite(rows.row_upper)
    pressure = np.bincount(rows.column, rows.value * towards[rows.row], rows.size)
    cost = pressure * rows.integer * (1.5 + np.sin(np.arange(rows.size) ** 2.0))
    search.run(cost, rows.lower, rows.upper, work=(work := Work(_SAMPLE_WORK)))
    return min(work.spent, _SAMPLE_WORK)


def compile_all() -> None:
    """Compile every kernel into Numba's cache, so that no later solve waits for it."""
    for module in pkgutil.iter_modules(kernels.__path__):
        if module.name.endswith(("_compiled", "_builder")):
            compiled = importlib.import_module(f"{kernels.__name__}.{module.name}")
            if hasattr(compiled, "penalties"):  # left to their first call, which many solves never make
                compiled.penalties.compile(PENALTIES.args)
