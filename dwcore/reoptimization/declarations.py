"""A declared model as it stands between two changes."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..model.arrays import Ints, starts
from ..model.declared import BlockDeclaration, DeclaredModel, reformulate_declared
from ..model.errors import InputError
from ..model.names import NameIndex, quoted
from ..model.problem import Model, rounded_inwards
from .arguments import Ranges, Terms, require_new


class Declarations:
    """A change returns a new one. Its variables are those of a result, less the links; its rows, the master's."""

    def __init__(self, model: DeclaredModel) -> None:
        self.model = _copied(model)

    @cached_property
    def variables(self) -> NameIndex:
        model = self.model
        names = reformulate_declared(model).model.variable_names if model._blocks or model._variables else ()
        return NameIndex(names[: len(names) - len(model._links)], "variable")

    @cached_property
    def rows(self) -> NameIndex:
        return NameIndex(self.model._rows.row_names, "row")

    def copy_of_model(self) -> DeclaredModel:
        return _copied(self.model)

    def with_costs(self, costs: Terms) -> Declarations:
        changed = self._with_same_variables()
        for _, part, chosen, places in changed._own_parts(costs.positions, "set_costs"):
            part.cost = np.array(part.cost)
            part.cost[places] = costs.values[chosen]
        return changed

    def with_bounds(self, bounds: Ranges) -> Declarations:
        changed = self._with_same_variables()
        for block, part, chosen, places in changed._own_parts(bounds.positions, "set_bounds"):
            own = Ranges(places, bounds.lower[chosen], bounds.upper[chosen])
            part.lower, part.upper = own.applied_to(part.lower, part.upper)
            if block is not None and len(places):
                part.lower, part.upper = rounded_inwards(part.lower, part.upper, part.integer)
                _check_bounds(block, part, places, [self.variables.names[j] for j in bounds.positions[chosen]])
        return changed

    def with_sides(self, sides: Ranges) -> Declarations:
        changed = self._with_same_variables()
        rows = changed.model._rows = copy.copy(self.model._rows)
        rows.row_lower, rows.row_upper = sides.applied_to(rows.row_lower, rows.row_upper)
        return changed

    def with_row(self, name: str, terms: Terms, lower: float, upper: float) -> Declarations:
        changed = self._with_same_variables()
        model, rows = changed.model, self.model._rows
        for _, part, chosen, places in changed._own_parts(terms.positions, "add_row"):
            row = sparse.csr_array((terms.values[chosen], places, [0, len(places)]), shape=(1, len(part.cost)))
            part.matrix = sparse.csr_array(sparse.vstack((part.matrix, row), format="csr"))
        sides = np.append(rows.row_lower, lower), np.append(rows.row_upper, upper)
        names = (*rows.row_names, name)
        model._rows = DeclaredModel(*sides, row_names=names, constant=rows.constant, name=rows.name)._rows
        model._duals = None if model._duals is None else np.append(model._duals, 0.0)
        return changed

    def with_block(self, block: Any, entries: Any, declaration: dict[str, Any]) -> Declarations:
        changed = Declarations(self.model)
        try:
            index = changed.model.add_block(block, entries, **declaration)
        except TypeError as error:
            raise InputError(f"add_block: {error}") from None
        require_new(changed.model._blocks[index].components.variable_names, self.variables, "add_block")
        return changed

    def _with_same_variables(self) -> Declarations:
        changed = Declarations(self.model)
        changed.variables = self.variables
        return changed

    def _own_parts(self, positions: Ints, where: str) -> Iterator[tuple[BlockDeclaration | None, Model, Ints, Ints]]:
        """Replace each part by a copy, and yield its block, the copy, which `positions` lie in it, and their places."""
        model = self.model
        model._blocks = [replace(block, components=copy.copy(block.components)) for block in model._blocks]
        model._variables = [copy.copy(part) for part in model._variables]
        parts: list[tuple[BlockDeclaration | None, Model]] = [(block, block.components) for block in model._blocks]
        parts += [(None, part) for part in model._variables]
        edges = starts([len(part.cost) + bool(block and block.column_costs) for block, part in parts])
        for k, (block, part) in enumerate(parts):
            chosen = np.flatnonzero((positions >= edges[k]) & (positions < edges[k + 1]))
            places = positions[chosen] - edges[k]
            for j in positions[chosen[places == len(part.cost)]]:
                name = quoted(self.variables.names[j])
                raise InputError(f"{where}: {name} is the sum of the columns' own costs, not a variable of the model")
            yield block, part, chosen, places


def _copied(model: DeclaredModel) -> DeclaredModel:
    """Nothing alters the parts in place, so they may be shared."""
    model = copy.copy(model)
    model._blocks, model._variables, model._links = list(model._blocks), list(model._variables), list(model._links)
    return model


def _check_bounds(block: BlockDeclaration, part: Model, places: Ints, names: list[str]) -> None:
    if not all("bounds" in getattr(pricer, "honours", block.honours) for pricer in block.pricers):
        raise InputError(f'set_bounds, {quoted(names[0])}: a pricer of its block does not honour "bounds"')
    for j, name in zip(places.tolist(), names, strict=True):
        if part.integer[j] and not np.isfinite(part.upper[j] - part.lower[j]):
            raise InputError(f"set_bounds, {quoted(name)}: an integer component needs finite bounds")
        if block.optional and not part.lower[j] <= 0 <= part.upper[j]:
            raise InputError(f"set_bounds, {quoted(name)}: the bounds of an optional block must allow the zero point")
