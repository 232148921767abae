"""A model in one of the ways to write it, with the way back to the plain one, and the steps that rewrites take."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints, groups
from ..model.decomposition import Decomposition
from ..model.partition import Partition
from ..model.problem import Model

_RESIDUE = 1e-12
"""A sum that is below this share of its terms is what round-off leaves of zero."""


@dataclass(frozen=True, eq=False)
class Spelling:
    """An optimal solution `x` stands for `primal @ x + offset` in the plain model, and optimal duals for `dual @ y`."""

    model: Model
    row_block: Ints
    least: float | None
    """The optimum, if there is one and it is known; negated if the model maximises."""
    primal: sparse.csr_array
    offset: Floats
    dual: sparse.csr_array

    @classmethod
    def plain(cls, model: Model, row_block: Ints, optimum: float | None = None) -> Spelling:
        rows, variables = model.matrix.shape
        least = None if optimum is None else model._sign * optimum
        return cls(model, row_block, least, diagonal(np.ones(variables)), np.zeros(variables), diagonal(np.ones(rows)))

    @cached_property
    def partition(self) -> Partition:
        return Partition.from_rows(self.model, self.row_block)

    @property
    def decomposition(self) -> Decomposition:
        return Decomposition(constraints=groups(self.partition.row_block, self.partition.blocks))

    def plain_solution(self, x: Floats) -> Floats:
        return self.primal @ x + self.offset

    def plain_duals(self, y: Floats) -> Floats:
        return self.dual @ y

    def changed(self, **arguments: Any) -> Spelling:
        """With other arguments of the model."""
        return replace(self, model=self.model._rebuilt(**arguments), row_block=self.partition.row_block)

    def with_variables(self, stem: str, columns: Any, **traits: Any) -> Spelling:
        """New variables, by default continuous, nonnegative and without cost. The way back drops them."""
        model, count = self.model, columns.shape[1]
        traits = {"cost": 0.0, "lower": 0.0, "upper": np.inf, "integer": False} | traits
        longer = self.changed(
            matrix=sparse.hstack([model.matrix, columns]),
            variable_names=_extended(model.variable_names, stem, count),
            **{name: np.append(getattr(model, name), np.broadcast_to(new, count)) for name, new in traits.items()},
        )
        return replace(longer, primal=self.primal @ sparse.eye_array(len(model.cost), len(model.cost) + count))

    def with_rows(self, stem: str, matrix: Any, lower: Floats, upper: Floats, block: Ints) -> Spelling:
        """New rows. The way back drops their duals, so they must say no more of old variables than the bounds did."""
        model, rows = self.model, len(self.row_block)
        longer = self.changed(
            matrix=sparse.vstack([model.matrix, matrix]),
            row_lower=np.append(model.row_lower, lower),
            row_upper=np.append(model.row_upper, upper),
            row_names=_extended(model.row_names, stem, len(block)),
        )
        dual = self.dual @ sparse.eye_array(rows, rows + len(block))
        return replace(longer, row_block=np.append(longer.row_block, block), dual=dual)

    def with_sums(self, stem: str, weights: Any, block: Ints) -> Spelling:
        """New rows that are weighted sums of the old."""
        sides = span(weights, self.model.row_lower, self.model.row_upper)
        longer = self.with_rows(stem, _product(weights, self.model.matrix), *sides, block)
        return replace(longer, dual=sparse.hstack([self.dual, self.dual @ weights.T], format="csr"))

    def combined(self, weights: Any) -> Spelling:
        """Each row becomes a weighted sum of rows. Together they must say the same."""
        lower, upper = span(weights, self.model.row_lower, self.model.row_upper)
        mixed = self.changed(matrix=_product(weights, self.model.matrix), row_lower=lower, row_upper=upper)
        return replace(mixed, dual=self.dual @ weights.T)

    def substituted(self, factor: Floats, shift: Floats) -> Spelling:
        """Each variable becomes `factor` times a new one, plus `shift`."""
        model, moved = self.model, self.model.matrix @ shift
        lower, upper = span(diagonal(1 / factor), model.lower - shift, model.upper - shift)
        new = self.changed(
            cost=model.cost * factor,
            constant=model.objective(shift),
            matrix=model.matrix @ diagonal(factor),
            row_lower=model.row_lower - moved,
            row_upper=model.row_upper - moved,
            lower=lower,
            upper=upper,
        )
        return replace(new, primal=self.primal @ diagonal(factor), offset=self.plain_solution(shift))

    def defining(self, stem: str, terms: Any, constant: Floats, block: Ints, uses: Any, **traits: Any) -> Spelling:
        """New variables, which equations tie to `terms @ x + constant`.

        They stand for that expression in the rows, with the coefficients `uses`, and in the objective, with their cost.
        """
        model, cost = self.model, np.broadcast_to(traits.get("cost", 0.0), len(block))
        left, moved = model.cost - terms.T @ cost, uses @ constant
        emptied = self.changed(
            cost=np.where(np.abs(left) > _RESIDUE * np.abs(model.cost), left, 0.0),
            constant=model.constant - cost @ constant,
            matrix=model.matrix - uses @ terms,
            row_lower=model.row_lower + moved,
            row_upper=model.row_upper + moved,
        )
        # A row that has lost all its terms keeps its block.
        longer = replace(emptied.with_variables(stem, uses, **traits), row_block=emptied.row_block)
        equations = sparse.hstack([-terms, diagonal(np.ones(len(block)))])
        return longer.with_rows(f"is_{stem}", equations, constant, constant, block)


def entries(values: Any, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.broadcast_to(values, len(rows)).astype(float), (rows, columns)), shape=shape)


def picking(positions: Ints, count: int, factors: Any = 1.0) -> sparse.csr_array:
    """The matrix that takes these of `count` positions, each times its factor."""
    return entries(factors, np.arange(len(positions)), positions, (len(positions), count))


def diagonal(factors: Floats) -> sparse.csr_array:
    return picking(np.arange(len(factors)), len(factors), factors)


def span(matrix: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of `matrix @ x` between bounds."""
    plus, minus = (matrix + abs(matrix)) / 2, (matrix - abs(matrix)) / 2
    return plus @ lower + minus @ upper, plus @ upper + minus @ lower


def _product(weights: Any, matrix: sparse.csr_array) -> sparse.csr_array:
    product = weights @ matrix
    return product.multiply(abs(product) > _RESIDUE * (abs(weights) @ abs(matrix)))


def _extended(names: tuple[str, ...], stem: str, count: int) -> list[str]:
    return [*names, *(f"{stem}{len(names) + k}" for k in range(count))]
