"""What detection returns: the candidates and the choice among them, as text, HTML and plain data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..model.arrays import groups
from ..model.names import counted
from ..model.partition import LINKING
from ..model.problem import Model
from .candidate import COUNTS, Candidate, Table, as_html, as_text, class_table, ranking_table
from .families import master_families

_ADVICE: dict[str | None, str] = {"benders": " by Benders decomposition"}
_SHARES = ("white_area", "partitioning", "identical", "strength")


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """The candidates, best first; the one to solve with, if any promises a gain; and why."""

    model: Model
    candidates: tuple[Candidate, ...]
    best: Candidate | None
    reason: str
    algorithm: str | None = None
    """The method that it advises for `best`: "dantzig-wolfe" or "benders"."""

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The classes and the place of every name are those of the first candidate."""
        return _as_dict(self)

    def __repr__(self) -> str:
        return f"<Detection of {self.model.name}: {self.reason}>"

    def __str__(self) -> str:
        return as_text(*_account(self))

    def _repr_html_(self) -> str:
        return as_html(*_account(self))


def _account(detection: Detection) -> tuple[list[str], list[Table]]:
    """The opening lines and the tables of a detection."""
    model = detection.model
    candidates = detection.candidates
    rows, variables = model.matrix.shape
    size = f"{counted(rows, 'row')}, {counted(variables, 'variable')} ({model.integer.sum()} integer)"
    verdict = (
        f"Solve with candidate 1{_ADVICE.get(detection.algorithm, '')}" if detection.best else "Solve undecomposed"
    )
    opening = [f"{model.name}: {size}, {counted(model.matrix.nnz, 'nonzero')}", f"{verdict}: {detection.reason}"]
    if not candidates:
        return opening, []
    opening.append(f"The master of candidate 1 has {master_families(candidates[0])}")
    opening += candidates[0]._priced[1]
    return opening, [ranking_table(candidates), class_table(candidates[0])]


def _as_dict(detection: Detection) -> dict[str, Any]:
    """The figures of all candidates, and the classes and names of the first."""
    model = detection.model
    fields = ("detector", "score", *COUNTS, "ties", *_SHARES, "pricers")
    return {
        "model": model.name,
        "rows": len(model.row_names),
        "variables": len(model.variable_names),
        "nonzeros": int(model.matrix.nnz),
        "decompose": detection.best is not None,
        "algorithm": detection.algorithm,
        "reason": detection.reason,
        "candidates": [{name: getattr(c, name) for name in fields} for c in detection.candidates],
        "decomposition": _places(detection.candidates[0]) if detection.candidates else None,
    }


def _places(candidate: Candidate) -> dict[str, Any]:
    def by_label(names: Sequence[str], labels: Any) -> list[list[str]]:
        places = groups(labels - LINKING, candidate.blocks - LINKING)
        return [[names[i] for i in group if not candidate.model._added.is_added(names[i])] for group in places]

    _, master_rows, *rows = by_label(candidate.model.row_names, candidate.partition.row_block)
    linking, master, *variables = by_label(candidate.model.variable_names, candidate.partition.variable_block)
    return {
        "classes": [asdict(block_class) for block_class in candidate.classes],
        "blocks": [{"rows": r, "variables": v} for r, v in zip(rows, variables, strict=True)],
        "master_rows": master_rows,
        "linking_variables": linking,
        "master_variables": master,
    }
