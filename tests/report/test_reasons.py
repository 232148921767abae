"""Conflicts and rays, checked with SciPy on the conditions that they name."""

import json
import logging
import pickle
import signal

import numpy as np
import pytest
from generated import cutting_stock
from scipy.optimize import Bounds, LinearConstraint, milp
from two_stage_models import random_two_stage

import dwcore
from dwcore.diagnosis import by_rows
from dwcore.plugins import LinearCut, Priced
from dwcore.runtime import effort
from dwcore.testing.shapes import drawn

NO_BLOCKS = dwcore.Decomposition(constraints=[])


def conditions_of(conflict):
    return {(kind, name) for kind in ("rows", "lower", "upper", "integers") for name in getattr(conflict, kind)}


def has_solution(model, conditions):
    rows = np.array([("rows", name) in conditions for name in model.row_names], bool)
    lower, upper, integer = (
        np.array([(kind, name) in conditions for name in model.variable_names])
        for kind in ("lower", "upper", "integers")
    )
    found = milp(
        np.zeros(len(model.cost)),
        constraints=LinearConstraint(model.matrix[rows], model.row_lower[rows], model.row_upper[rows]),
        bounds=Bounds(np.where(lower, model.lower, -np.inf), np.where(upper, model.upper, np.inf)),
        integrality=integer,
        options={"time_limit": 5},
    )
    assert found.status in (0, 2), found.message
    return found.success


def assert_conflicts(model, conflict):
    conditions = conditions_of(conflict)
    assert not has_solution(model, conditions)
    for condition in conditions if conflict.is_minimal else ():
        assert has_solution(model, conditions - {condition}), condition


