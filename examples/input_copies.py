"""Cutting stock: describe one roll, and declare that there are ten of them."""

import numpy as np

import dwcore

model = dwcore.Model(
    cost=[1, 0, 0],
    matrix=[[0, 1, 0], [0, 0, 1], [-10, 3, 4]],
    row_lower=[8, 4, -np.inf],
    row_upper=[np.inf, np.inf, 0],
    upper=[1, 3, 2],
    integer=True,
    variable_names=["used", "narrow", "wide"],
    row_names=["narrow_demand", "wide_demand", "width"],
)

result = dwcore.solve(model, dwcore.Decomposition(constraints=[["width"]], copies=10))
for roll in range(1, 11):
    if result.solution.get(f"used@{roll}", 0) > 0.5:
        print(f"roll {roll}:", {piece: result.solution.get(f"{piece}@{roll}", 0) for piece in ("narrow", "wide")})
assert round(result.objective) == 4
