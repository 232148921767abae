"""Branching on linking variables, about which the blocks disagree."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..plugins import Bound, Branching, BranchingRule, Child, Node, fractional

_LEAST_SPREAD = 1e-3
"""Of a link's range. Where the blocks are nearer to agreement than this, other rules do better."""
_NOISE = 1e-5
"""A bound does not cut off a point that is this near."""
_DEEPEST = 10
"""For each link. Splits of a continuous range need not end, so below this depth they are left to other rules."""


class Links(BranchingRule):
    """Splits the range of a linking variable at its value, for the master and for the copies in all its blocks.

    One split thus acts on many blocks at once. A continuous link is split too, if it is bounded and its blocks mix
    points that differ in their integers.
    """

    name = "links"

    def branch(self, node: Node) -> Iterator[Branching]:
        ties = node.problem.ties
        if not len(ties.link):
            return
        links = np.unique(ties.link)
        spread = np.bincount(ties.link, _deviations(node)[ties.copy])[links]
        ranges = np.zeros(len(node.values))
        np.maximum.at(ranges, ties.link, (node.upper - node.lower)[ties.copy])
        values, integer = node.values[links], node.problem.integer[links]
        usable = integer & fractional(values)
        if node.depth < _DEEPEST * len(links) and not node.problem.is_declared:
            usable |= ~integer & (spread > _LEAST_SPREAD * np.maximum(ranges[links], 1.0))
        usable &= (values > node.lower[links]) & (values < node.upper[links])
        links, spread = links[usable], spread[usable]
        gains = [node.pseudo_cost(self.name, j, 0) * node.pseudo_cost(self.name, j, 1) for j in links.tolist()]
        for j in links[np.argsort(-spread * np.sqrt(np.maximum(gains, 0.0)), kind="stable")].tolist():
            yield _split(node, j)


def _deviations(node: Node) -> NDArray[np.float64]:
    """For each component, the mean distance of its block's points from its value."""
    deviations = np.zeros(len(node.values))
    for block in node.fractional_blocks:
        points, weights = node.columns(block)
        deviations[block.span] = weights @ np.maximum(np.abs(points - node.values[block.span]) - _NOISE, 0.0)
    return deviations


def _split(node: Node, link: int) -> Branching:
    ties, below = node.problem.ties, float(node.values[link])
    copies = ties.copy[ties.link == link]
    above = below
    if node.problem.integer[link]:
        below = math.floor(below)
        above = below + 1
        copies = copies[node.problem.integer[copies]]
    variables = [link, *copies.tolist()]
    down = Child(*(Bound(j, "<=", below) for j in variables))
    up = Child(*(Bound(j, ">=", above) for j in variables), positive=bool(node.upper[link] < math.inf))
    return Branching([down, up], key=link)
