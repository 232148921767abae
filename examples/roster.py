"""Rosters as paths with resources in a NetworkX graph.

Each of three nurses works four or five of seven days, and at most three in a row. A day off gives back the run of days.
"""

import itertools

import networkx as nx
import numpy as np

import dwcore
from dwcore.pricers import PathPricer, Resource

week = nx.DiGraph()
layers = [["start"], *([(day, "on"), (day, "off")] for day in range(7)), ["end"]]
for today, tomorrow in itertools.pairwise(layers):
    for before, after in itertools.product(today, tomorrow):
        works = after[1] == "on"
        week.add_edge(before, after, works=int(works), run=1 if works else -3)

least = {vertex: 4 * (vertex == "end") for vertex in week}
rules = [Resource("run", upper=3), Resource("works", lower=least, upper=5, wait=False)]
roster = dwcore.DeclaredModel(row_lower=[2, 2, 2, 2, 2, 1, 2])
on_duty = np.array([[after == (day, "on") for _, after in week.edges] for day in range(7)])
roster.add_block(PathPricer(week, "start", "end", rules), on_duty, cost=on_duty.sum(axis=0), copies=3)
assert dwcore.solve(roster).objective == 13
