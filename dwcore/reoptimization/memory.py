"""What is kept of a branch-and-price solve: the state of its root, in the terms of its own reformulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..colgen.generation import Experience
from ..colgen.relaxation import WarmStart
from ..engine.wiring import Machinery
from ..master.columns import Batch
from ..master.mastercuts import Mastercut
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..pricing.kernels.contract import Kernel
from ..pricing.paths.block import PathBlock
from ..runtime.statistics import name_of
from ..tree.primal import EarlierSearch
from ..tree.pseudocosts import PseudoCosts

_FROM_ROWS_ALONE = frozenset(("chvatal-gomory", "clique", "cover", "cut-set", "mir", "mod-k", "subset-row"))
"""The built-in separators whose cuts follow from rows, bounds and integrality. Any other may know of more: the costs,
the incumbent, or data that the user has changed since."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Memory:
    """No bound is kept, be it propagated, fixed by reduced costs or proven. A basis numbers the `columns`."""

    problem: Reformulation
    columns: Batch
    pricers: list[PathBlock | Kernel | None]
    cuts: dict[Mastercut, str]
    """With the names of their separators. They hold for every solution of the model that was solved."""
    first: WarmStart | None
    """Where the root's first solve ended."""
    last: WarmStart | None
    """Where its last one did, after cuts and fixing."""
    scale: Floats
    experience: Experience
    pseudo_costs: PseudoCosts
    search: EarlierSearch | None
    bound: float
    solution: Solution | None


class Recorder:
    """Follows a solve until its root is done, since the tree ages the root's columns and cuts out of the pools."""

    def __init__(self, machinery: Machinery) -> None:
        self._machinery = machinery
        self._at_root = True
        self._look()
        machinery.monitor.subscribe(self._look)

    def memory(self) -> Memory:
        self._look()
        tree, engine = self._machinery.tree, self._machinery.engine
        generation, pricing, root = engine.generation, engine.generation.pricing, tree.root
        first = generation.root_start
        if first is None and root is not None and len(root.duals):  # the first solve was interrupted
            first = WarmStart(None, root.duals[: len(tree.problem.row_lower)], {})
        columns, pool = self._columns, engine.master.pool
        if pricing.is_slow:  # then the tree's columns are worth their room too
            later = np.flatnonzero(pool.ids > self._ids.max(initial=-1))
            columns = Batch.join([columns, pool.columns.take(later)])
        gap = tree.incumbent.cost - tree.root_bound
        return Memory(
            problem=tree.problem,
            columns=columns,
            pricers=[pricing.paths.get(index, kernel) for index, kernel in enumerate(pricing.kernels)],
            cuts=self._cuts,
            first=self._renumbered(first),
            last=self._renumbered(root.warm if root is not None and root.is_solved else None),
            scale=generation.stabilization.duals,
            experience=generation.experience(),
            pseudo_costs=engine.pseudo_costs,
            search=EarlierSearch(self._spent, gap) if math.isfinite(gap) else None,
            bound=tree.root_bound,
            solution=tree.incumbent.solution,
        )

    def _look(self) -> None:
        """The pool never alters the arrays that it has shown."""
        if not self._at_root:
            return
        machinery = self._machinery
        pool, current = machinery.engine.master.pool, machinery.tree.current
        self._columns, self._ids = pool.columns, pool.ids
        self._spent = machinery.primal.spent()
        self._at_root = current is not None and not current.depth
        others = {
            name_of(separator)
            for separator in machinery.separation.separators
            if not type(separator).__module__.startswith("dwcore.cuts.")
        }
        trusted = _FROM_ROWS_ALONE - others
        self._cuts = {cut: name for cut, name in machinery.separation.pooled() if name in trusted}

    def _renumbered(self, warm: WarmStart | None) -> WarmStart | None:
        if warm is None or warm.basis is None:
            return warm
        known = np.isin(warm.basis.ids, self._ids)
        positions = np.searchsorted(self._ids, warm.basis.ids[known])
        return replace(warm, basis=replace(warm.basis, ids=positions, basic=warm.basis.basic[known]))