def random_lp(seed):
    """Rows of all kinds and scales, of which a few conflict."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-4, 5, (14, 6)) * (random.random((14, 6)) < 0.5)
    sides, kind = random.integers(-6, 7, 14), random.integers(6, size=14)
    scale = 10.0 ** random.integers(-3, 5, 14)
    return dwcore.Model(
        0,
        matrix * scale[:, None],
        np.where(kind < 3, sides * scale, -np.inf),
        np.where(kind >= 2, (sides + 3 * (seed % 2)) * scale, np.inf),
        lower=random.choice([-np.inf, -20, 0], 6),
        upper=random.choice([np.inf, 30], 6),
    )


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 14, 55])
def test_an_infeasible_lp_has_a_minimal_conflict(seed):
    model = random_lp(seed)
    conflict = dwcore.solve(model, NO_BLOCKS).conflict
    assert conflict.is_minimal and not conflict.integers
    assert_conflicts(model, conflict)


@pytest.mark.parametrize("shape", ["infeasible", "infeasible-block"])
@pytest.mark.parametrize("seed", range(2))
def test_an_infeasible_mip_has_a_conflict_in_the_blocks_that_it_names(shape, seed):
    case = drawn(shape, seed)
    conflict = dwcore.solve(case.model, case.decomposition, threads=1).conflict
    assert_conflicts(case.model, conflict)
    places = {case.rows[case.model.row_names.index(name)][0] for name in conflict.rows}
    assert set(conflict.blocks) == places - {None}
    assert (conflict.empty_block is not None) == (shape == "infeasible-block")


def test_integrality_alone_can_conflict():
    model = dwcore.Model(
        1, [[1, 1, 0, 0], [0, 0, 2, -2], [1, 0, 1, 0]], 1, [2, 1, 9], upper=5, integer=True, row_names=["a", "odd", "c"]
    )
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[["a"], ["odd"]]))
    assert conditions_of(result.conflict) == {("rows", "odd"), ("integers", "x2"), ("integers", "x3")}
    assert (result.conflict.empty_block, result.conflict.is_minimal) == (1, True)
    assert "Block 1, counted from 0, has no solution." in result.summary()


@pytest.mark.parametrize(
    ("row", "lower", "upper", "integer", "expected"),
    [
        ([4, 6], 7, 7, True, True),
        ([0.4, -0.6], 0.61, 0.79, True, True),
        ([0.1, 0.2], 0.1 + 0.2, 0.1 + 0.2, True, False),
        ([4, 6], 7, 8, True, False),
        ([4, 6], -2, -1, True, False),
        ([4, 6], 7, 7, [True, False], False),
        ([2**0.5, 1], 0.5, 0.6, True, False),
    ],
)
def test_a_row_is_indivisible_only_if_its_steps_miss_its_range(row, lower, upper, integer, expected):
    assert by_rows._has_indivisible_row(dwcore.Model(0, [row], lower, upper, integer=integer)) == expected


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (dwcore.Model(1, [[1]], lower=2, upper=1), {("lower", "x0"), ("upper", "x0")}),
        (
            dwcore.Model(1, [[1]], lower=0.2, upper=0.8, integer=True),
            {("lower", "x0"), ("upper", "x0"), ("integers", "x0")},
        ),
        (dwcore.Model(1, [[1]], 2, 1), {("rows", "r0")}),
        (dwcore.Model(1, [[1], [0]], 1), {("rows", "r1")}),
    ],
)
def test_the_smallest_conflicts(model, expected):
    conflict = dwcore.solve(model).conflict
    assert (conditions_of(conflict), conflict.is_minimal) == (expected, True)


def test_logical_constraints_conflict_with_the_rows_that_their_big_ms_come_from(tmp_path):
    (tmp_path / "m.lp").write_text(
        "Minimize\n x + y + s\nSubject To\n a: x >= 1\n b: y + s >= 1\n c: s <= 0.5\n d: x + y <= 30\n"
        " e: z = 1 -> x <= 3\nBounds\n x <= 10\n y <= 10\n 2 <= s <= 5\nBinary\n z\n"
        "Semi-continuous\n s\nSOS\n pick: S1:: x:1 y:2\nEnd\n"
    )
    conflict = dwcore.solve(tmp_path / "m.lp", NO_BLOCKS).conflict
    assert conflict.rows == ("a", "b", "c", "pick", "s is semi-continuous")
    assert (conflict.lower, conflict.upper, conflict.integers) == ({"s": 2}, {"s": 5}, ())


def test_a_conflict_after_benders():
    model = random_two_stage(1, integer_blocks=False)
    model.lower, model.upper = np.zeros(len(model.cost)), np.full(len(model.cost), 0.01)
    result = dwcore.solve(model, algorithm="benders", threads=1)
    assert (result.status, result.method) == ("infeasible", "benders")
    assert_conflicts(model, result.conflict)


def test_whole_blocks_are_named_where_the_undecomposed_model_is_too_hard(monkeypatch):
    monkeypatch.setattr(by_rows, "is_infeasible", lambda *_: None)
    model, blocks = cutting_stock(10, [6, 1, 7], [2, 1, 2], rolls=3)
    conflict = dwcore.solve(model, blocks, race=False).conflict
    assert (conditions_of(conflict), conflict.blocks) == ({("rows", "r0"), ("rows", "r2")}, (0, 1, 2))


def listed(*points):
    points = np.array(points, float).reshape(-1, 3)

    def cheapest(problem):
        inside = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
        return Priced(inside, (inside @ problem.cost).min(initial=np.inf))

    return cheapest


def test_a_declared_block_without_points_is_named():
    model = dwcore.DeclaredModel([1, 0, 0])
    for pricer in (listed([1, 0, 0]), listed()):
        model.add_block(pricer, np.eye(3))
    result = pickle.loads(pickle.dumps(dwcore.solve(model)))
    assert (result.conflict.empty_block, conditions_of(result.conflict)) == (1, set())


def test_master_rows_conflict_with_declared_blocks():
    """Pairs cannot cover three items exactly once, though halves of them can. The spare would do if it could be 1."""
    model = dwcore.DeclaredModel(np.ones(4), 1, row_names=["a", "b", "c", "other"])
    model.add_block(listed([1, 0, 0]), np.outer([0, 0, 0, 1], [1, 0, 0]))
    model.add_block(listed([1, 1, 0], [0, 1, 1], [1, 0, 1]), np.eye(4, 3), copies=2, optional=True)
    model.add_variables(np.eye(4, 1), upper=0.5, names=["spare"])
    conflict = dwcore.solve(model).conflict
    assert conditions_of(conflict) == {*(("rows", row) for row in "abc"), ("lower", "spare"), ("upper", "spare")}
    assert (conflict.blocks, conflict.empty_block, conflict.is_minimal) == ((1,), None, True)


def test_a_pricer_that_fails_in_the_search_does_not_cost_the_result():
    def failing(problem):
        raise ZeroDivisionError

    model = dwcore.DeclaredModel([2])
    model.add_block(failing, [[1]])
    assert dwcore.solve(model).status == "infeasible"


def test_nothing_in_the_model_is_blamed_for_a_lazy_constraint():
    class Impossible:
        lazy = True

        def separate(self, node):
            yield LinearCut({0: 1, 1: 1}, lower=3)

    model = dwcore.Model([1, 2], np.eye(2), row_upper=1, upper=1, integer=True)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0], [1]]), cuts=Impossible())
    assert (result.status, result.conflict) == ("infeasible", None)
    assert "No conflict among the model's own conditions" in result.summary()


def triangle():
    """Only integrality forbids it, and two more rows have nothing to do with that."""
    matrix = [[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 0, 1]]
    return dwcore.Model(1, matrix, 1, [1, 1, 1, 2, 2], upper=1, integer=True, row_names=["<b>a\x1b", *"bcde"])


@pytest.mark.parametrize("stop", ["budget", "Ctrl-C"])
def test_a_search_that_is_cut_short_keeps_its_conflict_and_says_so(monkeypatch, stop):
    calls, judge = [], by_rows.is_infeasible

    def interrupting(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return judge(*arguments)

    if stop == "budget":
        monkeypatch.setattr(effort, "CONFLICT_TRIAL", 0.15)
    else:
        monkeypatch.setattr(by_rows, "is_infeasible", interrupting)
    result = dwcore.solve(triangle(), NO_BLOCKS)
    assert not calls
    assert_conflicts(triangle(), result.conflict)
    assert not result.conflict.is_minimal and "not proven minimal" in result.summary()
    assert len(calls) <= 3


def test_the_search_has_only_the_time_that_the_solve_has_left(monkeypatch):
    monkeypatch.setattr("dwcore.runtime.limits.Limits.remaining", 0.0)
    result = dwcore.solve(random_lp(0), dwcore.Decomposition(constraints=[[0]]), race=False, time_limit=100)
    assert (result.status, result.conflict) == ("infeasible", None)


def test_the_conflict_is_in_every_output(tmp_path, capsys, caplog):
    with caplog.at_level(logging.INFO, "dwcore"):
        result = dwcore.solve(triangle(), NO_BLOCKS, verbose=True)
    assert result.conflict.rows == ("<b>a\x1b", "b", "c") and result.conflict.is_minimal
    assert_conflicts(triangle(), result.conflict)
    result.write_json(tmp_path / "a.json")
    result.write_report(tmp_path / "a.html")
    assert json.loads((tmp_path / "a.json").read_text())["conflict"]["rows"] == list(result.conflict.rows)
    for text in (result.summary(), capsys.readouterr().out, caplog.text):
        assert "<b>a\\x1b, b, c" in text
    for text in ((tmp_path / "a.html").read_text(encoding="utf-8"), result._repr_html_()):
        assert "&lt;b&gt;a\\x1b, b, c" in text


@pytest.mark.parametrize("seed", range(4))
def test_an_unbounded_model_has_a_ray(seed, tmp_path):
    case = drawn("unbounded", seed)
    model = case.model
    if seed % 2:
        model.cost, model.maximize = -model.cost, not model.maximize
    result = dwcore.solve(model, case.decomposition if seed < 2 else NO_BLOCKS, threads=1)
    ray = np.array([result.ray.get(name, 0.0) for name in model.variable_names])
    assert (model.cost @ ray > 0) == model.maximize and np.abs(ray).max() == 1
    for steps, lower, upper in (
        (ray, model.lower, model.upper),
        (model.matrix @ ray, model.row_lower, model.row_upper),
    ):
        assert np.isinf(upper[steps > 1e-9]).all() and np.isinf(lower[steps < -1e-9]).all()
    result.write_json(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["ray"] == result.ray
    assert all(name in result.summary() for name in result.ray) and result.conflict is None
