"""`dwcore compile`: fills Numba's cache, by small solves that reach all compiled code."""

from __future__ import annotations

import argparse
import time
from importlib import import_module

from ..runtime.compile_notice import withhold


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quiet", action="store_true", help="print nothing")


def run(arguments: argparse.Namespace) -> int:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    from ..engine.options import Options

    start = time.perf_counter()
    if not arguments.quiet:
        print("Compiling the kernels; the first time, this takes a minute or two.", flush=True)
    # Two processes must not compile one function at once, so all that needs the engine waits for it.
    with ProcessPoolExecutor(min(Options().thread_count, 4), get_context("spawn"), withhold) as pool:
        engine, *others = [pool.submit(part) for part in (_engine, _kernels, _balancing)]
        engine.result()
        others += [pool.submit(part) for part in (_cuts, _coloring, _routing, _paths, _learning)]
        for part in others:
            part.result()
    if not arguments.quiet:
        print(f"Done in {time.perf_counter() - start:.0f} s.")
    return 0


def _solve_shapes(shapes: tuple[str, ...], **options: object) -> None:
    from .. import solve
    from ..testing.shapes import drawn

    for shape in shapes:
        for seed in range(4):
            case = drawn(shape, seed)
            solve(case.model, case.decomposition, threads=1, node_limit=10, **options)


def _engine() -> None:
    for heuristics in ("auto", "off"):
        _solve_shapes(("covering-identical", "partitioning"), heuristics=heuristics, branching="compbnd", cuts="off")


def _kernels() -> None:
    from ..pricing.recognition import compile_all

    compile_all()
    import_module("dwcore.colgen.volume_compiled")
    import_module("dwcore.benders.tabulated.steps_compiled")


def _cuts() -> None:
    from ..engine.registry import SEPARATORS

    shapes = ("partitioning", "covering-identical", "knapsack-master", "conflict-master")
    _solve_shapes(shapes, cuts=SEPARATORS.automatic, heuristics="off")


def _coloring() -> None:
    import networkx as nx

    from ..apps.coloring import color

    for method in ("zdd", "wide", "ryan-foster"):
        color(nx.mycielski_graph(4), method=method)


def _routing() -> None:
    import numpy as np

    from ..apps.routing import Instance, route
    from ..apps.routing.network import Network
    from ..apps.routing.start import annealed_routes

    places = np.random.default_rng(0).uniform(0, 100, (17, 2))
    instance = Instance(np.round(np.linalg.norm(places[:, None] - places, axis=2)), [0, *range(1, 17)], capacity=35)
    route(instance, start=annealed_routes(Network(instance), 0, 0.0), heuristics="off")
    route(instance, method="pgm", root_only=True)
    # Any two of three customers fit, so the root is fractional until a rank-1 cut, and has a gap to enumerate.
    one_way = Instance(1 + np.tri(4) + 9 * (np.arange(4) == 0), [0, 1, 1, 1], capacity=2)
    route(one_way, start=[[1], [2], [3]], cuts="auto", heuristics="off")


def _paths() -> None:
    """The loops that only acyclic graphs and paths found in a MIP reach."""
    from numba import types

    from ..pricing.kernels.contract import INTS, MATRIX, VECTOR
    from ..pricing.paths import walks_compiled

    walks_compiled.cheapest_completions.compile((INTS, INTS, INTS, VECTOR, types.int64, MATRIX))
    walks_compiled.earliest_values.compile((INTS, INTS, INTS, INTS, VECTOR, VECTOR, MATRIX))


def _learning() -> None:
    import numpy as np

    from ..apps.learning import learn

    random = np.random.default_rng(0)
    learn(random.normal(size=(200, 7)) @ random.normal(size=(7, 7)))


def _balancing() -> None:
    from ..apps.balancing import balance

    balance({task: 3 + 7 * task % 9 for task in range(20)}, [(task // 2, task) for task in range(1, 20)], cycle_time=13)
