"""A solve of the normal form speaks of the model as it was written."""

import logging

import numpy as np
import pytest
import two_stage_models
from compact_oracle import compact_optimum
from setup_models import INF, Draft

import dwcore
from dwcore.plugins import Heuristic, Observer, SolutionFound
from dwcore.solver import written
from dwcore.testing.rewrites import rewrite
from dwcore.testing.strategies import spelling_of

SIZES, BINS = (7, 7, 4, 4, 4, 2, 6), 5


def packing(roomy=True):
    """Bins of 10 with a variable for each load, a variable for the cost, and each cover as two inequalities."""
    draft = Draft()
    total = draft.variable(1, INF, lower=-INF)
    covers, costs = [{} for _ in SIZES], {total: -1}
    for k in range(BINS if roomy else 2):
        used, load = draft.variable(0, 1, True), draft.variable(0, INF)
        x = [draft.variable(0, 1, True) for _ in SIZES]
        draft.rows += [(k, 0, dict(zip(x, SIZES, strict=True)) | {load: -1}, 0), (k, -INF, {load: 1, used: -10}, 0)]
        costs[used] = 3
        for terms, j in zip(covers, x, strict=True):
            terms[j] = 1
    draft.rows += [(None, *row) for terms in covers for row in ((1, terms, INF), (-INF, terms, 1))]
    draft.rows.append((None, 0, costs, 0))
    return draft.build()


MODEL, BLOCKS = packing()
OPTIMUM = compact_optimum(MODEL)[1]


@pytest.fixture
def solve(caplog):
    def logged(*arguments, **options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "dwcore"):
            return dwcore.solve(*arguments, **{"threads": 1, "race": False} | options), caplog.text

    return logged


def vector(values):
    return np.array([values[name] for name in MODEL.variable_names])


def assert_holds(x):
    assert (MODEL.matrix @ x >= MODEL.row_lower - 1e-6).all() and (MODEL.matrix @ x <= MODEL.row_upper + 1e-6).all()


def test_the_solution_and_its_columns_have_the_written_variables(solve):
    result, log = solve(MODEL, BLOCKS)
    assert "Normal form: 12 of 25 rows, 40 of 46 variables." in log and "Pricing by knapsack in 1 class." in log
    assert result.objective == result.bound == OPTIMUM
    assert_holds(vector(result.solution))
    for values, columns in zip(result.blocks, result.weighted_columns, strict=True):
        mixed = {name: sum(c.weight * c.values.get(name, 0) for c in columns) for name in values}
        assert mixed == pytest.approx(values) and len(values) == len(SIZES) + 2


def test_the_root_is_that_of_the_written_master(solve):
    root, plain = (solve(MODEL, BLOCKS, cuts="off", heuristics="off", presolve=on)[0].root for on in (True, False))
    assert root.objective == pytest.approx(plain.objective) and root.duals.keys() == plain.duals.keys()
    assert_holds(x := vector(root.values))
    assert MODEL.objective(x) == pytest.approx(root.objective)
    rows = [MODEL.row_names.index(name) for name in root.duals]
    y = np.array(list(root.duals.values()))
    sides = np.where(y > 0, MODEL.row_lower[rows], MODEL.row_upper[rows])
    rest = np.setdiff1d(np.arange(len(MODEL.row_names)), rows)
    cost = (MODEL.cost - y @ MODEL.matrix[rows]).round(9)
    ranges = {"lower": MODEL.lower, "upper": MODEL.upper, "integer": MODEL.integer}
    lagrangian = dwcore.Model(cost, MODEL.matrix[rest], MODEL.row_lower[rest], MODEL.row_upper[rest], **ranges)
    assert compact_optimum(lagrangian)[1] + y[y != 0] @ sides[y != 0] == pytest.approx(root.objective)


def test_a_start_is_given_and_returned_in_the_written_variables(solve):
    start = solve(MODEL, BLOCKS)[0].solution
    result, log = solve(MODEL, BLOCKS, start=start, node_limit=0, heuristics="off")
    assert "Normal form" in log and result.solution == pytest.approx(start)


def test_an_observer_sees_written_solutions(solve):
    class Solutions(Observer):
        def observe(self, event):
            if isinstance(event, SolutionFound):
                seen.append(event.solution)

    seen = []
    assert "Normal form" in solve(MODEL, BLOCKS, observers=Solutions())[1]
    assert seen
    for solution in seen:
        assert_holds(np.array([solution.get(name, 0.0) for name in MODEL.variable_names]))


