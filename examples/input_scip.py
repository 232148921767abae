"""Assign jobs to machines in PySCIPOpt, with the blocks given by constraint objects."""

from pyscipopt import Model, quicksum

import dwcore

cost, hours, capacity = [[4, 2, 5], [3, 6, 1]], [[2, 3, 4], [3, 2, 3]], [6, 5]
machines, jobs = range(2), range(3)

model = Model("jobs")
x = {(m, j): model.addVar(f"x_{m}_{j}", "B", obj=cost[m][j]) for m in machines for j in jobs}
for j in jobs:
    model.addCons(quicksum(x[m, j] for m in machines) == 1)
blocks = [[model.addCons(quicksum(hours[m][j] * x[m, j] for j in jobs) <= capacity[m])] for m in machines]

result = dwcore.solve(model, dwcore.Decomposition(constraints=blocks))
print(result.status, result.objective, result.solution)
assert round(result.objective) == 7
