"""Put an answer into a Pyomo model, or into the `SolverResults` that Pyomo's solvers return."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from ..io.from_pyomo import is_kernel
from ..model.status import Status
from .library import LibraryAnswer, Pairs

# The names of Pyomo's SolverStatus and TerminationCondition. Its solvers call a solution within the gap optimal.
_ENDINGS = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.GAP_LIMIT: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.CUTOFF: ("aborted", "minFunctionValue"),
    Status.TIME_LIMIT: ("aborted", "maxTimeLimit"),
    Status.NODE_LIMIT: ("aborted", "maxIterations"),
    Status.MEMORY_LIMIT: ("aborted", "resourceInterrupt"),
    Status.INTERRUPTED: ("aborted", "userInterrupt"),
    Status.UNPROVEN: ("warning", "other"),
}
_SUFFIXES = {"dual": LibraryAnswer.duals, "rc": LibraryAnswer.reduced_costs, "slack": LibraryAnswer.slacks}


def write_to_pyomo(block: Any, answer: LibraryAnswer) -> None:
    """Set the values, and fill those of the suffixes `dual`, `rc` and `slack` that the block imports."""
    from pyomo.core.staleflag import StaleFlagManager

    if not answer.replaces_values:
        return
    StaleFlagManager.mark_all_as_stale()
    answer.write_values()
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, suffix in _imported_suffixes(block).items():
        suffix.clear()
        suffix.update(_SUFFIXES[name](answer))


def solver_results(answer: LibraryAnswer) -> Any:
    """How the solve ended, without its solution."""
    from pyomo.core import maximize, minimize
    from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

    result, model, results = answer.result, answer.imported.model, SolverResults()
    status, condition = _ENDINGS[result.status]
    results.solver.name = "dwcore"
    results.solver.status = SolverStatus[status]
    results.solver.termination_condition = TerminationCondition[condition]
    results.solver.termination_message = str(result.status)
    results.solver.wallclock_time = result.seconds
    results.solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
    problem = results.problem
    problem.name = model.name
    problem.sense = maximize if model.maximize else minimize
    problem.number_of_constraints, problem.number_of_variables = model.matrix.shape
    problem.number_of_integer_variables = int(model.integer.sum())
    problem.number_of_nonzeros = model.matrix.nnz
    if not math.isnan(result.bound):
        objective = model.from_cost(math.inf) if result.objective is None else result.objective
        ends = (objective, result.bound) if model.maximize else (result.bound, objective)
        problem.lower_bound, problem.upper_bound = ends
    return results


def add_solution(results: Any, block: Any, answer: LibraryAnswer, suffixes: Collection[str]) -> None:
    """Add the solution in the form that `model.solutions.load_from` takes, with these suffixes and the block's own."""
    from pyomo.core import NumericLabeler, Objective, SymbolMap
    from pyomo.opt import Solution, SolutionStatus

    result, solution, symbols = answer.result, Solution(), SymbolMap(NumericLabeler("x"))
    assert result.objective is not None
    is_optimal = _ENDINGS[result.status][1] == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = abs(result.objective - result.bound)

    def enter(table: Any, key: str, pairs: Pairs) -> None:
        for item, number in pairs:
            table.setdefault(symbols.getSymbol(item), {})[key] = number

    objectives = block.component_data_objects(Objective, active=True)
    enter(solution.objective, "Value", ((objective, result.objective) for objective in objectives))
    enter(solution.variable, "Value", answer.values())
    for name in _SUFFIXES.keys() & {*suffixes, *_imported_suffixes(block)}:
        enter(solution.variable if name == "rc" else solution.constraint, name.capitalize(), _SUFFIXES[name](answer))
    results.solution.insert(solution)
    results._smap = symbols
    if is_kernel(block):
        results.solution(0).symbol_map = symbols  # for its `load_solution`
    results._smap_id = None


def hand_over_solution(results: Any, block: Any) -> None:
    """Move the solution, if any, to a model's `solutions`, from where `store_to` takes it. A mere block has none."""
    if is_kernel(block):  # Pyomo's solvers leave it in the results
        return
    if hasattr(block, "solutions"):
        block.solutions.clear(clear_symbol_maps=False)
        if len(results.solution):
            block.solutions.add_symbol_map(results._smap)
            block.solutions.add_solution(results.solution(0), id(results._smap))
    results.solution.clear()
    results._smap = None


def _imported_suffixes(block: Any) -> dict[str, Any]:
    from pyomo.core.base.suffix import active_import_suffix_generator
    from pyomo.core.kernel.suffix import import_suffix_generator

    if is_kernel(block):
        found = import_suffix_generator(block, descend_into=False)
        return {suffix.storage_key: suffix for suffix in found if suffix.storage_key in _SUFFIXES}
    return {name: suffix for name, suffix in active_import_suffix_generator(block) if name in _SUFFIXES}
