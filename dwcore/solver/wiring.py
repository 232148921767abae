"""Builds the branch-price-and-cut machinery that the options ask for."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

from ..colgen.audit import audit
from ..colgen.stabilization import METHODS
from ..master.restricted import RestrictedMaster
from ..model.errors import InputError
from ..model.reformulation import Reformulation
from ..pricing.dispatch import Pricing
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics, name_of
from ..tree.branching import Brancher
from ..tree.engine import Engine
from ..tree.fixing import Fixing
from ..tree.frontier import CONTOURS, MEASURES, Contour, Frontier, weighted_contour
from ..tree.opennode import OpenNode
from ..tree.primal import PrimalSearch
from ..tree.processing import NodeProcessor, Policy
from ..tree.progress import Progress
from ..tree.search import TreeSearch
from ..tree.separation import Separation
from . import registry
from .options import Options


@dataclass(frozen=True, eq=False)
class Setup:
    """The options with their plug-ins loaded, and the clock and counters of the solve."""

    options: Options
    rules: list[Any]
    separators: list[Any]
    heuristics: list[Any]
    pricers: list[Any]
    contour: Contour | None
    limits: Limits
    statistics: Statistics
    progress: Progress

    @classmethod
    def of(cls, options: Options, limits: Limits, observers: list[Any]) -> Setup:
        statistics = Statistics()

        def extras(kind: registry.Kind, given: Any) -> list[Any]:
            # The Dantzig-Wolfe bound is that of the master alone.
            return registry.plugins(kind, "off" if options.root_only and given == "auto" else given)

        return cls(
            options=options,
            rules=registry.plugins(registry.RULES, [options.branching, *registry.COMPLETE_RULES]),
            separators=extras(registry.SEPARATORS, options.cuts),
            heuristics=extras(registry.HEURISTICS, options.heuristics),
            pricers=registry.plugins(registry.PRICERS, options.pricers),
            contour=_contour(options),
            limits=limits,
            statistics=statistics,
            progress=Progress(observers, limits, statistics),
        )

    @property
    def has_lazy_constraints(self) -> bool:
        return any(getattr(separator, "lazy", False) for separator in self.separators)


def build_search(
    problem: Reformulation, setup: Setup, executor: Executor | None = None, threads: int = 1
) -> TreeSearch:
    options, limits, statistics = setup.options, setup.limits, setup.statistics
    pricing = Pricing(problem, setup.pricers, limits, statistics, executor, threads)
    presolve = options.presolve and not options.root_only
    master = RestrictedMaster(problem, limits, statistics)
    if options.graphs:
        from ..master.graphmaster import GraphMaster

        master = GraphMaster(problem, limits, statistics, options.graphs, options.graph_management)
    engine = Engine(
        master, pricing, METHODS[options.stabilization], limits, statistics, setup.progress, options.seed, presolve
    )
    if options.debug:
        pricing.debug = True
        engine.generation.audit = partial(audit, engine.master)
    processor = NodeProcessor(
        engine,
        Brancher(engine, _rules(problem, setup), options.strong_branching),
        Separation(engine, setup.separators, registry.automatic(registry.SEPARATORS, options.cuts)),
        PrimalSearch(engine, setup.heuristics),
        Fixing(problem, pricing) if options.fixing and not options.root_only else None,
        Policy(root_only=options.root_only, delayed_pricing=options.delayed_pricing),
    )
    frontier: Frontier[OpenNode] = (
        Frontier(setup.contour) if setup.contour else Frontier(measure=MEASURES.get(options.search, MEASURES["best"]))
    )
    return TreeSearch(engine, processor, frontier, plunge=options.search == "auto" and not setup.contour)


def _rules(problem: Reformulation, setup: Setup) -> list[Any]:
    """Left to itself, the solver branches on pairs of rows only where one block can readily stand in for another.

    There a decision on one block's variable hardly moves the bound. That is so for identical blocks, and where there
    are so many blocks that most stay empty.
    """
    interchangeable = any(block.copies > 1 for block in problem.blocks) or 2 * len(problem.blocks) > len(
        problem.row_lower
    )
    if interchangeable or "ryan-foster" not in registry.automatic(registry.RULES, setup.options.branching):
        return setup.rules
    return [rule for rule in setup.rules if name_of(rule) != "ryan-foster"]


def _contour(options: Options) -> Contour | None:
    contour = options.contour
    if contour is None:
        return CONTOURS["depth"] if options.search == "cbfs" else None
    if callable(contour):
        return contour
    if isinstance(contour, str) and contour in CONTOURS:
        return CONTOURS[contour]
    if (
        isinstance(contour, tuple | list)
        and len(contour) == 2
        and all(isinstance(w, Real) and math.isfinite(w) for w in contour)
    ):
        return weighted_contour(*contour)
    raise InputError(f"contour must be depth, positive, two weights or a function of the node, not {contour!r}")
