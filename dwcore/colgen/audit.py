"""The debug check: recomputes by plain, slow means what the engine keeps incrementally or computes compiled."""

from __future__ import annotations

import numpy as np

from ..master.columns import Batch
from ..master.restricted import RestrictedMaster
from ..master.rows import MasterRows
from ..model.arrays import Floats, read_only
from ..model.errors import PluginError, SolverError
from ..model.problem import find_violation
from ..model.tolerances import OPTIMALITY
from .lagrangian import Lagrangian


def audit(master: RestrictedMaster, point: Lagrangian) -> None:
    """Check every cut coefficient in the LP, every reduced cost, and every new column and bound of a pricing round."""
    rows, round_ = master.rows, point.round
    found, found_values = round_.found
    values = _recomputed(rows, master.columns, master.cut_coefficients(), point)
    new_values = _recomputed(rows, found, rows.cuts.coefficients(found), point)
    counted = point.known_values < np.inf
    claimed, true = np.append(point.known_values[counted], found_values), np.append(values[counted], new_values)
    margin = 10 * OPTIMALITY * (1 + np.abs(true).max(initial=0.0))
    for k in np.flatnonzero(np.abs(claimed - true) > margin):
        raise SolverError(f"a column was priced at {claimed[k]:.9g}, but its value is {true[k]:.9g}")
    if not found.within(rows.subproblem.lower, rows.subproblem.upper, rows.problem.block_of).all():
        raise SolverError("pricing returned a column outside the node's bounds")
    for block in rows.problem.blocks:
        for x in found.take(np.flatnonzero((found.block == block.index) & ~found.ray)).dense(block):
            if violation := find_violation(block, x):
                raise SolverError(f"pricing returned a point that violates block {block.index}: {violation}")
        bound, best = round_.bounds[block.index], round_.best[block.index]
        if rows.copies[block.index] and bound > best + margin:
            custom = ", ".join(repr(rows.cuts.cuts[c]) for c in rows.cuts.custom if round_.cut_duals[c])
            message = f"block {block.index} was given the bound {bound:.9g}, but has a column of value {best:.9g}"
            raise PluginError(f"{message}; check modify() of {custom}") if custom else SolverError(message)


def _recomputed(rows: MasterRows, batch: Batch, claimed: Floats, point: Lagrangian) -> Floats:
    """Each column's value in its pricing problem, once its claimed cut coefficients have been checked."""
    problem, table, values = rows.problem, np.zeros((len(rows.cuts), batch.size)), np.zeros(batch.size)
    cost = point.cost_weight * problem.cost - point.duals[: rows.first_cut] @ problem.matrix
    for block in problem.blocks:
        chosen = np.flatnonzero(batch.block == block.index)
        points = read_only(batch.take(chosen).dense(block))
        values[chosen] = points @ cost[block.span]
        for c, cut in enumerate(rows.cuts.cuts):
            linear = c not in rows.cuts.custom and not rows.cuts.divisor[c]
            for k, x in zip(chosen, points, strict=True) if cut.touches(block) else ():
                table[c, k] = cut.coefficient(block, x) if linear or not batch.ray[k] else 0.0
    for c, k in np.argwhere(~np.isclose(table, claimed, atol=OPTIMALITY)):
        raise PluginError(
            f"{rows.cuts.cuts[c]!r} has the coefficient {claimed[c, k]:g} in the master for a column of block "
            f"{batch.block[k]}, but its coefficient() is {table[c, k]:g}"
        )
    return values - point.duals[rows.first_cut :] @ table
