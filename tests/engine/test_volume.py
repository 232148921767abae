"""Subgradient steps at the root, nodes without an LP, and targets, against undecomposed solves."""

import numpy as np
import pytest
from compact_oracle import assert_agrees
from generated import assignment
from scipy import sparse

import dwcore
from dwcore.colgen.nodebounds import NodeBounds
from dwcore.colgen.volume import VolumeAlgorithm
from dwcore.plugins import BranchingRule
from dwcore.tree.state import Tree


@pytest.fixture
def calls(monkeypatch):
    """Take steps at the first chance, and note what the bounds without an LP and the targets were."""
    seen = {"node_bounds": [], "targets": []}
    relax, aim = NodeBounds.relax, Tree.aim_current

    def noting_relax(*arguments):
        seen["node_bounds"].append(result := relax(*arguments))
        return result

    def noting_aim(tree, target):
        seen["targets"].append(target)
        return aim(tree, target)

    monkeypatch.setattr(VolumeAlgorithm, "expected_effort", lambda self, pricing_effort: 0.0)
    monkeypatch.setattr("dwcore.runtime.effort.LP_OVERHEAD", np.inf)
    monkeypatch.setattr(NodeBounds, "relax", noting_relax)
    monkeypatch.setattr(Tree, "aim_current", noting_aim)
    monkeypatch.setattr("dwcore.tree.primal.PrimalSearch.run", lambda *_: None)
    return seen


def varied(seed):
    """Assignments with other scales of cost, inequalities, a maximisation, or a variable of the master."""
    model, blocks = assignment(3, 16, seed)
    random = np.random.default_rng(seed)
    cost = model.cost * (1, 1e-4, 1e5)[seed % 3] * (1 + 0.01 * (seed % 2) * random.random(len(model.cost)))
    matrix, upper, integer, row_upper = model.matrix, model.upper, model.integer, model.row_upper.copy()
    if seed % 4 == 1:
        row_upper[model.row_lower == 1] = np.inf
    if seed % 4 == 2:
        outside = sparse.csr_array(1.0 * (model.row_lower == 1)[:, None] * (random.random((len(row_upper), 1)) < 0.2))
        matrix, cost = sparse.hstack((matrix, outside)), np.append(cost, 3 * cost.mean())
        upper, integer = np.append(upper, 1), np.append(integer, seed % 8 == 2)
    sign = -1 if seed % 5 == 0 else 1
    rows = matrix, model.row_lower, row_upper
    return dwcore.Model(sign * cost, *rows, upper=upper, integer=integer, maximize=sign < 0), blocks


def test_nodes_without_an_lp_keep_the_optimum(calls):
    for seed in range(8):
        model, blocks = varied(seed)
        best = dwcore.solve(model, dwcore.Decomposition())
        assert_agrees(dwcore.solve(model, blocks, race=False, known_solution=best.solution), model)
    endings = [result.status.name for result in calls["node_bounds"] if result]
    assert endings.count("LP_FREE") > 10
    assert endings.count("CUT_OFF") > 10


@pytest.mark.parametrize("stops", [None, 4, 9])
def test_a_target_below_the_optimum_loses_nothing_even_across_a_checkpoint(calls, monkeypatch, tmp_path, stops):
    monkeypatch.setattr("dwcore.tree.nodeloop._TARGET_SHARE", 0.001)
    model, blocks = assignment(4, 20, 4)
    costly = dwcore.Model(-model.cost, model.matrix, model.row_lower, model.row_upper, upper=1, integer=True)
    worst = dwcore.solve(costly, dwcore.Decomposition(), gap=0.5).solution
    result = dwcore.solve(model, blocks, race=False, start=worst, node_limit=stops, checkpoint=tmp_path / "c")
    if stops:
        result = dwcore.solve(model, blocks, race=False, resume=tmp_path / "c")
    assert_agrees(result, model)
    assert min(calls["targets"]) < result.objective - 0.5


def test_a_users_rule_sees_only_solutions_of_the_master(calls):
    class Looking(BranchingRule):
        def branch(self, node):
            assert node.problem.matrix @ node.values == pytest.approx(1)
            return ()

    result = dwcore.solve(*assignment(4, 20, 4), branching=Looking)
    assert result.nodes > 1
    assert not calls["node_bounds"]


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_the_volume_algorithm_spares_most_pivots_of_the_root_at_any_scale_of_the_costs(monkeypatch, scale):
    model, blocks = assignment(4, 80)
    model = dwcore.Model(scale * model.cost, model.matrix, model.row_lower, model.row_upper, upper=1, integer=True)
    stepped = dwcore.solve(model, blocks, root_only=True)
    monkeypatch.setattr(VolumeAlgorithm, "suits", lambda self, rows: False)
    plain = dwcore.solve(model, blocks, root_only=True)
    assert stepped.root_bound == pytest.approx(plain.root_bound, rel=1e-7)
    assert stepped.statistics.pivots < 0.5 * plain.statistics.pivots


@pytest.mark.parametrize("size", [3, 5])
def test_duals_that_run_away_in_an_infeasible_node_leave_the_proof_to_the_lp(calls, size):
    """Each item goes to exactly one of two bins, and neighbours on an odd cycle go to different ones."""
    each = np.eye(size)
    pairs = each + np.roll(each, 1, axis=1)
    rows = np.vstack((np.kron(np.eye(2), np.ones(size)), np.kron(np.ones(2), each), np.kron(np.eye(2), pairs)))
    lower = np.concatenate(([-np.inf] * 2, np.ones(size), [-np.inf] * 2 * size))
    upper = np.append([size - 1] * 2, np.ones(3 * size))
    model = dwcore.Model(np.arange(2.0 * size) ** 2, rows, lower, upper, upper=1, integer=True)
    blocks = dwcore.Decomposition(constraints=[[0], [1]])
    result = dwcore.solve(model, blocks, presolve=False, cuts="off", race=False)
    assert (result.status, result.method) == ("infeasible", "branch-and-price")
    assert not result.statistics.unsolved_nodes
