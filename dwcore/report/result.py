"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..io.output import write_atomically
from ..model.status import Status
from ..runtime.statistics import Statistics
from .document import result_json
from .history import History
from .solution import solution_text
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..io.text import FilePath
    from ..master.columns import Batch
    from ..master.mastercuts import Mastercut
    from ..model.declared import Column
    from ..model.partition import Partition
    from ..model.problem import Model
    from ..model.reformulation import Reformulation


@dataclass(frozen=True)
class RootSolution:
    """The last solution of the master LP at the root."""

    objective: float
    values: dict[str, float]
    """By variable. Identical blocks share their total evenly."""
    duals: dict[str, float]
    """By master row: the change of the objective for a unit more on its side."""


@dataclass(frozen=True, eq=False)
class FinalMaster:
    """The columns that the pool held at the end, and the cuts of the root."""

    problem: Reformulation
    columns: Batch
    cuts: tuple[Mastercut, ...]


@dataclass(frozen=True, kw_only=True)
class Result:
    """Objective values and bounds are in the model's own sense. A bound that is not known is infinite."""

    status: Status
    objective: float | None
    bound: float
    gap: float
    """The distance from the objective to the bound, as a share of the objective's magnitude."""
    root_bound: float
    nodes: int
    seconds: float
    method: str
    """"branch-and-price", or "compact" if the model was solved undecomposed."""
    decomposition: str
    """Which blocks were used, or why none were."""
    solution: dict[str, float] | None = field(repr=False)
    blocks: list[dict[str, float]] | None = field(repr=False)
    """The solution on the variables of each block, in the order of the decomposition."""
    columns: list[list[Column]] | None = field(default=None, repr=False)
    """For a declared model: the columns that the copies of each block take, without unused optional copies."""
    root: RootSolution | None = field(repr=False)
    statistics: Statistics = field(repr=False)
    _model: Model | None = field(default=None, repr=False, compare=False)
    _partition: Partition | None = field(default=None, repr=False, compare=False)
    _master: FinalMaster | None = field(default=None, repr=False, compare=False)
    _history: History = field(default_factory=History, repr=False, compare=False)

    def summary(self) -> str:
        """The figures and the time profile, as the command line prints them."""
        return summary(self)

    def write_json(self, path: FilePath) -> None:
        """Write the fields as strict JSON, with null for what is unknown or infinite."""
        write_atomically(path, result_json(self))

    def write_solution(self, path: FilePath) -> None:
        """Write the solution in SCIP's format, which the option `start` reads too."""
        write_atomically(path, solution_text(self))

    def write_master(self, path: FilePath) -> None:
        """Write the restricted master as an LP file. After `root_only=True`, its optimum is the root bound."""
        from .master import master_text

        assert self._model is not None
        write_atomically(path, master_text(self._master, self._model))

    def write_report(self, path: FilePath) -> None:
        """Write one self-contained HTML page with the figures, the time profile, the plots and the solution."""
        from .page import page

        write_atomically(path, page(self))

    def plot_bounds(self, path: FilePath | None = None) -> Figure:
        """The best solution and the bound over time; also saved, if there is a path (.png, .svg or .pdf)."""
        from . import figures, plots

        return figures.save_figure(plots.plot_bounds(self), path)

    def plot_tree(self, path: FilePath | None = None) -> Figure:
        """The first 2,000 nodes of the search tree; also saved, if there is a path."""
        from . import figures, plots

        return figures.save_figure(plots.plot_tree(self), path)

    def plot_matrix(self, path: FilePath | None = None) -> Figure:
        """The matrix, reordered by the blocks that were used; also saved, if there is a path."""
        from . import figures, plots

        return figures.save_figure(plots.plot_matrix(self), path)

    def _repr_html_(self) -> str:
        from .page import fragment

        return fragment(self)
