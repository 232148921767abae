"""Draws a colouring."""

from __future__ import annotations

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from ...appkit import new_figure, plain, save_figure
from ..aliases import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .solver import Coloring

_MOST_LABELS = 80
_MOST_EDGES = 20_000


def plot_coloring(graph: nx.Graph, coloring: Coloring, path: FilePath | None = None) -> Figure:
    """The vertices on a circle, colour by colour, with the clique's edges in black. Saved if there is a path."""
    figure = new_figure(7, 7)
    from matplotlib.collections import LineCollection

    vertices = sorted(graph, key=coloring.solution.__getitem__)
    colors = np.array([coloring.solution[v] for v in vertices])
    angles = 2 * np.pi * (np.arange(len(colors)) + colors) / max(len(colors) + coloring.objective, 1)
    circle = np.column_stack((np.sin(angles), np.cos(angles)))
    at = dict(zip(vertices, circle, strict=True))
    axes = figure.subplots()
    edges = list(graph.edges())
    sample = edges[:: len(edges) // _MOST_EDGES + 1]
    clique = graph.subgraph(coloring.clique).edges()
    for some, shade in ((sample, "0.7"), (clique, "black")):
        width = min(1.0, 8 / np.sqrt(len(some) + 1))
        axes.add_collection(LineCollection([(at[u], at[v]) for u, v in some], colors=shade, linewidths=width))
    # Steps of the golden ratio keep the hues of neighbouring classes far apart.
    size = np.clip((900 / (len(vertices) + 1)) ** 2, 4, 200)
    axes.scatter(circle[:, 0], circle[:, 1], c=colors * 0.618 % 1, cmap="hsv", vmin=0, vmax=1, s=size, zorder=3)
    for v in vertices if len(vertices) <= _MOST_LABELS else ():
        axes.text(1.09 * at[v][0], 1.09 * at[v][1], plain(v), ha="center", va="center", fontsize=8, parse_math=False)
    proof = "optimal" if coloring.objective == coloring.bound else f"at least {coloring.bound} are needed"
    axes.set(title=f"{coloring.objective} colours ({proof})", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()
    return save_figure(figure, path)
