"""The account of a detection as text, HTML and plain data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from ..model.arrays import groups
from ..model.names import counted
from ..model.partition import LINKING

if TYPE_CHECKING:
    from .candidate import Candidate, Detection

_MOST_CLASS_LINES = 20
_COUNTS = ("blocks", "block_rows", "master_rows", "block_variables", "linking_variables", "master_variables")
_SHARES = ("white_area", "partitioning", "identical", "strength")


@dataclass(frozen=True)
class Table:
    """A title, and lines of cells of which the first holds the headings."""

    title: str
    lines: list[tuple[str, ...]]


def outline(candidate: Candidate) -> str:
    """The size of a decomposition in a few words."""
    linking = f", {counted(candidate.linking_variables, 'linking variable')}" if candidate.linking_variables else ""
    return f"{counted(candidate.blocks, 'block')}, {counted(candidate.master_rows, 'master row')}{linking}"


def ranking(candidates: Sequence[Candidate]) -> Table:
    """One line for each candidate."""
    counts = ("blocks", "block rows", "master rows", "block vars", "linking", "master vars")
    lines: list[tuple[str, ...]] = [("rank", "detector", "score", "white", *counts)]
    for rank, c in enumerate(candidates, 1):
        figures = (str(getattr(c, name)) for name in _COUNTS)
        lines.append((str(rank), c.detector, f"{c.score:.3f}", f"{c.white_area:.0%}", *figures))
    return Table("Candidates", lines)


def classes(candidate: Candidate) -> Table:
    """One line for all classes that agree in size and pricer; the rarest are summed up by pricer."""
    kinds = Counter(candidate.classes).most_common()
    lines: list[tuple[str, ...]] = [("classes", "copies each", "rows", "variables", "pricer")]
    lines += [tuple(map(str, (n, k.copies, k.rows, k.variables, k.pricer))) for k, n in kinds[:_MOST_CLASS_LINES]]
    rest = Counter(kind.pricer for kind, count in kinds[_MOST_CLASS_LINES:] for _ in range(count))
    lines += [(str(count), "various", "various", "various", pricer) for pricer, count in rest.items()]
    return Table(f"Classes of identical blocks, by {candidate.detector}", lines)


def account(detection: Detection) -> tuple[list[str], list[Table]]:
    """The opening lines and the tables of a detection."""
    model, candidates = detection.model, detection.candidates
    rows, variables = model.matrix.shape
    size = f"{counted(rows, 'row')}, {counted(variables, 'variable')} ({model.integer.sum()} integer)"
    verdict = "Solve with candidate 1" if detection.best else "Solve undecomposed"
    opening = [f"{model.name}: {size}, {counted(model.matrix.nnz, 'nonzero')}", f"{verdict}: {detection.reason}"]
    return opening, [ranking(candidates), classes(candidates[0])] if candidates else []


def as_text(opening: list[str], tables: list[Table]) -> str:
    """Aligned columns. Control characters in names are replaced, so that they cannot drive a terminal."""
    lines = list(opening)
    for table in tables:
        widths = [max(map(len, column)) for column in zip(*table.lines, strict=True)]
        lines += ["", table.title, *("  ".join(map(str.rjust, line, widths)) for line in table.lines)]
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def as_html(opening: list[str], tables: list[Table]) -> str:
    """An HTML fragment in which every name is escaped."""
    parts = [f"<p>{escape(line)}</p>" for line in opening]
    for table in tables:
        parts.append(f"<table><caption>{escape(table.title)}</caption>")
        for number, line in enumerate(table.lines):
            tag = "td" if number else "th"
            parts.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line) + "</tr>")
        parts.append("</table>")
    return "\n".join(parts)


def as_dict(detection: Detection) -> dict[str, Any]:
    """The figures of all candidates, and the classes and names of the first."""
    model = detection.model
    fields = ("detector", "score", *_COUNTS, "ties", *_SHARES, "pricers")
    return {
        "model": model.name,
        "rows": len(model.row_names),
        "variables": len(model.variable_names),
        "nonzeros": int(model.matrix.nnz),
        "decompose": detection.best is not None,
        "reason": detection.reason,
        "candidates": [{name: getattr(c, name) for name in fields} for c in detection.candidates],
        "decomposition": _places(detection.candidates[0]) if detection.candidates else None,
    }


def _places(candidate: Candidate) -> dict[str, Any]:
    def by_label(names: Sequence[str], labels: Any) -> list[list[str]]:
        return [[names[i] for i in group] for group in groups(labels - LINKING, candidate.blocks - LINKING)]

    _, master_rows, *rows = by_label(candidate.model.row_names, candidate.partition.row_block)
    linking, master, *variables = by_label(candidate.model.variable_names, candidate.partition.variable_block)
    return {
        "classes": [asdict(block_class) for block_class in candidate.classes],
        "blocks": [{"rows": r, "variables": v} for r, v in zip(rows, variables, strict=True)],
        "master_rows": master_rows,
        "linking_variables": linking,
        "master_variables": master,
    }
