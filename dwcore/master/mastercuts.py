"""Mastercuts: rows that join the master after the start, with what they mean for pricing."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.arrays import Floats, read_only
from ..model.block import Block, Bound
from ..model.errors import PluginError
from .columns import Batch
from .modification import Expression, Modification

AT_MOST, LINEAR, AT_LEAST = -1.0, 0.0, 1.0


class Mastercut(ABC):
    """The master row `lower <= sum(coefficient(column) * weight(column)) <= upper`, over the columns of some blocks.

    A subclass gives the coefficient function, and the pricing modification that computes the same inside a MIP. The
    coefficient may depend only on bounded integer components, so rays have none. A cut from a separator is valid in
    the whole tree unless it is `local` to the subtree of its node; a cut in a branching child is always local.
    """

    def __init__(
        self, blocks: Block | Iterable[Block], *, lower: float = -math.inf, upper: float = math.inf, local: bool = False
    ) -> None:
        self._blocks = frozenset(block.index for block in ([blocks] if isinstance(blocks, Block) else blocks))
        self.lower, self.upper, self.local = float(lower), float(upper), local

    def touches(self, block: Block) -> bool:
        """Whether columns of this block can have a nonzero coefficient."""
        return block.index in self._blocks

    @abstractmethod
    def coefficient(self, block: Block, point: Floats) -> float:
        """The coefficient of one point of a block that the cut touches."""

    @abstractmethod
    def modify(self, pricing: Modification) -> Expression:
        """Add variables and rows to `pricing`, and return the coefficient variable (or any linear expression).

        If the cut has a lower side, the largest value that the expression can take at a point must be the point's
        coefficient; if it has an upper side, the smallest must.
        """

    def coefficients(self, block: Block, points: Floats) -> Floats:
        """The coefficients of a matrix of points. Override it only for speed."""
        return np.array([self.coefficient(block, point) for point in points], dtype=float)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in [{self.lower:g}, {self.upper:g}]>"


def modification_of(cut: Mastercut, block: Block) -> tuple[Modification, Expression]:
    """What a cut adds to the pricing problem of a block, and its coefficient there."""
    modification = Modification(block)
    expression = cut.modify(modification)
    if not isinstance(expression, Expression):
        raise PluginError(f"{type(cut).__name__}.modify returned {expression!r}, not the coefficient's expression")
    return modification, expression


class BatchedCut(Mastercut):
    """A cut of a kind that computes the coefficients of many cuts and sparse columns at once."""

    @classmethod
    @abstractmethod
    def table(cls, cuts: Sequence[Any], batch: Batch) -> Floats:
        """Cuts of this class x columns."""

    def coefficient(self, block: Block, point: Floats) -> float:
        return float(self.coefficients(block, np.asarray(point)[None])[0])

    def coefficients(self, block: Block, points: Floats) -> Floats:
        return self.table([self], Batch.of(block, np.asarray(points, dtype=float)))[0]


class StructuredCut(Mastercut):
    """A cut whose structure is data, so that compiled code can evaluate and price it.

    Each row of `terms` is (variable, sense, value, weight). With `divisor` 0 the cut is linear: a term counts
    `weight * x`. Otherwise a term counts its weight where its bound holds, and the coefficient of a column is the
    count over the terms of its block, divided by `divisor` and rounded down.
    """

    def __init__(self, terms: Any, divisor: int, lower: float, upper: float, local: bool) -> None:
        super().__init__((), lower=lower, upper=upper, local=local)
        terms = np.array(terms, dtype=float).reshape(-1, 4)
        self.terms = read_only(terms[np.argsort(terms[:, 0], kind="stable")])
        self.divisor = divisor

    def __repr__(self) -> str:
        signs = {AT_MOST: "<=", AT_LEAST: ">="}
        terms = [
            f"{w:+g} [x{j:.0f} {signs[s]} {v:g}]" if s else f"{w:+g} x{j:.0f}" for j, s, v, w in self.terms[:8].tolist()
        ]
        body = " ".join(terms + ["..."] * (len(self.terms) > 8))
        body = f"floor(({body}) / {self.divisor})" if self.divisor else body
        return f"<{type(self).__name__} {self.lower:g} <= {body} <= {self.upper:g}>"

    def terms_in(self, block: Block) -> Floats:
        """The rows of `terms` that concern a block, with its components in place of the variables."""
        first, last = np.searchsorted(self.terms[:, 0], (block.variables.start, block.variables.stop))
        return self.terms[first:last] - (block.variables.start, 0, 0, 0)

    def touches(self, block: Block) -> bool:
        return len(self.terms_in(block)) > 0

    def coefficient(self, block: Block, point: Floats) -> float:
        return float(self.coefficients(block, np.asarray(point)[None])[0])

    def coefficients(self, block: Block, points: Floats) -> Floats:
        component, sense, value, weight = self.terms_in(block).T
        x = points[:, component.astype(int)]
        return ((sense * (x - value) > -0.5) @ weight) // self.divisor if self.divisor else x @ weight

    def modify(self, pricing: Modification) -> Expression:
        terms = [(int(i), *rest) for i, *rest in self.terms_in(pricing.block).tolist()]
        if not self.divisor:
            return sum((weight * pricing.x[i] for i, _, _, weight in terms), Expression({}))
        holds = [(_indicator(pricing, i, sense, value), weight) for i, sense, value, weight in terms]
        count = sum((weight * y for y, weight in holds), Expression({}))
        total = sum(weight for _, weight in holds)
        coefficient = pricing.variable(0, total // self.divisor)
        if self.upper < math.inf:
            if total == self.divisor:
                pricing.require(coefficient >= sum(y for y, _ in holds) - (len(holds) - 1))
            else:
                pricing.require(self.divisor * coefficient >= count - (self.divisor - 1))
        if self.lower > -math.inf:
            if total == self.divisor:
                pricing.require(*(coefficient <= y for y, _ in holds))
            else:
                pricing.require(self.divisor * coefficient <= count)
        return coefficient


def _indicator(pricing: Modification, component: int, sense: float, value: float) -> Expression:
    """An expression that is 1 where the bound holds and 0 elsewhere."""
    # Reading x <= v as -x >= -v leaves one case.
    x, value = sense * pricing.x[component], sense * value
    low, high = sorted((sense * pricing.block.lower[component], sense * pricing.block.upper[component]))
    if value <= low or value > high:
        return Expression({}, float(value <= low))
    if high - low == 1:
        return x - low
    y = pricing.variable()
    pricing.require(x >= low + (value - low) * y, x <= (value - 1) + (high - value + 1) * y)
    return y


class LinearCut(StructuredCut):
    """A row over the reformulation's variables, given as {variable: coefficient}. It changes only pricing's costs."""

    def __init__(
        self, terms: Mapping[int, float], *, lower: float = -math.inf, upper: float = math.inf, local: bool = False
    ) -> None:
        super().__init__([(j, LINEAR, 0, a) for j, a in terms.items() if a], 0, lower, upper, local)


class ComponentBounds(StructuredCut):
    """Limits the weight of the columns that satisfy all of some bounds on the integer components of one block."""

    def __init__(
        self, bounds: Iterable[Bound], *, lower: float = -math.inf, upper: float = math.inf, local: bool = False
    ) -> None:
        self.bounds = tuple(Bound(*bound) for bound in bounds)
        if not self.bounds or any(bound.sense not in ("<=", ">=") for bound in self.bounds):
            raise ValueError(f'ComponentBounds needs at least one bound, of sense "<=" or ">=", not {self.bounds}')
        terms = [
            (j, AT_MOST, math.floor(value), 1) if sense == "<=" else (j, AT_LEAST, math.ceil(value), 1)
            for j, sense, value in self.bounds
        ]
        super().__init__(terms, len(terms), lower, upper, local)

    def __repr__(self) -> str:
        bounds = ", ".join(f"x{j} {sense} {value:g}" for j, sense, value in self.bounds)
        return f"<ComponentBounds {self.lower:g} <= m({bounds}) <= {self.upper:g}>"


class RankOneCut(StructuredCut):
    """A column's coefficient is the sum of the weights of the bounds that it satisfies, floor-divided by `divisor`.

    The bounds may lie in several blocks. Weights and the divisor are positive integers. Subset-row cuts and rank-1
    Chvátal-Gomory cuts have this form.
    """

    def __init__(
        self,
        weights: Mapping[Bound, int],
        divisor: int,
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        local: bool = False,
    ) -> None:
        senses = {"<=": AT_MOST, ">=": AT_LEAST}
        terms = np.array([(j, senses[sense], value, w) for (j, sense, value), w in weights.items()]).reshape(-1, 4)
        if (terms != np.round(terms)).any() or (terms[:, 3] < 1).any() or divisor != int(divisor) or divisor < 1:
            raise ValueError("RankOneCut needs integer bounds, and weights and a divisor that are positive integers")
        super().__init__(terms, int(divisor), lower, upper, local)
