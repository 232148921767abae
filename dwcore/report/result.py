"""What a solve returns."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..io.output import write_atomically
from ..io.text import FilePath
from ..model.status import Status
from .document import result_json
from .fields import FinalMaster, LateRoot, ResultFields, RootSolution
from .solution import solution_text
from .summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["FinalMaster", "Result", "RootSolution"]

_STOPS = Status.TIME_LIMIT, Status.MEMORY_LIMIT, Status.INTERRUPTED


@dataclass(frozen=True, kw_only=True)
class Result(ResultFields):
    """Objective values and bounds are in the model's own sense. A bound that is not known is infinite."""

    def summary(self) -> str:
        """The figures and the time profile, as the command line prints them."""
        return summary(self)

    def write_json(self, path: FilePath) -> None:
        """Write the fields as strict JSON, with null for what is unknown or infinite."""
        shown = copy.copy(self)
        if isinstance(late := vars(self)["root"], LateRoot):  # unasked, it is worth only a moment
            vars(shown)["root"] = late.parts(0.0 if self.status in _STOPS else 0.2 + 0.05 * self.seconds).solution
        write_atomically(path, result_json(shown))

    def write_solution(self, path: FilePath) -> None:
        """Write the solution in SCIP's format, which the option `start` reads too."""
        write_atomically(path, solution_text(self))

    def write_master(self, path: FilePath) -> None:
        """Write the restricted master as an LP file. After `root_only=True`, its optimum is the root bound."""
        from .master import master_text

        assert self._model is not None
        master = self._late_root.parts().master if self._late_root else self._master
        write_atomically(path, master_text(master, self._model))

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
