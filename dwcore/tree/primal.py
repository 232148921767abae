"""Runs the primal heuristics, each within its share of the effort."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.errors import PluginError
from ..model.problem import find_violation
from ..model.solution import Columns, Solution
from ..model.statistics import name_of
from .contracts import Heuristic
from .engine import Engine
from .node import Node


class PrimalSearch:
    def __init__(self, engine: Engine, heuristics: Sequence[Heuristic]) -> None:
        self._engine, self._heuristics = engine, heuristics
        self._spent = [0.0] * len(heuristics)

    def run(self, node: Node) -> None:
        engine = self._engine
        for k, heuristic in enumerate(self._heuristics):
            share = getattr(heuristic, "share", Heuristic.share)
            if node.bound < node.cutoff and (not node.depth or self._spent[k] < share * engine.limits.effort):
                before = engine.limits.effort
                self._run(heuristic, node)
                self._spent[k] += engine.limits.effort - before + 2e-4

    def _run(self, heuristic: Heuristic, node: Node) -> None:
        engine, name = self._engine, name_of(heuristic)
        tally, improvements, usual = engine.statistics.heuristics[name], engine.incumbent.improvements, engine.source
        engine.source = name
        try:
            with tally.timed():
                for found in heuristic.search(node) or ():
                    if solution := self._solution(name, found):
                        engine.incumbent.offer(solution, name)
        finally:
            engine.source = usual
            tally.found += engine.incumbent.improvements - improvements

    def _solution(self, name: str, found: Solution | Mapping[str, float]) -> Solution | None:
        problem = self._engine.problem
        if isinstance(found, Mapping):
            names = problem.model.variable_names
            if unknown := found.keys() - set(names):
                raise PluginError(f"heuristic {name} gave a value to {unknown.pop()!r}, which is not in the model")
            return Solution.from_model(problem, np.array([found.get(variable, 0.0) for variable in names], dtype=float))
        if not isinstance(found, Solution) or len(found.columns) != len(problem.blocks):
            raise PluginError(
                f"heuristic {name} must yield mappings, or Solutions with Columns for each block: {found!r}"
            )
        columns = [Columns(*(np.array(part, dtype=float) for part in given)) for given in found.columns]
        for block, (points, weights) in zip(problem.blocks, columns, strict=True):
            if points.shape != (len(weights), block.size) or (weights < 0).any():
                raise PluginError(
                    f"heuristic {name}: block {block.index} needs points of {block.size} numbers, with a weight each"
                )
            if block.declared and any(find_violation(block, point) for point in points):
                return None
        if np.shape(found.master_values) != problem.master_members.shape:
            raise PluginError(f"heuristic {name} must give {len(problem.master_members)} master values")
        return Solution(columns, np.array(found.master_values, dtype=float))
