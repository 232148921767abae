"""Builds the branch-price-and-cut machinery that the options ask for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..colgen.audit import audit
from ..colgen.generation import ColumnGeneration
from ..colgen.lagrangian import Lagrangian
from ..colgen.stabilization import METHODS, Stabilization
from ..linking.phase import ChainPhase, is_pure_chain
from ..master.restricted import RestrictedMaster
from ..model.errors import InputError
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..paths.enumeration import Enumeration
from ..paths.phase import PathPhase
from ..paths.rank_one import LimitedMemoryCuts
from ..pricing.dispatch import Pricing
from ..pricing.general import GeneralPricers, LocalPricers
from ..pricing.paths.items import Items
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics, name_of
from ..runtime.threads import Threads
from ..tree.branching import Brancher
from ..tree.certificates import Certificates
from ..tree.cutting import CutLoop
from ..tree.engine import Engine
from ..tree.events import Message
from ..tree.fixing import Fixing
from ..tree.frontier import CONTOURS, MEASURES, Contour, Frontier, weighted_contour
from ..tree.incumbent import Incumbent
from ..tree.known import KnownSolution
from ..tree.monitor import Monitor
from ..tree.nodeloop import NodeLoop, Phase
from ..tree.opennode import OpenNode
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
    """The options with their plug-ins loaded, and the clock and counters of the solve.

    Methods are chosen by the facts that it states, and never by how an option was spelled.
    """

    options: Options
    rules: list[Any]
    separators: list[Any]
    heuristics: list[Any]
    pricers: list[Any]
    origins: Sequence[registry.Entry]
    """The plug-ins that the options list, which leaves out the rules that back them up."""
    contour: Contour | None
    limits: Limits
    statistics: Statistics
    progress: Progress
    certificates: Certificates = field(default_factory=Certificates)
    keeps_spelling: bool = False
    """Whether the model is to be solved as it is written, since its normal form has failed."""

    @classmethod
    def of(cls, options: Options, limits: Limits, observers: list[Any]) -> Setup:
        statistics = Statistics()
        origins: list[registry.Entry] = []

        def load(kind: registry.Kind, *, only_named: bool = False) -> list[Any]:
            listed = registry.entries(kind, getattr(options, kind.option))
            loaded = [e._replace(plugin=registry.load(kind, e.plugin)) for e in listed if e.is_named or not only_named]
            origins.extend(loaded)
            return [entry.plugin for entry in loaded]

        listed = [entry.plugin for entry in registry.entries(registry.RULES, options.branching)]
        backups = [name for name in registry.COMPLETE_RULES if name not in listed]
        return cls(
            options=options,
            rules=load(registry.RULES) + registry.plugins(registry.RULES, backups),
            # The Dantzig-Wolfe bound is that of the master alone.
            separators=load(registry.SEPARATORS, only_named=options.root_only),
            heuristics=load(registry.HEURISTICS, only_named=options.root_only),
            pricers=load(registry.PRICERS),
            origins=origins,
            contour=_contour(options),
            limits=limits,
            statistics=statistics,
            progress=Progress(observers, limits, statistics),
        )

    def named(self, plugins: Sequence[Any]) -> list[Any]:
        """Those of some loaded plug-ins that the user has named."""
        return [each for each in plugins if any(e.plugin is each and e.is_named for e in self.origins)]

    def automatic(self, plugins: Sequence[Any]) -> list[Any]:
        """Those that came only with "auto"."""
        return [each for each in plugins if any(e.plugin is each and not e.is_named for e in self.origins)]

    @property
    def prescribes_branching(self) -> bool:
        """Whether the user's rules replace the automatic ones. Then they, and no shortcut, are to close the gap."""
        return not self.automatic(self.rules)

    @property
    def prescribes_tree(self) -> bool:
        """Whether the user asks for a tree of some kind: by its rules, its order, or its strong branching."""
        return (
            self.prescribes_branching or not self.plunges or self.options.strong_branching != Options.strong_branching
        )

    @property
    def prescribes_pricing(self) -> bool:
        return bool(self.pricers or self.options.graphs)

    @property
    def plunges(self) -> bool:
        """Whether the order of the search is left to the solver."""
        return self.options.search == Options.search and not self.contour

    @property
    def lazy_separators(self) -> list[Any]:
        return [separator for separator in self.separators if getattr(separator, "lazy", False)]

    def without_cutoff(self) -> Setup:
        """For a search after any solution, in a model whose costs have been taken away."""
        return replace(self, options=replace(self.options, cutoff=None))

    @property
    def has_lazy_constraints(self) -> bool:
        return bool(self.lazy_separators)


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
    random = np.random.default_rng(options.seed)
    separation = Separation(
        problem,
        setup.separators + _path_separators(problem, setup, pricing, random),
        statistics,
        known,
        automatic=setup.automatic(setup.separators),
        robust_only=generation.needs_robust_cuts,
    )
    engine = Engine(
        generation=generation,
        propagation=Propagation(problem, known, enabled=options.presolve and not options.root_only),
        incumbent=tree.incumbent,
        monitor=monitor,
        limits=limits,
        random=random,
        violates_lazy=separation.violates_lazy if setup.has_lazy_constraints else None,
    )
    fixing = Fixing(tree, engine, statistics, known, enabled=options.fixing and not options.root_only)
    cutting = CutLoop(separation, engine, delayed_pricing=options.delayed_pricing)
    nodes = NodeLoop(
        tree=tree,
        engine=engine,
        cutting=cutting,
        primal=PrimalSearch(engine, setup.heuristics, statistics),
        fixing=fixing,
        phases=_chain_phase(engine, setup) + _path_phase(engine, setup, cutting, fixing, known),
        brancher=Brancher(engine, _rules(problem, setup), options.strong_branching, statistics, known),
        root_only=options.root_only,
    )
    search = TreeSearch(tree, nodes, monitor, limits, statistics, plunge=setup.plunges)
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
    generation = ColumnGeneration(master, pricing, stabilization, setup.limits, audits)
    is_suited = generation.node_bounds and not (options.debug or options.graphs or _are_interchangeable(problem))
    # These are promised the master's solution at every node; other plug-ins run wherever there is one.
    obstacles = setup.lazy_separators + setup.named(setup.rules[:1])
    if not is_suited or not _allows(setup, "No node is bounded by subgradient steps alone", obstacles):
        generation.node_bounds = None
    return generation


