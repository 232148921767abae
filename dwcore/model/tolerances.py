"""Every numerical tolerance of the solver."""

import math
from typing import Any, Final

ZERO: Final = 1e-9
"""Entries of a point, weights and duals below this are rounding noise."""

INTEGRALITY: Final = 1e-6
"""A value this close to an integer counts as that integer."""

FEASIBILITY: Final = 1e-6
"""A row or a bound may be violated by this much."""

CANCELLATION: Final = 1e-9
"""A sum may also be off by this share of the magnitudes of its terms."""

LP: Final = 1e-8
"""Primal and dual feasibility asked of LP and MIP solvers; tighter than what we check afterwards."""

REDUCED_COST: Final = 1e-7
"""A column improves the master if its reduced cost is below minus this."""

OPTIMALITY: Final = 1e-6
"""An incumbent is optimal if the bound is within this, plus `RELATIVE_OPTIMALITY` of its magnitude."""

RELATIVE_OPTIMALITY: Final = 1e-9

INFINITE: Final = 1e20
"""Bounds and sides of this magnitude mean "none", as in HiGHS and SCIP."""


def cost_unit(cost: Any) -> float:
    """1, or a smaller power of two if all costs are tiny: the unit in which absolute tolerances on costs are meant."""
    largest = float(abs(cost).max(initial=0.0))
    return min(1.0, 2.0 ** math.floor(math.log2(largest))) if largest else 1.0
