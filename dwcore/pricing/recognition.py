"""Chooses the pricer for a block from its numbers: as it is written, in its normal form, or by a core."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.block import Block
from ..model.tolerances import cost_tolerance
from . import kernels
from .cores.choice import Cores, Division
from .cores.paths import CorePaths
from .kernels import continuous_knapsack, diagram, flow, knapsack, listing, lot_sizing, small_mip, stable_set
from .kernels.contract import PENALTIES, Kernel, Work
from .kernels.rows import BlockRows
from .paths.block import PathBlock
from .paths.recognition import find_paths, may_have_paths

_SIMPLEST = (knapsack, continuous_knapsack, stable_set, flow)
_FEW_CLASSES = 20
_SAMPLE_WORK = 4_000_000
_MOST_CORES = 3
_MOST_MISSES = 2
"""After so many blocks in a row without a useful core, the others are taken to be like them."""
CLEARLY = 2
"""A kernel takes the place of another only if it needs this many times less work."""


class Sample(NamedTuple):
    """A question on which kernels are compared."""

    cost: Floats
    lower: Floats
    upper: Floats
    cutoff: float = np.inf

    def work(self, kernel: Kernel, most: int) -> tuple[int, bool]:
        """The steps that a kernel takes, and whether it has its answer within the `most`."""
        points, bound = kernel.run(*self, work=(work := Work(most)))
        least = min(self.cutoff, self.cost @ points[0] if len(points) else np.inf)
        return work.spent, bool(bound == np.inf or (least < np.inf and bound >= least - cost_tolerance(least)))


class Obstacle(NamedTuple):
    """The rows of a block without which a kernel would fit; or without a kernel, one of each kind."""

    kernel: str | None
    rows: Ints


class Recogniser:
    """For the blocks of one problem, which tend to be alike: what has served one is tried first on the next."""

    def __init__(self, classes: int = 1) -> None:
        self._classes = classes
        self._served: dict[tuple[bool, Division], Division] = {}
        self._misses = 0
        self._suspects = {"lot sizing", "diagram"}
        self.obstacles: dict[int, Obstacle] = {}
        """For the blocks that have been searched for a core."""

    def pricer(self, block: Block, is_coupled: Bools) -> PathBlock | Kernel | None:
        """Labelling or a kernel. `is_coupled` marks the components in master rows.

        Kernels price many blocks in one compiled call, so among many a kernel that exploits the structure comes first.
        """
        if block.size == 0:
            return None
        if self._classes <= _FEW_CLASSES and (paths := find_paths(block, is_coupled)):
            return paths
        if kernel := special_kernel(rows := BlockRows.of(block)):
            return self._simpler(block, is_coupled, kernel) or kernel
        if self._classes > _FEW_CLASSES and (paths := find_paths(block, is_coupled)):
            return paths
        search = small_mip.from_rows(rows)
        if self._misses < _MOST_MISSES:
            found = self._path_core(block, is_coupled) or self._kernel_core(block, is_coupled, rows, search)
            self._misses = 0 if found else self._misses + 1
            if found:
                return found
        return _general_kernel(rows, search)

    def _simpler(self, block: Block, is_coupled: Bools, kernel: Kernel) -> Kernel | None:
        """A knapsack with a variable for its load passes for lot sizing, for instance."""
        if kernel.name not in self._suspects:
            return None
        cores = Cores.of(block, is_coupled)
        found = cores.kernel(frozenset(), _simplest_kernel) if cores and not cores.form.is_plain else None
        if found is None:
            self._suspects.remove(kernel.name)
        return found

    def _path_core(self, block: Block, is_coupled: Bools) -> PathBlock | None:
        cores = Cores.of(block, is_coupled, for_paths=True) if block.integer.any() else None
        if cores is None or not may_have_paths(cores.program):
            return None
        served = self._served.get((True, cores.kind))
        for division in cores.divisions() if served is None else [served]:
            if paths := CorePaths.of(cores, division, is_coupled):
                self._served[True, cores.kind] = division
                self._note(cores, "paths", division)
                return paths if paths.is_promising() else None
        return None

    def _kernel_core(self, block: Block, is_coupled: Bools, rows: BlockRows, search: Kernel | None) -> Kernel | None:
        if (cores := Cores.of(block, is_coupled)) is None:
            return None
        if (served := self._served.get((False, cores.kind))) is not None:
            return cores.kernel(served, special_kernel)
        sample, best, most = _sample(block, rows), None, None
        for division, kernel in core_kernels(cores):
            if block.index not in self.obstacles:
                self._note(cores, kernel.name, division)
            if most is None and not cores.is_surely_good(division):
                most = min(sample.work(search, _SAMPLE_WORK)[0] // CLEARLY, _SAMPLE_WORK) if search else _SAMPLE_WORK
            spent, is_done = sample.work(kernel, most) if most is not None else (0, True)
            if is_done and (most is None or spent < most):
                self._served[False, cores.kind], best, most = division, kernel, spent
                self._note(cores, kernel.name, division)
            if cores.is_surely_good(division):
                break
        if block.index not in self.obstacles:
            self.obstacles[block.index] = Obstacle(None, cores.form.rows[np.sort(np.unique(cores.classes, True)[1])])
        return best

    def _note(self, cores: Cores, kernel: str, division: Division) -> None:
        rows = cores.form.rows[cores.rest_rows(division)]
        self.obstacles[cores.block.index] = Obstacle(kernel.removesuffix(" core"), rows)


def find_pricer(block: Block, is_coupled: Bools, recogniser: Recogniser | None = None) -> PathBlock | Kernel | None:
    """Without a `recogniser`, the block is taken to be the only one."""
    return (recogniser or Recogniser()).pricer(block, is_coupled)


def core_kernels(cores: Cores) -> Iterator[tuple[Division, Kernel]]:
    """A few kernels for a block, each with a rest that has no other's within it."""

    def all_of_them() -> Iterator[tuple[Division, Kernel]]:
        found: list[Division] = []
        for division in cores.divisions():
            is_new = (division or not cores.form.is_plain) and not any(less and less <= division for less in found)
            if is_new and (kernel := cores.kernel(division, special_kernel)):
                found.append(division)
                yield division, kernel

    return islice(all_of_them(), _MOST_CORES)


