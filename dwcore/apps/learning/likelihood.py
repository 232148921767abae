"""Likelihood inequalities: no network fits better than a complete one."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numba import njit

from ...plugins import LinearCut, Node, Separator
from ..aliases import Bools, Floats
from .gaussian import Gaussian

_LEAST_VIOLATION = 0.5
"""In units of log-likelihood."""


class Likelihood(Separator):
    """The fits of a set of variables sum to at least their joint fit given all the others.

    Giving each member all outsiders and all earlier members as parents can only improve its fit, and by the chain rule
    those fits sum to the joint one. The rows are over the columns' own costs, so pricing only weighs the fit anew.
    """

    name = "likelihood"
    lazy = True

    def __init__(self, score: Gaussian) -> None:
        self._score = score
        self._precision = np.linalg.inv(score.correlation)
        # Fits come from the correlations by other steps than the sides do, and both are rounded.
        self._margin = 8 * np.finfo(float).eps * float(np.trace(self._precision))

    def separate(self, node: Node) -> Iterator[LinearCut]:
        score = self._score
        fits = np.array([block.variables[-1] for block in node.blocks])
        logs = (node.values[fits] - score.offsets) / score.scale
        sets = [np.ones(len(fits), bool), *_greedy_sets(self._precision, logs)]
        unit = math.sqrt(score.scale)
        for members in {members.tobytes(): members for members in sets}.values():
            joint = -np.linalg.slogdet(self._precision[members][:, members])[1] - self._margin
            if score.scale * (joint - logs[members].sum()) > _LEAST_VIOLATION:
                side = score.scale * joint + score.offsets[members].sum()
                yield LinearCut(dict.fromkeys(fits[members].tolist(), 1 / unit), lower=side / unit)


@njit(cache=True, nogil=True)
def _greedy_sets(precision: Floats, logs: Floats) -> Bools:
    """For each variable, the most violated set on the way from it to all, adding whichever raises violation most."""
    size = len(logs)
    best = np.zeros((size, size), np.bool_)
    for seed in range(size):
        matrix = precision.copy()
        members = np.zeros(size, np.bool_)
        violation = 0.0
        most = -np.inf
        v = seed
        while v >= 0:
            members[v] = True
            violation = violation - math.log(matrix[v, v]) - logs[v]
            following = -1
            gain = -math.inf
            for a in range(size):
                if violation > most:
                    best[seed, a] = members[a]
                if not members[a]:
                    for b in range(size):
                        if not members[b]:
                            matrix[a, b] -= matrix[a, v] * matrix[v, b] / matrix[v, v]
                    rise = -math.log(matrix[a, a]) - logs[a]
                    if rise > gain:
                        following = a
                        gain = rise
            most = max(most, violation)
            v = following
    return best
