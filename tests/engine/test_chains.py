"""Chains of blocks: dual decomposition, merging, neighbourhoods, and subgradient steps over several kernels."""

import numpy as np
import pytest
from chain_models import mixed_chain, packing_chain
from compact_oracle import assert_agrees, compact_optimum
from first_node import first_node

import dwcore
from dwcore.colgen.loop import PricingLoop
from dwcore.colgen.volume import VolumeAlgorithm
from dwcore.io.load import load
from dwcore.linking.merging import DualDecomposition
from dwcore.linking.neighbourhoods import NeighbourhoodSearch
from dwcore.linking.phase import ChainPhase
from dwcore.model.problem import find_violation
from dwcore.model.reformulation import reformulate
from dwcore.model.solution import Solution
from dwcore.pricing import dispatch
from dwcore.pricing.kernels import diagram, small_mip
from dwcore.pricing.kernels.rows import BlockRows
from dwcore.pricing.recognition import find_kernel
from dwcore.runtime.limits import Limits

ALONE = {"algorithm": "dantzig-wolfe", "threads": 1, "race": False}


def reformulated(model, blocks):
    return reformulate(model, load(model, blocks).partition)


def any_solution(model):
    traits = {name: getattr(model, name) for name in ("lower", "upper", "integer")}
    free = dwcore.Model(0 * model.cost, model.matrix, model.row_lower, model.row_upper, **traits)
    return np.array(list(dwcore.solve(free, dwcore.Decomposition(), threads=1).solution.values()))


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_after_every_step_and_merge_and_ends_at_the_optimum(seed):
    model, blocks = mixed_chain(seed, periods=12)
    problem, x = reformulated(model, blocks), any_solution(model)
    optimum = (compact_optimum(model)[1] - model.constant) * (-1 if model.maximize else 1)
    costs = np.array(problem.cost)
    costs[problem.ties.copy] = (problem.cost / np.maximum(np.bincount(problem.ties.link, None, len(costs)), 1))[
        problem.ties.link
    ]
    dual = DualDecomposition(problem, [find_kernel(block) for block in problem.blocks], costs, x, Limits())
    for _ in problem.blocks:
        for _ in range(5):
            dual.search()
            dual.step(0.5)
            assert dual.solve() and dual.bound() <= optimum + 1e-5
        assert not any(find_violation(model, improved) for improved in dual.improvements(1e-6))
        dual.merge(0.0)
    assert len(dual.parts) == 1 and dual.solve()
    assert dual.bound() == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("seeks_solutions", [True, False])
def test_the_phase_alone_proves_the_optimum_without_an_lp(seeks_solutions):
    model, blocks = packing_chain(6, periods=24, span=9, capacity=45, length=3)
    problem, (_, optimum) = reformulated(model, blocks), compact_optimum(model)[:2]
    machinery, root = first_node(problem, Solution.from_model(problem, 0 * model.cost))
    ChainPhase(machinery.engine, machinery.statistics, seeks_solutions=seeks_solutions).before_pricing(root)
    assert optimum - 1 < root.bound <= optimum + 1e-6 and not machinery.statistics.pivots
    assert root.incumbent_cost == pytest.approx(optimum if seeks_solutions else 0)


def test_merging_closes_a_root_that_the_master_leaves_open():
    model, blocks = packing_chain(6, periods=24, span=9, capacity=45, length=3)
    result = dwcore.solve(model, blocks, **ALONE)
    assert_agrees(result, model)
    assert (result.nodes, result.statistics.pivots) == (1, 0)
    assert dwcore.solve(model, blocks, root_only=True).root_bound < result.objective - 1


@pytest.mark.parametrize("seed", range(4))
def test_chains_of_any_variables_agree_with_the_oracle(seed):
    model, blocks = mixed_chain(seed)
    start = dict(zip(model.variable_names, any_solution(model), strict=True))
    result = dwcore.solve(model, blocks, start=start, heuristics=["auto", "off"][seed % 2], **ALONE)
    assert_agrees(result, model)
    assert result.statistics.stages["segments"].calls


def test_the_tree_goes_on_where_no_blocks_can_be_merged(monkeypatch):
    monkeypatch.setattr("dwcore.linking.merging.find_kernel", lambda block: None)
    model, blocks = packing_chain(6, periods=24, span=9, capacity=45, length=3)
    result = dwcore.solve(model, blocks, **ALONE)
    assert_agrees(result, model)
    assert result.statistics.pivots


def test_a_variable_without_rows_counts_in_the_bound():
    model, blocks = packing_chain(1, periods=20)
    matrix = np.column_stack([model.matrix.toarray(), np.zeros(20)])
    model = dwcore.Model([*model.cost, -100], matrix, row_upper=model.row_upper, upper=1, integer=True)
    assert_agrees(dwcore.solve(model, blocks, **ALONE), model)


@pytest.mark.parametrize("build", [packing_chain, mixed_chain])
def test_neighbourhoods_lead_to_a_good_solution(build):
    model, blocks = build(2, periods=60)
    x, spent = any_solution(model), []
    neighbourhoods, first = (
        NeighbourhoodSearch(reformulated(model, blocks), np.random.default_rng(0)),
        model.objective(x),
    )
    for _ in range(3):
        neighbourhoods.improve(x, np.ones(len(x), bool), spent.append)
    optimum = compact_optimum(model)[1]
    assert not find_violation(model, x) and min(spent) > 0
    assert model.objective(x) - optimum <= 0.02 * (first - optimum)


def test_subgradient_steps_take_blocks_of_different_kernels(monkeypatch):
    (model, blocks), iterates, run = packing_chain(3, periods=20), [], VolumeAlgorithm.run
    expected = dwcore.solve(model, blocks, root_only=True, stabilization="none").root_bound

    def recorded(self, rows, *arguments):
        iterates.append((iterate := run(self, rows, *arguments), rows))
        return iterate

    kernels = diagram.from_rows, small_mip.from_rows
    monkeypatch.setattr(dispatch, "find_pricer", lambda block, *_: kernels[block.index % 2](BlockRows.of(block)))
    monkeypatch.setattr(VolumeAlgorithm, "run", recorded)
    monkeypatch.setattr(PricingLoop, "_volume_pays", lambda self: self._volume and self._stabilizer.centre)
    result = dwcore.solve(model, blocks, root_only=True, **ALONE)
    (iterate, rows), *_ = iterates
    assert {"diagram", "small MIP"} <= result.statistics.pricers.keys()
    assert all(block.contains(iterate.recent[:, block.span]).all() for block in rows.problem.blocks)
    assert iterate.gain > 0 and result.root_bound == pytest.approx(expected)


def test_a_diagram_of_overlapping_rows_is_swept_from_one_end():
    random = np.random.default_rng(0)
    time, start = np.arange(32)[:, None], np.sort(random.integers(-10, 32, 115))
    weights = ((time >= start) & (time < start + 11)) * random.integers(10, 100, len(start))
    model = dwcore.Model(-np.ones(len(start)), weights, row_upper=100, upper=1, integer=True)
    (block,) = reformulated(model, dwcore.Decomposition(constraints=[list(range(32))])).blocks
    order = diagram.from_rows(BlockRows.of(block), 2_000_000).ints[: block.size]
    assert abs(np.corrcoef(np.argsort(order), start)[0, 1]) > 0.9
