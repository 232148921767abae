"""Blocks that share one LP and one variable of the master, so that the master does not grow with the scenarios."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.arrays import Ints, groups, starts
from ..model.problem import Model, rounded_inwards
from ..model.propagation import implied_bounds
from ..model.stages import Stages

_MOST_GROUPS = 32
"""Of each kind: with integer variables, and without."""


@dataclass(frozen=True, eq=False)
class ScenarioGroup:
    program: Model
    """A minimisation over the links, which cost nothing here, and then the variables of each block in turn."""
    links: Ints
    """The first-stage variables in its rows, by their place in the first stage."""
    variables: Ints
    rows: Ints
    """The blocks' own variables and their rows, in the model."""
    variable_starts: Ints
    row_starts: Ints
    """Where each block begins in `variables` and in `rows`, and where the last one ends."""

    @property
    def has_integers(self) -> bool:
        return bool(self.program.integer[len(self.links) :].any())


def groups_of(stages: Stages) -> list[ScenarioGroup]:
    variables, rows = groups(stages.variable_block, stages.blocks), groups(stages.row_block, stages.blocks)
    kinds = np.flatnonzero(~stages.integer_blocks), np.flatnonzero(stages.integer_blocks)
    shares = [share for kind in kinds if len(kind) for share in np.array_split(kind, min(len(kind), _MOST_GROUPS))]
    return [_group(stages, [variables[k] for k in share], [rows[k] for k in share]) for share in shares]


def part_of(model: Model, rows: Ints, variables: Ints) -> Model:
    """Some rows and variables of a model, minimised, without a constant, and with integral bounds on integers."""
    part = copy.copy(model)
    part.matrix = sparse.csr_array(model.matrix[rows][:, variables]).sorted_indices()
    part.cost = model._sign * model.cost[variables]
    part.integer = model.integer[variables]
    part.lower, part.upper = rounded_inwards(model.lower[variables], model.upper[variables], part.integer)
    part.row_lower = model.row_lower[rows]
    part.row_upper = model.row_upper[rows]
    part.variable_names = tuple(model.variable_names[j] for j in variables.tolist())
    part.row_names = tuple(model.row_names[i] for i in rows.tolist())
    part.maximize = False
    part.constant = 0.0
    return part


def _tighten(program: Model, links: int) -> None:
    """Give the blocks' variables the bounds that the rows imply for all values of the links."""
    own = np.arange(len(program.cost)) >= links
    sides, bounds = (program.row_lower, program.row_upper), (program.lower, program.upper)
    if implied := implied_bounds(program.matrix, *sides, *bounds, program.integer):
        program.lower, program.upper = np.where(own, implied, bounds)


def _group(stages: Stages, variables: list[Ints], rows: list[Ints]) -> ScenarioGroup:
    own, own_rows = np.concatenate(variables), np.concatenate(rows)
    entries = stages.model.matrix[own_rows].indices
    links = np.unique(entries[stages.variable_block[entries] < 0])
    program = part_of(stages.model, own_rows, np.append(links, own))
    program.cost[: len(links)] = 0.0
    _tighten(program, len(links))
    return ScenarioGroup(
        program=program,
        links=np.searchsorted(stages.first, links),
        variables=own,
        rows=own_rows,
        variable_starts=starts([len(part) for part in variables]),
        row_starts=starts([len(part) for part in rows]),
    )
