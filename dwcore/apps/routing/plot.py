"""A map of the routes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...appkit import new_figure
from .instance import Instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(instance: Instance, routes: Sequence[Sequence[int]], vehicle_types: Sequence[int], title: str) -> Figure:
    """Each route has a colour, and is dotted on its way out and home."""
    points = instance.coordinates if instance.coordinates is not None else _embedding(instance.distances)
    figure = new_figure(7, 7)
    axes = figure.subplots()
    for number, route in enumerate(routes):
        colour = f"C{number % 10}"
        axes.plot(*points[list(route)].T, color=colour)
        axes.plot(
            *points[[route[0], instance.fleet[vehicle_types[number]].depot, route[-1]]].T,
            ":",
            color=colour,
            linewidth=1,
        )
    depots, customers = np.split(points, [instance.depots])
    axes.scatter(customers[:, 0], customers[:, 1], s=14, color="black", zorder=3, label="customer")
    axes.scatter(depots[:, 0], depots[:, 1], s=80, marker="s", color="black", zorder=3, label="depot")
    for customer in range(instance.depots, len(points)) if len(points) <= 60 else ():
        axes.annotate(str(customer), points[customer], xytext=(3, 3), textcoords="offset points", fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(title, parse_math=False)
    if instance.coordinates is None:
        axes.set_xlabel("positions are estimated from the distances")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _embedding(distances: Any) -> Any:
    """Points in the plane by classical multidimensional scaling."""
    distances = np.minimum(distances, distances.T)
    distances = np.minimum(distances, distances[np.isfinite(distances)].max())
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    return (vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0.0)))[:, ::-1]
