"""Plans the solve of a model's normal form in its place, unless something is promised the model as it was written."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..detection.normal import as_written, is_better
from ..engine.wiring import Setup
from ..io.load import Loaded
from ..model.arrays import Floats
from ..model.names import counted
from ..model.partition import MASTER
from ..model.stages import Stages
from ..normal.draft import Entries
from ..normal.model import NormalModel
from ..runtime.statistics import name_of
from ..tree.events import Message
from .plan import Plan, make_plan, outline
from .starts import exact_start

_BUILT_IN = ("dwcore.branching.", "dwcore.cuts.", "dwcore.heuristics.")
_OPTIONS = ("root_only", "checkpoint", "resume", "columns", "graphs", "detectors", "score")
"""They speak of the model's own rows and variables, or store them."""


class NormalPlan(NamedTuple):
    model: NormalModel
    plan: Plan
    points: list[Floats | None]


def plan_normal_form(loaded: Loaded, points: list[Floats | None], setup: Setup) -> tuple[Plan, NormalPlan | None]:
    """The plan for the model as written; and its normal form, if that is solved, with a plan and the `points`."""
    options, given = setup.options, loaded.partition
    if not options.presolve or setup.keeps_spelling or loaded.open_rows is not None:
        return make_plan(loaded, setup), None
    if not NormalModel.suits(loaded.model) or (given and not given.blocks):
        return make_plan(loaded, setup), None
    if obstacle := _obstacle(setup):
        if given and not options.root_only and _normal(loaded, setup, merges=False):
            setup.progress.emit(Message, text=f"The master keeps the model's spelling, because of the {obstacle}.")
        return make_plan(loaded, setup), None
    normal = _normal(loaded, setup, merges=True)
    found = _planned(normal, loaded, points, setup)
    if found and given and found.plan.stages is None and found.model.form.has_joined_blocks:
        found = _planned(_normal(loaded, setup, merges=False), loaded, points, setup)  # ties serve Dantzig-Wolfe well
    if found is None:
        return make_plan(loaded, setup, is_normal=normal is None), None
    if not given and found.model.form.has_cut_ties and found.plan.stages is None:
        written = make_plan(loaded, setup, is_normal=True)
        if is_better(written.detection, found.plan.detection):
            return written, None
    return _written_plan(found, loaded), None if found.plan.partition is None else found


def describe(model: NormalModel) -> str:
    rows, variables = model.matrix.shape
    before = model.written.matrix.shape
    return f"Normal form: {rows} of {counted(before[0], 'row')}, {variables} of {counted(before[1], 'variable')}."


def _obstacle(setup: Setup) -> str | None:
    for plugin in (*setup.rules, *setup.separators, *setup.heuristics, *setup.pricers):
        if not type(plugin).__module__.startswith(_BUILT_IN):
            return f"plug-in {name_of(plugin)}"
    given = (name for name in _OPTIONS if (value := getattr(setup.options, name)) is not None and value is not False)
    option = next((name for name in given if name != "detectors" or setup.options.detectors), None)
    option = option or ("contour" if callable(setup.options.contour) else None)
    return option and f"option {option}"


def _normal(loaded: Loaded, setup: Setup, *, merges: bool) -> NormalModel | None:
    with setup.statistics.stages["normal form"].timed():
        return NormalModel.of(loaded.model, loaded.partition, merges=merges, check=setup.limits.with_grace().check)


def _planned(
    normal: NormalModel | None, loaded: Loaded, points: list[Floats | None], setup: Setup
) -> NormalPlan | None:
    """None if a point, or all given blocks, would be lost."""
    if normal is None:
        return None
    partition = normal.partition()[0] if loaded.partition else None
    moved = [None if x is None else exact_start(normal, normal.form.projected(x), setup.limits) for x in points]
    if (partition and not partition.blocks) or any(
        x is not None and z is None for x, z in zip(points, moved, strict=True)
    ):
        return None
    return NormalPlan(normal, make_plan(replace(loaded, model=normal, partition=partition), setup), moved)


def _written_plan(found: NormalPlan, loaded: Loaded) -> Plan:
    normal, plan = found.model, found.plan
    if plan.partition is None:
        return replace(plan, detection=plan.detection and as_written(plan.detection))
    partition = loaded.partition or normal.written_partition(plan.partition)
    summary = plan.summary.replace(outline(plan.partition), outline(partition)) if loaded.partition else plan.summary
    return Plan(partition, summary, plan.detected, plan.stages and _written_stages(normal, plan.stages))


def _written_stages(normal: NormalModel, stages: Stages) -> Stages:
    lift, rows = Entries(normal.form.lift), Entries(normal.written.matrix)
    variable_block = lift.reduced(np.maximum, stages.variable_block[lift.column], MASTER)
    row_block = rows.reduced(np.maximum, variable_block[rows.column], MASTER)
    return Stages(normal.written, row_block, variable_block, stages.blocks, stages.promoted)
