"""What is to be solved, whichever way it came in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..detection.account import Detection
from ..detection.candidate import Candidate
from ..io.load import load
from ..io.start import read_columns, read_start
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.declared import DeclaredModel
from ..model.errors import InputError
from ..model.partition import MASTER, Partition
from ..model.problem import Model, find_violation
from ..model.reformulation import Reformulation, reformulate
from ..model.solution import Solution
from .declared import Declared
from .plan import Plan, make_plan
from .wiring import Setup


@dataclass(frozen=True, eq=False)
class Job:
    model: Model
    plan: Plan
    problem: Reformulation | None
    """None for an undecomposed solve by SCIP."""
    start_x: Floats | None = None
    start: Solution | None = None
    columns: Sequence[Batch] = ()
    declared: Declared | None = None
    write_back: Callable[[Floats], None] = field(default=lambda x: None)
    known: Solution | None = None


def prepare(model: Any, decomposition: Any, setup: Setup) -> Job:
    """Read the model and the start, find the blocks, and reformulate."""
    if isinstance(model, DeclaredModel):
        return _prepare_declared(model, decomposition, setup)
    options = setup.options
    candidate = decomposition.best if isinstance(decomposition, Detection) else decomposition
    loaded = load(model, candidate.partition if isinstance(candidate, Candidate) else candidate)
    model, x = loaded.model, _start(loaded.model, options.start)
    known_x = _start(model, options.known_solution)
    setup.progress.to_model = model.from_cost
    columns = [] if options.columns is None else read_columns(options.columns, model)
    plan = make_plan(loaded, setup, decomposition if isinstance(decomposition, Detection) else None)
    if plan.partition is None and not setup.has_lazy_constraints:
        return Job(model, plan, None, x, write_back=loaded.write_back)
    partition = plan.partition or Partition.from_rows(model, np.full(len(model.row_names), MASTER))
    problem = reformulate(model, partition, aggregate=options.reformulation == "discretization")
    start = None if x is None else Solution.from_model(problem, x)
    known = None if known_x is None else Solution.from_model(problem, known_x)
    return Job(model, plan, problem, x, start, _start_columns(problem, columns), None, loaded.write_back, known)


def _prepare_declared(model: DeclaredModel, decomposition: Any, setup: Setup) -> Job:
    options = setup.options
    if decomposition is not None or options.columns is not None:
        raise InputError("a declared model has its blocks and start columns already: give them to add_block")
    declared = Declared(model)
    problem = declared.problem
    setup.progress.to_model = problem.model.from_cost
    setup.pricers.extend(declared.pricers)
    start = None if options.start is None else declared.start_solution(options.start)
    copies = sum(block.copies for block in problem.blocks)
    plan = Plan(
        None, f"Declared blocks: {copies} in {len(problem.blocks)} classes, {len(problem.row_names)} master rows."
    )
    known = None if options.known_solution is None else declared.start_solution(options.known_solution)
    x = start.values() if start else None
    return Job(problem.model, plan, problem, x, start, declared.start_columns(), declared, known=known)


def _start(model: Model, start: Any) -> Floats | None:
    if start is None:
        return None
    x = read_start(start, model)
    if violation := model.violation(x):
        raise InputError(
            f"{'start' if hasattr(start, 'items') else start}: the start solution is infeasible: {violation}"
        )
    rounded = np.where(model.integer, np.round(x), x)
    return x if model.violation(rounded) else rounded


def _start_columns(problem: Reformulation, columns: Sequence[dict[int, float]]) -> list[Batch]:
    """Points of blocks, from values of the model's variables."""
    homes: dict[int, set[tuple[int, int]]] = {}
    for block, members in zip(problem.blocks, problem.members, strict=True) if columns else ():
        for copy, variables in enumerate(members.tolist()):
            for variable in variables:
                homes.setdefault(variable, set()).add((block.index, copy))
    batches = []
    for number, column in enumerate(columns, 1):
        shared = set.intersection(*(homes.get(variable, set()) for variable in column)) if column else set()
        if not shared:
            raise InputError(f"columns, column {number}: it must name variables of one block")
        index, copy = min(shared)
        block, point = (
            problem.blocks[index],
            np.array([column.get(j, 0.0) for j in problem.members[index][copy].tolist()]),
        )
        if violation := find_violation(block, point):
            culprit = (
                "a row" if violation[0] == "row" else f"the {violation[0]} condition of {block.names[violation[1]]}"
            )
            raise InputError(f"columns, column {number}: it is not a point of its block: it violates {culprit}")
        batches.append(Batch.of(block, np.where(block.integer, np.round(point), point)[None]))
    return batches
