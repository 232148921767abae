"""Custom mastercuts as the rest around a kernel, and around a user's own pricer."""

import itertools

import numpy as np
import pytest
from kernels.oracle import all_points, make_block
from paths.path_cases import Tours

import dwcore
from dwcore.model.partition import Partition
from dwcore.plugins import Bound, ComponentBounds, Mastercut, Priced, PricingProblem, Separator
from dwcore.pricing.cores.mastercuts import ModifiedBlocks
from dwcore.pricing.dispatch import Pricing
from dwcore.pricing.kernels.contract import Work
from dwcore.pricing.recognition import find_kernel


class HalfOf(Mastercut):
    """Half the number of some components, rounded down."""

    def __init__(self, block, members, **sides):
        super().__init__(block, **sides)
        self.members = list(members)

    def coefficient(self, block, point):
        return point[self.members].sum() // 2

    def modify(self, pricing):
        half, count = pricing.variable(0, len(self.members)), sum(pricing.x[i] for i in self.members)
        pricing.require(2 * half >= count - 1, 2 * half <= count)
        return half


class Distance(Mastercut):
    """Between two components, by a continuous variable without an upper bound."""

    def __init__(self, block, members, **sides):
        super().__init__(block, upper=1)
        self.one, self.other = members[:2]

    def coefficient(self, block, point):
        return abs(point[self.one] - point[self.other]) + 0.5

    def modify(self, pricing):
        distance, difference = pricing.variable(0, np.inf, integer=False), pricing.x[self.one] - pricing.x[self.other]
        pricing.require(distance >= difference, distance >= -difference)
        return distance + 0.5


def question(seed):
    rng = np.random.default_rng(seed)
    block = make_block([rng.integers(1, 9, 7)], -np.inf, 17, 0, [1] * 6 + [2])
    cuts = []
    for _ in range(rng.integers(1, 5)):
        kind, members = rng.choice([HalfOf, Distance]), rng.choice(7, 3, replace=False).tolist()
        cuts.append((kind(block, members), abs(rng.normal()) * (rng.choice([1, -1]) if kind is HalfOf else -1)))
    if seed % 3 == 0:
        cuts.append((ComponentBounds([Bound(0, ">=", 1), Bound(6, "<=", 1)], upper=0), -np.inf))
    lower = np.where(rng.random(7) < 0.1, 1.0, 0.0)
    problem = PricingProblem(block=block, cost=rng.normal(-0.5, 1, 7), lower=lower, upper=block.upper, cuts=cuts)
    points = all_points(block)
    return problem, min(map(problem.value, points[(points >= lower).all(axis=1)]), default=np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_a_kernel_finds_the_best_point_under_custom_cuts(seed):
    problem, least = question(seed)
    answer = ModifiedBlocks().by_kernel(find_kernel(problem.block), problem, Work(10**8))
    assert answer.bound == pytest.approx(least)
    assert min(map(problem.value, answer.points), default=np.inf) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(15))
def test_a_python_pricer_finds_a_point_or_proves_that_there_is_none(seed):
    (problem, least), blocks = question(seed), ModifiedBlocks()
    kernel = find_kernel(problem.block)
    for margin in (1e-6, -1e-6) if least < np.inf else ():
        asked = PricingProblem(**vars(problem) | {"threshold": least + margin})
        answer = blocks.by_pricer(kernel.run, asked, 10**6)
        assert len(answer.points) == (margin > 0) or min(map(problem.value, answer.points)) == pytest.approx(least)
        assert answer.bound <= least + 1e-9 and (margin > 0 or answer.bound >= asked.threshold - 1e-9)


class Triples(Separator):
    def separate(self, node):
        for block in node.fractional_blocks:
            points, weights = node.columns(block)
            for members in itertools.chain(*(itertools.combinations(range(5), size) for size in (3, 5))):
                if weights @ (points[:, members].sum(axis=1) // 2) > len(members) // 2 + 0.1:
                    yield HalfOf(block, members, upper=len(members) // 2)


def test_a_declared_block_whose_pricer_knows_only_bounds_takes_a_custom_cut():
    """Five items, of which a bin holds two."""
    bins = np.array([[*x, 1.0] for x in itertools.product((0, 1), repeat=5) if sum(x) <= 2])

    def pricer(problem):
        inside = bins[((bins >= problem.lower) & (bins <= problem.upper)).all(axis=1)]
        values = inside @ problem.cost
        return Priced(inside[np.argsort(values)[:1]], values.min(initial=np.inf))

    model = dwcore.DeclaredModel(np.ones(5), np.ones(5))
    model.add_block(pricer, np.eye(5, 6), cost=[0] * 5 + [1], copies=5, optional=True)
    result = dwcore.solve(model, cuts=Triples, root_only=True)
    assert result.statistics.separators["Triples"].found > 0
    assert result.root_bound == pytest.approx(3) and result.root.objective == pytest.approx(3)


@pytest.mark.parametrize("seed", [0, 9, 10])
def test_labelling_prices_a_block_of_a_mip_under_a_custom_cut(seed, monkeypatch):
    """The cut moves the root away from its optimum, and SCIP is the oracle."""

    class Once(Separator):
        is_done = False

        def separate(self, node):
            if not self.is_done:
                self.is_done, block = True, node.problem.blocks[0]
                points, weights = node.columns(block)
                members = np.flatnonzero(block.binary)[seed % 2 :: 2]
                now = weights @ (points[:, members].sum(axis=1) // 2)
                yield HalfOf(block, members, **({"upper": now - 0.3} if seed < 10 else {"lower": now + 0.3}))

    monkeypatch.setattr("dwcore.tree.cutting._for_round", lambda _: np.inf)
    model, rows = Tours(seed, vehicles=3, depot="optional").model()
    blocks = Partition.from_rows(model, rows)
    plain = dwcore.solve(model, blocks, root_only=True, threads=1)
    labelled = dwcore.solve(model, blocks, cuts=Once, root_only=True, threads=1)
    monkeypatch.setattr(Pricing, "_label", lambda *_: None)
    by_scip = dwcore.solve(model, blocks, cuts=Once, root_only=True, threads=1)
    assert by_scip.statistics.pricers["mip"].calls > labelled.statistics.pricers["mip"].calls
    assert labelled.root.objective == pytest.approx(by_scip.root.objective)
    assert labelled.root.objective > plain.root.objective + 1e-3
