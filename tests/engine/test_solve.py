"""Options, limits, starts, threads and the race."""

import csv
import math
import time

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment, cutting_stock
from hypothesis import given, settings
from scipy.optimize import linprog

import dwcore
from dwcore.engine.options import Options
from dwcore.engine.wiring import Setup
from dwcore.io.load import load
from dwcore.plugins import Observer, SolutionFound
from dwcore.prepare.plan import _trial
from dwcore.runtime.limits import Limits
from dwcore.testing import block_models

NO_BLOCKS = dwcore.Decomposition(constraints=[])


def test_the_library_is_silent_unless_asked(capfd):
    dwcore.solve(*assignment(3, 12))
    dwcore.solve(assignment(3, 12)[0], NO_BLOCKS)
    assert capfd.readouterr() == ("", "")
    dwcore.solve(*assignment(3, 12), verbose=True)
    assert "3 blocks" in "".join(capfd.readouterr())


@settings(max_examples=60)
@given(block_models())
def test_an_undecomposed_solve_is_right_and_says_what_it_is(case):
    result = dwcore.solve(case.model, NO_BLOCKS)
    assert_agrees(result, case.model)
    assert result.method == "compact"


@settings(max_examples=40)
@given(block_models())
def test_detected_blocks_with_a_race(case):
    assert_agrees(dwcore.solve(case.model, threads=2), case.model)


@pytest.mark.parametrize("kernels", [True, False])
def test_threads_change_nothing_but_the_time(monkeypatch, kernels):
    monkeypatch.setattr("dwcore.pricing.compiled._WORK_FOR_THREADS", 0)
    if not kernels:
        monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    model, blocks = assignment(4, 20 if kernels else 10, 4)
    results = [dwcore.solve(model, blocks, threads=threads) for threads in (1, 2, 3, 2)]
    assert_agrees(results[0], model)
    assert len({(r.nodes, r.statistics.pivots, tuple(r.solution.values())) for r in results}) == 1


@pytest.mark.parametrize("slow", ["branch-and-price", "compact"])
def test_the_race_ends_with_the_first_proof(monkeypatch, slow):
    def stall(limits):
        while True:
            time.sleep(0.01)
            limits.check()

    monkeypatch.setattr("dwcore.portfolio.portfolio.HEAD_START", 0)
    if slow == "compact":
        monkeypatch.setattr("dwcore.backends.proven.ProvenMip.solve", lambda self, *_: stall(self._limits))
    else:
        monkeypatch.setattr("dwcore.tree.branching.Brancher.choose", lambda self, *_: stall(self._engine.limits))
    model, blocks = assignment(4, 20, 4)
    result = dwcore.solve(model, blocks, race=True, heuristics="off", cuts="off", time_limit=60)
    assert_agrees(result, model)
    assert result.method != slow


@pytest.mark.parametrize("decomposed", [True, False])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"node_limit": 1}, "node_limit"),
        ({"gap": 0.05}, "gap_limit"),
        ({"time_limit": 0.5}, "time_limit"),
        ({"memory_limit": 1}, "memory_limit"),
    ],
)
def test_a_limit_leaves_a_consistent_result(decomposed, options, status):
    model, blocks = assignment(10, 100)
    result = dwcore.solve(model, blocks if decomposed else NO_BLOCKS, **{"time_limit": 60} | options)
    assert result.status == status
    assert result.nodes <= options.get("node_limit", math.inf)
    assert result.gap <= options.get("gap", math.inf)
    assert result.root_bound <= result.bound < (math.inf if result.objective is None else result.objective)
    assert result.objective is None or model.violation(np.array(list(result.solution.values()))) is None


@settings(max_examples=25)
@given(block_models())
def test_wherever_the_time_runs_out_nothing_false_is_claimed(case):
    status, optimum = compact_optimum(case.model)
    sign = -1 if case.model.maximize else 1
    for checks in (0, 1, 2, 3, 5, 8, 13, 21, 55):
        left = iter(range(checks))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                "dwcore.runtime.limits.Limits.reached",
                lambda _, left=left: dwcore.Status.TIME_LIMIT if next(left, None) is None else None,
            )
            result = dwcore.solve(case.model, case.decomposition, threads=1, stabilization="none")
        assert result.status in ("time_limit", status)
        if status == "optimal":
            margin = 1e-5 * (1 + abs(optimum))
            assert sign * (result.bound - optimum) <= margin
            assert result.objective is None or sign * (optimum - result.objective) <= margin


def test_a_start_solution_is_the_first_incumbent_and_survives_a_limit():
    model, blocks = assignment(4, 20, 4)
    best = dwcore.solve(model, blocks)
    for decomposition in (blocks, NO_BLOCKS):
        assert dwcore.solve(model, decomposition, start=best.solution, time_limit=0).objective == best.objective
    with pytest.raises(dwcore.InputError, match="infeasible: row r0"):
        dwcore.solve(model, blocks, start={})


def test_start_columns_enter_the_master():
    model, blocks = cutting_stock(10, [3, 4], [4, 2], 3)
    columns = [{"x3": 2, "x4": 1, "x5": 1}]
    result = dwcore.solve(model, blocks, columns=columns, time_limit=None, node_limit=0, heuristics="off")
    assert result._master.columns.value.tolist() == [2, 1, 1]
    for column, cause in (({"x0": 2, "x1": 2, "x2": 1}, "violates a row"), ({"x0": 1, "x3": 1}, "of one block")):
        with pytest.raises(dwcore.InputError, match=f"column 1: .*{cause}"):
            dwcore.solve(model, blocks, columns=[column])


