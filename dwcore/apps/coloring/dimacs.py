"""Reads graphs in the DIMACS format."""

from __future__ import annotations

import os
import re

import networkx as nx

from ... import InputError
from ...appkit import plain, read_text
from ..aliases import FilePath

_MOST_VERTICES = 1_000_000
_COMMENT = re.compile("[#%]|(?<=[0-9]) +c( |$)")


def read_dimacs(path: FilePath) -> nx.Graph:
    """The graph of a `.col` file, with vertices from 1. `graph.graph["notes"]` tells what was odd about the file."""
    where = plain(os.fspath(path))
    vertices = None
    declared = None
    edges: list[tuple[int, int]] = []
    for number, line in enumerate(read_text(path).lower().split("\n"), 1):
        kind, *fields = _COMMENT.split(line, maxsplit=1)[0].split() or ["c"]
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
            edges.append(_edge(fields, vertices, place))
    if vertices is None:
        raise InputError(f"{where}: the line 'p edge VERTICES EDGES' is missing")
    graph = nx.empty_graph(range(1, vertices + 1))
    graph.add_edges_from((u, v) for u, v in edges if u != v)
    graph.graph["notes"] = notes = []
    if loops := sum(u == v for u, v in edges):
        notes.append(f"{where}: loops are ignored; it has {loops}")
    # Files count an edge once or twice, whether or not they list both directions.
    if declared not in (None, len(edges), 2 * len(edges), graph.number_of_edges()):
        notes.append(f"{where}: the 'p' line announces {declared} edges, but {len(edges)} are listed")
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