def test_a_plug_in_keeps_the_written_blocks_and_their_kernel(solve):
    class Looking(Heuristic):
        def search(self, node):
            return []

        def before_root(self, start):
            sizes.update(block.size for block in start.problem.blocks)
            return []

    sizes = set()
    result, log = solve(MODEL, BLOCKS, heuristics=Looking())
    assert "The master keeps the model's spelling, because of the plug-in Looking." in log
    assert result.objective == OPTIMUM and sizes == {len(SIZES) + 2}
    assert result.statistics.pricers.keys() == {"knapsack"}


def test_a_checkpoint_is_of_the_written_model(solve, tmp_path):
    log = solve(MODEL, BLOCKS, checkpoint=tmp_path / "state", node_limit=1, heuristics="off")[1]
    assert "because of the option checkpoint" in log
    assert solve(MODEL, BLOCKS, resume=tmp_path / "state")[0].objective == OPTIMUM


def test_a_conflict_names_written_rows(solve):
    model, blocks = packing(roomy=False)
    result, log = solve(model, blocks)
    assert result.status == "infeasible" and "Normal form" in log
    rows = [model.row_names.index(name) for name in result.conflict.rows]
    ranges = {"lower": model.lower, "upper": model.upper, "integer": model.integer}
    part = dwcore.Model(0 * model.cost, model.matrix[rows], model.row_lower[rows], model.row_upper[rows], **ranges)
    assert compact_optimum(part)[0] == "infeasible"


def test_a_solution_that_does_not_come_back_is_sought_in_the_written_model(solve, monkeypatch):
    monkeypatch.setattr(written, "exact_point", lambda *_: None)
    result, log = solve(MODEL, BLOCKS)
    assert log.count("Round-off spoils") == 1 and (result.status, result.objective) == ("optimal", OPTIMUM)


def test_a_start_off_the_step_of_the_objective_is_not_taken_for_optimal(solve):
    """Overflow that is paid for needlessly makes a start cost any amount."""
    draft = Draft()
    x = [[draft.variable(cost, 1, True) for cost in costs] for costs in ((1, 2, 4), (2, 2, 1))]
    over = [draft.variable(1, INF) for _ in x]
    draft.rows += [(k, -INF, dict.fromkeys(x[k], 2) | {over[k]: -1}, 3) for k in range(2)]
    draft.rows += [(None, 1, {x[0][j]: 1, x[1][j]: 1}, INF) for j in range(3)]
    model, blocks = draft.build()
    start = dict(zip(model.variable_names, (1, 1, 0, 0, 0, 1, 1.4, 0), strict=True))
    for presolve in (True, False):
        result = solve(model, blocks, start=start, presolve=presolve, heuristics="off")[0]
        assert result.objective == pytest.approx(compact_optimum(model)[1]) == 5


@pytest.mark.parametrize("ties", ["linking-copies", "chained-copies"])
@pytest.mark.parametrize("is_given", [True, False])
def test_scenarios_with_copies_of_the_first_stage_go_to_benders(solve, ties, is_given):
    stated = two_stage_models.server_location(8, scenarios=60)
    new = rewrite(spelling_of((two_stage_models.plain(stated), stated.scenario_blocks())), [ties], 0)
    result = solve(new.model, new.decomposition if is_given else None)[0]
    assert len(new.model.cost) > len(stated.cost) and result.method == "benders"
    assert abs(result.objective) == pytest.approx(abs(dwcore.solve(stated, threads=1, race=False).objective))


def test_the_log_names_the_rows_that_keep_a_block_from_its_kernel(solve):
    draft, random = Draft(), np.random.default_rng(0)
    covers = [{} for _ in range(40)]
    for k in range(3):
        x = [draft.variable(cost, 1, True) for cost in random.integers(1, 50, 40)]
        draft.rows.append((k, -INF, dict(zip(x, random.integers(500, 2500, 40), strict=True)), 20000))
        draft.rows.append((k, -INF, {x[0]: 1, x[1]: 2, x[2]: -1, x[3]: -1}, 1))
        for terms, j in zip(covers, x, strict=True):
            terms[j] = 1
    draft.rows += [(None, 1, terms, 1) for terms in covers]
    model, blocks = draft.build()
    result, log = solve(model, blocks)
    assert f"Pricing by knapsack core in 3 classes: a search enforces {model.row_names[1]}." in log
    assert result.objective == pytest.approx(compact_optimum(model)[1])
