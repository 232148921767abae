"""Benders decomposition against the oracle, and its place among the options, limits and checkpoints."""

import itertools
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from two_stage_models import INF, capacity_choice, plain, random_two_stage, server_location

import dwcore
from dwcore.io.archive import read_archive
from dwcore.plugins import Separator


def benders(model, blocks=None, **options):
    result = dwcore.solve(model, blocks, **{"algorithm": "benders", "threads": 1} | options)
    assert result.method == "benders"
    return result


def one_scenario(first_cost, cost, matrix, row_lower, row_upper, first=(), **own):
    stage = dwcore.Model(first_cost, np.empty((0, len(first_cost))), **dict(first))
    return dwcore.two_stage_model(stage, [dwcore.Model(cost, matrix, row_lower, row_upper, **own)])


@pytest.mark.parametrize("integer_blocks", [False, True])
def test_it_agrees_with_the_oracle(integer_blocks):
    statuses = set()
    for seed in range(25):
        model = random_two_stage(seed, integer_blocks=integer_blocks)
        known = dwcore.solve(plain(model), dwcore.Decomposition(), threads=1).solution if seed % 4 == 0 else None
        known = known and dict(zip(model.variable_names, known.values(), strict=True))
        result = benders(model, known_solution=known, heuristics=["auto", "off"][seed % 2])
        assert_agrees(result, model)
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_more_scenarios_than_groups_and_threads_change_nothing():
    model = server_location(1, scenarios=40, servers=3, clients=4)
    alone, together = benders(model), benders(model, threads=2)
    assert_agrees(alone, model)
    assert (alone.solution, alone.nodes) == (together.solution, together.nodes)


def test_blocks_without_a_kernel_go_to_a_mip_solver(monkeypatch):
    monkeypatch.setattr("dwcore.benders.integer.small_mip.recognise", lambda block: None)
    assert_agrees(benders(model := server_location(2, scenarios=3)), model)


def test_a_short_search_that_proves_nothing_is_followed_by_an_exact_one(monkeypatch):
    monkeypatch.setattr("dwcore.benders.integer._QUICK_WORK", 1)
    assert_agrees(benders(model := server_location(2, scenarios=3)), model)


def test_a_scenario_that_gains_without_limit_is_held_by_the_first_stage_cost():
    sell_what_was_bought = ([0, -2, -1], [[-1, 1, 1]], -INF, 0)
    assert benders(one_scenario([1.5], *sell_what_was_bought, upper=[INF, 10, INF])).objective == pytest.approx(-5)
    assert benders(one_scenario([0.5], *sell_what_was_bought, upper=[INF, 10, INF])).status == "unbounded"


def test_a_ray_in_one_block_does_not_hide_that_another_has_no_integer_point():
    first = dwcore.Model([1], np.empty((0, 1)), upper=1, integer=True)
    endless = dwcore.Model([0, -1], [[1, 1]], 0)
    odd = dwcore.Model([0, 1, 1], [[2, 2, 2]], 3, 3, upper=1, integer=True)
    assert benders(dwcore.two_stage_model(first, [endless, odd])).status == "infeasible"


@pytest.mark.parametrize(
    "model",
    [
        one_scenario([], [1, 2], [[1, 1]], 1.5, INF, integer=[True, False]),
        one_scenario([-1], [0, 2], np.empty((0, 2)), 0, 0, {"upper": 3}, lower=0.5, integer=True),
        one_scenario([-1], [0, 2], [[1, 0], [0, 0]], 0, 2.5, {"integer": True}),
        one_scenario([1], [0, 2], [[1, 1], [0, 0]], 1, 2),
        one_scenario([1], [0, 2], [[1, 2]], 3.5, INF, {"lower": 0.5, "upper": 0.5}, integer=True),
        one_scenario([0], [0, 1], [[1, 1], [-1, 1]], [2, -6], INF, {"lower": -INF}, lower=-INF),
        one_scenario([1], [0, 1], [[0, 1]], 0, INF, lower=0.2, upper=0.8, integer=True),
    ],
    ids=["no first stage", "no rows", "no link", "empty row", "fixed link", "free variables", "crossed bounds"],
)
def test_degenerate_stages(model):
    assert_agrees(benders(model), model)


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_a_big_m_on_a_link_is_paid_for(big):
    model = one_scenario([100], [0, 1, 50], [[-big, 1, 0], [0, 1, 1]], [-INF, 3], [0, INF], {"upper": 1, "integer": 1})
    assert dwcore.solve(model, threads=1).objective == pytest.approx(103)


def test_a_first_stage_that_fits_only_in_decimal_numbers_is_kept():
    model = one_scenario([-1, -1], [0, 0, 1], [[0.1, 0.2, 1]], -INF, 0.3, {"upper": 1, "integer": True})
    assert benders(model).objective == pytest.approx(-2)


