"""Reads graphs in the DIMACS format."""

from __future__ import annotations

import operator
import os
import re
from array import array
from collections.abc import Iterator

import networkx as nx
import numpy as np

from ... import InputError
from ...appkit import bounded_text, lines_of, plain, warn
from ..aliases import FilePath

_MOST_VERTICES = 1_000_000
_MOST_LINES = 5_000_000
_PIECE = re.compile(r"((?:e [0-9]{1,7} [0-9]{1,7}\n){20,50000}+)|.*\n|.+")
_COMMENT = re.compile("[#%]|(?<=[0-9]) +c( |$)")


def read_dimacs(path: FilePath) -> nx.Graph:
    """The graph of a `.col` file, with vertices from 1. `graph.graph["notes"]` repeats the warnings about it."""
    where = plain(os.fspath(path))
    vertices: int | None = None
    declared = None
    ends = array("i")
    weighted = set()
    text = bounded_text(path, lines=_MOST_LINES, words=4 * _MOST_LINES)

    def other_lines() -> Iterator[tuple[int, str]]:
        """Runs of plain edges, which are most of a large file, go into `ends` at once."""
        first = 1
        for piece in _PIECE.finditer(text.lower()):
            run = np.fromstring(piece[1].replace("e", ""), np.intc, sep=" ") if piece[1] else None
            if run is not None and run.min() >= 1 and run.max() <= (vertices or 0):
                ends.frombytes(run.tobytes())
            else:
                yield from enumerate(lines_of(piece[0]), first)
            first += piece[0].count("\n")

    for number, line in other_lines():
        kind, *fields = _COMMENT.split(line, maxsplit=1)[0].split(maxsplit=4) or ["c"]
        if kind == "n" or (kind == "e" and len(fields) > 2):
            weighted.add("vertices" if kind == "n" else "edges")
        if kind[0] == "c" or kind in ("n", "d", "v", "x"):  # weights and coordinates play no part in colouring
            continue
        place = f"{where}, line {number}"
        if kind == "p" and vertices is None:
            vertices, declared = _header(fields, place)
        elif kind == "p":
            raise InputError(f"{place}: a second 'p' line; a file holds one graph")
        elif kind != "e":
            raise InputError(f"{place}: a line must start with c, p or e, not {kind[:20]!r}")
        elif vertices is None:
            raise InputError(f"{place}: an edge comes before the line 'p edge VERTICES EDGES'")
        else:
            ends.extend(_edge(fields, vertices, place))
    if vertices is None:
        raise InputError(f"{where}: the line 'p edge VERTICES EDGES' is missing")
    labels = list(range(vertices + 1))  # all edges of a vertex share one object for it
    graph = nx.empty_graph(labels[1:])
    graph.add_edges_from((labels[u], labels[v]) for u, v in zip(ends[::2], ends[1::2], strict=True) if u != v)
    notes = [f"{where}: the weights of the {parts} are ignored" for parts in sorted(weighted)]
    if loops := sum(map(operator.eq, ends[::2], ends[1::2])):
        notes.append(f"{where}: loops are ignored; it has {loops}")
    # Files count an edge once or twice, whether or not they list both directions.
    if declared not in (None, len(ends) // 2, len(ends), graph.number_of_edges()):
        notes.append(f"{where}: the 'p' line announces {declared} edges, but {len(ends) // 2} are listed")
    graph.graph["notes"] = notes
    for note in notes:
        warn(note)
    return graph


def _header(fields: list[str], place: str) -> tuple[int, int | None]:
    if len(fields) not in (2, 3) or fields[0] not in ("edge", "edges", "col"):
        raise InputError(f"{place}: expected 'p edge VERTICES EDGES'")
    vertices = _whole(fields[1], place)
    if vertices > _MOST_VERTICES:
        raise InputError(f"{place}: more than {_MOST_VERTICES:,} vertices, which is the limit")
    return vertices, _whole(fields[2], place) if fields[2:] else None


def _edge(fields: list[str], vertices: int, place: str) -> tuple[int, int]:
    if len(fields) not in (2, 3):
        raise InputError(f"{place}: expected 'e VERTEX VERTEX'")
    if fields[2:] and not re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", fields[2]):
        raise InputError(f"{place}: only a weight may follow the two vertices, not {fields[2][:20]!r}")
    ends = _whole(fields[0], place), _whole(fields[1], place)
    for end in ends:
        if not 1 <= end <= vertices:
            raise InputError(f"{place}: vertex {end} is outside 1 to {vertices}, the range of the 'p' line")
    return ends


def _whole(field: str, place: str) -> int:
    if not (field.isascii() and field.isdigit() and len(field) < 19):
        raise InputError(f"{place}: expected a whole number, not {field[:20]!r}")
    return int(field)
