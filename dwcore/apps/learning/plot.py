"""A picture of a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import networkx as nx

from ...appkit import new_figure, plain, save_figure
from ..aliases import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_network(graph: nx.DiGraph, path: FilePath | None = None) -> Figure:
    """Draw an acyclic graph with parents above their children, and save it if there is a path."""
    layers = list(nx.topological_generations(graph))
    widest = max(map(len, layers), default=1)
    # Alternate layers are shifted, so that a long arrow does not run through the variables between its ends.
    places = {
        name: (k - (len(layer) - 1) / 2 + 0.3 * (-1) ** depth, -depth)
        for depth, layer in enumerate(layers)
        for k, name in enumerate(layer)
    }
    figure = new_figure(min(2.5 + 1.2 * widest, 40), min(1 + 0.8 * len(layers), 40))
    axes = figure.subplots()
    box = {"boxstyle": "round,pad=0.4", "facecolor": "#dce9f5", "edgecolor": "#35618a"}
    labels = {
        name: axes.text(*place, plain(name)[:30], ha="center", va="center", bbox=box, parse_math=False, zorder=3)
        for name, place in places.items()
    }
    for parent, child in graph.edges:
        drop = places[parent][1] - places[child][1]
        bend = 0.25 * (drop > 1) * (-1) ** places[parent][1]
        arrow = {"arrowstyle": "-|>", "color": "#555555", "connectionstyle": f"arc3,rad={-bend}"}
        ends = {"patchA": labels[parent].get_bbox_patch(), "patchB": labels[child].get_bbox_patch()}
        axes.annotate("", places[child], places[parent], arrowprops=arrow | ends, zorder=4)
    axes.set(xlim=(-widest / 2 - 0.6, widest / 2 + 0.6), ylim=(0.5 - len(layers), 0.5))
    axes.set_axis_off()
    return save_figure(figure, path)
