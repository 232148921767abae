"""Generalized assignment with a knapsack diagram for each agent, under column branching and wide branching."""

import numpy as np

import dwcore
from dwcore.pricers import ZddPricer, knapsack_zdd

random = np.random.default_rng(3)
agents, jobs = 4, 16
hours = random.integers(1, 100, (agents, jobs))
cost = 111 - hours + random.integers(-10, 11, (agents, jobs))
capacities = 0.8 * hours.sum(axis=1) // agents

model = dwcore.DeclaredModel(row_lower=np.ones(jobs), row_upper=1)
for agent in range(agents):
    model.add_block(ZddPricer(knapsack_zdd(hours[agent], capacities[agent])), np.eye(jobs), cost=cost[agent])

by_column = dwcore.solve(model, branching="column", contour="positive", cuts="off")
by_width = dwcore.solve(model, branching="wide", contour="depth", cuts="off")
for result in (by_column, by_width):
    print(result.status, result.objective, f"in {result.nodes} nodes")
print([np.flatnonzero(column.point).tolist() for (column,) in by_width.columns])
assert by_column.objective == by_width.objective