@pytest.mark.parametrize("scale", [1e-7, 1e7])
def test_costs_of_any_scale(scale):
    model = plain(original := server_location(3, scenarios=3))
    model.cost *= scale
    blocks = [np.flatnonzero(original.by_scenario.row_block == k).tolist() for k in range(3)]
    assert_agrees(benders(model, dwcore.Decomposition(constraints=blocks)), model)


def test_without_scenarios_the_integers_are_the_first_stage():
    model = plain(server_location(4, scenarios=2, integer=False))
    assert_agrees(result := benders(model), model)
    assert list(result.first_stage) == list(model.variable_names[:5])


def test_lifting_raises_the_root_above_the_lp():
    model = server_location(5, integer=False)
    relaxed = plain(model)
    relaxed.integer[:] = False
    lp, optimum = compact_optimum(relaxed)[1], compact_optimum(model)[1]
    assert benders(model, node_limit=1, heuristics="off").bound > lp + 0.5 * (optimum - lp)


def test_what_it_cannot_solve_exactly_is_refused_and_never_chosen():
    model = capacity_choice(0, scenarios=3)
    model.integer[-1] = False
    with pytest.raises(dwcore.InputError, match=r"benders cannot solve this model exactly: .* x0 is continuous"):
        benders(model)
    assert dwcore.solve(model, threads=1, node_limit=1).method != "benders"
    wide = one_scenario([1], [0, 1], [[1, 2]], 3, INF, {"upper": 2, "integer": True}, integer=True)
    with pytest.raises(dwcore.InputError, match="x0 is an integer with more than two values"):
        benders(wide)
    with pytest.raises(dwcore.InputError, match="no block has a variable"):
        benders(dwcore.Model([1, 1], [[1, 1], [1, 2]], 1), dwcore.Decomposition(constraints=[[0]]))
    with pytest.raises(dwcore.InputError, match="declared"):
        benders(dwcore.DeclaredModel([1.0]))


class NoCuts(Separator):
    def separate(self, node):
        return ()


@pytest.mark.parametrize(
    "option",
    [{"root_only": True}, {"columns": []}, {"branching": "original"}, {"cuts": NoCuts()}, {"stabilization": "box"}],
    ids=lambda option: next(iter(option)),
)
def test_options_of_dantzig_wolfe_imply_it(option):
    model = server_location(0, scenarios=2, servers=2, clients=3)
    assert dwcore.solve(model, threads=1, cuts=["auto"], heuristics="off").method == "benders"
    assert dwcore.solve(model, threads=1, **option).method == "branch-and-price"
    with pytest.raises(dwcore.InputError, match=f"cannot be combined with the option {next(iter(option))}"):
        benders(model, **option)


def test_a_checkpoint_goes_on_with_the_algorithm_that_made_it(tmp_path):
    model, path = server_location(9, scenarios=3, servers=7), tmp_path / "state"
    first = benders(model, node_limit=1, checkpoint=path)
    assert first.status == "node_limit"
    unmoved = dwcore.solve(model, resume=path, node_limit=1)
    assert (unmoved.method, unmoved.solution, unmoved.bound) == ("benders", first.solution, first.bound)
    assert dwcore.solve(model, resume=path, time_limit=0).bound <= first.bound
    assert_agrees(dwcore.solve(model, resume=path, threads=1), model)
    with pytest.raises(dwcore.InputError, match="not made with the algorithm dantzig-wolfe"):
        dwcore.solve(model, resume=path, algorithm="dantzig-wolfe")
    dwcore.solve(model, algorithm="dantzig-wolfe", node_limit=0, checkpoint=path, threads=1)
    assert "algorithm" not in read_archive(path)["identity"]
    assert dwcore.solve(model, resume=path, node_limit=0, threads=1).method == "branch-and-price"


def test_a_start_survives_a_limit_and_a_gap_ends_the_solve():
    model = server_location(6, scenarios=3, servers=7)
    best = benders(model)
    assert benders(model, start=best.solution, time_limit=0).objective == pytest.approx(best.objective)
    early = benders(model, gap=0.5)
    assert early.status == "gap_limit" and early.bound <= best.objective <= early.objective + 1e-9


