"""Between the engine and the pricers of declared blocks: column costs, payloads and the zero point."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..master.mastercuts import Mastercut
from ..model.arrays import Floats
from ..model.block import Block
from ..model.declared import BlockDeclaration, Column
from ..model.errors import PluginError
from ..model.tolerances import FEASIBILITY, ZERO
from .contract import Priced, Pricer, PricingProblem
from .paths.block import PathBlock
from .paths.pricer import PathPricer


class DeclaredBlock:
    """A declared block as the engine has it, with its cost component, and as its pricers see it, without."""

    def __init__(self, declaration: BlockDeclaration, block: Block) -> None:
        self.declaration, self.block = declaration, block
        self.size = size = len(declaration.components.cost)
        traits = {
            trait: getattr(block, trait)[:size] for trait in ("variables", "names", "cost", "lower", "upper", "integer")
        }
        self.bare = replace(block, **traits, matrix=sparse.csr_array((0, size)))
        self._payloads: dict[bytes, dict[float, Any]] = {}
        """By point, and then by cost."""
        self._at_zero: WeakKeyDictionary[Mastercut, float] = WeakKeyDictionary()

    def point(self, column: Any) -> Floats:
        """The engine's point for a `Column` or a plain vector. Raises ValueError if there is none."""
        column = column if isinstance(column, Column) else Column(column)
        point, cost, kind = np.array(column.point, dtype=float), float(column.cost), self.declaration.column_costs
        if point.shape != (self.size,):
            raise ValueError(f"a point needs {self.size} numbers, not an array of shape {point.shape}")
        if not math.isfinite(cost) or (cost and not kind) or (kind == "integer" and abs(cost - round(cost)) > ZERO):
            raise ValueError(f"a column costs {cost!r}, but the block has column_costs={kind!r}")
        cost = float(round(cost)) if kind == "integer" else cost
        if column.payload is not None:
            self._payloads.setdefault(self._key(point), {}).setdefault(cost, column.payload)
        return np.append(point, cost) if kind else point

    def column(self, point: Floats) -> Column:
        """The way back."""
        cost = float(point[-1]) if self.declaration.column_costs else 0.0
        payloads = self._payloads.get(self._key(point[: self.size]), {})
        # The engine averages the costs of copies at the same point. They may as well all take the cheaper column.
        known = [other for other in payloads if other <= cost + FEASIBILITY * (1 + abs(cost))]
        cost = min(known, key=lambda other: abs(other - cost), default=cost)
        return Column(np.array(point[: self.size]), cost, payloads.get(cost))

    def inherit(self, earlier: DeclaredBlock) -> None:
        """Take over the payloads of the same block in an earlier solve."""
        own, self._payloads = self._payloads, earlier._payloads
        for key, payloads in own.items():
            self._payloads.setdefault(key, {}).update(payloads)

    def value_at_zero(self, problem: PricingProblem) -> float:
        """The pricing objective of an idle copy."""
        for cut, _ in problem.cuts:
            if cut not in self._at_zero:
                self._at_zero[cut] = cut.coefficient(self.block, np.zeros(self.block.size))
        return -sum(dual * coefficient for cut, dual in problem.cuts if (coefficient := self._at_zero[cut]))

    def _key(self, point: Floats) -> bytes:
        nonzero = np.flatnonzero(rounded := np.round(point, 6))
        return nonzero.tobytes() + rounded[nonzero].tobytes()


class DeclaredPricer(Pricer):
    """One of the pricers of one declared block."""

    def __init__(self, declared: DeclaredBlock, pricer: Any) -> None:
        self._declared, self._price = declared, getattr(pricer, "price", pricer)
        self.name = getattr(pricer, "name", None) or getattr(pricer, "__name__", type(pricer).__name__)
        self.honours = getattr(pricer, "honours", declared.declaration.honours)
        self.only_block = declared.block.index
        self.paths: PathBlock | None = None
        """For a `PathPricer`, which the engine runs directly: that spares it dense points, and lets it fix arcs."""
        if type(pricer) is PathPricer and not declared.declaration.column_costs:
            self.paths = pricer._for_block(declared.block, optional=declared.declaration.optional)

    def price(self, problem: PricingProblem) -> Priced | None:
        declared, size = self._declared, self._declared.size
        weight = float(problem.cost[-1]) if declared.declaration.column_costs else 0.0
        vectors = {trait: getattr(problem, trait)[:size] for trait in ("cost", "lower", "upper")}
        answer = self._price(replace(problem, block=declared.bare, cost_weight=weight, **vectors))
        if not isinstance(answer, Priced):
            return answer
        try:
            points, rays = ([declared.point(column) for column in given] for given in (answer.points, answer.rays))
            bound = None if answer.bound is None else float(answer.bound)
        except (TypeError, ValueError) as error:
            raise PluginError(f"pricer {self.name}, on block {self.only_block}: {error}") from None
        if declared.declaration.optional and (problem.lower <= 0).all() and (problem.upper >= 0).all():
            value = declared.value_at_zero(problem)
            points += [np.zeros(problem.block.size)] if value < problem.threshold else []
            bound = bound if bound is None else min(bound, value)
        return Priced(points, bound, rays)
