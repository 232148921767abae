"""The built-in pricers and mastercuts, and the examples, pass the kit."""

import math
from pathlib import Path

import numpy as np
import pytest

from dwcore.plugins import Bound, ComponentBounds, LinearCut, Priced, Pricer, RankOneCut
from dwcore.pricing.general import GeneralPricer
from dwcore.pricing.kernels import diagram, flow, knapsack, lot_sizing, small_mip, stable_set
from dwcore.pricing.kernels.rows import BlockRows
from dwcore.pricing.lp import LpPricer
from dwcore.pricing.mip import MipPricer
from dwcore.runtime.limits import Limits
from dwcore.testing import BlockModel, check_branching_rule, check_mastercut, check_pricer, check_separator

EXAMPLES = Path(__file__).parents[2] / "examples"
INTEGER = ["odd-knapsack", "negative-integer", "general-integer", "bad-scaling", "shuffled", "ranged"]


class PerBlock(Pricer):
    """Builds a pricing function for each block, once, as the engine does."""

    def __init__(self, build, honours=("bounds",)):
        self.build, self.honours, self.built = build, honours, {}

    def price(self, problem):
        if problem.block not in self.built:
            self.built[problem.block] = self.build(problem.block)
        return self.built[problem.block](problem)


def kernel_pricer(module):
    def build(block):
        kernel = module.from_rows(BlockRows.of(block))

        def price(problem):
            points, bound = kernel.run(problem.cost, problem.lower, problem.upper, problem.threshold, most=3)
            return Priced(points, bound) if bound > -math.inf else None

        return price if kernel else lambda problem: None

    return PerBlock(build)


def with_budget(variables, rows):
    """One block, and a master row that makes its solve fractional."""
    budget = {j: 2 + j % 3 for j, variable in enumerate(variables) if variable[3]}
    return BlockModel(variables=variables, rows=[*((0, *row) for row in rows), (None, None, budget, 9)])


def graph(random):
    edges = [(i, j) for i in range(8) for j in range(i) if random.random() < 0.4]
    variables = [(-int(random.integers(1, 9)), 0, 1, True) for _ in range(8)]
    return with_budget(variables, [(None, {i: 1, j: 1}, 1) for i, j in edges])


def paths(random):
    arcs = [(i, j) for j in range(5) for i in range(j) if j == i + 1 or random.random() < 0.7]
    rows = [
        (supply, {k: (i == node) - (j == node) for k, (i, j) in enumerate(arcs) if node in (i, j)}, supply)
        for node, supply in enumerate([1, 0, 0, 0, -1])
    ]
    return with_budget([(int(random.integers(1, 9)), 0, 1, True) for _ in arcs], rows)


def lots(random):
    """Period t has production 3t, stock 3t + 1 and setup 3t + 2."""
    demands, variables, rows = random.integers(1, 6, 4).tolist(), [], []
    for t, demand in enumerate(demands):
        variables += [(1, 0, None, False), (1, 0, None, False), (int(random.integers(2, 9)), 0, 1, True)]
        rows.append((demand, {3 * t: 1, 3 * t + 1: -1} | ({3 * t - 2: 1} if t else {}), demand))
        rows.append((None, {3 * t: 1, 3 * t + 2: -sum(demands[t:])}, 0))
    variables[-2] = (0, 0, 0, False)
    return with_budget(variables, rows)


@pytest.mark.parametrize(("module", "make"), [(stable_set, graph), (flow, paths), (lot_sizing, lots)])
def test_kernels_for_special_blocks(module, make):
    models = [make(np.random.default_rng(seed)) for seed in range(3)]
    assert check_pricer(kernel_pricer(module), models=models, node_limit=5).models == 3


@pytest.mark.parametrize(("module", "more"), [(knapsack, []), (diagram, []), (small_mip, ["continuous", "mixture"])])
def test_kernels_for_the_shapes(module, more):
    assert check_pricer(kernel_pricer(module), shapes=INTEGER + more, examples=8, node_limit=3).models == 8


def test_lp_pricer():
    pricer = PerBlock(lambda block: LpPricer(block, Limits(math.inf), 1.0).price)
    assert check_pricer(pricer, shapes=["pure-lp"], examples=2).checks
    assert check_pricer(pricer, heuristic=True, shapes=INTEGER, examples=3, node_limit=5).checks


def test_mip_pricer_under_cuts():
    pricer = PerBlock(lambda block: MipPricer(block, Limits(math.inf), 1.0).price, ("bounds", "cuts"))
    assert check_pricer(pricer, shapes=INTEGER, examples=4, node_limit=1).checks


def test_rays_then_lp_then_mip():
    def build(block):
        general = GeneralPricer(block, Limits(math.inf), 1.0)
        return lambda problem: general.price(problem, 1e-7)[0]

    assert check_pricer(PerBlock(build), shapes=["rays", "continuous"], examples=2, node_limit=2).checks


def random_bounds(block, random):
    """Also repeated, contradictory and redundant ones."""
    return [
        Bound(block.variables[i], random.choice(["<=", ">="]), random.integers(block.lower[i] - 1, block.upper[i] + 2))
        for i in random.choice(np.flatnonzero(block.discrete), random.integers(1, 5))
    ]


KINDS = {
    "linear": lambda b, r, sides: LinearCut(dict(zip(b.variables, r.normal(size=b.size), strict=True)), **sides),
    "component bounds": lambda b, r, sides: ComponentBounds(random_bounds(b, r), **sides),
    "rank one": lambda b, r, sides: RankOneCut(
        {bound: r.integers(1, 4) for bound in random_bounds(b, r)}, r.integers(1, 5), **sides
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_mastercuts(kind):
    def make(block, random):
        return [KINDS[kind](block, random, sides) for sides in ({"lower": 1}, {"upper": 1}, {"lower": 1, "upper": 2})]

    assert check_mastercut(make, shapes=INTEGER, examples=6).checks > 30


def test_example_rule_is_short_and_passes():
    assert len((EXAMPLES / "custom_rule.py").read_text().splitlines()) <= 30
    coverage = check_branching_rule(
        f"{EXAMPLES / 'custom_rule.py'}:Apart", shapes=[*INTEGER[2:], "rays"], examples=5, node_limit=12
    )
    assert coverage.depth >= 2


@pytest.mark.parametrize("rule", [f"{EXAMPLES / 'custom_rule.py'}:Apart", "compbnd"], ids=["example", "compbnd"])
def test_correct_rules_pass_under_huge_costs(rule):
    assert check_branching_rule(rule, shapes=["huge-costs"], examples=6, node_limit=10).models == 6


def test_example_separator():
    shapes = ["partitioning-identical", "identical", "conflict-master"]
    assert (
        check_separator(f"{EXAMPLES / 'custom_mastercut.py'}:Triples", shapes=shapes, examples=3, node_limit=8).models
        == 3
    )


def test_example_pricer():
    assert (
        check_pricer(f"{EXAMPLES / 'custom_pricer.py'}:ParetoKnapsack", shapes=INTEGER, examples=5, node_limit=3).models
        == 5
    )
