"""Random declared models whose blocks are lists of columns, and their optima from a MIP over all of those."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import dwcore
from dwcore.plugins import Priced


@dataclass
class Listed:
    points: np.ndarray
    extra: np.ndarray
    matrix: np.ndarray
    cost: np.ndarray
    copies: int
    optional: bool
    column_costs: str | None

    def column(self, k):
        return dwcore.Column(self.points[k], self.extra[k], payload=int(k))

    def __call__(self, problem):
        inside = ((self.points >= problem.lower) & (self.points <= problem.upper)).all(axis=1)
        values = self.points @ problem.cost + problem.cost_weight * self.extra
        for cut, dual in problem.cuts:
            coefficients = cut.coefficients(problem.block, self.points)
            values -= np.where(coefficients != 0, dual, 0) * coefficients
        values[~inside] = np.inf
        best = int(values.argmin())
        return Priced([self.column(best)] if values[best] < np.inf else [], values[best])

    def heuristic(self, problem):
        return Priced(self(problem).points)


@dataclass
class Case:
    blocks: list
    lower: np.ndarray
    upper: np.ndarray
    own: np.ndarray
    """Master rows x the master's own variables, which are integers in [0, 2] that cost 7."""

    def model(self, pricer=lambda block: block, **declaration):
        model = dwcore.DeclaredModel(self.lower, self.upper, constant=3)
        for b in self.blocks:
            traits = {"copies": b.copies, "optional": b.optional, "column_costs": b.column_costs}
            model.add_block(pricer(b), b.matrix, cost=b.cost, upper=b.points.max(axis=0), **traits, **declaration)
        if self.own.size:
            model.add_variables(self.own, cost=7, upper=2, integer=True)
        return model

    def optimum(self):
        rows = np.hstack([*(b.matrix @ b.points.T for b in self.blocks), self.own])
        cost = np.concatenate([*(b.points @ b.cost + b.extra for b in self.blocks), [7] * self.own.shape[1]])
        owner = np.repeat(range(len(self.blocks) + 1), [*(len(b.points) for b in self.blocks), self.own.shape[1]])
        constraints = [LinearConstraint(rows, self.lower, self.upper)]
        for k, b in enumerate(self.blocks):
            constraints.append(LinearConstraint(1.0 * (owner == k), 0 if b.optional else b.copies, b.copies))
        bounds = Bounds(0, np.where(owner == len(self.blocks), 2, np.inf))
        found = milp(cost, constraints=constraints, integrality=1, bounds=bounds, options={"mip_rel_gap": 0})
        return found.fun + 3 if found.success else None

    def check(self, result):
        """The columns of the result are the user's own, meet the rows, and cost what the result says."""
        own = np.array([result.solution[f"y0_{j}"] for j in range(self.own.shape[1])])
        activity, cost = self.own @ own, 3 + 7 * own.sum()
        for b, columns in zip(self.blocks, result.columns, strict=True):
            assert len(columns) == b.copies or (b.optional and len(columns) < b.copies)
            for column in columns:
                assert np.array_equal(column.point, b.points[column.payload])
                assert np.isclose(column.cost, b.extra[column.payload])
                activity, cost = activity + b.matrix @ column.point, cost + b.cost @ column.point + column.cost
        assert ((self.lower - 1e-6 <= activity) & (activity <= self.upper + 1e-6)).all()
        assert np.isclose(cost, result.objective)


def random_case(seed):
    random = np.random.default_rng(seed)
    rows, blocks, planted = int(random.integers(3, 7)), [], 0
    for _ in range(random.integers(1, 3)):
        box = np.array(list(itertools.product(range(2 + (seed % 3 == 0)), repeat=rows)), dtype=float)
        points = box[random.integers(len(box), size=14)]  # a point may come twice, at different costs
        kind = [None, "real", "integer"][random.integers(3)]
        extra = {None: np.zeros(14), "real": random.uniform(-1, 9, 14), "integer": 1.0 * random.integers(9, size=14)}
        matrix = np.eye(rows) + (seed % 2) * random.choice([0, 0, 0, 0, 1, -1], (rows, rows))
        copies, optional = int(random.integers(1, 5)), bool(random.integers(2))
        blocks.append(
            Listed(points, extra[kind], matrix, 1.0 * random.integers(-1, 5, size=rows), copies, optional, kind)
        )
        planted = planted + matrix @ points[random.integers(14, size=copies - (optional and copies > 1))].sum(axis=0)
    planted = planted + (seed % 5 == 0) * random.integers(2, size=rows)
    upper = np.where(random.random(rows) < 0.5, planted, np.inf)
    return Case(blocks, planted, upper, 1.0 * random.integers(-1, 2, size=(rows, 2 * (seed % 4 == 0))))
