"""Prices all blocks that share a kernel in one compiled call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..master.columns import Batch
from ..model.arrays import Bools, Floats, Ints, starts
from ..model.block import Block
from ..runtime import effort
from ..runtime.limits import Limits
from .batch import PackedBlocks, PricedCuts, Targets, Variables, boxed, search_blocks
from .kernels.contract import Kernel
from .round import Round

_QUICK_WORK = 2_000_000
_QUICK_SOLVES = 12
"""Under mastercuts, a search that has an improving point gives up its proof after this many calls of the kernel."""
_WORK_PER_CALL = 400_000_000
"""Blocks are priced in chunks of about this much work, between which the limits are checked."""
_WORK_FOR_THREADS = 600_000
"""Below this, handing blocks to other threads costs more than it saves."""

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


class KernelGroup:
    """The blocks of one kernel, with their data packed together."""

    def __init__(self, members: Sequence[tuple[Block, Kernel]], most: int) -> None:
        blocks, kernels = zip(*members, strict=True)
        self.name = kernels[0].name
        self.is_general = kernels[0].is_general
        self.kernel = boxed(kernels[0].solve)
        self._most = most
        self.blocks = np.array([block.index for block in blocks])
        self._ints = np.concatenate([kernel.ints for kernel in kernels]).astype(np.int64)
        self._reals = np.concatenate([kernel.reals for kernel in kernels]).astype(float)
        ints, reals = starts([len(k.ints) for k in kernels]), starts([len(k.reals) for k in kernels])
        spans = [(block.variables.start, block.variables.stop) for block in blocks]
        self._layout = np.column_stack(
            (
                self.blocks,
                spans,
                ints[:-1],
                ints[1:],
                reals[:-1],
                reals[1:],
                [block.copies for block in blocks],
            )
        )
        self._budgets = np.array([kernel.budget for kernel in kernels], dtype=np.int64)
        self._last_work = 0

    def packed(self, wanted: Bools) -> PackedBlocks:
        """The data of the wanted blocks, for compiled code that calls `kernel` itself."""
        return PackedBlocks(self._ints, self._reals, self._layout[wanted[self.blocks]])

    def price(self, round_: Round, wanted: Bools, exact: bool, limits: Limits, spread: Map, threads: int) -> int:
        """Price the wanted blocks of this group, and say how many columns were found."""
        rows = np.flatnonzero(wanted[self.blocks])
        work = self._budgets[rows] if exact else np.minimum(self._budgets[rows], _QUICK_WORK)
        granted = int(work.sum())
        cuts, subproblem = round_.rows.cuts, round_.rows.subproblem
        variables = Variables(round_.prices.cost, subproblem.lower, subproblem.upper)
        priced_cuts = PricedCuts(cuts.terms, cuts.offsets, cuts.divisor, round_.cut_duals)
        targets = Targets(round_.thresholds, round_.tolerances, _QUICK_SOLVES * (100 if exact else 1), self._most)

        def run(chunk: slice) -> tuple[Ints, Ints, Ints, Floats, Floats]:
            limits.check()
            packed = PackedBlocks(self._ints, self._reals, self._layout[rows[chunk]])
            return search_blocks(self.kernel, packed, variables, priced_cuts, targets, work[chunk], round_.bounds)

        parallel = threads > 1 and self._last_work > _WORK_FOR_THREADS
        size = -(-len(rows) // max(granted // _WORK_PER_CALL, threads if parallel else 1))
        chunks = [slice(start, start + size) for start in range(0, len(rows), size)]
        found = 0
        for block, indptr, index, entries, values in (spread if parallel else map)(run, chunks):
            round_.record(Batch(block, np.zeros(len(block), bool), indptr, index, entries), values)
            found += len(block)
        self._last_work = granted - int(work.sum())
        limits.effort += effort.KERNEL_STEP * self._last_work
        return found
