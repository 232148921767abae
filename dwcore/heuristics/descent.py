"""Block coordinate descent, for blocks so hard to price that columns and dives would take long to a solution.

Each block in turn is searched briefly, with a random share of its integers and all other blocks held as they are. The
master rows may be violated at a price, which rises for as long as they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..colgen.start import DualScale
from ..model.arrays import Floats, Ints
from ..model.block import Block
from ..model.partition import MASTER
from ..model.problem import row_slacks
from ..model.reformulation import Reformulation
from ..model.tolerances import cost_tolerance
from ..pricing.kernels import small_mip
from ..pricing.kernels.contract import Work
from ..pricing.recognition import Recogniser, find_pricer
from ..runtime import effort

_SAMPLES = 3
_FIRST_HELD = 0.2
"""The share of a block's integers that is held. It adapts until about half of the searches finish."""
_MOST_HELD = 0.9
_ADAPTATION = 1.3
_PRICE_GROWTH = 2.0
_MOST_PASSES = 40
_PATIENCE = 4
"""Passes in a row that may fail to lower the violation; half as many may fail to improve a solution."""
_PROGRESS = 0.9
_LEAST_GAIN = 2e-3
_FEWEST_ROWS = 10
_ROW_SHARE = 0.25
"""A search sees the master rows that are nearest to a side, as many as this share of the block's own."""


