"""Titled tables under a few opening lines, for a terminal or a notebook."""

from __future__ import annotations

from typing import NamedTuple

from ..io.display import html_table, html_text, plain, table


class Table(NamedTuple):
    """A title, and lines of cells of which the first holds the headings."""

    title: str
    lines: list[tuple[str, ...]]


def as_text(opening: list[str], tables: list[Table]) -> str:
    """Aligned columns. Control characters in names are escaped, so that they cannot drive a terminal."""
    parts = [plain(line) for line in opening]
    for title, lines in tables:
        parts += ["", plain(title), table([[plain(cell) for cell in line] for line in lines], 0)]
    return "\n".join(parts)


def as_html(opening: list[str], tables: list[Table]) -> str:
    """An HTML fragment in which every name is escaped."""
    paragraphs = [f"<p>{html_text(line)}</p>" for line in opening]
    return "\n".join([*paragraphs, *(html_table(lines, 0, caption=title) for title, lines in tables)])
