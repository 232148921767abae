"""Assign jobs to machines in highspy, with the blocks given by a function of the row name."""

import highspy

import dwcore

cost, hours, capacity = [[4, 2, 5], [3, 6, 1]], [[2, 3, 4], [3, 2, 3]], [6, 5]
machines, jobs = range(2), range(3)

model = highspy.Highs()
model.silent()
x = {(m, j): model.addBinary(obj=cost[m][j], name=f"x_{m}_{j}") for m in machines for j in jobs}
for j in jobs:
    model.addConstr(model.qsum(x[m, j] for m in machines) == 1, name=f"job_{j}")
for m in machines:
    model.addConstr(model.qsum(hours[m][j] * x[m, j] for j in jobs) <= capacity[m], name=f"hours_{m}")


def machine_of(row_name):
    kind, number = row_name.split("_")
    return number if kind == "hours" else None


result = dwcore.solve(model, dwcore.Decomposition(constraints=machine_of))
print(result.status, result.objective, result.solution)
assert round(result.objective) == 7
