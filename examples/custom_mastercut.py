"""A mastercut of one's own, and a separator that makes it. Use: --cuts custom_mastercut.py:Triples"""

from itertools import combinations

import numpy as np

import dwcore
from dwcore.plugins import Mastercut, Separator


class TwoOfThree(Mastercut):
    """If each of three binary components is used at most once in all, at most one column has two or more of them."""

    def __init__(self, block, triple):
        super().__init__(block, upper=1)
        self.triple = list(triple)

    def coefficient(self, block, point):
        return point[self.triple].sum() // 2

    def modify(self, pricing):
        counted = pricing.variable()
        pricing.require(2 * counted >= sum(pricing.x[i] for i in self.triple) - 1)
        return counted


def used_once(problem, block):
    """The block's binary components that a master row, with no negative terms, allows at most once."""
    rows = problem.matrix.toarray()
    packing = (problem.row_upper == 1) & ((rows == 0) | ((rows > 0) & (problem.lower >= 0))).all(axis=1)
    return np.flatnonzero(block.binary & (rows[packing, block.span] >= 1).any(axis=0))


class Triples(Separator):
    def separate(self, node):
        for block in node.fractional_blocks:
            points, weights = node.columns(block)
            for triple in combinations(used_once(node.problem, block), 3):
                if weights @ (points[:, triple].sum(axis=1) // 2) > 1.1:
                    yield TwoOfThree(block, triple)


if __name__ == "__main__":
    # Five items go into three bins that hold two each. The last variable opens a bin.
    matrix = np.vstack(([1, 1, 1, 1, 1, -2], np.eye(5, 6)))
    model = dwcore.Model([0, 0, 0, 0, 0, 1], matrix, [-np.inf] + [1] * 5, [0] + [1] * 5, upper=1, integer=True)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0]], copies=3), cuts=Triples, heuristics="off")
    print(result.status, result.objective, result.statistics.separators["Triples"])