class BlockDescent:
    def __init__(
        self, problem: Reformulation, duals: Floats, random: np.random.Generator, spend: Callable[[float], None]
    ) -> None:
        """`duals` guesses those of the master rows. `spend` takes the effort, and may raise to end the search."""
        self._problem = problem
        self._random = random
        self._spend = spend
        self._duals = duals
        self._x = np.clip(0.0, problem.lower, problem.upper)

    def applies(self) -> bool:
        """Whether the small MIP kernel prices the blocks, and a short search leaves most of a sample unfinished."""
        problem, blocks = self._problem, self._problem.blocks
        if len(blocks) < 2 or problem.is_declared or len(problem.ties.row) or (problem.copies > 1).any():
            return False
        is_coupled = np.bincount(problem.matrix.indices, minlength=len(problem.cost)) > 0
        sample = sorted(blocks, key=lambda block: block.size)[len(blocks) // 2 :][:_SAMPLES]
        for block in sample:
            if not getattr(find_pricer(block, is_coupled[block.span], Recogniser(len(blocks))), "is_general", False):
                return False
        cost = problem.cost - self._duals @ problem.matrix
        priced = (replace(self._whole(block), cost=cost[block.span]) for block in sample)
        unfinished = sum(not self._search(block, math.inf)[1] for block in priced)
        return 2 * unfinished > len(sample)

    def solutions(self) -> Iterator[Floats]:
        """Ever better values of the reformulation's variables that satisfy all rows."""
        problem, x = self._problem, self._x
        blocks = [self._whole(block) for block in problem.blocks]
        if not self._start(blocks):
            return
        parts = [*blocks, *_master_part(problem)]
        prices = np.abs(self._duals) + DualScale(problem, self._duals).of_rows(len(self._duals))
        held = np.full(len(parts), _FIRST_HELD)
        least_violation = best = math.inf
        idle = 0
        for _ in range(_MOST_PASSES):
            before = best
            for k, part in enumerate(parts):
                is_finished = self._improve(part, prices, held[k])
                held[k] = held[k] / _ADAPTATION if is_finished else min(held[k] * _ADAPTATION, _MOST_HELD)
                if problem.cost @ x < best and not self._violations(x).any():
                    best = float(problem.cost @ x)
                    yield np.array(x)
            violations = self._violations(x)
            prices = np.where(violations > 0, _PRICE_GROWTH * prices, prices)
            if best < math.inf:
                idle = 0 if before - best > _LEAST_GAIN * abs(best) else idle + 2
            else:
                idle = 0 if violations.sum() < _PROGRESS * least_violation else idle + 1
                least_violation = min(least_violation, violations.sum())
            if idle >= _PATIENCE:
                return

    @cached_property
    def _row_owner(self) -> Ints:
        """For each master row, the block that has all its variables, or `MASTER`."""
        matrix = self._problem.matrix
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        block, owner = self._problem.block_of[matrix.indices], np.full(matrix.shape[0], MASTER)
        owner[row] = block
        owner[row[block != owner[row]]] = MASTER
        return owner

    def _whole(self, block: Block) -> Block:
        """With the master rows that concern it alone, which detection may have left out to make pricing easy."""
        problem, rows = self._problem, np.flatnonzero(self._row_owner == block.index)
        return replace(
            block,
            matrix=sparse.vstack((block.matrix, problem.matrix[rows][:, block.span]), format="csr"),
            row_lower=np.append(block.row_lower, problem.row_lower[rows]),
            row_upper=np.append(block.row_upper, problem.row_upper[rows]),
        )

    def _start(self, blocks: list[Block]) -> bool:
        """Give each block a point. False if a longer search finds none for some block."""
        cost = self._problem.cost - self._duals @ self._problem.matrix
        for block in blocks:
            priced = replace(block, cost=cost[block.span])
            searches = (self._search(priced, math.inf, stretch)[0] for stretch in (1, 8))
            if (point := next((point for point in searches if point is not None), None)) is None:
                return False
            self._x[block.span] = point
        return True

    def _improve(self, block: Block, prices: Floats, held: float) -> bool:
        """Search one block, keep its point if that lowers the cost with the penalties, and say if the search ended."""
        x, current = self._x, self._x[block.span]
        is_held = block.integer & (self._random.random(block.size) < held)
        lower, upper = (np.where(is_held, current, bound) for bound in (block.lower, block.upper))
        elastic, value = self._elastic(replace(block, lower=lower, upper=upper), prices)
        point, is_finished = self._search(elastic, value - self._problem.cost_unit * cost_tolerance(value))
        if point is not None:
            moved = np.array(x)
            moved[block.span] = point[: block.size]
            if self._merit(moved, prices) < self._merit(x, prices):
                x[:] = moved
        return is_finished

    def _elastic(self, block: Block, prices: Floats) -> tuple[Block, float]:
        """The block with what the others leave of the nearest master rows; and what its present point costs there.

        Those rows get variables for their violation. The other violated rows are priced as if they stayed violated.
        """
        problem, current = self._problem, self._x[block.span]
        coupling, activity = problem.matrix[:, block.span], problem.matrix @ self._x
        below, above = problem.row_lower - activity, activity - problem.row_upper
        distances = np.where(self._row_owner == MASTER, np.minimum(np.abs(below), np.abs(above)), np.inf)
        rows = _nearest(coupling, distances, block)
        slopes = prices * (1.0 * (above > 0) - (below > 0))
        slopes[rows] = 0.0
        cost = block.cost + slopes @ coupling
        has_side = np.isfinite(np.append(below[rows], above[rows]))
        unit = sparse.eye_array(len(rows))
        slacks = sparse.hstack((unit, -unit), format="csc")[:, has_side]
        count, own = slacks.shape[1], (coupling @ current)[rows]
        elastic = replace(
            block,
            variables=range(block.size + count),
            cost=np.append(cost, np.tile(prices[rows], 2)[has_side]),
            lower=np.append(block.lower, np.zeros(count)),
            upper=np.append(block.upper, np.full(count, np.inf)),
            integer=np.append(block.integer, np.zeros(count, bool)),
            matrix=sparse.block_array([[block.matrix, None], [coupling[rows], slacks]], format="csr"),
            row_lower=np.append(block.row_lower, own + below[rows]),
            row_upper=np.append(block.row_upper, own - above[rows]),
        )
        return elastic, float(cost @ current + prices[rows] @ np.maximum(np.maximum(below, above), 0.0)[rows])

    def _search(self, block: Block, cutoff: float, stretch: int = 1) -> tuple[Floats | None, bool]:
        """The best point found, and whether the search ended."""
        if (kernel := small_mip.recognise(block)) is None:
            return None, False
        work = Work(stretch * _short_search(block.size * len(block.row_lower)))
        points, _ = kernel.run(block.cost, block.lower, block.upper, cutoff, work=work)
        self._spend(effort.BLOCK_SEARCH_SETUP + effort.COMPILED_STEP * work.spent)
        return points[0] if len(points) else None, bool(work.left[0] > 0)

    def _violations(self, x: Floats) -> Floats:
        problem, activity = self._problem, self._problem.matrix @ x
        excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
        return np.where(excess > row_slacks(problem.matrix, problem.integer, np.abs(x)), excess, 0.0)

    def _merit(self, x: Floats, prices: Floats) -> float:
        return float(self._problem.cost @ x + prices @ self._violations(x))


def _short_search(cells: int) -> int:
    """Enough steps for the small MIP kernel to solve the LP of a tableau of this size, and to dive a few times."""
    return max(4_000_000, 100 * cells)


def _nearest(coupling: sparse.csr_array, distances: Floats, block: Block) -> Ints:
    """Of the master rows that a block is in, those that it could most easily take across a side."""
    touched = np.flatnonzero(np.diff(coupling.indptr) * np.isfinite(distances))
    sizes = (abs(coupling) @ np.ones(block.size))[touched]
    count = max(_FEWEST_ROWS, int(_ROW_SHARE * len(block.row_lower)))
    return touched[np.argsort(distances[touched] / sizes, kind="stable")[:count]]


def _master_part(problem: Reformulation) -> list[Block]:
    """The master's own variables as one more block, without rows; if there are any."""
    own, none = slice(problem.components, None), np.empty(0)
    variables = range(problem.components, len(problem.cost))
    traits = {name: getattr(problem, name)[own] for name in ("cost", "lower", "upper", "integer")}
    rows = {"matrix": sparse.csr_array((0, len(variables))), "row_lower": none, "row_upper": none}
    return [replace(problem.blocks[0], variables=variables, **traits, **rows)] if variables else []
