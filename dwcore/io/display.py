"""Numbers, names and tables as plain text, and tables as HTML."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from html import escape


def plain(text: object) -> str:
    """One line without control characters, so that a name from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def number(value: float | None, digits: int = 10) -> str:
    """A dash stands for what is unknown or infinite."""
    return f"{value + 0.0:.{digits}g}" if value is not None and math.isfinite(value) else "-"


def percent(share: float) -> str:
    """A gap. Only one that is closed reads as 0."""
    if not math.isfinite(share):
        return "-"
    return "<0.01%" if 0 < share < 1e-4 else ">999%" if share > 9.99 else f"{share:.2%}"


def table(rows: Sequence[Sequence[str]], labels: int) -> str:
    """Aligned columns: the first `labels` of them to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[k]) if k < labels else cell.rjust(widths[k]) for k, cell in enumerate(row)).rstrip()
        for row in rows
    )


def html_text(value: object) -> str:
    """Text that cannot be taken for markup."""
    return escape(plain(value))


def html_table(rows: Sequence[Sequence[str]], labels: int, markup: Sequence[str] = (), caption: str = "") -> str:
    """Like `table`, with the headings in the first row. `markup` is one more column, which is not escaped."""
    lines = [f"<caption>{html_text(caption)}</caption>"] if caption else []
    for i, row in enumerate(rows):
        tag = "td" if i else "th"
        cells = [("left" if k < labels else "right", html_text(cell)) for k, cell in enumerate(row)]
        cells += [("left", cell) for cell in markup[i : i + 1]]
        line = "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in cells)
        lines.append(f"<tr>{line}</tr>")
    return "<table>" + "\n".join(lines) + "</table>"


def show(text: str, end: str = "\n") -> None:
    """Print at once, with escapes for what the output's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end=end, flush=True)
