"""A solved node, as plug-ins see it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..colgen.lagrangian import Lagrangian
from ..master.columns import Batch
from ..master.mastercuts import Mastercut
from ..master.restricted import Basis
from ..master.subproblem import Subproblem
from ..model.arrays import Floats, Ints, read_only
from ..model.block import Block
from ..model.solution import Columns, Solution
from .decisions import Child, Decision
from .support import Support

if TYPE_CHECKING:
    from .engine import Engine


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What a subproblem inherits from the last one solved on its path."""

    basis: Basis | None
    duals: Floats | None
    """The centre, on the master rows."""
    cut_duals: dict[Mastercut, float]


@dataclass(frozen=True, eq=False)
class Solved:
    """A subproblem with a solution of its master LP."""

    subproblem: Subproblem
    support: Support
    """Without the fixed columns."""
    bound: float
    value: float
    duals: Floats
    warm: WarmStart
    centre: Lagrangian | None = None
    converged: bool = True

    def full_support(self) -> Support:
        fixed, free = self.subproblem, self.support
        if not fixed.fixed.size:
            return free
        batch, weights = Batch.join([free.batch, fixed.fixed]), np.append(free.weights, fixed.fixed_weights)
        return Support(free.problem, batch, weights, free.values[free.problem.components :])


class Node:
    """A read-only view of a node and of the solution of its master LP. All costs are to be minimised."""

    def __init__(self, engine: Engine, solved: Solved, decisions: tuple[Decision, ...] = ()) -> None:
        self._engine, self._solved, self._support = engine, solved, solved.full_support()
        self.problem = engine.problem
        self.blocks = engine.problem.blocks
        self.decisions = decisions
        """The path from the root."""
        self.depth = len(decisions)
        self.bound = solved.bound
        """No solution of the node costs less."""
        self.cost = solved.value
        """The cost of the master's solution."""
        self.values = self._support.values
        """Each variable of the reformulation, summed over the copies of its block."""
        self.lower, self.upper = read_only(solved.subproblem.lower), read_only(solved.subproblem.upper)
        self.cuts = solved.subproblem.cuts
        self.duals = read_only(solved.duals)
        """For the master rows, and then for `cuts`."""
        self.random = engine.random
        """A generator seeded by the solve's `seed`."""

    def __repr__(self) -> str:
        return f"<Node at depth {self.depth}: cost {self.cost:.9g}>"

    def columns(self, block: Block) -> Columns:
        """The block's points of positive weight. Those that agree on `block.discrete` are merged into their average."""
        return self._support.columns(block)

    def free_columns(self, block: Block) -> Columns:
        """The same, without the columns that `probe` has fixed."""
        return self._solved.support.columns(block)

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

    @property
    def cutoff(self) -> float:
        """Only solutions that cost less than this are still of interest."""
        return self._engine.incumbent.cutoff

    @property
    def incumbent(self) -> Solution | None:
        """The best solution so far."""
        return self._engine.incumbent.solution

    @property
    def has_lazy_constraints(self) -> bool:
        """If true, a solution may be ruled out by a constraint that has not been seen yet."""
        return self._engine.incumbent.veto is not None

    @property
    def effort(self) -> float:
        """The solve's work so far, in units of roughly a second. Unlike the clock, it is the same on every run."""
        return self._engine.limits.effort

    @property
    def seconds_left(self) -> float:
        """The time until the time limit."""
        return self._engine.limits.remaining

    def spend(self, effort: float) -> None:
        """Account for work done outside the engine. If the solve has met a limit, this ends it."""
        self._engine.limits.effort += effort
        self._engine.limits.check()

    def pseudo_cost(self, rule: str, key: Hashable, child: int) -> float:
        """The mean rise of the bound in that child of a rule's branchings, per unit by which it cut the parent off."""
        return self._engine.pseudo_costs.mean(rule, key, child)

    def known_columns(self, count: int) -> list[Floats]:
        """For each block, points from the pool that respect the node's bounds: in all, the `count` most promising."""
        duals = self._solved.duals[: len(self.problem.row_lower)]
        master = self._engine.master
        batch = master.pool.columns.take(master.cheapest(self._solved.subproblem, duals, count))
        return [batch.take(np.flatnonzero(batch.block == block.index)).dense(block) for block in self.blocks]

    def probe(
        self, child: Child | None = None, *, fix: Iterable[tuple[Block, Floats, int]] = (), rounds: float = math.inf
    ) -> Node | None:
        """Solve a restriction of this node, aside from the tree. None if it has no solution below the cutoff.

        Each (block, point, count) in `fix` gives that many copies of the block that point. Pricing stops after about
        `rounds` rounds. An integral solution is offered as the incumbent.
        """
        subproblem = self._solved.subproblem
        if fix := list(fix):
            batches = [Batch.of(block, np.asarray(point, dtype=float)[None]) for block, point, _ in fix]
            weights = np.append(subproblem.fixed_weights, [count for _, _, count in fix])
            subproblem = replace(subproblem, fixed=Batch.join([subproblem.fixed, *batches]), fixed_weights=weights)
        solved = self._engine.probe(subproblem, child or Child(), self._solved, rounds)
        return Node(self._engine, solved, self.decisions) if isinstance(solved, Solved) else None
