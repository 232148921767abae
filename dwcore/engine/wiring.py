"""Builds the branch-price-and-cut machinery that the options ask for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..colgen.audit import audit
from ..colgen.generation import ColumnGeneration
from ..colgen.lagrangian import Lagrangian
from ..colgen.stabilization import METHODS, Stabilization
from ..master.restricted import RestrictedMaster
from ..model.errors import InputError
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..pricing.dispatch import Pricing
from ..pricing.general import GeneralPricers, LocalPricers
from ..pricing.paths.items import Items
from ..pricing.paths.rank_one import RankOneSeparator
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics, name_of
from ..runtime.threads import Threads
from ..tree.branching import Brancher
from ..tree.certificates import Certificates
from ..tree.chainloop import ChainLoop, is_pure_chain
from ..tree.cutting import CutLoop
from ..tree.engine import Engine
from ..tree.enumeration import Enumeration
from ..tree.fixing import Fixing
from ..tree.frontier import CONTOURS, MEASURES, Contour, Frontier, weighted_contour
from ..tree.incumbent import Incumbent
from ..tree.known import KnownSolution
from ..tree.monitor import Monitor
from ..tree.nodeloop import NodeLoop
from ..tree.opennode import OpenNode
from ..tree.pathloop import PathLoop
from ..tree.primal import PrimalSearch
from ..tree.progress import Progress
from ..tree.propagation import Propagation
from ..tree.search import TreeSearch
from ..tree.separation import Separation
from ..tree.state import Tree
from . import registry
from .options import Options

Remote = Callable[[GeneralPricers, Monitor], GeneralPricers]
"""Makes pricers that run in other processes, given the local ones and what to keep informed meanwhile."""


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
    certificates: Certificates = field(default_factory=Certificates)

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

    def without_cutoff(self) -> Setup:
        """For a search after any solution, in a model whose costs have been taken away."""
        return replace(self, options=replace(self.options, cutoff=None))

    @property
    def has_lazy_constraints(self) -> bool:
        return any(getattr(separator, "lazy", False) for separator in self.separators)


@dataclass(frozen=True, eq=False)
class Machinery:
    """The parts of a branch-price-and-cut solve that its driver, its checkpoints and its cluster deal with."""

    tree: Tree
    monitor: Monitor
    engine: Engine
    separation: Separation
    primal: PrimalSearch
    search: TreeSearch
    statistics: Statistics
    known: KnownSolution


def assemble(
    problem: Reformulation,
    setup: Setup,
    threads: Threads | None = None,
    known_solution: Solution | None = None,
    remote: Remote | None = None,
    incumbent: Incumbent | None = None,
    recognised: Mapping[int, Any] | None = None,
) -> Machinery:
    """Build the parts in the order in which they depend on each other."""
    options, limits, statistics = setup.options, setup.limits, setup.statistics
    known = KnownSolution(problem, known_solution)
    tree = Tree(problem, _frontier(setup), incumbent or Incumbent(problem, setup.progress, limits))
    tree.incumbent.set_cutoff(options.cutoff)
    monitor = Monitor(tree, setup.progress, options.gap_limit)
    threads = threads or Threads()
    general: GeneralPricers = LocalPricers(limits, problem.cost_unit, threads)
    general = remote(general, monitor) if remote else general
    pricing = Pricing(
        problem,
        setup.pricers,
        general,
        limits,
        statistics,
        threads,
        audit=known.check_pricing,
        debug=options.debug,
        recognised=recognised,
    )
    generation = _generation(problem, setup, pricing, known)
    separation = Separation(
        problem,
        setup.separators,
        statistics,
        known,
        automatic=registry.automatic(registry.SEPARATORS, options.cuts),
        robust_only=generation.needs_robust_cuts,
    )
    engine = Engine(
        generation=generation,
        propagation=Propagation(problem, known, enabled=options.presolve and not options.root_only),
        incumbent=tree.incumbent,
        monitor=monitor,
        limits=limits,
        random=np.random.default_rng(options.seed),
        violates_lazy=separation.violates_lazy if setup.has_lazy_constraints else None,
    )
    fixing = Fixing(tree, engine, statistics, known, enabled=options.fixing and not options.root_only)
    nodes = NodeLoop(
        tree=tree,
        engine=engine,
        cutting=CutLoop(separation, limits, delayed_pricing=options.delayed_pricing),
        primal=PrimalSearch(engine, setup.heuristics, statistics),
        fixing=fixing,
        paths=_path_loop(engine, setup, separation, fixing, known),
        chain=_chain_loop(engine, setup),
        brancher=Brancher(engine, _rules(problem, setup), options.strong_branching, statistics, known),
        root_only=options.root_only,
    )
    search = TreeSearch(tree, nodes, monitor, limits, statistics, plunge=options.search == "auto" and not setup.contour)
    return Machinery(tree, monitor, engine, separation, nodes.primal, search, statistics, known)


def _generation(problem: Reformulation, setup: Setup, pricing: Pricing, known: KnownSolution) -> ColumnGeneration:
    options = setup.options
    if options.graphs:
        from ..master.graphmaster import GraphMaster

        master: RestrictedMaster = GraphMaster(
            problem, setup.limits, setup.statistics, options.graphs, options.graph_management
        )
    else:
        master = RestrictedMaster(problem, setup.limits, setup.statistics)
    audits: list[Callable[[Lagrangian], None]] = [known.check_lagrangian, setup.certificates.note]
    if options.debug:
        audits.append(partial(audit, master))
    stabilization = Stabilization(problem, METHODS[options.stabilization])
    # A user's rule, separator or heuristic is promised a solution of the master at every node.
    built_in = (options.branching, options.cuts, options.heuristics, options.stabilization) == ("auto",) * 4
    may_approximate = built_in and not (
        options.debug or options.graphs or pricing.paths or _are_interchangeable(problem)
    )
    return ColumnGeneration(master, pricing, stabilization, setup.limits, audits, may_approximate=may_approximate)


def _path_loop(
    engine: Engine, setup: Setup, separation: Separation, fixing: Fixing, known: KnownSolution
) -> PathLoop | None:
    """On paths, the subset-row cuts that `cuts="auto"` asks for get a limited memory."""
    options, paths = setup.options, engine.generation.pricing.paths
    if not paths or options.root_only:
        return None
    rank_one = enumeration = None
    wanted = "subset-row" in registry.automatic(registry.SEPARATORS, options.cuts) and not options.graphs
    if wanted and (items := Items(engine.problem, {b: block.network for b, block in paths.items()})).count >= 3:
        rank_one = RankOneSeparator(items, engine.random)
    if options.fixing:
        enumeration = Enumeration(engine, fixing, setup.statistics, known, may_finish=options.branching == "auto")
    return PathLoop(
        engine=engine,
        separation=separation,
        statistics=setup.statistics,
        known=known,
        enumeration=enumeration,
        rank_one=rank_one,
    )


def _chain_loop(engine: Engine, setup: Setup) -> ChainLoop | None:
    """Not where the options ask for the master's own bound, for a tree of some kind, or for the user's pricing."""
    options = setup.options
    if options.root_only or options.graphs or setup.pricers or (options.branching, options.cuts) != ("auto", "auto"):
        return None
    is_suited = engine.problem.integer.any() and is_pure_chain(engine.problem)
    return ChainLoop(engine, setup.statistics, seeks_solutions=bool(setup.heuristics)) if is_suited else None


def _frontier(setup: Setup) -> Frontier[OpenNode]:
    if setup.contour:
        return Frontier(setup.contour)
    return Frontier(measure=MEASURES.get(setup.options.search, MEASURES["best"]))


def _rules(problem: Reformulation, setup: Setup) -> list[Any]:
    """Left to itself, the solver branches on pairs of rows only where blocks are interchangeable."""
    if _are_interchangeable(problem) or "ryan-foster" not in registry.automatic(
        registry.RULES, setup.options.branching
    ):
        return setup.rules
    return [rule for rule in setup.rules if name_of(rule) != "ryan-foster"]


def _are_interchangeable(problem: Reformulation) -> bool:
    """Whether one block can readily stand in for another, so that a decision on its variables hardly moves the bound.

    That is so for identical blocks, and where there are so many blocks that most stay empty.
    """
    return any(block.copies > 1 for block in problem.blocks) or 2 * len(problem.blocks) > len(problem.row_lower)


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
