"""Whole trees against enumeration, and against a compact solve."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import dwcore
from dwcore.branching.compbnd import ComponentBoundBranching
from dwcore.branching.generic import GenericBranching
from dwcore.branching.original import OriginalVariables
from dwcore.branching.ryan_foster import RyanFoster
from dwcore.testing import check_branching_rule

BARE = {"heuristics": "off", "cuts": "off", "threads": 1}


@pytest.mark.parametrize(
    ("rule", "keeps"),
    [
        (OriginalVariables(), "all"),
        (OriginalVariables(selection="padberg-rinaldi", enforce="master"), "all"),
        (ComponentBoundBranching(heuristics="max-range-midrange"), "all"),
        (ComponentBoundBranching(heuristics="most-distinct-median"), "all"),
        (GenericBranching(), "all"),
        (RyanFoster(), "optimum"),
    ],
)
def test_rule_passes_the_kit(rule, keeps):
    assert check_branching_rule(rule, keeps=keeps, examples=10).depth >= 2


def test_ryan_foster_keeps_every_partition():
    assert check_branching_rule(RyanFoster(), shapes=["partitioning", "partitioning-identical"], examples=4).depth


class Sometimes:
    """A rule that declines half of the nodes, and notes which rules came before it on the path."""

    def __init__(self, rule, mixes):
        self.rule, self.name, self.mixes = rule, rule.name, mixes

    def branch(self, node):
        if node.random.random() < 0.5:
            for branching in self.rule.branch(node):
                self.mixes |= {(decision.rule, self.name) for decision in node.decisions}
                yield branching


def bins(seed, copies, sides, items=7):
    """Items in classes of bins that have a setup cost, and the optimum from a compact solve."""
    random = np.random.default_rng(seed)
    sizes, count = random.integers(4, 10, items), sum(copies)
    capacity = sizes.sum() * sides[0] // count + 4
    costs = np.repeat(
        np.column_stack((random.integers(0, 4, (len(copies), items)), 20 + np.arange(len(copies)))), copies, 0
    )
    matrix = np.vstack((np.tile(np.eye(items, items + 1), count), np.kron(np.eye(count), [*sizes, -capacity])))
    lower, upper = np.repeat([sides[0], -np.inf], (items, count)), np.repeat([sides[1], 0], (items, count))
    most = np.tile([sides[0]] * items + [1], count)
    model = dwcore.Model(costs.ravel(), matrix, lower, upper, upper=most, integer=True)
    compact = optimize.milp(costs.ravel(), integrality=1, bounds=(0, most), constraints=(matrix, lower, upper))
    return model, dwcore.Decomposition(constraints=[[items + k] for k in range(count)]), compact.fun


def test_mixed_rules_along_one_path():
    mixes = set()
    rules = [GenericBranching(), RyanFoster(), ComponentBoundBranching(), OriginalVariables()]
    for seed, copies, sides in itertools.product(range(2), ([4], [2, 2]), ((1, 1), (1, np.inf), (2, 2))):
        model, blocks, optimum = bins(seed, copies, sides, items=4 if sides[0] > 1 else 7)
        for shift in (0, 1):
            order = [Sometimes(rule, mixes) for rule in rules[shift:] + rules[:shift]]
            result = dwcore.solve(model, blocks, branching=order, seed=seed, strong_branching="off", **BARE)
            assert result.objective == pytest.approx(optimum)
    assert mixes == set(itertools.product([rule.name for rule in rules], repeat=2))


def test_gub_branching_reaches_the_optimum():
    rule, paths = OriginalVariables(gub=True), []

    class SetsFirst:
        def branch(self, node):
            offered = sorted(rule.branch(node), key=lambda branching: not isinstance(branching.key, tuple))
            paths.extend(branching.key for branching in offered[:1])
            return offered[:1]

    for seed in range(4):
        model, blocks, optimum = bins(seed, [1] * 5, (1, 1), items=9)
        assert dwcore.solve(model, blocks, branching=SetsFirst(), **BARE).objective == pytest.approx(optimum)
    assert any(isinstance(key, tuple) for key in paths)


def test_classes_of_generic_are_nested_or_disjoint():
    rule, depths = GenericBranching(), []

    class Watched:
        name = rule.name

        def branch(self, node):
            classes = [cut.bounds for decision in node.decisions for cut in decision.child.cuts]
            for one, other in itertools.combinations(classes, 2):
                assert all(
                    a == b.complement() for a, b in [p for p in zip(one, other, strict=False) if p[0] != p[1]][:1]
                )
            depths.append(len(classes))
            return rule.branch(node)

    for seed in range(3):
        model, blocks, optimum = bins(seed, [4], (2, 2), items=5)
        assert dwcore.solve(model, blocks, branching=Watched(), **BARE).objective == pytest.approx(optimum)
    assert max(depths) >= 4
