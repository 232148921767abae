"""Inputs on which a solve has once gone wrong, each with its right result."""

import itertools
import math
import threading
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy import sparse

import dwcore
from dwcore.plugins import Priced

FAULTS = Path(__file__).parent / "faults"
OPTIMA = {
    "flow_fixing": 6,
    "lot_sizing_optimal": -5,
    "bigm_1e6": 50,
    "bigm_identical": 105,
    "false_unbounded": -1999,
    "shallow_ray": -25,
    "conflict_knapsack": -100,
    "flow_thirds": 8,
    "bounds_touch": 20_000_000,
    "diagram_rounding": -100,
    "lp_pricer_infeasible": 3523090273,
    "small_mip_mixed_costs": 499991,
    "endless_pricing": 112145.434446,
    "dispatch_unproven": 50024517.296,
}


def files(name):
    return FAULTS / f"{name}.lp", FAULTS / f"{name}.dec"


@pytest.mark.parametrize("way", ["kernels", "no kernels", "undecomposed"])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found_and_proven(monkeypatch, capfd, name, way):
    model, blocks = files(name)
    if way == "no kernels":
        monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    undecomposed = way == "undecomposed"
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[]) if undecomposed else blocks, node_limit=1000)
    assert (result.status, result.method) == ("optimal", "compact" if undecomposed else "branch-and-price")
    assert result.objective == pytest.approx(OPTIMA[name], rel=2e-7, abs=1e-5)
    assert capfd.readouterr() == ("", "")


def test_a_solve_resumes_after_an_exception_in_its_contour(tmp_path):
    path = tmp_path / "state"
    with pytest.raises(ZeroDivisionError):
        dwcore.solve(*files("assignment"), heuristics="off", checkpoint=path, contour=lambda n: 1 // (n.depth - 1))
    assert dwcore.solve(*files("assignment"), resume=path).objective == 396


@pytest.mark.parametrize("seed", range(20))
def test_undecomposed_knapsacks_with_large_weights(seed):
    points = np.array(list(itertools.product((0.0, 1.0), repeat=12)))
    random = np.random.default_rng(seed)
    weights = random.integers(10**7, 10**8, (2, 12)) * 1.0
    capacity = weights @ (random.random(12) < 0.5) - random.integers(1, 9)
    cost = -(weights.sum(0) + random.integers(0, 50, 12))
    result = dwcore.solve(dwcore.Model(cost, weights, row_upper=capacity, upper=1, integer=True))
    assert result.status == "optimal"
    assert result.objective == (points @ cost)[(points @ weights.T <= capacity).all(1)].min()


def test_a_pricer_may_give_a_bound_that_is_a_little_weak():
    points = [x for x in itertools.product((0, 1), repeat=3) if 0 < sum(x) < 3]
    batches = [dwcore.Column(np.array(x), 999.0 + sum(x)) for x in points]

    def price(problem):
        allowed = [c for c in batches if (problem.lower <= c.point).all() and (c.point <= problem.upper).all()]
        values = [problem.cost @ c.point + problem.cost_weight * c.cost for c in allowed]
        return Priced([allowed[np.argmin(values)]], bound=min(values) - 2e-5) if allowed else Priced(bound=math.inf)

    model = dwcore.DeclaredModel([1, 1, 1], 1)
    model.add_block(price, np.eye(3), copies=3, optional=True, column_costs="real")
    assert dwcore.solve(model).objective == 2001


def test_nothing_runs_on_after_the_time_limit():
    """The compact LP goes to the interior point method, which needs far longer than the limit."""
    random = np.random.default_rng(0)
    places = random.integers(6000, size=150_000), random.integers(12_000, size=150_000)
    matrix = sparse.csr_array((random.uniform(1, 9, 150_000), places), shape=(6000, 12_000))
    model = dwcore.Model(-random.uniform(1, 9, 12_000), matrix, row_upper=20, upper=1, integer=True)
    threads = set(threading.enumerate())
    assert dwcore.solve(model, dwcore.Decomposition(constraints=[[0]]), threads=1, time_limit=1).status == "time_limit"
    assert set(threading.enumerate()) <= threads


def test_the_callers_own_highs_may_choose_its_threads_afterwards():
    highspy.Highs.resetThreadScheduler(True)
    dwcore.solve(*files("assignment"), threads=1)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.addVariable(0, 1, -1)
    status = highs.run()
    highspy.Highs.resetThreadScheduler(True)
    assert status == highspy.HighsStatus.kOk


def test_the_error_lines_of_scip_do_not_reach_the_terminal(capfd):
    dwcore.solve(*files("scip_noise"), time_limit=2)
    assert capfd.readouterr() == ("", "")


def test_a_start_that_names_only_the_integers_is_completed():
    model = dwcore.Model([5, 2], [[-1, 1], [0, 1]], [-9, 1], [0, 1], upper=1, integer=[1, 0], variable_names=["y", "x"])
    assert dwcore.solve(model, start={"y": 1}, node_limit=0).solution == {"y": 1, "x": 1}


def test_a_plain_lp_has_duals():
    root = dwcore.solve(dwcore.Model([1, 1], [[2, 0], [0, 1]], row_lower=[3, 1]), root_only=True).root
    assert list(root.duals.values()) == [0.5, 1]
