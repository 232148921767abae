"""Finds the blocks of a model: cheap detectors first, and costly ones only while there is no clear winner."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import numpy as np

from ..io.logic_blocks import respecting_logic
from ..model.arrays import Bools, Ints
from ..model.extensive import ExtensiveForm
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from . import plugins, ranking, scenarios
from .account import Detection
from .candidate import MIP, Candidate, outline
from .chain import by_chain
from .classes import by_row_density, by_row_name, by_row_type, by_variable_class
from .graph import Border, Completion, Graph
from .measures import Gauge
from .metis import by_graph_partition
from .normal import in_normal_form
from .plugins import Detector, Score
from .staircase import by_staircase

_STAGES = (
    {"row types": by_row_type, "row density": by_row_density},
    {"row names": by_row_name},
    {"variable classes": by_variable_class},
    {"staircase": by_staircase},
    {"graph partition": by_graph_partition},
)
_MOST_CANDIDATES = 10
_WORK = 10_000_000
_FEWEST_BORDERS = 10
"""Each built-in detector may spend `_WORK` nonzeros on its borders, but may always try this many."""
_BETTER_BOUND = 1e-3
_FEWEST_SCENARIO_NONZEROS = 1_000
"""A smaller extensive form is solved faster as it is."""


def never() -> bool:
    """The stop signal of a detection without limits."""
    return False


def detect(
    model: Any, decomposition: Any = None, *, detectors: Iterable[Detector] = (), score: Score | None = None
) -> Detection:
    """Rank the ways to decompose a model, given as anything that `solve` takes.

    The blocks of a `decomposition` are kept, and the rows that it leaves open are placed. `detectors` propose more
    candidates, and `score` replaces the built-in ranking; the candidate that it ranks first is always chosen.
    """
    from ..io.load import load

    detectors = plugins.check_functions(detectors, score)
    loaded = load(model, decomposition)
    partial, open_rows = loaded.partition, loaded.open_rows
    seeks_scenarios = partial is None and score is None

    def find(model: Model) -> Detection:
        found = find_blocks(model, partial=partial, open_rows=open_rows, detectors=detectors, score=score)
        return advise(with_scenarios(found) if seeks_scenarios else found)

    return in_normal_form(loaded.model, find) if seeks_scenarios and not detectors else find(loaded.model)


def with_scenarios(detection: Detection, smallest: int = _FEWEST_SCENARIO_NONZEROS) -> Detection:
    """Put the scenarios first: if the model states them, or if it has some and no other candidate promises a gain.

    They are not sought in a model of fewer than `smallest` nonzeros.
    """
    model = detection.model
    if isinstance(model, ExtensiveForm):
        partitions = [model.scenario_blocks()]
    elif detection.best is None and model.matrix.nnz >= max(smallest, 1):
        partitions = list(islice(scenarios.by_scenarios(Graph(model)), 1))
    else:
        return detection
    if not partitions or not partitions[0].blocks:
        return detection
    best = ranking.scored(Gauge(Graph(model)).measure(partitions[0], "scenarios"))
    others = [c for c in detection.candidates if not np.array_equal(c.partition.row_block, best.partition.row_block)]
    reason = f"{outline(best)}; the blocks are scenarios under a common first stage"
    return Detection(model, (best, *others)[:_MOST_CANDIDATES], best, reason)


def advise(detection: Detection) -> Detection:
    """Name the method that `solve` would choose for the best candidate."""
    if detection.best is None:
        return detection
    stages = scenarios.stages_for_benders(detection.model, detection.best.partition)
    return replace(detection, algorithm="dantzig-wolfe" if stages is None else "benders")


def find_blocks(
    model: Model,
    *,
    partial: Partition | None = None,
    open_rows: Bools | None = None,
    detectors: Iterable[Detector] = (),
    score: Score | None = None,
    trial: Callable[[Partition], float] | None = None,
    stop: Callable[[], bool] = never,
) -> Detection:
    """Rank candidates and choose one, or none.

    Of a `partial` decomposition only the `open_rows` move. `trial` gives a lower bound, and decides between close
    leaders. Once `stop()` is true, the candidates so far are returned.
    """
    detectors = plugins.check_functions(detectors, score)
    search = _Search(model, partial, open_rows, stop)
    if search.has_freedom:
        search.run(detectors, exhaustive=score is not None)
    ranked = ranking.rank(search.found, search.gauge, stop)
    if score is not None:
        # A score cannot take away the blocks that the user gave.
        ranked = plugins.rescored(ranked, score) or (ranked if partial is not None and partial.blocks else [])
    ranked = ranked[:_MOST_CANDIDATES]
    if not ranked:
        reason = "the score rejects every candidate" if search.found else "no detector splits the model into blocks"
        return Detection(model, (), None, "stopped before any blocks were found" if stop() else reason)
    if score is not None:
        return Detection(model, tuple(ranked), ranked[0], f"{outline(ranked[0])}; first by {plugins.name_of(score)}")
    if partial is None and not stop() and (chain := _chain(search)):
        reason = f"{outline(chain)}; the blocks are short stretches of a chain of knapsacks"
        return Detection(model, (chain, *ranked)[:_MOST_CANDIDATES], chain, reason)
    if partial is None and (objection := ranking.objection(ranked[0])):
        return Detection(model, tuple(ranked), None, objection)
    winner = ranked[0] if trial is None else _decide_by_trial(ranked, trial, stop)
    reason = ranking.merits(winner) + ("" if winner is ranked[0] else "; the best bound in a trial")
    return Detection(model, (winner, *(c for c in ranked if c is not winner)), winner, reason)


def _chain(search: _Search) -> Candidate | None:
    """Its many ties give it a low score, but the bound is strong and kernels price its blocks quickly."""
    if (partition := by_chain(search.graph)) is None:
        return None
    chain = ranking.scored(search.gauge.with_pricers(search.gauge.measure(partition, "chain")))
    return None if MIP in (chain.pricers or ()) else chain


def _decide_by_trial(
    ranked: list[Candidate], trial: Callable[[Partition], float], stop: Callable[[], bool]
) -> Candidate:
    """The leader, unless a promising candidate close behind it proves a clearly better bound."""
    winner = ranked[0]
    best = -math.inf
    rivals = ranking.rivals(ranked)
    for candidate in takewhile(lambda _: not stop(), [winner, *rivals] if rivals else []):
        bound = trial(candidate.partition)
        if bound > best and not math.isclose(bound, best, rel_tol=_BETTER_BOUND):
            winner = candidate
            best = bound
    return winner


class _Search:
    """The distinct candidates that the detectors have proposed so far."""

    def __init__(
        self, model: Model, partial: Partition | None, open_rows: Bools | None, stop: Callable[[], bool]
    ) -> None:
        self.graph = Graph(model)
        self.stop = stop
        self.gauge = Gauge(self.graph)
        self.found: list[Candidate] = []
        self._seen: set[tuple[bytes | None, ...]] = set()
        self._open = np.full(self.graph.rows, partial is None) if open_rows is None or partial is None else open_rows
        self._completion = None if partial is None else Completion(self.graph, partial, self._open)
        self._fewest_blocks = 2 if partial is None else 1
        self.has_freedom = bool(self.graph.row_sizes[self._open].any())
        if partial is not None:
            self._add(partial, "given")

    def run(self, detectors: Iterable[Detector], exhaustive: bool) -> None:
        for detector in takewhile(lambda _: not self.stop(), detectors):
            self._follow(plugins.proposals(detector, self.graph.model), plugins.name_of(detector))
        if self._completion is not None:
            self._follow([self._completion.outline()], "completion")
        most = max(_FEWEST_BORDERS, _WORK // self.graph.model.matrix.nnz)
        for stage in _STAGES:
            for name, built_in in stage.items():
                if not self.stop():
                    self._follow(islice(built_in(self.graph), most), name)
            self.found = ranking.rank(self.found, self.gauge, self.stop)
            if not exhaustive and self.found and ranking.is_clear_winner(self.found[0]):
                return

    def _follow(self, proposals: Iterable[Border | Ints], detector: str) -> None:
        for proposal in proposals:
            if not isinstance(proposal, Border):
                self._add(self._place(proposal), detector)
            elif self._is_new(proposal.rows, proposal.variables):
                partition = (self._completion or self.graph).split(proposal)
                if self._add(partition, detector) and (grown := self.graph.absorb(partition, self._open)):
                    self._add(grown, detector)
            if self.stop():
                return

    def _place(self, row_block: Ints) -> Partition:
        """Block numbers as a partition. Beside given blocks, they name new ones."""
        if self._completion is None:
            return Partition.from_rows(self.graph.model, row_block)
        return self._completion.overlay(np.where(row_block < 0, MASTER, row_block + self._completion.partial.blocks))

    def _add(self, partition: Partition, detector: str) -> bool:
        partition = respecting_logic(self.graph.model, partition)
        if partition.blocks < self._fewest_blocks or not self._is_new(partition.row_block):
            return False
        self.found.append(ranking.scored(self.gauge.measure(partition, detector)))
        return True

    def _is_new(self, *arrays: Bools | Ints | None) -> bool:
        key = tuple(None if array is None else hashlib.sha256(array.tobytes()).digest() for array in arrays)
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new
