"""A pricer for integer blocks of one knapsack row. Use: --pricers custom_pricer.py:ParetoKnapsack"""

import math

import numpy as np

import dwcore
from dwcore.plugins import Priced, Pricer


class ParetoKnapsack(Pricer):
    """Goes through the components, and keeps the partial points that no other beats in both weight and cost."""

    def price(self, problem):
        block = problem.block
        if block.matrix.shape[0] != 1 or block.row_lower[0] > -math.inf or not block.discrete.all():
            return None
        states = [(0.0, 0.0, ())]
        for a, c, low, high in zip(block.matrix.toarray()[0], problem.cost, problem.lower, problem.upper, strict=True):
            values = range(int(low), int(high) + 1)
            grown = sorted((weight + a * v, cost + c * v, (*x, v)) for weight, cost, x in states for v in values)
            states = grown[:1]
            for state in grown:
                if state[1] < states[-1][1]:
                    states.append(state)
        fitting = [(cost, x) for weight, cost, x in states if weight <= block.row_upper[0] + 1e-9]
        if not fitting:
            return Priced(bound=math.inf)
        cost, x = min(fitting)
        return Priced([x], bound=cost)


if __name__ == "__main__":
    # Rolls of width 10 are cut into pieces of widths 3, 4 and 5. The last variable uses a roll.
    matrix = np.vstack(([3, 4, 5, -10], np.eye(3, 4)))
    model = dwcore.Model(
        [0, 0, 0, 1], matrix, [-np.inf, 4, 3, 3], [0, np.inf, np.inf, np.inf], upper=[3, 2, 2, 1], integer=True
    )
    rolls = dwcore.Decomposition(constraints=[[0]], copies=8)
    result = dwcore.solve(model, rolls, pricers=ParetoKnapsack, heuristics="off")
    print(result.status, result.objective, result.statistics.pricers["ParetoKnapsack"])
