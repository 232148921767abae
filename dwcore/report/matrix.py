"""The plot of a matrix, reordered by its blocks."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from ..io.display import plain
from ..model.arrays import Ints
from ..model.names import counted
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from .figures import check_plot, new_figure, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..detection.candidate import Candidate

_PIXELS = 500
_BLOCK, _MASTER, _LINKING, _OWN = "#9ecae1", "#fdd0a2", "#c7e9c0", "#dadaeb"


def plot_matrix(candidate: Candidate, path: str | os.PathLike[str] | None = None) -> Figure:
    """The reordered matrix of a candidate as a figure, also saved to `path` if there is one."""
    return plot_partition(candidate.model, candidate.partition, path)


def plot_partition(model: Model, partition: Partition, path: str | os.PathLike[str] | None = None) -> Figure:
    """Master rows on top, blocks along the diagonal, linking and master-only variables on the right."""
    check_plot(path)
    figure = new_figure(7, 7)
    axes = figure.add_subplot()
    rows, variables = (max(size, 1) for size in model.matrix.shape)
    # Linking variables follow the blocks, and the master's own come last.
    column_group = np.where(partition.variable_block < 0, partition.blocks - LINKING, 0) + partition.variable_block
    row_group = partition.row_block - MASTER
    _shade(axes, _edges(row_group, partition.blocks + 1), _edges(column_group, partition.blocks + 2))
    # Nonzeros are binned into pixels, so that the size of the picture does not grow with the model.
    height = min(rows, _PIXELS)
    width = min(variables, _PIXELS)
    entries = model.matrix.tocoo()
    image = np.zeros((height, width, 4), np.uint8)
    y, x = _positions(row_group)[entries.row], _positions(column_group)[entries.col]
    image[y * height // rows, x * width // variables] = (20, 30, 50, 255)
    axes.imshow(image, extent=(0, variables, rows, 0), aspect="auto", interpolation="nearest", zorder=2)
    axes.set(xlabel="variables", ylabel="rows", xlim=(0, variables), ylim=(rows, 0))
    axes.locator_params(integer=True)
    axes.set_title(f"{plain(model.name)}: {counted(partition.blocks, 'block')}", parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return save_figure(figure, path)


def _shade(axes: Axes, row_edges: Ints, column_edges: Ints) -> None:
    from matplotlib.collections import PolyCollection

    blocks = zip(column_edges[:-3], column_edges[1:-2], row_edges[1:-1], row_edges[2:], strict=True)
    for label, colour, boxes in (
        ("blocks", _BLOCK, list(blocks)),
        ("master rows", _MASTER, [(0, column_edges[-1], 0, row_edges[1])]),
        ("linking variables", _LINKING, [(column_edges[-3], column_edges[-2], 0, row_edges[-1])]),
        ("master-only variables", _OWN, [(column_edges[-2], column_edges[-1], 0, row_edges[1])]),
    ):
        corners = [[(a, c), (b, c), (b, d), (a, d)] for a, b, c, d in boxes if a < b and c < d]
        if corners:
            axes.add_collection(PolyCollection(corners, facecolors=colour, linewidths=0, label=label))


def _edges(group: Ints, count: int) -> Ints:
    return np.searchsorted(np.sort(group), np.arange(count + 1))


def _positions(group: Ints) -> Ints:
    return np.argsort(np.argsort(group, kind="stable"))
