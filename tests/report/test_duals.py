"""Duals are tested by what makes them optimal, on the model as it was given."""

import copy
import json
import pickle

import numpy as np
import pytest
from scipy import sparse
from two_stage_models import random_two_stage

import dwcore
from dwcore.cli.main import main
from dwcore.plugins import LinearCut, Priced
from dwcore.report import duals as dual_module
from dwcore.testing.shapes import SHAPES, drawn


def relaxed(model):
    model = copy.copy(model)
    model.integer = np.zeros_like(model.integer)
    return model


def assert_optimal_duals(result, model):
    assert list(result.duals) == list(model.row_names)
    assert list(result.reduced_costs) == list(model.variable_names)
    x, y, d = (np.array(list(part.values())) for part in (result.solution, result.duals, result.reduced_costs))
    scale = np.abs(model.cost).max(initial=0.0) or 1.0
    assert d == pytest.approx(model.cost - model.matrix.T @ y, abs=1e-6 * scale)
    sign, value = -1 if model.maximize else 1, model.constant
    for duals, values, lower, upper in (
        (y, model.matrix @ x, model.row_lower, model.row_upper),
        (d, x, model.lower, model.upper),
    ):
        used = duals != 0
        sides = np.where(sign * duals > 0, lower, upper)[used]
        assert np.isfinite(sides).all(), "dual feasibility"
        assert np.abs(duals[used] * (values[used] - sides)).max(initial=0.0) <= 1e-5 * scale, "complementary slackness"
        value += duals[used] @ sides
    assert value == pytest.approx(result.objective, rel=1e-7, abs=1e-5 * scale), "strong duality"


@pytest.fixture
def lp_sizes(monkeypatch):
    """The rows of each LP that is solved for duals."""
    sizes, solve = [], dual_module._row_duals
    monkeypatch.setattr(dual_module, "_row_duals", lambda m, *rest: sizes.append(m.shape[0]) or solve(m, *rest))
    return sizes


@pytest.mark.parametrize("shape", SHAPES)
def test_duals_of_every_shape(shape):
    case = drawn(shape, 3)
    model = relaxed(case.model)
    for blocks in (case.decomposition, dwcore.Decomposition(constraints=[])):
        result = dwcore.solve(model, blocks, threads=1, algorithm="dantzig-wolfe", race=False)
        if result.status == "optimal":
            assert_optimal_duals(result, model)
        else:
            assert (result.duals, result.reduced_costs) == (None, None)


@pytest.mark.parametrize("shape", ["identical", "linking", "maximize"])
def test_the_blocks_complete_the_duals_when_they_are_read(shape, lp_sizes):
    case = drawn(shape, 1)
    model = relaxed(case.model)
    first = dwcore.solve(model, case.decomposition, threads=1, algorithm="dantzig-wolfe", race=False)
    started = dwcore.solve(model, case.decomposition, algorithm="dantzig-wolfe", race=False, start=first.solution)
    assert lp_sizes == []
    for result in (pickle.loads(pickle.dumps(first)), started):
        assert_optimal_duals(result, model)
    assert lp_sizes == [sum(row[0] is not None for row in case.rows)] * 2


def test_json_does_not_wait_for_the_duals_of_a_large_decomposed_lp(tmp_path, monkeypatch):
    monkeypatch.setattr("dwcore.report.duals._UNASKED_EFFORT", 0.0)
    case = drawn("covering", 1)
    result = dwcore.solve(relaxed(case.model), case.decomposition, threads=1, race=False)
    result.write_json(tmp_path / "unread.json")
    duals = result.duals
    result.write_json(tmp_path / "read.json")
    assert [json.loads((tmp_path / f"{name}.json").read_text())["duals"] for name in ("unread", "read")] == [
        None,
        duals,
    ]


def test_the_command_waits_for_the_duals_if_asked(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("dwcore.report.duals._UNASKED_EFFORT", 0.0)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.lp").write_text("max\n 3 x + 2 y\nst\n a: x <= 4\n b: y <= 4\n both: x + y <= 5\nend\n")
    (tmp_path / "a.dec").write_text("NBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nb\nMASTERCONSS\nboth\n")
    command = ["solve", "a.lp", "--dec", "a.dec", "--quiet", "--no-race", "--threads", "1"]
    for flags, duals in (([], None), (["--duals"], pytest.approx({"a": 1, "b": 0, "both": 2}))):
        assert main([*command, "--json", "a.json", *flags]) == 0
        assert json.loads((tmp_path / "a.json").read_text())["duals"] == duals
    assert main([*command, "--duals"]) != 0
    assert "--duals needs --json" in capsys.readouterr().err


def test_duals_after_benders():
    models = [relaxed(random_two_stage(seed, integer_blocks=False)) for seed in range(6)]
    results = [dwcore.solve(model, algorithm="benders", threads=1) for model in models]
    solved = [(result, model) for result, model in zip(results, models, strict=True) if result.status == "optimal"]
    assert len(solved) >= 3
    for result, model in solved:
        assert result.method == "benders"
        assert_optimal_duals(result, model)


def test_duals_of_rows_that_enter_the_master_only_when_violated():
    random = np.random.default_rng(0)
    matrix = sparse.vstack((sparse.kron(sparse.eye(3), np.ones((1, 4))), random.integers(1, 9, (600, 12))))
    model = dwcore.Model(random.integers(1, 9, 12), matrix, -np.inf, [3] * 3 + [40] * 600, maximize=True)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0], [1], [2]]), threads=1, race=False)
    assert result.method == "branch-and-price"
    assert_optimal_duals(result, model)


def test_reduced_costs_include_the_duals_of_lazy_constraints():
    class AtMostFive:
        lazy = True

        def separate(self, node):
            yield LinearCut({0: 1, 1: 1}, upper=5)

    model = dwcore.Model([3, 1], np.eye(2), upper=10, row_upper=4, maximize=True)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0], [1]]), cuts=AtMostFive())
    assert result.objective == pytest.approx(13)
    assert result.duals == pytest.approx({"r0": 2, "r1": 0})
    assert result.reduced_costs == pytest.approx({"x0": 0, "x1": 0})


def test_duals_of_a_declared_lp():
    def cheaper_way(problem):
        return Priced([np.eye(2)[problem.cost.argmin()]], problem.cost.min())

    model = dwcore.DeclaredModel([-np.inf], [1.5], row_names=["road"])
    model.add_block(cheaper_way, [[1, 0]], cost=[1, 4], integer=False, copies=2, names=["by_road", "by_air"])
    result = dwcore.solve(model)
    assert result.duals == pytest.approx({"road": -3})
    assert result.reduced_costs == pytest.approx({"by_road": 4, "by_air": 4})


def test_integer_variables_and_unfinished_solves_have_no_duals():
    case = drawn("covering", 1)
    for model, options in ((case.model, {}), (relaxed(case.model), {"node_limit": 0})):
        result = dwcore.solve(model, case.decomposition, threads=1, **options)
        assert (result.duals, result.reduced_costs) == (None, None)
