"""Branch on how many copies of a block take exactly one of two items. Use: --branching custom_rule.py:Apart"""

from itertools import combinations

from dwcore.plugins import Branching, BranchingRule, Child, Mastercut, fractional


class Differ(Mastercut):
    def __init__(self, block, i, j, **sides):
        super().__init__(block, **sides)
        self.i, self.j = i, j

    def coefficient(self, block, point):
        return abs(point[self.i] - point[self.j])

    def modify(self, pricing):
        a, b, both = pricing.x[self.i], pricing.x[self.j], pricing.variable()
        pricing.require(both <= a, both <= b, both >= a + b - 1)
        return a + b - 2 * both


class Apart(BranchingRule):
    def branch(self, node):
        for block in node.fractional_blocks:
            points, weights = node.columns(block)
            for i, j in combinations(block.binary.nonzero()[0], 2):
                if fractional(count := weights @ abs(points[:, i] - points[:, j])):
                    down, up = Differ(block, i, j, upper=count // 1), Differ(block, i, j, lower=count // 1 + 1)
                    yield Branching([Child(down), Child(up)], key=(block.index, i, j))
