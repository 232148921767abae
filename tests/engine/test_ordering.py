"""Rows that only put identical blocks in order."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from compact_oracle import assert_agrees

import dwcore
from dwcore.model.partition import Partition
from dwcore.model.reformulation import reformulate
from dwcore.plugins import LinearCut, Separator

FIXTURES = Path(__file__).parent / "fixtures"
SIZES = np.array([7.0, 6, 5, 4, 4, 3])
BINS, WIDTH = 5, len(SIZES) + 2
USED, LOAD, SPARE = np.eye(WIDTH)[-2], np.append(SIZES, [0, 0]), np.eye(WIDTH)[-1]
CHAIN = list(itertools.pairwise(range(BINS)))


def packing(comparisons, costs=(3.0,) * BINS, sides=(0.0, np.inf)):
    """Bins of items, a setup and paid overtime. A comparison is (a, f, b, g, scale) for `f(a) >= g(b)`, scaled."""
    rows = [*np.kron(np.eye(BINS), np.append(SIZES, [-10, -1])), *np.tile(np.eye(len(SIZES), WIDTH), BINS)]
    bounds = [(-np.inf, 0.0)] * BINS + [(1.0, 1.0)] * len(SIZES)
    for a, f, b, g, scale in comparisons:
        rows.append(scale * (np.kron(np.eye(BINS)[a], f) - np.kron(np.eye(BINS)[b], g)))
        bounds.append(sorted(scale * np.array(sides)))
    cost = np.concatenate([np.append(np.zeros(len(SIZES)), [price, 1.25]) for price in costs])
    model = dwcore.Model(cost, rows, *np.transpose(bounds), upper=1, integer=np.tile(SPARE == 0, BINS))
    return model, dwcore.Decomposition(constraints=[[b] for b in range(BINS)])


def by(expression, pairs, scales=(1.0,)):
    return [(a, expression, b, expression, scale) for (a, b), scale in zip(pairs, itertools.cycle(scales))]


def copies(model):
    row_block = np.where(np.arange(len(model.row_names)) < BINS, np.arange(len(model.row_names)), -1)
    return sorted(block.copies for block in reformulate(model, Partition.from_rows(model, row_block)).blocks)


def check(model, blocks):
    plain = dwcore.solve(model, dwcore.Decomposition(), threads=1)
    result = dwcore.solve(model, blocks, race=False, threads=1, known_solution=plain.solution)
    assert_agrees(result, model)
    return result


@pytest.mark.parametrize(
    "comparisons",
    [
        by(USED, CHAIN),
        by(-USED, CHAIN),
        by(LOAD, CHAIN[::-1], (0.1, -3, 1e5, -1 / 3)),
        by(LOAD + 0.7 * SPARE - 2 * USED, [(3, 0), (4, 1), (0, 4), (1, 2)]),
        by(SPARE, CHAIN),
        by(LOAD, [(4, 2), (2, 1)]),
        by(LOAD, itertools.combinations(range(BINS), 2)),
        by(LOAD, [(2, 0), (2, 1), (4, 1), (4, 1)]),
        by(LOAD, [(0, 1)]) + by(-LOAD, [(2, 1)]),
        by(LOAD, [(0, 1)]) + by(USED, [(4, 3), (3, 2)]),
    ],
)
def test_ordered_blocks_merge_and_the_solution_is_sorted(comparisons):
    model, blocks = packing(comparisons)
    assert copies(model) == [BINS]
    assert check(model, blocks).method == "branch-and-price"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((by(USED, [*CHAIN, (4, 0)]),), [1] * 5),
        ((by(LOAD, [(0, 1), (1, 0)]) + by(LOAD, [(2, 3)]),), [1, 1, 3]),
        ((by(LOAD, [(0, 1)]) + by(-USED, [(1, 2)]),), [1, 1, 1, 2]),
        ((by(LOAD, CHAIN) + by(-USED, CHAIN),), [1] * 5),
        (([(0, LOAD, 1, np.roll(LOAD, 1), 1.0)],), [1, 1, 3]),
        (([(0, LOAD, 1, LOAD + 1e-9 * (np.eye(WIDTH)[0] - np.eye(WIDTH)[1]), 1.0)],), [1, 1, 3]),
        (([(0, USED, 1, SPARE, 1.0)],), [1, 1, 3]),
        (([(0, USED, 1, 2 * USED, 1.0)],), [1, 1, 3]),
        ((by(USED, CHAIN), (3, 3, 3, 3, 1)), [1] * 5),
        ((by(LOAD, CHAIN[:2]), (3,) * 5, (2.0, np.inf)), [1, 1, 1, 2]),
        ((by(USED, CHAIN[:2]), (3,) * 5, (0.0, 0.0)), [1, 1, 1, 2]),
        ((by(LOAD, CHAIN), (3,) * 5, (0.0, 2.0)), [1] * 5),
    ],
)
def test_rows_that_do_more_than_order_stay(arguments, expected):
    model, blocks = packing(*arguments)
    assert copies(model) == expected
    check(model, blocks)


def test_rows_stay_where_identical_blocks_cannot_merge():
    rows = [[1, -1, 0, 0], [0, 0, 1, -1], [1, 0, 1, 0], [-1, 0, 1, 0]]
    model = dwcore.Model([0, 1, 0, 1], rows, [-np.inf, -np.inf, 3, 0], [0, 0, 3, np.inf], integer=True)
    problem = reformulate(model, Partition.from_rows(model, np.array([0, 1, -1, -1])))
    assert problem.row_names == ("r2", "r3")


def test_the_start_the_root_and_the_master_fit_the_model(tmp_path):
    model, blocks = packing(by(-LOAD, CHAIN))
    apart = dwcore.solve(model, blocks, root_only=True, reformulation="convexification")
    merged = dwcore.solve(model, blocks, root_only=True)
    assert merged.root.objective == pytest.approx(apart.root.objective)
    assert merged.root.duals.keys() == apart.root.duals.keys()
    assert [merged.root.duals[name] for name in model.row_names[-len(CHAIN) :]] == [0] * len(CHAIN)
    activity = model.matrix @ np.array(list(merged.root.values.values()))
    assert ((activity > model.row_lower - 1e-6) & (activity < model.row_upper + 1e-6)).all()
    merged.write_master(tmp_path / "master.lp")
    assert dwcore.solve(tmp_path / "master.lp").objective == pytest.approx(merged.root.objective)
    best = dwcore.solve(model, blocks, race=True, threads=2)
    assert_agrees(best, model)
    assert dwcore.solve(model, blocks, start=best.solution, node_limit=0).solution == best.solution


def test_a_lazy_constraint_may_tell_the_copies_apart():
    class NotInTheFirstBin(Separator):
        lazy = True

        def separate(self, node):
            yield LinearCut({0: 1.0}, upper=0.0)

    model, blocks = packing(by(np.eye(WIDTH)[0], CHAIN))
    assert dwcore.solve(model, blocks, cuts=[NotInTheFirstBin()]).status == "infeasible"
    model, blocks = packing(by(LOAD, CHAIN))
    result = dwcore.solve(model, blocks, cuts=[NotInTheFirstBin()])
    assert result.status == "optimal"
    assert result.solution["x0"] == 0


def test_checkpoints_resume_with_the_blocks_that_they_had(tmp_path):
    model, blocks = packing(by(LOAD, CHAIN))
    path = tmp_path / "state"
    dwcore.solve(model, blocks, node_limit=0, checkpoint=path)
    assert_agrees(dwcore.solve(model, blocks, resume=path), model)
    dwcore.solve(model, blocks, resume=FIXTURES / "ordered-v1.checkpoint", checkpoint=path, node_limit=2)
    assert_agrees(dwcore.solve(model, blocks, resume=path), model)


@pytest.mark.parametrize("expression", [USED, LOAD])
def test_detection_sees_identical_blocks(expression):
    best = dwcore.detect(packing(by(expression, CHAIN))[0]).best
    assert [kind.copies for kind in best.classes] == [BINS]
    assert best.identical == 1 - 1 / BINS
