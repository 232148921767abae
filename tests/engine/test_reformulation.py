import itertools

import numpy as np
import pytest
from generated import assignment, cutting_stock
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import dwcore
from dwcore.model.partition import Partition
from dwcore.model.propagation import implied_bounds
from dwcore.model.reformulation import reformulate
from dwcore.model.solution import cutoff, round_up


def stacked(blocks, coupling=None, costs=None, **traits):
    """The reformulation of binary blocks `matrix @ x <= 1` under one master row."""
    size = blocks[0].shape[1] * len(blocks)
    matrix = sparse.vstack([np.ones((1, size)) if coupling is None else coupling, sparse.block_diag(blocks)])
    model = dwcore.Model(
        np.ones(size) if costs is None else costs, matrix, row_upper=1, **{"upper": 1, "integer": True} | traits
    )
    rows = np.r_[-1, np.repeat(np.arange(len(blocks)), [block.shape[0] for block in blocks])]
    return reformulate(model, Partition.from_rows(model, rows))


def edges(pairs):
    return np.eye(6)[[a for a, _ in pairs]] + np.eye(6)[[b for _, b in pairs]]


RING = edges([(k, (k + 1) % 6) for k in range(6)])
TRIANGLES = edges([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)])


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from(["ring", "triangles", "random"]))
def test_shuffled_copies_are_merged_under_a_map_that_is_right(seed, kind):
    random = np.random.default_rng(seed)
    block = {
        "ring": RING,
        "triangles": TRIANGLES,
        "random": np.vstack([random.integers(0, 2, (4, 6)) + np.eye(4, 6), np.ones(6)]),
    }[kind]
    problem = stacked([block[random.permutation(len(block))][:, random.permutation(6)] for _ in range(3)])
    assert [b.copies for b in problem.blocks] == [3]
    for members in problem.members[0]:
        rows = problem.model.matrix[1:][:, members].toarray()
        assert sorted(map(tuple, rows[rows.any(axis=1)])) == sorted(map(tuple, problem.blocks[0].matrix.toarray()))


def test_blocks_that_colour_refinement_cannot_tell_apart_stay_apart():
    assert [block.copies for block in stacked([RING, TRIANGLES, RING]).blocks] == [2, 1]


@pytest.mark.parametrize("trait", ["costs", "coupling", "upper", "integer"])
def test_one_different_number_keeps_blocks_apart(trait):
    values = np.r_[np.ones(11), 0 if trait == "integer" else 2]
    assert len(stacked([RING, RING], **{trait: values[None] if trait == "coupling" else values}).blocks) == 2


def test_missing_bounds_are_derived_or_else_the_class_stays_unmerged():
    assert stacked([np.array([[0.3, 0.5]])] * 2, upper=np.inf).blocks[0].upper.tolist() == [3, 2]
    assert [block.copies for block in stacked([np.array([[1.0, -1.0]])] * 2, upper=np.inf).blocks] == [1, 1]


@pytest.mark.parametrize(
    ("costs", "integer", "step"),
    [
        ([4, 6], True, 2),
        ([0.25, 0.1], True, 0.05),
        ([1, np.pi], True, 0),
        ([1, 1], [True, False], 0),
        ([3, 0], [True, False], 3),
    ],
)
def test_a_bound_is_rounded_only_by_a_step_that_divides_every_objective(costs, integer, step):
    problem = stacked([np.ones((1, 2))], costs=costs, integer=integer)
    assert problem.objective_step == pytest.approx(step)
    assert round_up(problem, 6.01) == pytest.approx(6 + step if step else 6.01)
    assert round_up(problem, 6 + 1e-9) <= 6 + 1e-9
    assert 6 - step - 2e-6 < cutoff(problem, 6) < 6
    assert cutoff(problem, 6) > 6 - step or not step


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_propagation_loses_no_point(seed):
    random = np.random.default_rng(seed)
    matrix, centre = random.integers(-3, 4, (3, 4)), random.integers(-4, 5, 3)
    sides = centre - random.choice([0, 2, np.inf], 3), centre + random.choice([0, 2, np.inf], 3)
    points = np.array(list(itertools.product(range(-2, 3), repeat=4)))
    points = points[((points @ matrix.T >= sides[0]) & (points @ matrix.T <= sides[1])).all(axis=1)]
    bounds = implied_bounds(sparse.csr_array(matrix * 1.0), *sides, np.full(4, -2.0), np.full(4, 2.0), np.ones(4, bool))
    assert not len(points) if bounds is None else ((points >= bounds[0]) & (points <= bounds[1])).all()


@pytest.mark.parametrize("stabilization", ["none", "smoothing", "hybrid", "box", "auto"])
def test_the_root_bound_is_that_of_the_master_over_all_points(stabilization):
    model, blocks = assignment(3, 10, 2)
    points = np.array(list(itertools.product([0, 1], repeat=10)))
    fitting = [points[points @ model.matrix[[10 + k]].data <= model.row_upper[10 + k]] for k in range(3)]
    lift = sparse.block_diag([p.T for p in fitting])
    rows = sparse.vstack([model.matrix[:10] @ lift, sparse.block_diag([np.ones((1, len(p))) for p in fitting])])
    bound = linprog(model.cost @ lift, A_eq=rows, b_eq=np.ones(13)).fun
    result = dwcore.solve(model, blocks, root_only=True, stabilization=stabilization)
    assert (result.root_bound, result.root.objective, result.nodes) == (pytest.approx(bound), pytest.approx(bound), 1)


def test_chvatals_cutting_stock_example_has_the_published_bound_and_optimum():
    model, blocks = cutting_stock(100, [45, 36, 31, 14], [97, 610, 395, 211], 500)
    assert dwcore.solve(model, blocks, root_only=True).root_bound == pytest.approx(452.25)
    result = dwcore.solve(model, blocks)
    assert (result.status, result.objective, result.method, len(result.blocks)) == (
        "optimal",
        453,
        "branch-and-price",
        500,
    )
    assert {name: value for block in result.blocks for name, value in block.items()} == result.solution
