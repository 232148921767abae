"""Every numerical tolerance of the solver, and the contract that they serve.

1. *Proofs err on the loose side.* A bound, a fixing, a cut or an "infeasible" holds for every point that is feasible in
   the model's decimal numbers. Whatever proves something widens each row by `PROOF_SHARE` of its `row_slack`.
2. *Solutions err on the tight side.* A point counts only with its integers exactly rounded, and within `row_slack`.
3. *A tolerance scales with the terms that were summed*, never with a result that may be near zero.
"""

import math
from typing import Any, Final

import numpy as np

ZERO: Final = 1e-9
"""Entries of a point, weights and duals below this are rounding noise."""

INTEGRALITY: Final = 1e-6
"""A value this close to an integer counts as that integer."""

FEASIBILITY: Final = 1e-6
"""A row or a bound may be violated by this much."""

CANCELLATION: Final = 1e-9
"""A sum of computed numbers, such as an LP's values, may also be off by this share of the magnitudes of its terms."""

ROUNDOFF: Final = 1e-14
"""The same for a sum of the model's own numbers times integers, which only floating point itself can spoil."""

PROOF_SHARE: Final = 0.5
"""The share of a row's slack that a proof grants. The rest is a margin, so that a pricer's points pass the check."""

LP: Final = 1e-8
"""Primal and dual feasibility asked of LP and MIP solvers; tighter than what we check afterwards."""

REDUCED_COST: Final = 1e-7
"""A column improves the master if its reduced cost is below minus this."""

OPTIMALITY: Final = 1e-6
"""An incumbent is optimal if the bound is within this, plus `RELATIVE_OPTIMALITY` of its magnitude."""

RELATIVE_OPTIMALITY: Final = 1e-9

RELATIVE_PRICING: Final = 1e-12
"""A column must also beat the best known one by this share of its value."""

BOUND_ROUNDOFF: Final = 1e-15
"""A Lagrangian bound is lowered by this share of the magnitudes of its terms."""

FAR: Final = 1e6
"""Over this distance to a bound, the noise in a reduced cost would swamp a Lagrangian bound."""

SMALLEST_ENTRY: Final = 1e-11
"""A smaller entry of a column is what rounding left of a sum. Solvers keep entries down to a tenth of this."""

CAREFUL_MIP: Final = 1e-9
"""Feasibility asked of HiGHS when the numbers of a MIP are ill-conditioned."""

CAREFUL_SCIP: Final = 1e-7
"""The same for SCIP. In trouble it divides this by 1000, and below 1e-10 its LP solver complains on the terminal."""

LARGEST_BIG_M: Final = 1e12
"""A logical constraint that needs more is refused."""

LARGEST_ADDED_BIG_M: Final = 1e6
"""A larger one is not added to a side, whose digits it would swallow: it multiplies the complement of its binary."""

SMALLEST_BIG_M: Final = 1e-3
"""A big-M is raised to this share of its row's largest coefficient, since solvers take a tiny one for 0."""

INFINITE: Final = 1e20
"""Bounds and sides of this magnitude mean "none", as in HiGHS and SCIP."""


def cost_unit(cost: Any) -> float:
    """1, or a smaller power of two if all costs are tiny: the unit in which absolute tolerances on costs are meant."""
    largest = float(abs(cost).max(initial=0.0))
    return min(1.0, 2.0 ** math.floor(math.log2(largest))) if largest else 1.0


def optimality_slack(cost: float, objective: float, unit: float, step: float = 0.0) -> float:
    """Costs closer than this to a given one cannot be told from it.

    `objective` is the same with the model's constant, which may cancel most of it. Where costs move in steps, the
    slack stays well below a step for as long as floating point allows.
    """
    relative = RELATIVE_OPTIMALITY * min(abs(cost), abs(objective))
    return OPTIMALITY * unit + max(min(relative, 0.005 * step) if step else relative, 10 * ROUNDOFF * abs(cost))


def reduced_cost_noise(cost: Any, magnitudes: Any, duals: Any) -> Any:
    """How far from its true value each reduced cost may be, given the magnitudes of the matrix, variables x rows.

    A dual that should be zero is off by a share of the largest one, unless that is far beyond most others.
    """
    sizes = np.abs(duals)
    stray = 10 * ROUNDOFF * sizes.max(initial=0.0)
    if stray > REDUCED_COST:
        stray = min(stray, REDUCED_COST + CANCELLATION * np.quantile(sizes[sizes > 0], 0.5, method="lower"))
    return CANCELLATION * np.abs(cost) + magnitudes @ (CANCELLATION * sizes + stray)


def largest_noise(cost: Any) -> float:
    """A larger reduced cost is never taken for noise: huge duals may weaken a bound, but must not hide a gain."""
    return 10 * OPTIMALITY * cost_unit(cost) + REDUCED_COST * float(abs(cost).max(initial=0.0))


def is_descent(cost: Any, ray: Any, noise: Any = 0.0) -> bool:
    """Whether the cost falls along a ray by more than the noise in the costs and in the sum."""
    return bool(cost @ ray < -(CANCELLATION * np.abs(cost) + noise) @ np.abs(ray))


def row_slack(largest: Any, integer_terms: Any, continuous_terms: Any) -> Any:
    """By how much a solution may violate a row, given its largest coefficient and the summed magnitudes of its terms.

    A big-M times a binary is exact, so it must not loosen the row; and a row of tiny numbers must not vanish.
    """
    return FEASIBILITY * np.minimum(largest, 1.0) + ROUNDOFF * integer_terms + CANCELLATION * continuous_terms


def cost_tolerance(magnitude: float) -> float:
    """By how much two costs may differ and count as equal, given the summed magnitudes of their terms."""
    return OPTIMALITY + RELATIVE_OPTIMALITY * abs(magnitude)


EPSILON: Final = 2.0**-52
"""The relative spacing of floating-point numbers."""

SAME_NUMBER: Final = 2e-15
"""Two computations of one decimal number differ by no more than this share."""

DRIFT: Final = 1e-13
"""A reduced cost from duals that were updated step by step may be off by this share of its terms."""

BOUND_NOISE: Final = 1e-10
"""A kernel does not lower its bound by a possible round-off that is smaller than this."""

COST_NOISE: Final = 1e-11
"""A cost below this, in units of `cost_unit`, is what rounding left of a difference of duals."""

TABLEAU_PRIMAL: Final = 1e-9
TABLEAU_DUAL: Final = 1e-13
TABLEAU_PIVOT: Final = 1e-8
"""These three steer the dense simplex method on scaled rows and costs. No proof rests on them."""
