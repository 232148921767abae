"""Graph generation: `solve(model, graphs=function)`, where the function maps a block and a point to a `Graph`."""

from .master.graphs import Graph

__all__ = ["Graph"]
