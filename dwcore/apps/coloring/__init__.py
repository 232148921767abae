"""Vertex colouring with the fewest colours."""

from .dimacs import read_dimacs
from .plot import plot_coloring
from .solver import Coloring, color

__all__ = ["Coloring", "color", "plot_coloring", "read_dimacs"]
