"""Assign jobs to machines in Pyomo, with one Pyomo block for each machine. The solution is written back."""

import pyomo.environ as pyo

import dwcore

cost, hours, capacity = [[4, 2, 5], [3, 6, 1]], [[2, 3, 4], [3, 2, 3]], [6, 5]
machines, jobs = range(2), range(3)


def machine(block, m):
    block.x = pyo.Var(jobs, within=pyo.Binary)
    block.hours = pyo.Constraint(expr=sum(hours[m][j] * block.x[j] for j in jobs) <= capacity[m])


model = pyo.ConcreteModel("jobs")
model.machine = pyo.Block(machines, rule=machine)
model.once = pyo.Constraint(jobs, rule=lambda model, j: sum(model.machine[m].x[j] for m in machines) == 1)
model.cost = pyo.Objective(expr=sum(cost[m][j] * model.machine[m].x[j] for m in machines for j in jobs))

result = dwcore.solve(model, dwcore.Decomposition(constraints=model.machine))
print(result.status, {m: model.machine[m].x.extract_values() for m in machines})
assert round(pyo.value(model.cost)) == 7