def _allows(setup: Setup, loss: str, obstacles: Sequence[Any]) -> bool:
    """Whether a method that suits the model conflicts with no plug-in. Otherwise the log says what is lost, and why."""
    if obstacles and not setup.options.root_only:
        setup.progress.emit(Message, text=f"{loss}, because of the plug-in {name_of(obstacles[0])}.")
    return not obstacles


def _prescribed_rules(setup: Setup) -> list[Any]:
    return setup.rules if setup.prescribes_branching else []


def _path_separators(problem: Reformulation, setup: Setup, pricing: Pricing, random: np.random.Generator) -> list[Any]:
    """On paths, the automatic rank-1 cuts have a limited memory."""
    if not pricing.paths or not setup.automatic(setup.separators) or setup.options.graphs:
        return []
    items = Items(problem, {b: block.network for b, block in pricing.paths.items()})
    return [LimitedMemoryCuts(items, pricing, random)] if items.count >= 3 else []


def _path_phase(engine: Engine, setup: Setup, cutting: CutLoop, fixing: Fixing, known: KnownSolution) -> list[Phase]:
    if setup.options.root_only or not engine.generation.pricing.paths:
        return []
    enumeration = None
    if setup.options.fixing:
        obstacles = setup.lazy_separators + _prescribed_rules(setup)
        may_finish = _allows(setup, "Nodes are not finished as MIPs over their paths", obstacles)
        enumeration = Enumeration(engine, fixing, setup.statistics, known, may_finish=may_finish)
    return [PathPhase(engine, cutting, enumeration)]


def _chain_phase(engine: Engine, setup: Setup) -> list[Phase]:
    options, problem = setup.options, engine.problem
    if options.root_only or options.graphs or not (problem.integer.any() and is_pure_chain(problem)):
        return []
    obstacles = setup.pricers + _prescribed_rules(setup)
    if not _allows(setup, "Blocks are not merged along their chain", obstacles):
        return []
    return [ChainPhase(engine, setup.statistics, seeks_solutions=bool(setup.heuristics))]


def _frontier(setup: Setup) -> Frontier[OpenNode]:
    measure = MEASURES.get(setup.options.search, MEASURES["best"])
    return Frontier(setup.contour) if setup.contour else Frontier(measure=measure)


def _rules(problem: Reformulation, setup: Setup) -> list[Any]:
    """Left to itself, the solver branches on pairs of rows only where blocks are interchangeable."""
    idle = [] if _are_interchangeable(problem) else setup.automatic(setup.rules)
    return [rule for rule in setup.rules if name_of(rule) != "ryan-foster" or rule not in idle]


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
