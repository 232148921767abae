"""Chooses the kernel for a block from its numbers."""

from __future__ import annotations

import importlib
import pkgutil

from ..model.block import Block
from . import kernels
from .kernels import flow, knapsack, lot_sizing, stable_set
from .kernels.contract import Kernel
from .kernels.rows import Rows

_RECOGNISERS = (knapsack, stable_set, flow, lot_sizing)


def find_kernel(block: Block) -> Kernel | None:
    """The fastest kernel that is exact for the block, if there is one."""
    if block.size == 0:
        return None
    rows = Rows.of(block)
    for recogniser in _RECOGNISERS:
        kernel = recogniser.from_rows(rows)
        if kernel is not None:
            return kernel
    return None


def compile_all() -> None:
    """Compile every kernel into Numba's cache, so that no later solve waits for it."""
    for module in pkgutil.iter_modules(kernels.__path__):
        if module.name.endswith("_compiled"):
            importlib.import_module(f"{kernels.__name__}.{module.name}")
