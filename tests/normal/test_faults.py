"""Models on which the normal form once gave a wrong answer, or none."""

from __future__ import annotations

from itertools import permutations

import numpy as np
import pytest

import dwcore


def _chain(equations: list[list[int]], cost: np.ndarray, upper: np.ndarray, first: int) -> dwcore.Result:
    """Four binaries, which can earn 5, beside some equations. Taking the first two needs amount `first` to be 1."""
    amounts, count = len(cost), len(equations)
    matrix = np.zeros((count + 3, amounts + 4))
    matrix[:count, :amounts] = equations
    matrix[count:, amounts:] = [[1, 1, 0, 0], [0, 0, 2, 3], [1, 1, 1, 1]]
    matrix[count, first] = -1
    model = dwcore.Model(
        [*cost, -1, -2, -3, -1],
        matrix,
        [0] * count + [-np.inf] * 3,
        [0] * count + [1, 4, 2],
        upper=[*upper, 1, 1, 1, 1],
        integer=[False] * amounts + [True] * 4,
    )
    blocks = dwcore.Decomposition(constraints=[list(range(count + 1)), [count + 1]])
    return dwcore.solve(model, blocks, race=False, threads=1)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_dependent_equation_leaves_no_trace_that_binds(order: tuple[int, ...]) -> None:
    equations = np.array([[-5, 18, 0], [0, -19, 23], [-1500, 5457, -69]])[:, order]
    is_first = np.array(order) == 0
    result = _chain(equations.tolist(), -1.0 * is_first, np.where(is_first, 10, np.inf), order.index(0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-15))


def test_costs_that_cancel_leave_no_trace_that_pays() -> None:
    equations = np.array([[0, 13, -6, 0], [0, -12, 0, 11], [16, 0, 0, -2]])
    result = _chain(equations.tolist(), np.array([0, 100, 1]) @ equations, np.full(4, np.inf), 2)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-5))


def test_the_bound_of_a_copy_is_rounded_with_the_usual_tolerance() -> None:
    matrix = np.zeros((8, 8))
    matrix[:5, :6] = np.eye(5, 6) - np.eye(5, 6, 1)
    matrix[5, [0, 6]], matrix[6, [6, 7]], matrix[7, 7] = (1, 2), 1, 1
    model = dwcore.Model(
        [-10, 0, 0, 0, 0, 0, -1, -2],
        matrix,
        [0] * 5 + [-np.inf] * 3,
        [0] * 5 + [4, 1, 1],
        upper=[9, *[0.3 / 0.1] * 5, 1, 1],
        integer=[1, 0, 0, 0, 0, 0, 1, 1],
    )
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[list(range(6)), [7]]), race=False, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-32))


def test_a_block_without_rows_is_kept_on_the_way_back() -> None:
    model = dwcore.Model(
        [3, 1, 1, -1],
        [[2, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 0]],
        [3, 2, -np.inf],
        [np.inf, np.inf, 4],
        upper=[np.inf, np.inf, np.inf, 2],
        integer=[1, 0, 0, 0],
    )
    result = dwcore.solve(model, algorithm="benders", race=False, threads=1)
    assert result.objective == pytest.approx(3)
    assert [columns[0].values for columns in result.weighted_columns] == [{"x1": 3}, {"x2": 2}, {"x3": 2}]
