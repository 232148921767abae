"""What a `pyscipopt.Model` may say about its problem, other than by variables and constraints."""

from __future__ import annotations

import gc
from functools import cache
from typing import Any

from ..model.errors import InputError
from ..model.names import quoted
from ..runtime.notices import warn
from .unsupported import refusal

_DEFINING = {"constraints": "constraint handlers", "pricers": "pricers", "benders": "Benders decompositions"}
"""Plug-ins that are part of the problem, by the section of their parameters."""
_REDUCING = {
    "propagating": "propagator",
    "presolving": "presolver",
    "separating": "separator",
    "relaxing": "relaxator",
    "branching": "branching rule",
}
"""These should keep an optimal solution, but nothing holds them to that."""


def check_beyond_constraints(scip: Any) -> None:
    """Refuse what defines another problem than the one that is read, and announce what might."""
    import pyscipopt

    name, parameters, skipped = scip.getProbName(), scip.getParams(), []
    for section, plugin in sorted(_plugins(parameters) - _built_in()):
        if section in _DEFINING:
            raise InputError(f"{name}, plug-in {quoted(plugin)}: {refusal(f'SCIP {_DEFINING[section]}')}")
        if section in _REDUCING:
            skipped.append(f"the {_REDUCING[section]} {quoted(plugin)}")
    if parameters.get("constraints/benders/active"):
        raise InputError(f"{name}: {refusal('SCIP Benders decompositions')}")
    # An event handler has no parameters, and the model's list of its plug-ins is no attribute.
    held = (item for part in gc.get_referents(scip) if isinstance(part, list) for item in part)
    skipped += [f"the event handler {quoted(item.name)}" for item in held if isinstance(item, pyscipopt.Eventhdlr)]
    if skipped:
        warn(f"{name}: SCIP's plug-ins are not run, so the problem is solved without {', '.join(skipped)}")
    if not scip.isInfinity(abs(limit := scip.getObjlimit())):
        warn(f"{name}: the objective limit {limit:g} is not applied; pass it as cutoff")
    if pyscipopt.SCIP_STAGE.PROBLEM < scip.getStage() < pyscipopt.SCIP_STAGE.SOLVED:
        warn(f"{name}: the original problem is solved, without any change made since SCIP has transformed it")


def _plugins(parameters: dict[str, Any]) -> set[tuple[str, str]]:
    """PySCIPOpt does not list them, but each has parameters `section/name/...`."""
    paths = (parameter.split("/") for parameter in parameters)
    return {(path[0], path[1]) for path in paths if len(path) > 2}


@cache
def _built_in() -> set[tuple[str, str]]:
    import pyscipopt

    return _plugins(pyscipopt.Model().getParams())
