"""Each step of the normal form on a program of a few rows: it runs, and the optimum and its duals come back."""

import numpy as np
import pytest
from compact_oracle import compact_optimum

import dwcore
from dwcore.normal.model import NormalModel, implied_step

INF = np.inf
KNAPSACK = [3, 4, 5]


def program(cost, rows, **more):
    """Rows are (lower, entries, upper). Short ones are filled with zeros."""
    matrix = [[*entries, *[0] * (len(cost) - len(entries))] for _, entries, _ in rows]
    return dwcore.Model(cost, matrix, [row[0] for row in rows], [row[2] for row in rows], **more)


def binaries(cost, rows, lower=(), upper=(), integer=()):
    """Three binaries, and other variables."""
    return program(cost, rows, lower=[0, 0, 0, *lower], upper=[1, 1, 1, *upper], integer=[1, 1, 1, *integer])


SPELLINGS = {
    "a bound as a row": binaries([-4, -5, -7], [(-INF, KNAPSACK, 8), (-INF, [0, 2], 2.5)]),
    "parallel rows": binaries([-4, -5, -7], [(-INF, KNAPSACK, 9), (-4, [-1.5, -2, -2.5], INF)]),
    "an idle row": binaries([-4, -5, -7], [(-INF, KNAPSACK, 8), (-INF, [1, 1, 1], 3)]),
    "a fixed variable": binaries([-4, -5, -7, 0], [(-INF, [*KNAPSACK, 2], 12)], [2], [2], [0]),
    "a slack": binaries([-4, -5, -7, 0], [(8, [*KNAPSACK, 1], 8)], [0], [INF], [0]),
    "a whole slack": binaries([-4, -5, -7, 0], [(8, [*KNAPSACK, 1], 8)], [0], [INF], [1]),
    "a total": binaries([-4, -5, -7, 0], [(0, [*KNAPSACK, -1], 0)], [0], [8], [0]),
    "a cost variable": binaries([0, 0, 0, 1], [(-INF, KNAPSACK, 8), (0, [4, 5, 7, 1], 0)], [-INF], [INF], [0]),
    "a complement": binaries([-4, -5, -7, 0], [(-INF, [3, 4, 0, -5], 3), (1, [0, 0, 1, 1], 1)], [0], [1], [1]),
    "a shift": program([-4, -5, -7], [(-INF, KNAPSACK, 38)], lower=[10, 0, 0], upper=[11, 1, 1], integer=True),
}


def solved(normal):
    ranges = {"lower": normal.lower, "upper": normal.upper, "integer": normal.integer}
    alone = dwcore.Model(normal.cost, normal.matrix, normal.row_lower, normal.row_upper, **ranges)
    return dwcore.solve(alone, dwcore.Decomposition(constraints=[]), threads=1)


def best_point(normal):
    return np.array(list(solved(normal).solution.values()))


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_of_a_knapsack_ends_as_one_row_of_three_binaries(name):
    normal = NormalModel.of(model := SPELLINGS[name])
    assert normal.matrix.shape == (1, 3) and normal.integer.all() and (normal.upper - normal.lower == 1).all()
    assert not normal.lower.any()
    x = normal.restored(z := best_point(normal))
    assert model.objective(x) == normal.objective(z) == pytest.approx(compact_optimum(model)[1])
    assert (model.matrix @ x <= model.row_upper).all() and (model.matrix @ x >= model.row_lower).all()
    assert normal.form.projected(x) == pytest.approx(z)


@pytest.mark.parametrize("name", list(SPELLINGS)[:-1])
def test_the_duals_of_the_relaxation_come_back_optimal(name):
    model = SPELLINGS[name]._rebuilt(integer=False)
    normal = NormalModel.of(model)
    y = normal.form.duals(np.array(list(solved(normal).duals.values())))
    bound = 0.0
    for prices, lower, upper in (
        (y, model.row_lower, model.row_upper),
        (model.cost - model.matrix.T @ y, model.lower, model.upper),
    ):
        binds = np.abs(prices) > 1e-9
        bound += prices[binds] @ np.where(prices > 0, lower, upper)[binds]
    assert bound == pytest.approx(compact_optimum(model)[1])


def test_a_plain_program_has_no_other_form():
    assert NormalModel.of(binaries([-4, -5, -7], [(-INF, KNAPSACK, 8)])) is None


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (binaries([-4, -5, -7, 0], [(10, [*KNAPSACK, 2], 10)], [0], [INF], [1]), -11),
        (binaries([-4, -5, -7, 0], [(10, [3, 4.5, 5, 1], 10)], [0], [INF], [1]), -11),
        (binaries([-4, -5, -7], [(-INF, KNAPSACK, 8), (-INF, [3, 4, 5.001], 8)]), -9),
    ],
    ids=["an even slack", "a whole slack beside halves", "almost parallel rows"],
)
def test_one_step_outside_a_rule_the_optimum_stays(model, optimum):
    normal = NormalModel.of(model) or model
    assert compact_optimum(normal)[1] == compact_optimum(model)[1] == optimum


@pytest.mark.parametrize(
    ("last", "side", "rows"), [([2, 2, 2, 3, 3, 3], 5, 2), ([2, 2, 2, 3, 3, 3], 6, 3), ([2, 2, 2, 3, 3, 3.001], 5, 3)]
)
def test_an_equation_goes_only_if_it_is_a_sum_of_others(last, side, rows):
    equations = [(1, [1, 1, 1], 1), (1, [0, 0, 0, 1, 1, 1], 1), (side, last, side)]
    model = program([3, 2, 1, 3, 2, 1], equations, upper=1, integer=True)
    normal = NormalModel.of(model) or model
    assert len(normal.row_names) == rows and compact_optimum(normal) == compact_optimum(model)


@pytest.mark.parametrize(("gap", "is_relaxed"), [(40, True), (40.5, False)])
def test_times_need_not_be_integers_if_all_their_differences_are(gap, is_relaxed):
    rows = [(-INF, [1, -1, 200], 200 - gap), (-INF, [-1, 1, -200], -gap), (-INF, [0, 2], 150)]
    normal = NormalModel.of(program([0, 0, 1], rows, upper=[100, 100, 1], integer=True))
    assert normal.integer.tolist() == [not is_relaxed, not is_relaxed, True]
    x = normal.restored(best_point(normal))
    assert (x == x.round()).all() and abs(x[0] - x[1]) >= gap


@pytest.mark.parametrize(
    ("weights", "price", "step"), [([3, 4, 5], 2, 2), ([3, 4.5, 5], 2, 1), ([3, 4, 5], 0.5, 0.5), ([3, np.pi, 5], 2, 0)]
)
def test_a_paid_slack_beside_integers_leaves_the_objective_a_step(weights, price, step):
    model = binaries([-4, -6, -8, price], [(-INF, [*weights, -1], 8)], [0], [INF], [0])
    assert implied_step(model) == step


def test_two_continuous_variables_in_a_row_leave_no_step():
    model = binaries([-4, -6, -8, 2, 0], [(-INF, [*KNAPSACK, -1, -1], 8)], [0, 0], [INF, 0.3], [0, 0])
    assert implied_step(model) in (0, 0.2)
