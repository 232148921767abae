"""A block whose core is a path with resources."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...master.columns import EMPTY, Batch
from ...master.mastercuts import StructuredCut
from ...model.arrays import Bools, Floats, Ints
from ..contract import PricingProblem
from ..kernels.rows import BlockRows
from ..paths.block import Answer, PathBlock
from ..paths.items import LimitedMemoryCut
from ..paths.labelling import Exhausted, Spend
from ..paths.recognition import find_paths
from ..paths.search import Gap
from .choice import Cores, Division
from .rest import Program, rest_of
from .uncompiled import search_rest

_EXACT_CALLS = 60
"""After so many searches for one column, the MIP pricer is the better hope."""
_MOST_CHECKED = 20_000
"""A longer list of paths would take more time to check than it saves."""
_SAMPLE = 10


class CorePaths(PathBlock):
    """Labelling sees the block's arcs as they are, and all that is outside the core as carried components at 0.

    For the search, a last variable of cost 1 holds what mastercuts charge a path.
    """

    def __init__(
        self, cores: Cores, is_rest: Bools, core: Ints, loose: PathBlock, strict: PathBlock | None, is_coupled: Bools
    ) -> None:
        block, form, self._main = cores.block, cores.form, strict or loose
        self.block, self.network, self.search = block, self._main.network, self._main.search
        self.optional, self.name = self._main.optional, "paths core" if is_rest.any() else "paths"
        self._loose, self._strict, self._components = loose, strict, form.variables[core]
        lift = sparse.block_diag((form.lift, [[1.0]]), format="csr")
        is_timed = np.isin(np.arange(lift.shape[1]), core[~form.integer[core]])
        steps = np.append(cores.soft[1], 0.0) if strict else None
        whole, program = _with_charge(Program.of(block)), _with_charge(cores.program)
        variables, shift = np.append(core, len(form.variables)), np.append(form.shift, 0.0)
        self._rest = rest_of(whole, program, sparse.csr_array(lift), shift, is_rest, variables, steps, is_timed)
        others, is_soft = self.network.is_carried, np.zeros(block.size, bool)
        is_soft[form.variables] = cores.soft[1] > 0 if strict else False
        self._is_listable = not (others & (block.integer | is_coupled | ((block.cost != 0) & ~is_soft))).any()
        """Whether paths with the same arcs are the same column."""

    @classmethod
    def of(cls, cores: Cores, division: Division, is_coupled: Bools) -> CorePaths | None:
        is_rest, (is_soft, steps) = cores.rest_rows(division), cores.soft
        matters = abs(cores.form.lift).T @ (is_coupled | (cores.block.cost != 0)) > 0
        if (loose := _labelled(cores, is_rest, core := cores.variables(~is_rest), matters)) is None:
            return None
        strict = None
        if is_soft.any() and is_rest[is_soft].all() and np.isin(cores.variables(is_soft, steps == 0), core).all():
            strict = _labelled(cores, is_rest & ~is_soft, core, matters)
        if strict and not np.array_equal(strict.network.arcs[1:4], loose.network.arcs[1:4]):
            strict = None
        if not (strict or loose).has_resources:  # then the flow kernel makes the faster core
            return None
        return cls(cores, is_rest, core, loose, strict, is_coupled)

    def is_promising(self) -> bool:
        """Whether most of the long paths that a quick search finds pass the rest."""
        block, inner = self.block, self._main
        cost = (block.cost - 2 * (np.abs(block.cost).mean() or 1.0)) * self.network.is_arc
        problem = PricingProblem(block=inner.block, cost=cost, lower=inner.block.lower, upper=inner.block.upper)
        answer = inner.price(replace(problem, exact=False), _SAMPLE, lambda work: None)
        return answer is not None and 2 * len(self._checked(answer.columns)) >= answer.columns.size

    def price(self, problem: PricingProblem, most: int, spend: Spend) -> Answer | None:
        loose, strict = (
            inner and partial(self._ask, inner, problem, most, spend) for inner in (self._loose, self._strict)
        )
        question = _question(problem.cost, problem.lower, problem.upper)
        calls = _EXACT_CALLS if problem.exact else 1
        if (answer := search_rest(loose, strict, self._rest, question, problem.threshold, calls, most)) is None:  # type: ignore[arg-type]
            return None
        points, bound = answer
        return Answer(Batch.of(self.block, points[:, :-1]), points @ question[0], bound)

    def within(self, problem: PricingProblem, limit: float, spend: Spend) -> Gap | None:
        from .multipliers_compiled import relax
        from .points_compiled import translate
        from .search_compiled import least_breach

        rest, size, core = self._rest, len(self._rest.lower), len(self._components)
        box, side = np.empty((3, size)), np.empty(len(rest.side))
        constant = translate(rest, *_question(problem.cost, problem.lower, problem.upper), box, side)
        if np.isfinite(constant):
            constant += relax(rest, side, box, np.zeros(len(rest.most)), np.empty(size), np.empty(size))
        if not np.isfinite(constant):
            return None
        inner = self._inner(self._main, problem, *box[:, :core])
        if self._strict and constant + least_breach(rest, box)[0] + self._rough_bound(inner) < limit:
            return None
        return self._main.within(inner, limit - constant, spend)

    def listed(self, gap: Gap, keys: Ints, room: int) -> Batch:
        """A path that fails the rest may have taken the place of one that passes, so then there is no list."""
        columns = self._main.listed(gap, keys, room) if self._is_listable else None
        if columns is None or columns.size > _MOST_CHECKED:
            raise Exhausted
        for first in range(0, columns.size, _SAMPLE**2):
            part = columns.take(np.arange(first, min(first + _SAMPLE**2, columns.size)))
            if len(self._checked(self._main.completed(part))) < part.size:
                raise Exhausted
        return columns

    def completed(self, batch: Batch) -> Batch:
        return Batch.of(self.block, self._checked(self._main.completed(batch))) if batch.size else EMPTY

    def _checked(self, columns: Batch) -> Floats:
        """Those of some columns of the core that can be completed, as points of the block."""
        from .points_compiled import keep, translate

        block, rest = self.block, self._rest
        question = _question(block.cost, block.lower, block.upper)
        box, side = np.empty((3, len(rest.lower))), np.empty(len(rest.side))
        translate(rest, *question, box, side)
        cores = np.zeros((columns.size, len(self._components) + 1))
        cores[:, :-1] = columns.dense(block)[:, self._components]
        points, work = np.empty((columns.size, 1, block.size + 1)), np.zeros(1, np.int64)
        passed = [
            keep(rest, side, box, question, z.reshape(1, -1), x, np.empty(1), 0, work)
            for z, x in zip(cores, points, strict=True)
        ]
        return points[np.flatnonzero(passed), 0, :-1]

    def _ask(
        self,
        paths: PathBlock,
        problem: PricingProblem,
        most: int,
        spend: Spend,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        cutoff: float,
    ) -> tuple[Floats, float] | None:
        inner = replace(self._inner(paths, problem, cost[:-1], lower[:-1], upper[:-1]), threshold=cutoff)
        if (rough := self._rough_bound(inner)) >= cutoff:
            return np.empty((0, len(cost))), rough
        if (answer := paths.price(inner, most, spend)) is None:
            return None
        order = np.argsort(answer.values, kind="stable")
        points = answer.columns.dense(paths.block)[order][:, self._components]
        return np.column_stack((points, answer.values[order] - points @ cost[:-1])), answer.bound

    def _inner(
        self, paths: PathBlock, problem: PricingProblem, cost: Floats, lower: Floats, upper: Floats
    ) -> PricingProblem:
        block = paths.block
        own = np.array([np.zeros(block.size), block.lower, block.upper])
        own[0, self._components] = cost
        is_discrete = block.integer[self._components]
        own[1:, self._components[is_discrete]] = lower[is_discrete], upper[is_discrete]
        return replace(problem, block=block, cost=own[0], lower=own[1], upper=own[2])

    def _rough_bound(self, inner: PricingProblem) -> float:
        """A path leaves each vertex at most once."""
        are_penalties = all(dual < 0 and isinstance(cut, StructuredCut | LimitedMemoryCut) for cut, dual in inner.cuts)
        if not are_penalties or inner.cost[self.network.is_carried].any():
            return -np.inf
        arcs, least = self.network.arcs, np.zeros(self.network.arcs.vertices)
        np.minimum.at(least, arcs.tail, self.network.on_arcs(inner.cost))
        return float(least.sum())


def _labelled(cores: Cores, is_rest: Bools, core: Ints, matters: Bools) -> PathBlock | None:
    block, program, components = cores.block, cores.program, cores.form.variables[core]
    place = sparse.csr_array((np.ones(len(core)), (core, components)), (len(program.lower), block.size))

    lower, upper = np.zeros((2, block.size))
    lower[components], upper[components] = program.lower[core], program.upper[core]

    def in_block(rows: Bools) -> Program:
        matrix = sparse.csr_array(program.matrix[rows] @ place).sorted_indices()
        return Program(
            matrix, program.row_lower[rows], program.row_upper[rows], lower, upper, program.integer @ place > 0
        )

    inner = replace(block, cost=np.array(block.cost @ cores.form.lift) @ place, **in_block(~is_rest)._asdict())
    is_inside = abs(program.matrix) @ ~np.isin(np.arange(len(program.lower)), core) == 0
    return find_paths(inner, matters @ place > 0, BlockRows.of(in_block(is_rest & is_inside)))


def _with_charge(program: Program) -> Program:
    matrix = sparse.csr_array(program.matrix, shape=(program.matrix.shape[0], len(program.lower) + 1))
    own = np.append(program.lower, -np.inf), np.append(program.upper, np.inf), np.append(program.integer, False)
    return Program(matrix, program.row_lower, program.row_upper, *own)


def _question(cost: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.column_stack((np.array([cost, lower, upper]), [1.0, -np.inf, np.inf]))
