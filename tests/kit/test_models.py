"""The strategy's models, the enumeration behind the checks, and the kinds of models that the checks take."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import find, given, settings

import dwcore
from dwcore.plugins import Priced
from dwcore.testing import SHAPES, BlockModel, block_models, check_branching_rule, check_pricer, check_separator
from dwcore.testing.case import Case
from dwcore.testing.highs import minimum
from dwcore.testing.shapes import drawn


@pytest.mark.parametrize("shape", SHAPES)
def test_every_size_builds_and_its_repr_replays(shape):
    for seed, size in product(range(6), (1, 2, 100)):
        example = drawn(shape, seed, size)
        assert eval(repr(example), {"BlockModel": BlockModel}) == example
        assert example.model.matrix.shape == (len(example.rows), len(example.variables))


def test_most_are_feasible_and_many_branch():
    results = []

    @settings(max_examples=80)
    @given(block_models())
    def collect(example):
        plain = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}
        results.append(dwcore.solve(example.model, example.decomposition, node_limit=2, **plain))

    collect()
    assert np.mean([result.nodes > 1 for result in results]) >= 0.4
    assert np.mean([result.status == "infeasible" for result in results]) <= 0.15


def test_they_shrink():
    assert len(find(block_models("two-classes"), lambda example: len(example.variables) > 4).variables) <= 6


def test_shapes_have_the_classes_that_their_names_promise():
    for seed in range(5):
        for shape, copies in (("shuffled", [3]), ("two-classes", [2, 2]), ("near-identical", [1, 2])):
            assert sorted(block.copies for block in Case(drawn(shape, seed), {}).blocks) == copies


@pytest.mark.parametrize("shape", ["identical", "master-integer", "negative-integer", "maximize", "infeasible"])
def test_enumeration_agrees_with_highs(shape):
    for seed in range(3):
        example = drawn(shape, seed)
        model, solutions = example.model, Case(example, {}).solutions
        least, _ = minimum(model, -model.cost if model.maximize else model.cost, model.lower, model.upper)
        assert solutions.complete
        assert solutions.costs.min(initial=np.inf) == pytest.approx(least)


def test_enumeration_lists_every_solution_once():
    example = drawn("partitioning", 1, size=2)
    model, solutions = example.model, Case(example, {"reformulation": "convexification"}).solutions
    feasible = [x for x in product((0, 1), repeat=len(model.cost)) if not model.violation(np.array(x))]
    assert feasible
    assert sorted(tuple(solutions.by_name(s).values()) for s in range(len(solutions))) == feasible


PAIRS = np.array([np.isin(range(5), pair) for size in (1, 2) for pair in combinations(range(5), size)], dtype=float)


def price_pairs(problem, points=PAIRS):
    inside = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
    values = inside @ problem.cost + 3 * problem.cost_weight
    return Priced([dwcore.Column(x, 3) for x in inside[np.argsort(values)[:1]]], values.min(initial=np.inf))


def declared():
    model = dwcore.DeclaredModel([1] * 5, 1)
    model.add_block(price_pairs, np.eye(5), copies=3, optional=True, column_costs="real")
    return model


def test_declared_models():
    # Five items make two pairs and a single in 15 ways.
    assert len(Case(declared(), {}).solutions) == 15
    assert check_branching_rule("compbnd", models=[declared()]).checks
    assert check_pricer(price_pairs, models=[declared()]).checks
    with pytest.raises(AssertionError, match=r"(?s)claims the bound.*The model is models\[0\]"):
        check_pricer(lambda problem: price_pairs(problem, PAIRS[:-1]), models=[declared()])


def test_a_model_with_its_decomposition():
    example = drawn("knapsack-master", 0)
    assert check_branching_rule("original", models=[(example.model, example.decomposition)]).models == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: block_models("identicle"), "did you mean 'identical'"),
        (lambda: check_branching_rule("original", shapes=["nothing"]), "unknown shape"),
        (lambda: check_branching_rule("original", keeps="some"), "keeps must be"),
        (lambda: check_branching_rule("original", examples=0), "examples must be"),
        (lambda: check_branching_rule("original", models=drawn("identical", 0)), "models must be a list"),
        (lambda: check_branching_rule("original", node_limt=1), "did you mean 'node_limit'"),
        (lambda: check_branching_rule("original,compbnd"), "takes one branching rule"),
        (lambda: check_separator(object()), "is not a separator"),
        (lambda: check_pricer(price_pairs), "only declared blocks"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(dwcore.InputError, match=message):
        call()
