import gc
import itertools
import weakref

import cut_models
import numpy as np
import pytest
from cut_models import ALL_CUTS

import dwcore
from dwcore.cuts import cover, modk, subset_row
from dwcore.cuts.rank_one import rounded, rounding_rows
from dwcore.plugins import Priced
from dwcore.testing import check_separator
from dwcore.testing.case import Case
from dwcore.testing.shapes import drawn

BARE = {"heuristics": "off", "presolve": False, "fixing": False, "threads": 1}


def root(arguments, cuts):
    return dwcore.solve(*arguments, cuts=cuts, root_only=True, **BARE)


@pytest.mark.parametrize("name", ALL_CUTS)
def test_cuts_are_valid_on_all_shapes(name):
    assert check_separator(name, examples=6).checks >= 4


@pytest.mark.parametrize("name", ["mod-k", "chvatal-gomory"])
def test_cuts_are_valid_on_shifted_general_integers(name):
    assert check_separator(name, models=map(cut_models.integer_rows, range(25)), pricers=()).models >= 3


@pytest.mark.parametrize(
    ("name", "arguments", "before", "after"),
    [
        ("cover", cut_models.selection([5, 6, 5], [[4, 4, 5]], 7), -9.75, -6),
        ("cover", cut_models.selection([-5, -6, -5], [[-4, -4, -5]], -6), 6.25, 10),
        ("clique", cut_models.complete_graph(5), -2.5, -1),
        ("mod-k", cut_models.cycle(5), -2.5, -2),
        ("subset-row", cut_models.pairs(), 1.5, 2),
        ("chvatal-gomory", cut_models.pairs(upper=np.inf), 1.5, 2),
        ("chvatal-gomory", cut_models.pairs(4, per_bin=3), 4 / 3, 2),
        ("chvatal-gomory", cut_models.pairs(1, upper=np.inf, demand=5), 2.5, 3),
    ],
)
def test_known_gap_is_closed(name, arguments, before, after):
    assert root(arguments, "off").root.objective == pytest.approx(before)
    result = root(arguments, name)
    assert result.root.objective == pytest.approx(after)
    assert result.statistics.separators[name].found > 0
    assert result.statistics.separators[name].gain > 0


def test_clique_joins_conflicts_of_blocks_and_master():
    # The block forbids x0 with x1, and the master forbids x2 with either.
    arguments = cut_models.blocks([-1, -1, -1], [[1, 0, 1], [0, 1, 1]], -np.inf, 1, [[1, 1], [1]], [1, 1])
    assert root(arguments, "off").root.objective == pytest.approx(-1.5)
    assert root(arguments, "clique").root.objective == pytest.approx(-1)


@pytest.mark.parametrize(("name", "upper"), [("subset-row", 1), ("chvatal-gomory", 1), ("chvatal-gomory", np.inf)])
def test_rank_one_cuts_on_a_declared_block(name, upper):
    points = np.array([point for point in itertools.product((0, 1), repeat=3) if 0 < sum(point) < 3], dtype=float)

    def price(problem):
        allowed = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
        values = allowed @ problem.cost + problem.cost_weight
        return Priced([dwcore.Column(point, 1.0) for point in allowed], values.min(initial=np.inf))

    def declared():
        model = dwcore.DeclaredModel([1, 1, 1], upper)
        model.add_block(price, np.eye(3), copies=3, optional=True, column_costs="real")
        return (model,)

    assert root(declared(), "off").root.objective == pytest.approx(1.5)
    assert root(declared(), name).root.objective == pytest.approx(2)


def test_any_multipliers_give_a_valid_rank_one_cut():
    random, tight = np.random.default_rng(0), 0
    shapes = ("master-integer", "master-negative", "master-free", "continuous", "rays", "linking", "ranged")
    for given in [*map(cut_models.integer_rows, range(10)), *(drawn(shape, 1) for shape in shapes)]:
        solutions = Case(given, {}).solutions
        problem, rows = solutions.problem, rounding_rows(solutions.problem)
        for divisor in (2, 3, 4, 5):
            multipliers = dict(enumerate(random.integers(0, divisor, len(rows.side) + len(problem.blocks)).tolist()))
            cut = rounded(problem, rows, multipliers, divisor)
            assert solutions.satisfy(cut).all()
            cut.upper -= 1
            tight += not solutions.satisfy(cut).all()
    assert tight >= 10


def test_lifted_covers_are_valid_and_no_coefficient_can_rise():
    random, cuts = np.random.default_rng(0), 0
    points = np.array(list(itertools.product((0, 1), repeat=8)))
    for _ in range(300):
        weights = random.integers(2, 40, 8) / 4
        capacity = random.uniform(weights.max(), 0.8 * weights.sum())
        x = np.clip(random.uniform(-0.5, 1.5, 8), 0, 1)
        while weights @ x > capacity:
            x[random.integers(8)] *= random.choice([0, 0.8])
        alpha, (side,), _ = cover._best_covers(np.array([0, 8]), np.arange(8), weights, np.array([capacity]), x)
        if side >= 0:
            feasible, cuts = points[points @ weights <= capacity], cuts + 1
            assert alpha @ x > side == (feasible @ alpha).max()
            assert feasible[feasible @ alpha == side].any(axis=0).all()
    assert cuts >= 50


@pytest.mark.parametrize("k", [2, 3, 5])
def test_congruences_are_solved_whenever_they_can_be(k):
    random, solvable = np.random.default_rng(k), 0
    every = np.array(list(itertools.product(range(k), repeat=4)))
    for _ in range(100):
        matrix, sides = random.integers(0, k, (4, 4)) * (random.random((4, 4)) < 0.6), random.integers(0, k, 4)
        found, _ = modk._congruences(
            np.arange(0, 17, 4), np.tile(np.arange(4), 4), matrix.ravel() * 1.0, sides * 1.0, 4, k
        )
        assert (found @ matrix % k == 0).all() and (found @ sides % k == k - 1).all()
        assert bool(len(found)) == ((every @ matrix % k == 0).all(axis=1) & (every @ sides % k == k - 1)).any()
        solvable += bool(len(found))
    assert 10 < solvable < 90


def test_every_violated_triple_is_found():
    random, total = np.random.default_rng(0), 0
    for _ in range(100):
        entries, weights = random.choice(3, (7, 9), p=[0.55, 0.4, 0.05]), random.uniform(0.1, 1, 9)
        weights /= np.median(entries @ weights)
        triples, _, _ = subset_row._violated_triples(entries, weights)
        expected = {
            triple
            for triple in itertools.combinations(range(7), 3)
            if entries[list(triple)].sum(axis=0) // 2 @ weights >= 1.05
        }
        assert {tuple(sorted(triple)) for triple in triples.tolist()} == expected
        total += len(expected)
    assert total > 100


def test_a_separator_serves_several_solves_and_keeps_none_alive():
    separator, problems = cover.CoverCuts(), []
    for weights, best in (([4, 4, 5], -7), ([3, 3, 3, 3], -15)):
        result = root(cut_models.selection(5 + np.arange(len(weights)), [weights], 7), separator)
        assert result.root.objective == pytest.approx(best)
        problems.append(weakref.ref(result._master.problem))
    del result
    gc.collect()
    assert [problem() for problem in problems] == [None, None]