def special_kernel(rows: BlockRows) -> Kernel | None:
    """The first that exploits the structure of all these rows."""
    return _simplest_kernel(rows) or lot_sizing.from_rows(rows) or diagram.from_rows(rows)


def _simplest_kernel(rows: BlockRows) -> Kernel | None:
    return next(filter(None, (recogniser.from_rows(rows) for recogniser in _SIMPLEST)), None)


def find_kernel(block: Block) -> Kernel | None:
    """The fastest kernel that takes the whole block as it is written, if there is one."""
    if block.size == 0:
        return None
    return special_kernel(rows := BlockRows.of(block)) or _general_kernel(rows, small_mip.from_rows(rows))


def _general_kernel(rows: BlockRows, search: Kernel | None) -> Kernel | None:
    if not diagram.applies(rows) and not rows.integer.all():
        return search
    # A diagram or a list is built once and searched often, so it may cost some dozens of searches to build.
    work = _SAMPLE_WORK if search is None else min(_sample(rows, rows).work(search, _SAMPLE_WORK)[0], _SAMPLE_WORK)
    listed = listing.from_rows(rows, 50 * work)
    nodes = len(listed.ints) if listed else work // 2
    return (diagram.from_rows(rows, nodes) if nodes > diagram.SMALL else None) or listed or search


def _sample(block: Block | BlockRows, rows: BlockRows) -> Sample:
    """Costs that push the integers against the rows, as duals tend to. Other variables keep the block's own."""
    towards = np.isfinite(rows.row_lower) * 1.0 - np.isfinite(rows.row_upper)
    pressure = np.bincount(rows.column, rows.value * towards[rows.row], rows.size)
    cost = pressure * rows.integer * (1.5 + np.sin(np.arange(rows.size) ** 2.0))
    if isinstance(block, Block) and (is_open := np.isinf(rows.upper - rows.lower) | ~rows.integer).any():
        scale = (np.abs(cost).max() or 1.0) / (np.abs(block.cost[~is_open]).max(initial=0.0) or 1.0)
        cost = np.where(is_open, scale * block.cost, cost)
    return Sample(cost, rows.lower, rows.upper)


def total_work(kernels: Sequence[Kernel], samples: Sequence[Sample], most: int) -> float:
    """For a sample each; `inf` unless all have their answers within the `most`."""
    total = 0
    for kernel, sample in zip(kernels, samples, strict=True):
        spent, is_done = sample.work(kernel, most - total)
        total += spent
        if not is_done or total > most:
            return np.inf
    return total


def compile_all() -> None:
    """Compile every kernel into Numba's cache, so that no later solve waits for it."""
    for module in pkgutil.iter_modules(kernels.__path__):
        if module.name.endswith(("_compiled", "_builder")):
            compiled = importlib.import_module(f"{kernels.__name__}.{module.name}")
            if hasattr(compiled, "penalties"):  # left to their first call, which many solves never make
                compiled.penalties.compile(PENALTIES.args)
    importlib.import_module(f"{__package__}.cores.search_compiled")
