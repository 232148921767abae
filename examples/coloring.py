"""Colour the Grötzsch graph, which has no triangle and still needs four colours, by each method."""

import networkx as nx

from dwcore.apps.coloring import color

graph = nx.mycielski_graph(4)
for method in ("zdd", "wide", "ryan-foster"):
    coloring = color(graph, method=method)
    print(f"{method}: {coloring.objective} colours, {coloring.status} after {coloring.nodes} nodes")
    assert (coloring.objective, coloring.bound) == (4, 4)
print(coloring.solution)
