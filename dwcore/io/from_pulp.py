"""Take the model out of a `pulp.LpProblem`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.names import quoted
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .imported import Imported, by_identity
from .logic import LogicCollector, StatedSet
from .rows import RowCollector, side
from .unsupported import some_of


def import_pulp(problem: Any, limits: Limits) -> Imported:
    import pulp

    name = problem.name
    if not hasattr(problem, "sos1"):
        raise InputError(f"{name}: PuLP 4 is not supported; pass the file from its writeLP(), or install 'pulp<4'")
    by_order = {1: problem.sos1, 2: problem.sos2}
    sets = [(order, key, weights) for order, given in by_order.items() for key, weights in given.items()]
    constraints = _constraints(problem)
    objective = pulp.LpAffineExpression(problem.objective)
    # This is the order of `problem.variables()`, which would change the problem's own lists.
    found = {}
    for expression in (objective, *constraints.values(), *(weights for _, _, weights in sets)):
        limits.check()
        found.update({id(v): v for v, _ in expression.items()})
    variables = sorted(({id(v): v for v in problem._variables} | found).values(), key=lambda v: v.name)
    column = {id(v): j for j, v in enumerate(variables)}
    if odd := [v for v in variables if v.cat not in (pulp.LpInteger, pulp.LpContinuous)]:
        cause = f"the category {quoted(odd[0].cat)} counts as continuous, as it does for PuLP's own solvers"
        warn(f"{name}, {some_of([v.name for v in odd])}: {cause}")
    rows = RowCollector(name, limits)
    for row_name, constraint in constraints.items():
        terms = list(constraint.items())
        lower, upper = side(constraint.getLb(), -np.inf), side(constraint.getUb(), np.inf)
        rows.add(row_name, (column[id(v)] for v, _ in terms), (value for _, value in terms), lower, upper)
    model = Model(
        [objective.get(v, 0.0) for v in variables],
        rows.matrix(len(variables)),
        rows.lower,
        rows.upper,
        lower=[side(v.lowBound, -np.inf) for v in variables],
        upper=[side(v.upBound, np.inf) for v in variables],
        integer=[v.cat == pulp.LpInteger for v in variables],
        maximize=problem.sense == pulp.LpMaximize,
        constant=objective.constant,
        variable_names=[v.name for v in variables],
        row_names=rows.names,
        name=name,
    )
    collector = LogicCollector()
    for order, key, weights in sets:
        members = [column[id(v)] for v in weights]
        collector.sets.append(StatedSet(key if isinstance(key, str) else "", order, members, [*weights.values()], name))
    model, logic = collector.stated(model)
    rows_and_sets = [*constraints.values(), *(weights for _, _, weights in sets)]

    def write_back(x: Floats) -> None:
        for variable, value in zip(variables, x.tolist(), strict=True):
            variable.varValue = None if math.isnan(value) else value

    locators = by_identity(rows_and_sets), by_identity(variables)
    return Imported(model, *locators, write_back, logic, variables, list(constraints.values()))


def _constraints(problem: Any) -> dict[str, Any]:
    """By name. PuLP 3.3 warns when its public mapping is used, and its list lacks the generated names."""
    return problem._constraints if hasattr(problem, "_constraints") else problem.constraints
