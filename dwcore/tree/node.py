"""A solved node, as plug-ins see it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from ..colgen.relaxation import Relaxation
from ..master.columns import Batch
from ..model.arrays import Floats, Ints, groups, read_only
from ..model.block import Block
from ..model.solution import Columns
from .decisions import Child, Decision
from .engine import Engine
from .view import SolveView


class Node(SolveView):
    """A read-only view of a node and of the solution of its master LP. All costs are to be minimised."""

    def __init__(
        self, engine: Engine, relaxation: Relaxation, decisions: tuple[Decision, ...] = (), source: str = "master LP"
    ) -> None:
        """The engine makes these. `source` is credited with the solutions that probes turn up."""
        super().__init__(engine)
        self._relaxation = relaxation
        self._source = source
        self._support = relaxation.full_support()
        self.decisions = decisions
        """The path from the root."""
        self.depth = len(decisions)
        """The length of that path."""
        self.bound = relaxation.bound
        """No solution of the node costs less."""
        self.cost = relaxation.value
        """The cost of the master's solution."""
        self.values = self._support.values
        """Each variable of the reformulation, summed over the copies of its block."""
        self.lower = read_only(relaxation.subproblem.lower)
        """The lower bound of each variable in this node, for each copy."""
        self.upper = read_only(relaxation.subproblem.upper)
        """The upper bound, likewise."""
        self.cuts = relaxation.subproblem.cuts
        """The mastercuts in the node's master."""
        self.duals = read_only(relaxation.duals)
        """For the master rows, and then for `cuts`."""

    def __repr__(self) -> str:
        return f"<Node at depth {self.depth}: cost {self.cost:.9g}>"

    def columns(self, block: Block) -> Columns:
        """The block's points of positive weight. Those that agree on `block.discrete` are merged into their average."""
        return self._support.columns(block)

    def free_columns(self, block: Block) -> Columns:
        """The same, without the columns that `probe` has fixed."""
        return self._relaxation.support.columns(block)

    @property
    def fractional_blocks(self) -> tuple[Block, ...]:
        """The blocks that have a column of fractional weight."""
        return self._support.fractional_blocks

    @property
    def fractional_variables(self) -> Ints:
        """The integer variables whose value is fractional."""
        return np.flatnonzero(self._support.fractional_variables)

    @property
    def is_integral(self) -> bool:
        """Whether the master's solution stands for a solution of the model."""
        return self._support.is_integral

    def pseudo_cost(self, rule: str, key: Hashable, child: int) -> float:
        """The mean rise of the bound in that child of a rule's branchings, per unit by which it cut the parent off."""
        return self._engine.pseudo_costs.mean(rule, key, child)

    def known_columns(self, count: int) -> list[Floats]:
        """For each block, points from the pool that respect the node's bounds: in all, the `count` most promising."""
        return [batch.dense(block) for block, batch in zip(self.blocks, self._known(count), strict=True)]

    def _known(self, count: int) -> list[Batch]:
        duals = self._relaxation.duals[: len(self.problem.row_lower)]
        master = self._engine.master
        batch = master.pool.columns.take(master.cheapest(self._relaxation.subproblem, duals, count))
        return [batch.take(chosen) for chosen in groups(batch.block, len(self.blocks))]

    def probe(
        self, child: Child | None = None, *, fix: Iterable[tuple[Block, Floats, int]] = (), rounds: float = math.inf
    ) -> Node | None:
        """Solve a restriction of this node, aside from the tree. None if it has no solution below the cutoff.

        Each (block, point, count) in `fix` gives that many copies of the block that point. Pricing stops after about
        `rounds` rounds. An integral solution is offered as the incumbent.
        """
        subproblem = self._relaxation.subproblem
        if fix := list(fix):
            batches = [Batch.of(block, np.asarray(point, dtype=float)[None]) for block, point, _ in fix]
            weights = np.append(subproblem.fixed_weights, [count for _, _, count in fix])
            subproblem = replace(subproblem, fixed=Batch.join([subproblem.fixed, *batches]), fixed_weights=weights)
        relaxation = self._engine.probe(subproblem, child or Child(), self._relaxation, rounds, self._source)
        return Node(self._engine, relaxation, self.decisions, self._source) if relaxation.is_solved else None
