"""Pricing of any block, under any mastercuts, by SCIP."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING
from pyscipopt.scip import Term

from ..backends.scip import Scip
from ..master.mastercuts import Mastercut, modification_of
from ..model.block import Block
from ..model.scaling import has_delicate_rows
from ..model.tolerances import CAREFUL_SCIP, FAR, INFINITE
from ..runtime.limits import Limits
from .contract import Priced, PricingProblem

_QUICK_NODES = 20
_STALL_NODES = 100
"""With an improving point in hand, SCIP stops after this many nodes without a better one."""
_FAR_NODES = 20_000
"""Among integers with far bounds a search need not end. It stops here, with the bound that it has reached."""
_LEAST_FAR_NODES = 200
"""Each search that is stopped in this way leaves the next a tenth of its limit, down to this."""
_GOOD = 0.2
"""A point is good enough if it improves by this share of the most that the bound allows."""
_HARVEST = 5


@dataclass
class _Attached:
    coefficient: Any
    variables: list[Any]
    rows: list[Any]


class MipPricer:
    """One block's MIP, kept alive between rounds."""

    def __init__(self, block: Block, limits: Limits, cost_unit: float) -> None:
        self._block = block
        self._limits = limits
        self._cost_unit = cost_unit
        self._is_ill_conditioned = has_delicate_rows(block)
        self._scip = Scip(block, limits)
        model = self._scip.model
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setParams(
            {
                "numerics/feastol": CAREFUL_SCIP,
                "limits/maxorigsol": 0,
                "heuristics/trivial/freq": -1,  # it puts variables without a bound at 100,000
                "misc/usesymmetry": 0,
                "presolving/maxrestarts": 0,
                "separating/maxroundsroot": 5,
            }
        )
        self._lower, self._upper = block.lower, block.upper
        self._far_nodes = _FAR_NODES
        self.broken = False
        """SCIP has met an error, and the model must be built anew."""
        self._attached: dict[Mastercut, _Attached] = {}

    def price(self, problem: PricingProblem) -> Priced:
        """For a problem without an improving ray. Points are as SCIP gives them: not rounded, not checked.

        That it is empty, or ill-conditioned and without a better point, is confirmed without presolve and cuts.
        """
        answer = self._search(problem)
        if len(answer.points) or answer.bound is None or (answer.bound < math.inf and not self._is_ill_conditioned):
            return answer
        usual = self._scip.model.getParams()
        self._scip.model.freeTransform()
        self._scip.model.setPresolve(SCIP_PARAMSETTING.OFF)
        self._scip.model.setSeparating(SCIP_PARAMSETTING.OFF)
        changed = {name: usual[name] for name, value in self._scip.model.getParams().items() if value != usual[name]}
        second = self._search(problem)
        if not self.broken:
            self._scip.model.freeTransform()
            self._scip.model.setParams(changed)
        return Priced(second.points, None if second.bound is None else min(answer.bound, second.bound))

    def _search(self, problem: PricingProblem) -> Priced:
        model = self._scip.model
        model.freeTransform()
        self._set_bounds(problem)
        self._set_cuts(problem)
        charges = [
            (Term(self._attached[c].coefficient), -d / self._cost_unit) for c, d in problem.cuts if d > -math.inf
        ]
        self._scip.minimize(problem.cost / self._cost_unit, charges)
        model.setObjlimit(min(problem.threshold / self._cost_unit, INFINITE))
        model.setParams({"limits/nodes": _QUICK_NODES, "limits/stallnodes": -1})
        status = self._until_good(problem.threshold)
        if status == "nodelimit" and problem.exact:
            model.setParams({"limits/nodes": self._node_limit(), "limits/bestsol": 1})
            status = self._scip.optimize(self._limits)
            if status == "bestsollimit":
                model.setParam("limits/stallnodes", _STALL_NODES)
                status = self._until_good(problem.threshold)
            elif status == "nodelimit":
                self._far_nodes = max(self._far_nodes // 10, _LEAST_FAR_NODES)
        if status == "failed":
            self.broken = True
            return Priced()
        if status in ("unbounded", "inforunbd"):
            return self._without_objective()
        self._limits.effort += self._scip.effort()
        solutions = model.getSols()[:_HARVEST]
        good = [s for s in solutions if model.getSolObjVal(s) * self._cost_unit < problem.threshold]
        # "Infeasible" means only that no point beats the objective limit.
        bound = min(self._scip.bound() * self._cost_unit, problem.threshold)
        return Priced([self._scip.point(solution) for solution in good], bound)

    def _node_limit(self) -> int:
        """For an exact search within the current bounds; -1 for none."""
        return self._far_nodes if (self._upper - self._lower >= FAR)[self._block.integer].any() else -1

    def _until_good(self, threshold: float) -> str:
        """Go on until a limit, or until the best point has a good share of what the bound still allows."""
        model, limit = self._scip.model, threshold / self._cost_unit
        found = 0
        while True:
            found += 1
            model.setParam("limits/bestsol", found if limit < INFINITE else -1)
            status = self._scip.optimize(self._limits)
            if status != "bestsollimit" or limit - model.getPrimalbound() >= _GOOD * (limit - self._scip.bound()):
                return status

    def _without_objective(self) -> Priced:
        """SCIP could not tell an empty block from an unbounded one: look for any point."""
        model = self._scip.model
        model.freeTransform()
        self._scip.minimize(np.zeros(self._block.size))
        model.setObjlimit(INFINITE)
        model.setParams({"limits/nodes": self._node_limit(), "limits/bestsol": -1, "limits/stallnodes": -1})
        status = self._scip.optimize(self._limits)
        self.broken = status == "failed"
        if status in ("infeasible", "failed"):
            return Priced(bound=None if self.broken else math.inf)
        return Priced([self._scip.point(solution) for solution in model.getSols()[:1]])

    def _set_bounds(self, problem: PricingProblem) -> None:
        model, block = self._scip.model, self._block
        for j in np.flatnonzero((problem.lower != self._lower) | (problem.upper != self._upper)).tolist():
            variable = self._scip.variables[j]
            model.chgVarLb(variable, max(block.lower[j], -INFINITE))  # so that the bounds never cross
            model.chgVarUb(variable, min(problem.upper[j], INFINITE))
            model.chgVarLb(variable, max(problem.lower[j], -INFINITE))
        self._lower, self._upper = problem.lower, problem.upper

    def _set_cuts(self, problem: PricingProblem) -> None:
        model, duals = self._scip.model, dict(problem.cuts)
        for cut in [cut for cut in self._attached if cut not in duals]:
            attached = self._attached.pop(cut)
            for row in attached.rows:
                model.delCons(row)
            for variable in attached.variables:
                model.delVar(variable)
        for cut, dual in duals.items():
            if cut not in self._attached:
                self._attached[cut] = attach(self._scip, self._block, cut)
            model.chgVarUb(self._attached[cut].coefficient, 0.0 if dual == -math.inf else INFINITE)


def attach(scip: Scip, block: Block, cut: Mastercut) -> _Attached:
    """Add a cut's pricing modification to a block's MIP."""
    modification, expression = modification_of(cut, block)
    modification.require(modification.variable(-math.inf, math.inf, integer=False) == expression)
    variables = [scip.add_variable(*traits) for traits in modification.variables]
    terms = scip.terms + [Term(variable) for variable in variables]
    rows = [
        scip.add_row(((terms[j], a) for j, a in row.terms.items() if a), row.lower, row.upper)
        for row in modification.constraints
    ]
    return _Attached(variables[-1], variables, rows)
