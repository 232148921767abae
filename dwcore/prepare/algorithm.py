"""Which of the two decomposition methods the options allow."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..engine.options import Options
from ..io.archive import read_archive
from ..model.errors import InputError

AUTO = "auto"
BENDERS = "benders"
DANTZIG_WOLFE = "dantzig-wolfe"


class SavedSolve(NamedTuple):
    """How the solve that made a checkpoint went about it. One that names no algorithm is `DANTZIG_WOLFE`."""

    algorithm: str
    blocks: str | None
    """Their digest; None for an undecomposed solve."""
    reordered: bool
    """Whether its master left out the rows that put identical blocks in order."""

    @classmethod
    def of(cls, options: Options) -> SavedSolve | None:
        """None unless there is a checkpoint that tells."""
        document = None if options.resume is None else read_archive(options.resume)
        identity = document.get("identity") if isinstance(document, dict) else None
        if not isinstance(identity, dict):
            return None
        algorithm = BENDERS if identity.get("algorithm") == BENDERS else DANTZIG_WOLFE
        return cls(algorithm, identity.get("blocks"), bool(identity.get("reordered")))


def implies_dantzig_wolfe(options: Options) -> bool:
    """Whether the options rule Benders out without naming an algorithm."""
    return options.algorithm == AUTO and speaks_of_columns(options)


def speaks_of_columns(options: Options) -> bool:
    return _option_of_dantzig_wolfe(options) is not None


def allowed_algorithm(options: Options, saved: str | None) -> str:
    """The one that is asked for, or implied by the other options or by that of the checkpoint; otherwise `AUTO`."""
    option = _option_of_dantzig_wolfe(options)
    if options.algorithm == BENDERS and option:
        raise InputError(f"algorithm benders cannot be combined with the option {option}, which is for dantzig-wolfe")
    wanted = DANTZIG_WOLFE if option else options.algorithm
    if saved is not None and wanted not in (AUTO, saved):
        raise InputError(f"resume: the checkpoint was not made with the algorithm {wanted}")
    return saved or wanted


def _option_of_dantzig_wolfe(options: Options) -> str | None:
    """The first option in use that speaks of columns or of the Dantzig-Wolfe master."""
    in_use = {
        "root_only": options.root_only,
        "columns": options.columns is not None,
        "pricers": _names_a_plugin(options.pricers),
        "graphs": options.graphs is not None,
        "branching": _names_a_plugin(options.branching),
        "cuts": _names_a_plugin(options.cuts),
        "heuristics": _names_a_plugin(options.heuristics),
        "stabilization": options.stabilization != Options.stabilization,
        "reformulation": options.reformulation != Options.reformulation,
        "delayed_pricing": options.delayed_pricing,
        "race": options.race,
    }
    return next((name for name, used in in_use.items() if used), None)


def _names_a_plugin(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(_names_a_plugin, given))
    return given is not None and not (isinstance(given, str) and given.strip() in ("auto", "off"))
