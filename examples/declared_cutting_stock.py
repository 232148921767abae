"""Cutting stock with no compact model: demand rows, and a function that finds the best pattern."""

import numpy as np

import dwcore
from dwcore.plugins import Priced

ROLL, widths, demands = 100, np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])


def best_pattern(problem):
    """A bounded knapsack: for each width in use, the cheapest pattern of the items so far."""
    table = {0: (problem.cost_weight, ())}
    for width, cost, least, most in zip(widths, problem.cost, problem.lower, problem.upper, strict=True):
        table, before = {}, table
        for used, (value, pattern) in before.items():
            for count in range(int(least), min(int(most), (ROLL - used) // width) + 1):
                longer = value + count * cost, (*pattern, count)
                table[used + count * width] = min(longer, table.get(used + count * width, longer))
    if not table:
        return Priced(bound=np.inf)
    value, pattern = min(table.values())
    return Priced([dwcore.Column(pattern, cost=1, payload=np.repeat(widths, pattern).tolist())], bound=value)


model = dwcore.DeclaredModel(row_lower=demands)
model.add_block(best_pattern, np.eye(4), upper=ROLL // widths, copies=1000, optional=True, column_costs="integer")
result = dwcore.solve(model)
print(result.status, result.objective, "rolls, the first cut into", result.columns[0][0].payload)
assert result.objective == 453
