"""Which of the two decomposition methods the options allow."""

from __future__ import annotations

from typing import NamedTuple

from ..engine.options import Options
from ..engine.registry import HEURISTICS, PRICERS, RULES, SEPARATORS, entries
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
    return option_of_dantzig_wolfe(options) is not None


def allowed_algorithm(options: Options, saved: str | None) -> str:
    """The one that is asked for, or implied by the other options or by that of the checkpoint; otherwise `AUTO`."""
    option = option_of_dantzig_wolfe(options)
    if options.algorithm == BENDERS and option:
        raise InputError(f"algorithm benders cannot be combined with the option {option}, which is for dantzig-wolfe")
    wanted = DANTZIG_WOLFE if option else options.algorithm
    if saved is not None and wanted not in (AUTO, saved):
        raise InputError(f"resume: the checkpoint was not made with the algorithm {wanted}")
    return saved or wanted


def option_of_dantzig_wolfe(options: Options) -> str | None:
    """The first option in use that speaks of columns or of the Dantzig-Wolfe master.

    A named plug-in is promised solutions of that master; but a rule that comes after the automatic ones is never asked.
    """
    in_use = {
        "root_only": options.root_only,
        "columns": options.columns is not None,
        "pricers": bool(entries(PRICERS, options.pricers)),
        "graphs": options.graphs is not None,
        "branching": any(entry.is_named for entry in entries(RULES, options.branching)[:1]),
        "cuts": any(entry.is_named for entry in entries(SEPARATORS, options.cuts)),
        "heuristics": any(entry.is_named for entry in entries(HEURISTICS, options.heuristics)),
        "stabilization": options.stabilization != Options.stabilization,
        "reformulation": options.reformulation != Options.reformulation,
        "delayed_pricing": options.delayed_pricing,
        "race": options.race,
    }
    return next((name for name, used in in_use.items() if used), None)
