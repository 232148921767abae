"""Assign jobs to machines in PuLP, with the blocks given by variables. The solution is written back to them."""

import pulp

import dwcore

cost, hours, capacity = [[4, 2, 5], [3, 6, 1]], [[2, 3, 4], [3, 2, 3]], [6, 5]
machines, jobs = range(2), range(3)

model = pulp.LpProblem("jobs")
x = [[pulp.LpVariable(f"x_{m}_{j}", cat="Binary") for j in jobs] for m in machines]
model += pulp.lpSum(cost[m][j] * x[m][j] for m in machines for j in jobs)
for j in jobs:
    model += pulp.lpSum(x[m][j] for m in machines) == 1
for m in machines:
    model += pulp.lpDot(hours[m], x[m]) <= capacity[m]

result = dwcore.solve(model, dwcore.Decomposition(variables=x))
print(result.status, [[variable.value() for variable in row] for row in x])
assert round(pulp.value(model.objective)) == 7
