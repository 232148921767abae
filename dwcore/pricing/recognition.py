"""Chooses the kernel for a block from its numbers."""

from __future__ import annotations

from ..model.block import Block
from .kernels.contract import Kernel


def find_kernel(block: Block) -> Kernel | None:
    """The fastest kernel that is exact for the block, if there is one."""
    from .kernels import knapsack

    return knapsack.recognise(block)