@pytest.mark.parametrize(
    ("heuristic", "case"),
    [
        ("greedy", cutting_stock(100, [45, 36, 31, 14], [9, 61, 39, 21], 60)),
        ("dive", cutting_stock(100, [45, 36, 31, 14], [9, 61, 39, 21], 60)),
        ("dive", assignment(4, 20, 4)),
        ("restricted-master", cutting_stock(100, [45, 36, 31, 14], [9, 61, 39, 21], 60)),
        ("neighbourhood", assignment(4, 20, 4)),
    ],
)
def test_each_heuristic_finds_a_solution_at_the_root(monkeypatch, heuristic, case):
    sources = []

    class Sources(Observer):
        def observe(self, event):
            sources.extend([event.source] if isinstance(event, SolutionFound) else [])

    for module in ("neighbourhood", "restricted"):
        monkeypatch.setattr(f"dwcore.heuristics.{module}.before_sub_mip", lambda nonzeros=0: 0)
    result = dwcore.solve(*case, heuristics=heuristic, node_limit=1, cuts="off", observers=Sources)
    assert sources[0] == heuristic
    assert result.statistics.heuristics[heuristic].found
    assert result.gap < 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timelimit": 3}, "unknown option 'timelimit'; did you mean 'time_limit'"),
        ({"time_limit": -1}, "time_limit must be a number of at least 0"),
        ({"time_limit": math.nan}, "time_limit must be a number"),
        ({"threads": 1.5}, "threads must be an integer"),
        ({"branching": "compbound"}, "did you mean 'compbnd'"),
        ({"stabilization": "on"}, "stabilization must be one of"),
        ({"cuts": 3}, "cuts: 3 is not a separator"),
        ({"search": "best", "contour": "depth"}, "contour belongs to the search order cbfs"),
        ({"contour": (1, 2, 3)}, "contour must be"),
        ({"debug": "yes"}, "debug must be True or False"),
        ({"cluster": "local:0"}, "local:N"),
        ({"checkpoint": "no/such/folder/state"}, "its folder does not exist"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(dwcore.InputError, match=message):
        dwcore.solve(*assignment(2, 6), **options)


def test_public_instances_reach_their_optima(instances):
    with (instances / "suite.tsv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file, delimiter="\t")
            if row["tier"] == "core" and row["recipe"].startswith("file")
        ]
    assert rows
    for row in rows:
        result = dwcore.solve(*(instances / name for name in row["recipe"].split()[1:]), time_limit=120)
        assert (result.status, result.method) == ("optimal", "branch-and-price"), row["name"]
        assert result.objective == pytest.approx(float(row["optimum"]), abs=1e-4), row["name"]


def test_the_tolerances_of_many_copies_do_not_add_up_to_a_missing_proof(monkeypatch):
    monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    # Minimise a continuous slack, so that no rounding of the bound can hide a loss.
    model = dwcore.Model(
        [0, 0, 1], [[1, 1, 1], [2, 3, 0]], [1500.5, -np.inf], [np.inf, 3], upper=[1, 1, 1], integer=[1, 1, 0]
    )
    result = dwcore.solve(
        model, dwcore.Decomposition(variables=[["x0", "x1", "x2"]], master_constraints=["r0"], copies=1500)
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.5))


def test_a_ray_that_costs_nothing_brings_no_huge_columns():
    # With the dual of the first row, raising both general integers of the block by (3, 2) costs exactly nothing.
    matrix = [[0, 2, 0, 0, 2, 0], [-1, 2, -3, 0, 0, 0], [0, 0, 0, -1, 2, -3]]
    model = dwcore.Model([5, -4, 1, 6, -4, 1], matrix, row_upper=[5, 0, 0], upper=[1, np.inf, np.inf] * 2, integer=True)
    result = dwcore.solve(
        model, dwcore.Decomposition(constraints=[[1], [2]]), presolve=False, stabilization="smoothing"
    )
    assert_agrees(result, model)
    assert result._master.columns.value.max() < 100


def test_the_trial_between_decompositions_returns_their_root_bounds():
    model, blocks = assignment(4, 20, 4)
    by_agent, by_job = (
        load(model, blocks).partition,
        load(model, dwcore.Decomposition(constraints=[[j] for j in range(20)])).partition,
    )
    setup = Setup.of(Options(), Limits(), [])
    bounds = [_trial(model, setup, partition) for partition in (by_job, by_agent)]
    lp = linprog(model.cost, model.matrix[20:], model.row_upper[20:], model.matrix[:20], np.ones(20), (0, 1)).fun
    assert bounds[0] == pytest.approx(lp)
    assert lp < bounds[1] <= compact_optimum(model)[1]


def test_a_tree_that_follows_unbounded_integers_is_left():
    """x - y is an integer that costs 1 a unit, and 3 for each unit that it is away from 2.5."""
    rows = [[1, -1, 1, -1], [1, 0, 0, 0], [0, 1, 0, 0]]
    model = dwcore.Model([1, -1, 3, 3], rows, [2.5, 0, 0], [2.5, float("inf"), float("inf")], integer=[1, 1, 0, 0])
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[1], [2]]), cuts="off", race=False, node_limit=900)
    assert (result.status, result.objective, result.method) == ("optimal", pytest.approx(3.5), "compact")
