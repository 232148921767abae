"""As the effort of a kernel mounts, others are tried on its latest questions, and may take its place."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..model.arrays import Bools, Ints
from ..model.block import Block
from ..runtime import effort
from ..runtime.limits import Limits
from .cores.choice import Cores, Division
from .kernels import diagram, listing, small_mip
from .kernels.contract import Kernel
from .kernels.rows import BlockRows
from .recognition import CLEARLY, Sample, core_kernels, special_kernel, total_work
from .round import Round

_FIRST_REVIEW = 0.04
"""Before a kernel has taken this effort, no other could save enough to repay building it."""
_CHEAP_CALL = 5e-5
"""Nor could one where a call takes no more effort than this."""
_FIRST_DIAGRAMS = 0.3
_SAMPLES = 3
_SHARE = 0.1
"""Of a kernel's effort so far, for each that is tried."""

Recipe = Callable[[Block], Kernel | None]


@dataclass
class _Record:
    calls: int = 0
    spent: float = 0.0
    next_review: float = _FIRST_REVIEW
    samples: deque[tuple[Block, Sample]] = field(default_factory=partial(deque, maxlen=_SAMPLES))


class Review:
    def __init__(
        self, blocks: Sequence[Block], kernels: list[Kernel | None], is_coupled: Bools, is_link: Bools, limits: Limits
    ) -> None:
        """It changes `kernels`, except for blocks with a component that `is_link` marks."""
        self._blocks = blocks
        self._kernels = kernels
        self._is_coupled = is_coupled
        self._is_link = is_link
        self._limits = limits
        self._records: dict[str, _Record] = defaultdict(_Record)
        self._cores: dict[int, Cores | None] = {}

    def has_changed(self, name: str, members: Ints, asked: Ints, round_: Round, spent: float) -> bool:
        """After the kernel of some `members` has spent this on those that it was `asked` about."""
        record = self._records[name]
        record.calls, record.spent = record.calls + len(asked), record.spent + spent
        if record.spent < _CHEAP_CALL * record.calls:
            return False
        block, subproblem = self._blocks[asked[record.calls // len(asked) % len(asked)]], round_.rows.subproblem
        question = (vector[block.span] for vector in (round_.prices.cost, subproblem.lower, subproblem.upper))
        record.samples.append((block, Sample(*question, round_.thresholds[block.index])))  # type: ignore[call-arg]
        if record.spent < record.next_review:
            return False
        record.next_review = 3 * record.spent
        blocks = [self._blocks[b] for b in members.tolist() if not self._is_link[self._blocks[b].span].any()]
        recipe = self._better(record) if blocks else None
        changed = self._apply(recipe, blocks) if recipe else False
        return self._try_diagrams(record, blocks) or changed

    def _better(self, record: _Record) -> Recipe | None:
        blocks, samples = zip(*record.samples, strict=True)
        own = [kernel for block in blocks if (kernel := self._kernels[block.index])]
        granted = int(_SHARE * record.spent / effort.KERNEL_STEP)
        most, best = min(total_work(own, samples, granted), granted), None
        self._limits.effort += effort.KERNEL_STEP * most
        for recipe in self._recipes(blocks[-1]):
            self._limits.check()
            made = {block.index: recipe(block) for block in dict.fromkeys(blocks)}
            kernels = [kernel for block in blocks if (kernel := made[block.index])]
            if len(kernels) == len(blocks):
                work = total_work(kernels, samples, allowed := int(most if best else most / CLEARLY))
                self._limits.effort += effort.KERNEL_STEP * min(work, allowed)
                most, best = (work, recipe) if work < np.inf else (most, best)
        return best

    def _recipes(self, block: Block) -> list[Recipe]:
        cores, kernel = self._cores_of(block), self._kernels[block.index]
        recipes: list[Recipe] = [
            partial(self._core, division) for division, _ in (core_kernels(cores) if cores else ())
        ]
        is_core = kernel is not None and kernel.name.endswith("core")
        return recipes + [small_mip.recognise, lambda block: special_kernel(BlockRows.of(block))] * is_core

    def _core(self, division: Division, block: Block) -> Kernel | None:
        cores = self._cores_of(block)
        return cores.kernel(division, special_kernel) if cores else None

    def _cores_of(self, block: Block) -> Cores | None:
        if block.index not in self._cores:
            self._cores[block.index] = Cores.of(block, self._is_coupled[block.span])
        return self._cores[block.index]

    def _apply(self, recipe: Recipe, blocks: Sequence[Block]) -> bool:
        changed = False
        for block in blocks:
            self._limits.check()
            if kernel := recipe(block):
                self._kernels[block.index], changed = kernel, True
        return changed

    def _try_diagrams(self, record: _Record, blocks: Sequence[Block]) -> bool:
        """One may take as long to build as its block has been searched."""
        searched = [b for b in blocks if (k := self._kernels[b.index]) and (k.is_general or k.name.endswith("core"))]
        nodes = int(min(record.spent / max(len(blocks), 1) / 7e-8, 4e6))
        if record.spent < _FIRST_DIAGRAMS or nodes <= 50_000:
            return False

        def recipe(block: Block) -> Kernel | None:
            rows = BlockRows.of(block) if block.integer.all() else None
            kernel = rows and (diagram.from_rows(rows, nodes) or listing.from_rows(rows, 70 * nodes))
            return kernel if kernel and effort.DIAGRAM_NODE * len(kernel.ints) < record.spent / record.calls else None

        return self._apply(recipe, searched)
