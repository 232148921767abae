"""Vertex colouring; a block is a colour."""

from __future__ import annotations

from pathlib import Path

from ..compact import Compact, ones
from .packing import with_ordered_blocks


def coloring(path: Path) -> Compact:
    """The assignment model of a DIMACS graph, with one colour more than a greedy colouring uses."""
    neighbours = _read_dimacs(path)
    edges = sorted((u, v) for u, others in neighbours.items() for v in others if u < v)
    colours = range(_greedy_colours(neighbours) + 1)
    model = Compact()
    for c in colours:
        used = model.binary(f"y_{c}", 1)
        for v, others in neighbours.items():
            coloured = model.binary(f"x_{v}_{c}")
            if not others:
                model.row(f"use_{v}_{c}", [(1, coloured), (-1, used)], "<=", 0, c)
        for u, v in edges:
            model.row(f"edge_{u}_{v}_{c}", [(1, f"x_{u}_{c}"), (1, f"x_{v}_{c}"), (-1, used)], "<=", 0, c)
    for v in neighbours:
        model.row(f"vertex_{v}", ones(f"x_{v}_{c}" for c in colours), "=", 1)
    return model


def ordered_coloring(path: Path) -> Compact:
    return with_ordered_blocks(coloring(path))


def _read_dimacs(path: Path) -> dict[int, set[int]]:
    lines = [line.split() for line in path.read_text(errors="replace").splitlines() if line.strip()]
    vertices = next(int(words[2]) for words in lines if words[0] == "p")
    neighbours: dict[int, set[int]] = {v: set() for v in range(1, vertices + 1)}
    for u, v in (map(int, words[1:3]) for words in lines if words[0] == "e"):
        if u != v:
            neighbours[u].add(v)
            neighbours[v].add(u)
    return neighbours


def _greedy_colours(neighbours: dict[int, set[int]]) -> int:
    colour: dict[int, int] = {}
    for v in sorted(neighbours, key=lambda v: -len(neighbours[v])):
        colour[v] = min(set(range(len(neighbours))) - {colour.get(u) for u in neighbours[v]})
    return max(colour.values()) + 1
