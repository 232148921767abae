"""A picture of a balanced line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...appkit import new_figure, plain, save_figure
from ..aliases import FilePath
from .solving import Balance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED = 80
"""With more stations, the bars are too thin for the names of tasks."""


def plot_balance(result: Balance, path: FilePath | None = None) -> Figure:
    """Draw each station as a bar of its tasks, against the cycle time, and save it if there is a path."""
    stations = len(result.solution)
    cycle = result.cycle_time
    figure = new_figure(8, 1.4 + 0.25 * min(stations, _MOST_LABELLED))
    axes = figure.subplots()
    for number, tasks in enumerate(result.solution, 1):
        times = np.array([result.times[task] for task in tasks])
        spans = list(zip(times.cumsum() - times, times, strict=True))
        axes.broken_barh(spans, (number - 0.4, 0.8), facecolor="#a9c8e6", edgecolor="white")
        for task, (start, time) in zip(tasks, spans, strict=True) if stations <= _MOST_LABELLED else ():
            if 90 * time >= cycle * len(label := plain(task)):
                axes.text(start + time / 2, number, label, ha="center", va="center", fontsize=8, parse_math=False)
    axes.axvline(cycle, color="#b03030")
    axes.set(xlim=(0, 1.02 * cycle), ylim=(stations + 0.6, 0.4), xlabel="time", ylabel="station")
    axes.set_yticks(range(1, stations + 1, 1 + stations // _MOST_LABELLED))
    axes.set_title(f"{stations} stations at a cycle time of {cycle}")
    return save_figure(figure, path)
