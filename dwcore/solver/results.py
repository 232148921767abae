"""From how a solve ended to the `Result`, in the model's terms."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..diagnosis.reasons import conflict_of, ray_of
from ..engine.outcome import Outcome
from ..engine.wiring import Setup
from ..model.arrays import Floats
from ..model.cutoff import beats, cutoff_cost
from ..model.extensive import ExtensiveForm
from ..model.partition import LINKING
from ..model.problem import Model, find_violation
from ..model.solution import relative_gap, slack
from ..model.stages import Stages
from ..model.status import Status
from ..model.tolerances import ROUNDOFF
from ..prepare.algorithm import BENDERS
from ..prepare.job import Job, Unfinished
from ..prepare.plan import Plan
from ..report.columns import block_columns, block_root_columns, declared_columns, declared_root_columns
from ..report.deferred import Deferred, uncollected
from ..report.duals import SolvedLp
from ..report.fields import WeightedColumn
from ..report.history import History
from ..report.result import Result
from ..tree.certificates import Multipliers
from ..tree.solutions import FoundSolution, KeptSolution, SolutionPool
from .checkpoint import Checkpoints
from .root import DantzigWolfeRoot, own_root


def unread_result(stop: Unfinished, setup: Setup, history: History) -> Result:
    """Not even the sense of the objective is known, so the bounds are not numbers."""
    Checkpoints(None, setup).save()
    job = Job(Model([], np.empty((0, 0))), Plan(None, "Stopped while the model was being read."), None)
    result = result_of(job, setup, Outcome(stop.status, "compact"), history)
    return replace(result, bound=math.nan, root_bound=math.nan)


def _by_stage(job: Job, x: Floats) -> tuple[dict[str, float], dict[str, float]] | tuple[None, None]:
    """The first stage of a solution and the costs of its scenarios, if the model or its blocks have two stages."""
    model, partition, stages = job.model, job.plan.partition, job.plan.stages
    if stages is None and partition is not None and (partition.variable_block == LINKING).any():
        stages = Stages.of(model, partition)
        stages = None if stages.promoted else stages
    if isinstance(model, ExtensiveForm):
        owners, names, costs = model.by_scenario.variable_block, model.scenario_names, model.scenario_costs(x)
    elif stages is not None:
        owners, names = stages.variable_block, tuple(str(k + 1) for k in range(stages.blocks))
        costs = np.bincount(owners[owners >= 0], (model.cost * x)[owners >= 0], stages.blocks).astype(float)
    else:
        return None, None
    first = {model.variable_names[j]: float(x[j]) + 0.0 for j in np.flatnonzero(owners < 0).tolist()}
    return model._added.own_variables(first), dict(zip(names, (costs + 0.0).tolist(), strict=True))


@uncollected()
def result_of(job: Job, setup: Setup, outcome: Outcome, history: History, **fields: Any) -> Result:
    """`fields` take the place of those that would be worked out from the job."""
    if outcome.blocks is not None:
        job = replace(job, plan=Plan(*outcome.blocks), problem=None)
    model, x, partition = job.model, outcome.x, job.plan.partition
    objective = None if x is None else model.objective(x) + 0.0
    bound = model.from_cost(outcome.bound)
    if objective is not None and math.isclose(bound, objective, rel_tol=ROUNDOFF):
        bound = objective
    solution, blocks, names = None, None, model.variable_names
    if x is not None:
        solution = model._named(x)
        members = partition.members(model) if partition else []
        blocks = [{names[j]: solution[names[j]] for j in own.tolist() if names[j] in solution} for own in members]
    first_stage, scenario_costs = (None, None) if x is None else _by_stage(job, x)
    conflict = conflict_of(job, setup) if outcome.status is Status.INFEASIBLE else Deferred()
    late = _late_root(job, setup, outcome)
    root: dict[str, Any] = {"root": late or own_root(model, outcome.root), "_late_root": late}
    if late:
        fields = {name: value for name, value in fields.items() if name not in root}
    return Result(
        status=outcome.status,
        objective=objective,
        bound=bound,
        gap=relative_gap(objective, bound),
        root_bound=model.from_cost(outcome.root_bound),
        nodes=outcome.nodes,
        seconds=setup.limits.elapsed,
        method=outcome.method,
        decomposition=job.plan.summary,
        solution=solution,
        blocks=blocks,
        columns=job.declared.used_columns(outcome.solution) if job.declared and outcome.solution else None,
        first_stage=first_stage,
        scenario_costs=scenario_costs,
        statistics=setup.statistics,
        _history=history,
        _model=model,
        _partition=partition,
        _master=outcome.master,
        _lp=_solved_lp(job, setup, outcome),
        _conflict=conflict,
        _ray=ray_of(model, setup) if outcome.status is Status.UNBOUNDED else Deferred(),
        **root | lazy_fields(job, setup, outcome) | fields,
    )


def lazy_fields(job: Job, setup: Setup, outcome: Outcome) -> dict[str, Any]:
    """The other solutions and the columns, which are worked out when they are read."""
    return {
        "_solutions": _solutions(job, setup, outcome),
        "_weighted_columns": _weighted_columns(job, outcome),
        "_root_columns": _root_columns(job, outcome),
    }


def prepare_pool(job: Job, pool: SolutionPool) -> None:
    """Tell it how to compare the solutions of this job, and how to give their columns."""
    if job.declared:
        pool.to_columns = job.declared.used_columns
    elif job.problem:
        pool.classes = [members for members in job.problem.members if len(members) > 1]


def _solutions(job: Job, setup: Setup, outcome: Outcome) -> Deferred[list[FoundSolution]]:
    model, pool = job.model, setup.progress.solutions
    if outcome.x is None:
        return Deferred(list)
    best = KeptSolution(model, outcome.x, outcome.solution if job.declared else None, pool.classes)
    with_runners_up = not setup.has_lazy_constraints
    primal_bound = cutoff_cost(model, setup.options.cutoff)

    def checked() -> list[FoundSolution]:
        others = pool.headed_by(best, with_runners_up=with_runners_up)[1:]
        valid = [kept for kept in others if beats(model, kept.cost, primal_bound) and not find_violation(model, kept.x)]
        return [pool.in_terms_of(model, kept) for kept in (best, *valid)]

    # A result should not keep the pricers of declared blocks alive, with all that they have stored.
    return Deferred(value=checked()) if job.declared else Deferred(checked)


def _weighted_columns(job: Job, outcome: Outcome) -> Deferred[list[list[WeightedColumn]] | None]:
    """A solution that did not come from the master, such as a start, may still be the one that the root has."""
    x, solution, partition = outcome.x, outcome.solution, job.plan.partition
    if x is None:
        return Deferred()
    mixtures = [mixture for mixture in (solution and solution._mixture, outcome.root_mixture) if mixture]
    if job.declared and solution:
        return Deferred(partial(declared_columns, job.declared._blocks, solution, mixtures))
    if partition is None:
        return Deferred(list)
    return Deferred(partial(block_columns, job.model, partition, x, job.problem, mixtures))


def _root_columns(job: Job, outcome: Outcome) -> Deferred[list[list[WeightedColumn]] | None]:
    root, partition = outcome.root_mixture, job.plan.partition
    if root and job.declared:
        return Deferred(partial(declared_root_columns, job.declared._blocks, root))
    if root and job.problem and partition:
        return Deferred(partial(block_root_columns, job.problem, partition, root))
    return Deferred()


def _late_root(job: Job, setup: Setup, outcome: Outcome) -> DantzigWolfeRoot | None:
    """Given blocks stand for a Dantzig-Wolfe master, unless Benders is asked for or they are stated scenarios.

    The undecomposed solve may also have had its proof before that root was done.
    """
    plan, options = job.plan, setup.options
    if plan.partition is None or plan.detected or options.algorithm == BENDERS:
        return None
    is_overtaken = outcome.method == "compact" and outcome.status is Status.OPTIMAL and not setup.progress.nodes
    is_late = is_overtaken if plan.stages is None else not Stages.stated(job.model, plan.partition)
    return DantzigWolfeRoot(job.model, plan.partition, options.seconds, options.memory_limit) if is_late else None


def _solved_lp(job: Job, setup: Setup, outcome: Outcome) -> SolvedLp | None:
    model, multipliers = job.model, setup.certificates.best
    if outcome.status is not Status.OPTIMAL or outcome.x is None or model.integer.any():
        return None
    if multipliers is not None and multipliers.problem.model is not model:  # such as the master of Benders
        multipliers = None
    if job.declared and not (multipliers and _proves(multipliers, outcome.bound)):
        return None
    return SolvedLp(
        model, outcome.x, job.plan.partition, outcome.duals or (outcome.root.duals if outcome.root else {}), multipliers
    )


def _proves(multipliers: Multipliers, cost: float) -> bool:
    return multipliers.bound >= cost - 20 * slack(multipliers.problem, cost)
