import numpy as np
import pytest

from dwcore import DeclaredModel
from dwcore.master.columns import Batch
from dwcore.master.support import Support
from dwcore.master.terms import PackedCuts
from dwcore.model.declared import reformulate_declared
from dwcore.tree.decisions import Decision


class StatedNode:
    """A node of one declared block, whose solution is stated rather than solved for."""

    def __init__(self, points, weights, *, matrix=None, sides=(1, 1), upper=None, cost=0.0, path=(), lazy=False):
        points, weights = np.array(points, dtype=float), np.array(weights, dtype=float)
        matrix = np.zeros((1, points.shape[1])) if matrix is None else np.array(matrix)
        declared = DeclaredModel(*(np.broadcast_to(side, len(matrix)) for side in sides))
        upper = points.max() if upper is None else upper
        declared.add_block(lambda problem: None, matrix, cost=cost, upper=upper, copies=round(weights.sum()))
        self.problem = problem = reformulate_declared(declared)
        self.blocks, self.lower, self.upper = problem.blocks, problem.lower, problem.upper
        self.support = Support(problem, Batch.of(problem.blocks[0], points), weights, np.empty(0))
        self.values, self.columns, self.duals = self.support.values, self.support.columns, np.zeros(len(matrix))
        self.fractional_blocks = self.support.fractional_blocks
        self.fractional_variables = np.flatnonzero(self.support.fractional_variables)
        self.decisions, self.has_lazy_constraints = tuple(Decision(*step) for step in path), lazy
        self.pseudo_costs = {}

    def pseudo_cost(self, rule, key, child):
        return self.pseudo_costs.get(key, 1.0)

    def is_cut_off_by(self, child):
        """By the engine's own measure."""
        lower, upper = np.array(self.lower), np.array(self.upper)
        for j, sense, value in child.bounds:
            lower[j], upper[j] = (lower[j], min(upper[j], value)) if sense == "<=" else (max(lower[j], value), upper[j])
        if child.cuts and self.support.violations(PackedCuts(self.problem, child.cuts)).any():
            return True
        return self.support.excluded(lower, upper) > 0

    def holds(self, child, points):
        """Whether the integer solution with these points, one for each copy, is in a child."""
        block, points = self.blocks[0], np.array(points, dtype=float)
        return all(bound.holds(block, points).all() for bound in child.bounds) and all(
            cut.lower <= cut.coefficients(block, points).sum() <= cut.upper for cut in child.cuts
        )


@pytest.fixture(scope="session")
def stated():
    return StatedNode
