"""Plots of a result: its bounds over time, its tree, and its matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..io.display import plain
from ..model.arrays import Floats
from ..model.names import counted
from ..model.partition import MASTER, Partition
from ..tree.events import NodeSolved
from .fields import ResultFields
from .figures import new_figure
from .history import Sample
from .matrix import plot_partition

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BLUE, _ORANGE, _GREEN, _GREY, _PINK = "#0072b2", "#d55e00", "#009e73", "#999999", "#cc79a7"
_OUTCOMES = {
    "branched": (_BLUE, "o"),
    "integral": (_GREEN, "D"),
    "pruned": (_GREY, "s"),
    "infeasible": (_ORANGE, "X"),
    "unsolved": (_PINK, "^"),
}


def plot_bounds(result: ResultFields) -> Figure:
    """The best solution and the bound as steps, and the value of the root's restricted master."""
    figure = new_figure()
    axes = figure.add_subplot(xlabel="seconds", ylabel="objective value", title="Bounds over time")
    samples = [*result._history.samples, Sample(result.seconds, result.objective, result.bound, None)]
    seconds, objective, bound, master = (np.array(values, dtype=float) for values in zip(*samples, strict=True))
    if (known := np.isfinite(master)).any():
        axes.plot(seconds[known], master[known], color=_GREY, linewidth=1, label="restricted master at the root")
    for label, colour, values in (("best solution", _ORANGE, objective), ("bound", _BLUE, bound)):
        if (known := np.isfinite(values)).any():
            axes.step(seconds[known], values[known], "o-", where="post", markevery=[-1], color=colour, label=label)
    if not axes.lines:
        _say(axes, "No solution and no finite bound")
        return figure
    _focus(axes, np.concatenate((master, bound)), [*objective[-1:], *bound[-1:], result.root_bound], objective)
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def plot_tree(result: ResultFields) -> Figure:
    """The solved nodes by depth, marked by how each ended."""
    figure = new_figure()
    nodes = result._history.nodes
    share = f"the first {len(nodes)} of " if 0 < len(nodes) < result.nodes else ""
    axes = figure.add_subplot(title=f"Search tree: {share}{counted(result.nodes, 'node')}")
    if not nodes:
        compact = result.method == "compact"
        _say(axes, "The tree of an undecomposed solve is not recorded" if compact else "No node was finished")
        return figure
    from matplotlib.collections import LineCollection

    places = tree_layout(nodes)
    edges = [(places[node.parent], places[node.number]) for node in nodes if node.parent in places]
    axes.add_collection(LineCollection(edges, colors="#bbbbbb", linewidths=0.7, zorder=1))
    size = float(np.clip(2500 / len(nodes), 4, 40))
    for outcome, (colour, marker) in _OUTCOMES.items():
        if points := [places[node.number] for node in nodes if node.outcome == outcome]:
            x, y = zip(*points, strict=True)
            axes.scatter(x, y, s=size, color=colour, marker=marker, linewidths=0, label=outcome)
    depth = max(node.depth for node in nodes)
    axes.set(ylabel="depth", xticks=[], ylim=(1.02 * depth + 0.5, -0.02 * depth - 0.5))
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    figure.legend(loc="outside lower center", ncols=5, frameon=False, markerscale=(40 / size) ** 0.5)
    return figure


def tree_layout(nodes: Sequence[NodeSolved]) -> dict[int, tuple[float, int]]:
    """By number: a place in the middle of the node's leaves, and its depth. Parents come before their children."""
    leaves = dict.fromkeys((node.number for node in nodes), 0)
    for node in reversed(nodes):
        leaves[node.number] = max(leaves[node.number], 1)
        if node.parent in leaves:
            leaves[node.parent] += leaves[node.number]
    free: dict[int | None, int] = {None: 0}
    places = {}
    for node in nodes:
        parent = node.parent if node.parent in free else None
        free[node.number] = free[parent]
        free[parent] += leaves[node.number]
        places[node.number] = free[node.number] + leaves[node.number] / 2, node.depth
    return places


def plot_matrix(result: ResultFields) -> Figure:
    """Reordered by the blocks that were used. Where they have no rows, or there are none, the matrix as it is."""
    model = result._model
    assert model is not None
    if not len(model.cost):
        _say((figure := new_figure()).add_subplot(), "The model has no variables")
        return figure
    if result._partition is not None:
        return plot_partition(model, result._partition)
    figure = plot_partition(model, Partition.from_rows(model, np.full(len(model.row_names), MASTER)))
    (axes,) = figure.axes
    for shading in [*axes.collections, *figure.legends]:
        shading.remove()
    what = "undecomposed" if result.method == "compact" else "master rows"
    axes.set_title(f"{plain(model.name)}: {what}", parse_math=False)
    return figure


def _focus(axes: Axes, values: Floats, final: Sequence[float], solutions: Floats) -> None:
    """Leave out the wild values of the first pricing rounds, which would flatten all the rest."""
    values = values[np.isfinite(values)]
    kept = np.append(final, solutions)
    if len(kept := kept[np.isfinite(kept)]) and len(values):
        distance = np.abs(values - np.median(kept))
        kept = np.append(kept, values[distance <= 3 * max(np.quantile(distance, 0.6), np.ptp(kept))])
        if (span := np.ptp(kept)) > 1e-6 * np.abs(kept).max():
            axes.set_ylim(kept.min() - 0.06 * span, kept.max() + 0.06 * span)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color="#555555", transform=axes.transAxes)
    axes.set_axis_off()