def test_the_result_has_the_stages_apart_whatever_the_method(tmp_path):
    model = server_location(7, scenarios=3, servers=3, clients=4)
    for algorithm in ("dantzig-wolfe", "benders"):
        result = dwcore.solve(model, algorithm=algorithm, threads=1)
        assert list(result.first_stage) == ["x0", "x1", "x2"] and list(result.scenario_costs) == ["1", "2", "3"]
        first = model.cost[:3] @ list(result.first_stage.values())
        assert first + np.mean(list(result.scenario_costs.values())) == pytest.approx(result.objective)
        assert result.root.values.keys() == result.solution.keys()
    result.write_json(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["scenario_costs"] == result.scenario_costs
    result.write_report(tmp_path / "result.html")
    result.write_master(tmp_path / "master.lp")
    assert dwcore.solve(tmp_path / "master.lp").objective == pytest.approx(result.root.objective)


def test_detection_finds_the_scenarios_and_advises_a_method():
    model = plain(server_location(8, scenarios=60))
    detection = dwcore.detect(model)
    assert (detection.best.blocks, detection.best.linking_variables, detection.algorithm) == (60, 5, "benders")
    assert "by Benders decomposition" in str(detection) and detection.to_dict()["algorithm"] == "benders"
    assert dwcore.solve(model, node_limit=0, threads=1).method == "benders"
    assert dwcore.detect(capacity_choice(0, tasks=12)).algorithm == "dantzig-wolfe"


@pytest.mark.parametrize("nodes", [0, 1])
def test_a_solve_whose_relaxation_is_unbounded_can_be_resumed(nodes, tmp_path):
    first = dwcore.Model([1], [[1]], row_upper=1, integer=True)
    model = dwcore.two_stage_model(first, [dwcore.Model([0, -1], [[1, 2]], row_lower=side) for side in (1, 3)])
    path = tmp_path / "saved"
    assert dwcore.solve(model, node_limit=nodes, checkpoint=path, threads=1).method == "benders"
    assert dwcore.solve(model, resume=path, threads=1).status == "unbounded"


@pytest.mark.parametrize(("signs", "search"), [([1, -1], "auto"), ([1, -1, 1, -1], "auto"), ([3, -5, 7], "breadth")])
def test_a_tree_that_follows_unbounded_integers_is_left(signs, search):
    """The first stage sums to an integer, which costs 1 a unit, and 3 for each unit that it is away from 2.5."""
    costs = [0] * len(signs) + [3, 3]
    model = one_scenario(signs, costs, [[*signs, 1, -1]], 2.5, 2.5, first={"integer": True})
    result = dwcore.solve(model, algorithm="benders", race=False, threads=1, node_limit=2000, search=search)
    assert (result.status, result.objective, result.method) == ("optimal", pytest.approx(3.5), "compact")


@pytest.mark.parametrize("rarest", [1e-4, 1e-8, 1e-12, 0])
def test_rare_scenarios_keep_the_proof(rarest):
    """Three kinds of capacity serve three modes of demand, whose extremes are rare."""
    levels = (1, rarest), (2, rarest**0.5), (5, 1 - 2 * rarest - 2 * rarest**0.5), (8, rarest**0.5), (10, rarest)
    cost = [0, 0, 0, *(c / k for k in (1, 3, 5) for c in (38, 47, 30)), 900, 900, 900]
    one, none = np.eye(3), np.zeros((3, 3))
    rows = np.block([[none, np.kron(one, np.ones(3)), one], [one, -np.tile(one, 3), none]])
    draws = np.array(list(itertools.product(levels, repeat=3)))
    parts = [dwcore.Model(cost, rows, [*demands, 0, 0, 0]) for demands in draws[:, :, 0]]
    model = dwcore.two_stage_model(dwcore.Model([9, 6, 14], [[1, 1, 1]], 0), parts, draws[:, :, 1].prod(axis=1))
    assert_agrees(benders(model), model)


def test_given_blocks_keep_their_dantzig_wolfe_root(tmp_path):
    matrix = [[1, 0, 0, 0, 0, 0, 0], [2, 2, 3, 0, 0, 0, 0], [2, 0, 0, 3, 3, 0, 0], [2, 0, 0, 0, 0, 4, 3]]
    model = dwcore.Model([4, 3, 4, 4, 4, 5, 4], matrix, [0, 4, 4, 4], [1, 9, 9, 9], upper=1, integer=True)
    blocks = dwcore.Decomposition(constraints=[[1], [2], [3]])
    result, wanted = benders(model, blocks, algorithm="auto"), dwcore.solve(model, blocks, root_only=True)
    unread = pickle.loads(pickle.dumps(result))
    result.write_json(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["root"]["duals"] == wanted.root.duals
    for each in (result, unread, replace(result, gap=1.0)):
        assert (each.root, each.root_columns) == (wanted.root, wanted.root_columns) and "benders" in repr(each)
        each.write_master(tmp_path / "master.lp")
        assert dwcore.solve(tmp_path / "master.lp").objective == pytest.approx(15)
    assert replace(result, root=None).root is None
    assert "link_x0_1" in result.root.duals and "link_x0_1" not in benders(model, blocks).root.duals
