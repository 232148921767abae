"""Integer blocks under a continuous or general integer first stage: their tables, and the search over ranges."""

import itertools

import numpy as np
import pytest
from compact_oracle import assert_agrees
from two_stage_models import INF, capacity_choice, capacity_expansion, integer_recourse, plain

import dwcore
from dwcore.benders.tabulated import steps_compiled
from dwcore.model.stages import Stages


def benders(model, blocks=None, **options):
    result = dwcore.solve(model, blocks, **{"algorithm": "benders", "threads": 1} | options)
    assert result.method == "benders"
    return result


def scenarios_of(first, *parts):
    """Each part is the costs, the rows and their sides of a scenario with binaries."""
    return dwcore.two_stage_model(first, [dwcore.Model(*part, upper=1, integer=True) for part in parts])


def capacity(cost=1.0, **traits):
    return dwcore.Model([cost], np.empty((0, 1)), **traits)


def test_it_agrees_with_the_oracle():
    results = []
    for seed in range(30):
        model = integer_recourse(seed)
        results.append(benders(model, search=["auto", "best", "depth"][seed % 3]))
        assert_agrees(results[-1], model)
    assert {result.status for result in results} == {"optimal", "infeasible", "unbounded"}
    assert sum(result.statistics.rules["tenders"].found for result in results) > 10


@pytest.mark.parametrize("seed", range(3))
def test_step_functions_stay_below_the_cost_in_some_ranges_and_meet_it_at_the_top(seed):
    model = capacity_expansion(seed, scenarios=2, resources=3, tasks=2, periods=1)
    tenders, random = Stages.of(model, model.by_scenario).tenders, np.random.default_rng(seed)
    low, high = np.sort(random.integers(tenders.level_starts[:-1], tenders.level_starts[1:], (2, 3)), axis=0)
    drops = np.zeros(len(tenders.levels))
    base = steps_compiled.find_steps(tuple(tenders.tables), low, high, high, drops).sum()
    for at in itertools.product(*map(range, low, high + 1)):
        costs = []
        for part in tenders.parts:
            rows = model.matrix[:, part.variables].toarray()
            used = rows.any(axis=1)
            activity = part.points @ rows[used].T + model.matrix[:, :3].toarray()[used] @ tenders.levels[list(at)]
            costs.append((part.points @ model.cost[part.variables])[(activity <= model.row_upper[used] + 1e-9).all(1)])
        bound = base + sum(drops[level + 1 : top + 1].sum() for level, top in zip(at, high, strict=True))
        assert bound <= sum(map(min, costs)) + 1e-9
    assert bound == pytest.approx(sum(map(min, costs)))
    assert [len(part.points) for part in tenders.parts] == [4**2] * 2


@pytest.mark.parametrize("scale", [1e-7, 1.0, 1e7])
def test_costs_of_any_scale(scale):
    model = capacity_expansion(1, scenarios=3, tasks=2)
    model.cost *= scale
    assert_agrees(benders(model), model)


@pytest.mark.parametrize("integer", [False, True])
def test_a_need_that_fits_only_in_decimal_numbers_is_met(integer):
    model = scenarios_of(capacity(upper=3, integer=integer), ([0, -5, -5], [[-0.1, 0.1, 0.2]], -INF, 0))
    assert benders(model).objective == pytest.approx(-7)


@pytest.mark.parametrize("apart", [1e-15, 1e-9, 1e-4])
def test_levels_that_nearly_coincide(apart):
    parts = [([0, -6], [[-1, size]], -INF, 0) for size in (1, 1 + apart, 2 + apart)]
    assert benders(scenarios_of(capacity(2.5), *parts)).objective == pytest.approx(-1.5 + 2.5 * apart, abs=1e-6)


def test_a_level_just_out_of_reach_is_not_taken():
    model = scenarios_of(capacity(upper=1), ([0, -50, -2], [[-1, 1.00001, 0.5]], -INF, 0))
    assert benders(model).objective == pytest.approx(-1.5)


def test_a_scenario_without_a_point_makes_the_model_infeasible():
    odd = [0, 1, 1], [[-1, 1, 1], [0, 2, 2]], [-INF, 3], [0, 3]
    assert benders(scenarios_of(capacity(-1.0), odd)).status == "infeasible"


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_a_big_m_in_the_first_stage_is_paid_for(big):
    first = dwcore.Model([1, 100], [[1, -big]], row_upper=0, upper=[INF, 1], integer=[False, True])
    model = scenarios_of(first, ([0, 0, -500], [[-1, 0, 0.5]], -INF, 0))
    assert benders(model).objective == pytest.approx(-399.5)


def test_it_is_chosen_for_few_tenders_with_stated_or_detected_scenarios():
    model = capacity_expansion(2, scenarios=150)
    stated, detected = dwcore.solve(model, threads=1), dwcore.solve(plain(model), threads=1)
    assert stated.method == detected.method == "benders"
    assert stated.status == "optimal" and stated.objective == pytest.approx(detected.objective)
    first = model.cost[:8] @ list(stated.first_stage.values())
    assert first + np.mean(list(stated.scenario_costs.values())) == pytest.approx(stated.objective)
    stage = dwcore.Model([1, 1], np.empty((0, 2)))
    many = scenarios_of(stage, *(([0, 0, -9], [[-1, -1 - k, 3]], -INF, 0) for k in range(40)))
    assert dwcore.solve(many, threads=1, node_limit=0).method != "benders"
    assert_agrees(benders(many), many)


def test_blocks_that_cannot_be_listed_are_refused():
    unbounded = dwcore.Model([0, 1], [[1, 2]], 3, INF, integer=True)
    mixed = dwcore.Model([0, 1, 1], [[1, 2, 1]], 3, INF, upper=1, integer=[0, 1, 0])
    large = dwcore.Model(np.ones(31), np.ones((1, 31)), 3, INF, upper=1, integer=True)
    for scenario in (unbounded, mixed, large):
        model = dwcore.two_stage_model(capacity(), [scenario] * 3)
        with pytest.raises(dwcore.InputError, match=r"exactly: .* x0 is continuous, and .* cannot be listed"):
            benders(model)
        assert dwcore.solve(model, threads=1, node_limit=1).method != "benders"


def test_a_solve_goes_on_from_its_checkpoints_and_keeps_a_known_solution(tmp_path):
    model, path = capacity_choice(3, scenarios=6), tmp_path / "state"
    best = benders(model)
    result = benders(model, node_limit=1, checkpoint=path)
    assert result.status == "node_limit" and result.root.objective == pytest.approx(result.bound)
    for nodes in range(2, 10 * best.nodes, 2):
        if result.status != "optimal":
            result = benders(model, node_limit=nodes, checkpoint=path, resume=path, known_solution=best.solution)
    assert_agrees(result, model)
    assert benders(model, start=best.solution, time_limit=0).objective == pytest.approx(best.objective)
    best.write_report(tmp_path / "result.html")
    best.write_master(tmp_path / "master.lp")
    assert dwcore.solve(tmp_path / "master.lp").objective <= best.objective
