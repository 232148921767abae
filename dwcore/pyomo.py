"""dwcore as a solver of Pyomo: `SolverFactory("dwcore")`.

The package imports this module along with `pyomo.environ`, so the engine is loaded only for a solve.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from pyomo.opt import OptSolver, SolverFactory, assert_optimal_termination

from .model.errors import InputError
from .model.names import unknown
from .version import __version__

if TYPE_CHECKING:
    from .report.result import Result

_FOR_FILES = {"keepfiles", "symbolic_solver_labels", "solnfile", "report_timing", "io_options", "file_determinism"}
_FOR_FILES |= {"solver_io", "writer_config", "skip_trivial_constraints", "output_fixed_variable_bounds", "working_dir"}
_FOR_FILES |= {"save_results", "use_signal_handling"}
"""Keywords that scripts pass to any solver, and that mean nothing where no file is written and no program run."""
_OPTIONS = {"time_limit": "time_limit", "threads": "threads", "rel_gap": "gap", "abs_gap": "absolute_gap"}
"""Keywords of Pyomo's newer interfaces."""
_KEYWORDS = ("decomposition", "tee", "timelimit", "logfile", "options", "load_solutions", "warmstart", "suffixes")


@SolverFactory.register("dwcore", doc="Branch-price-and-cut for block-structured mixed-integer programs")
class PyomoSolver(OptSolver):
    """Its `options` are those of `dwcore.solve`, and `result` is the `Result` of its last solve."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "dwcore", **keywords})
        self._capabilities.update({"linear": True, "integer": True, "sos1": True, "sos2": True})
        self.result: Result | None = None

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        decomposition: Any = None,
        tee: bool = False,
        timelimit: float | None = None,
        logfile: Any = None,
        options: Mapping[str, Any] | None = None,
        options_string: str | None = None,
        load_solutions: bool = True,
        warmstart: bool = True,
        suffixes: Collection[str] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        raise_exception_on_nonoptimal_result: bool = False,
        **others: Any,
    ) -> Any:
        """Solve the model, and return Pyomo's `SolverResults`."""
        from .engine.options import Options
        from .io.display import show
        from .prepare.library import LibrarySolve, writer_for
        from .report.library import closing_line
        from .report.to_pyomo import add_solution, hand_over_solution, solver_results, write_to_pyomo
        from .solver.solve import solve_job

        for name in others.keys() - _FOR_FILES - _OPTIONS.keys():
            raise InputError(f"{unknown('keyword', name, _KEYWORDS)} (dwcore's own options go into `options`)")
        if writer_for(model) is not write_to_pyomo:
            raise InputError(f"the solver takes a Pyomo model, not {type(model).__name__}; use dwcore.solve for others")
        usual = {"verbose": bool(tee), "time_limit": timelimit, "log_file": logfile}
        usual |= {_OPTIONS[name]: value for name, value in others.items() if name in _OPTIONS}
        given = {name: value for name, value in usual.items() if value is not None and value is not False}
        given = {**self.options, **given, **(solver_options or {}), **(options or {})}
        chosen = Options.of(given | self._options_string_to_dict(options_string or ""))
        solving = LibrarySolve(model, decomposition, initial=attrgetter("value") if warmstart else None)
        self.result = None
        self.result = solve_job(solving.job, chosen)
        if chosen.verbose:
            show(closing_line(self.result))
        answer = solving.answer(self.result)
        results = solver_results(answer)
        if raise_exception_on_nonoptimal_result:
            assert_optimal_termination(results)
        if answer.x is not None:
            add_solution(results, model, answer, suffixes or ())
        if load_solutions:
            hand_over_solution(results, model)
            write_to_pyomo(model, answer)
        return results

    def _get_version(self) -> tuple[int, ...]:
        return (*map(int, re.findall(r"\d+", __version__)), 0, 0, 0)[:4]
