"""Branch-price-and-cut for block-structured mixed-integer programs.

The names here solve models. `dwcore.plugins` has those for extending the solver, and `dwcore.testing` tests extensions.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

from .runtime import numba_cache as _numba_cache
from .runtime.imports import after_import as _after_import
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .detection.detect import detect
    from .io.files import read_decomposition, read_model
    from .io.two_stage import two_stage_model
    from .model.declared import Column, DeclaredModel
    from .model.decomposition import Decomposition
    from .model.errors import InputError, PluginError, SolverError
    from .model.problem import Model
    from .model.status import Status
    from .reoptimization.solver import Solver
    from .report.result import Result
    from .solver.solve import solve


class _RuleFinder:
    """Finds `dwcore.branching` beside this package, in a checkout that has lost the symbolic link to it."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [os.path.dirname(__path__[0])]) if name == "dwcore.branching" else None


if not os.path.isdir(os.path.join(__path__[0], "branching")):
    sys.meta_path.insert(0, _RuleFinder)

_numba_cache.install()
# Pyomo loads no solver from an entry point, so this is the earliest that it can learn of this one.
_after_import("pyomo.environ", lambda _: import_module(".pyomo", __name__))

__all__ = [
    "Column",
    "DeclaredModel",
    "Decomposition",
    "InputError",
    "Model",
    "PluginError",
    "Result",
    "Solver",
    "SolverError",
    "Status",
    "detect",
    "read_decomposition",
    "read_model",
    "solve",
    "two_stage_model",
]

# Imported on first use, so that `dwcore --help` does not wait for NumPy.
_HOMES = {
    "Column": "model.declared",
    "DeclaredModel": "model.declared",
    "Decomposition": "model.decomposition",
    "InputError": "model.errors",
    "Model": "model.problem",
    "PluginError": "model.errors",
    "Result": "report.result",
    "Solver": "reoptimization.solver",
    "SolverError": "model.errors",
    "Status": "model.status",
    "detect": "detection.detect",
    "read_decomposition": "io.files",
    "read_model": "io.files",
    "solve": "solver.solve",
    "two_stage_model": "io.two_stage",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dwcore' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
