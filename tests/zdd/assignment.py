"""Random generalized assignment problems, as a compact model and as declared blocks."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import dwcore
from dwcore.pricers import ZddPricer, knapsack_zdd


class Assignment:
    def __init__(self, seed, agents=4, jobs=14):
        random = np.random.default_rng(seed)
        self.hours = random.integers(1, 100, (agents, jobs))
        self.cost = 111 - self.hours + random.integers(-10, 11, (agents, jobs))
        self.capacities = 0.8 * self.hours.sum(axis=1) // agents
        matrix = sparse.vstack(
            [sparse.hstack([sparse.eye(jobs)] * agents), sparse.block_diag(list(self.hours[:, None]))]
        )
        sides = np.append(np.ones(jobs), [-np.inf] * agents), np.append(np.ones(jobs), self.capacities)
        self.compact = dwcore.Model(self.cost.ravel(), matrix, *sides, upper=1, integer=True)
        self.blocks = dwcore.Decomposition(constraints=[[jobs + agent] for agent in range(agents)])
        rows = LinearConstraint(matrix, *sides)
        self.optimum = milp(
            self.cost.ravel(), constraints=rows, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        ).fun

    def declared(self):
        jobs = self.hours.shape[1]
        model = dwcore.DeclaredModel(np.ones(jobs), 1)
        for hours, capacity, cost in zip(self.hours, self.capacities, self.cost, strict=True):
            model.add_block(ZddPricer(knapsack_zdd(hours, capacity)), np.eye(jobs), cost=cost)
        return model

    def solves(self, **options):
        """By declared diagrams, by diagrams for the compact model's blocks, and by the knapsack kernel."""
        options |= {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}
        from_row = ZddPricer(lambda block: knapsack_zdd(block.matrix.toarray()[0], block.row_upper[0]))
        yield dwcore.solve(self.declared(), **options)
        yield dwcore.solve(self.compact, self.blocks, pricers=from_row, **options)
        yield dwcore.solve(self.compact, self.blocks, **options)
