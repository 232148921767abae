"""Arc fixing, cuts with limited memory and enumeration in whole solves, against a MIP over all paths."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from first_node import first_node
from paths.path_cases import Case, Tours, random_case
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import dwcore
from dwcore.backends.proven import ProvenMip
from dwcore.engine.declared import Declared
from dwcore.master.columns import EMPTY, Batch
from dwcore.master.subproblem import Subproblem
from dwcore.master.terms import PackedCuts
from dwcore.model.declared import reformulate_declared
from dwcore.model.partition import Partition
from dwcore.model.reformulation import reformulate
from dwcore.paths import enumeration
from dwcore.plugins import Bound, LinearCut, PricingProblem, RankOneCut
from dwcore.pricing.inspection import ColumnList
from dwcore.pricing.mip import MipPricer
from dwcore.pricing.paths import memory
from dwcore.pricing.paths.block import PathBlock
from dwcore.pricing.paths.items import Items, LimitedMemoryCut
from dwcore.pricing.paths.recognition import find_paths
from dwcore.runtime.limits import Limits
from dwcore.tree.cutting import CutLoop

CUSTOMERS = 8
KINDS = (0, 3, 4, 7)
"""Seeds that give edges and arcs, each with fractional and with whole costs, and small trees."""
PATTERNS = [((1, 1, 1), 2), ((2, 1, 1), 3), ((3, 2, 2), 5)]


def visits(case, vertices):
    """Each inner vertex x the arcs: entering ones, or half of each edge."""
    tail, head = np.array(case.arcs).T
    inner = np.array([v for v in range(vertices) if v not in (case.source, case.sink)])[:, None]
    return 1.0 * (head == inner) if case.directed else ((head == inner) * 1.0 + (tail == inner)) / 2


@cache
def routing(seed):
    """Short routes with many ties, the penalty for leaving a customer out, and the optimum with its columns."""
    random = np.random.default_rng(seed)
    directed = bool(seed % 2)
    arcs = list((itertools.permutations if directed else itertools.combinations)(range(CUSTOMERS + 1), 2))
    demand = np.append(0, 2 * random.integers(2, 6, CUSTOMERS))
    load = [(demand[i] + demand[j]) // 2 for i, j in arcs]
    case = Case(arcs, 0, 0, [(load, [0] * (CUSTOMERS + 1), [21] * (CUSTOMERS + 1), True)], [], directed)
    cost = random.integers(1, 9, len(arcs)) + 12.0 * (np.array(arcs).min(axis=1) == 0)
    cost += random.random(len(arcs)) * (seed % 3 == 0)
    points, rows = case.points(), visits(case, CUSTOMERS + 1)
    matrix = np.hstack((rows @ points.T, np.eye(CUSTOMERS)))
    costs = np.append(points @ cost, np.full(CUSTOMERS, 24))
    best = milp(costs, constraints=LinearConstraint(matrix, 1, 1), integrality=1, options={"mip_rel_gap": 0})
    return case, cost, best.fun, [list(points[best.x[: len(points)] > 0.5]), best.x[len(points) :].round()]


def declared(seed):
    case, cost, *_ = routing(seed)
    model = dwcore.DeclaredModel(np.ones(CUSTOMERS), 1)
    rows = visits(case, CUSTOMERS + 1)
    model.add_block(case.pricer(), rows, cost=cost, upper=case.block().upper, copies=CUSTOMERS, optional=True)
    model.add_variables(np.eye(CUSTOMERS), cost=24, integer=True)
    return model


def solved(seed, **options):
    *_, optimum, columns = routing(seed)
    start = [[], np.ones(CUSTOMERS)]
    result = dwcore.solve(declared(seed), start=start, known_solution=columns, threads=1, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum)), seed
    return result


def priced_root(seed, **options):
    """With the optimum as the incumbent, and the phase that the solve would have."""
    model = Declared(declared(seed))
    machinery, root = first_node(model.problem, model.start_solution(routing(seed)[3]), model.pricers, **options)
    root.solve_first()
    (phase,) = machinery.search._nodes.phases
    return machinery, root, phase


@pytest.mark.parametrize("seed", KINDS)
def test_the_phase_alone_closes_a_root_by_enumeration(seed):
    machinery, root, phase = priced_root(seed, cuts="off")
    assert root.is_open
    phase.before_branching(root)
    assert root.bound >= root.cutoff and root.incumbent_cost == pytest.approx(routing(seed)[2])
    assert machinery.statistics.stages["enumeration"].calls


def test_only_the_phase_brings_cuts_with_limited_memory_and_a_slow_round_is_taken_back(monkeypatch):
    machinery, root, phase = priced_root(0, fixing=False)
    tally, first = machinery.statistics.separators["limited-memory"], root.relaxation
    assert not CutLoop(machinery.separation, machinery.engine).run(root, lazy_only=False) and not tally.calls
    with monkeypatch.context() as patch:
        patch.setattr("dwcore.tree.cutting._for_round", lambda first_solve: -1.0)
        phase.before_branching(root)
    assert tally.calls == 1 and root.relaxation is first
    phase.before_branching(root)
    rows = [cut.row for cut in root.relaxation.subproblem.cuts]
    assert rows and len(set(rows)) == len(rows) and not machinery.separation.pooled()
    assert first.value + 0.1 < root.bound <= routing(0)[2] + 1e-6


def test_listed_nodes_are_finished_as_mips(monkeypatch):
    mips = []
    solve = ProvenMip.solve
    monkeypatch.setattr(ProvenMip, "solve", lambda *arguments: mips.append(1) or solve(*arguments))
    assert {solved(seed, cuts="off", heuristics="off").nodes for seed in KINDS} == {1}
    assert len(mips) >= 3


@pytest.mark.parametrize(("rule", "seeds"), [("original", KINDS[:2]), ("compbnd", KINDS[1:])])
def test_listed_nodes_are_priced_by_inspection_under_a_named_rule(rule, seeds):
    results = [solved(seed, cuts="off", heuristics="off", branching=rule, debug=True) for seed in seeds]
    assert max(result.nodes for result in results) > 2
    assert sum(result.statistics.pricers["inspection"].calls for result in results) > 10


def test_arcs_are_fixed_where_the_columns_are_too_many(monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_LABELS", 2)
    results = [solved(seed, cuts="off", strong_branching="on") for seed in KINDS]
    assert sum(result.statistics.fixed_variables for result in results) > 50
    assert not any(result.statistics.pricers["inspection"].calls for result in results)


def test_cuts_with_limited_memory_raise_the_root_bound():
    results = [solved(seed, fixing=False) for seed in KINDS]
    plain = [dwcore.solve(declared(seed), root_only=True, threads=1).root_bound for seed in KINDS]
    assert sum(result.root_bound for result in results) > sum(plain) + 5
    assert sum(result.statistics.separators["limited-memory"].gain for result in results) > 3


def test_a_checkpoint_resumes_without_the_lists_and_the_cuts(tmp_path):
    for seed, cuts in ((3, "off"), (4, "off"), (0, "auto"), (3, "auto")):
        options = {"threads": 1, "branching": "original", "heuristics": "off", "cuts": cuts}
        start = [[], np.ones(CUSTOMERS)]
        dwcore.solve(declared(seed), start=start, node_limit=1, checkpoint=tmp_path / "state", **options)
        resumed = dwcore.solve(declared(seed), resume=tmp_path / "state", **options)
        assert resumed.objective == pytest.approx(routing(seed)[2])


def random_cut(items, random):
    multipliers, divisor = PATTERNS[random.integers(len(PATTERNS))]
    members = random.permutation(items.count)[:3]
    return LimitedMemoryCut(items, members, np.array(multipliers), divisor, random.random(items.pairs) < 0.7)


def plain_coefficient(cut, arcs):
    part, state, coefficient = cut.items.blocks[0], 0, 0
    for arc in arcs:
        state *= cut.remembered[part.pair[arc]]
        state += cut.multipliers[cut.members == part.item[part.network.arcs.head[arc]]].sum()
        coefficient += state // cut.divisor
        state %= cut.divisor
    return coefficient


def test_labels_charge_what_the_master_counts(monkeypatch):
    monkeypatch.setattr(memory, "_NEIGHBOURS", 2)
    charged = 0
    for seed in range(80):
        case, random = random_case(seed), np.random.default_rng(seed)
        rows, points = visits(case, np.max(case.arcs) + 1), case.points()
        model = dwcore.DeclaredModel(np.zeros(len(rows)), 1)
        model.add_block(pricer := case.pricer(), rows, upper=case.block().upper)
        problem = reformulate_declared(model)
        block, paths = problem.blocks[0], pricer._for_block(problem.blocks[0])
        items = Items(problem, {0: paths.network})
        if items.count < 3 or not len(points):
            continue
        cuts = [
            (random_cut(items, random), -random.uniform(0, 3 if seed % 4 else 0.1))
            for _ in range(4 if seed % 4 else 70)
        ]
        table = LimitedMemoryCut.table([cut for cut, _ in cuts], Batch.of(block, points))
        traced = items.blocks[0].paths(Batch.of(block, points))
        assert table[0].tolist() == [
            plain_coefficient(cuts[0][0], arcs) for arcs in np.split(traced.arcs, traced.first[1:-1])
        ]
        cost = random.normal(-1, 2, block.size)
        values = points @ cost - np.array([dual for _, dual in cuts]) @ table
        box = {"lower": block.lower, "upper": block.upper, "threshold": values.min() + 1e-6}
        answer = paths.price(PricingProblem(block=block, cost=cost, cuts=cuts, **box), 5, lambda work: None)
        assert answer.values[0] == pytest.approx(values.min()), seed
        assert answer.bound <= values.min() + 1e-9
        charged += table[:, values.argmin()].any()
    assert charged > 10


def test_only_rows_that_one_visit_fills_are_items():
    case = Case([(0, 1), (0, 2), (1, 2), (2, 1), (1, 0), (2, 0)], 0, 0, [], [], True)
    into = visits(case, 3)[0]

    def count(row, lower, upper, own=0.0):
        model = dwcore.DeclaredModel([lower], upper)
        model.add_block(pricer := case.pricer(), [row], copies=2)
        model.add_variables(sparse.csr_array([[own]]))
        return Items(reformulate_declared(model), {0: pricer._network}).count

    assert [count(into, 1, 1), count(-3 * into, -3, np.inf), count(into, 0, 1, own=1.0)] == [1, 1, 1]
    assert [count(into, 1, np.inf), count(into, 0, 2), count(into, 0, 1, own=-1.0)] == [0, 0, 0]
    assert [count([1, 0, 0, 0, 0, 0], 0, 1), count(into - [0, 1, 0, 0, 0, 0], 0, 1)] == [0, 0]


def test_the_mip_pricer_charges_the_same():
    for seed in range(4):
        model, blocks = Tours(seed, vehicles=1).model()
        problem, random = reformulate(model, Partition.from_rows(model, blocks)), np.random.default_rng(seed)
        block, paths = problem.blocks[0], find_paths(problem.blocks[0])
        items = Items(problem, {0: paths.network})
        cuts = [(random_cut(items, random), -random.uniform(0.5, 2)) for _ in range(4)]
        cost = random.normal(-2, 2, block.size) * block.integer
        question = PricingProblem(block=block, cost=cost, lower=block.lower, upper=block.upper, cuts=cuts)
        answer = MipPricer(block, Limits(), 1.0).price(question)
        best = min(question.value(point.round(6)) for point in answer.points)
        below = PricingProblem(**vars(question) | {"threshold": best + 1e-4})
        assert paths.price(below, 1, lambda work: None).values[0] == pytest.approx(best, abs=1e-4)
        assert answer.bound == pytest.approx(best, abs=1e-4)


def test_a_list_does_not_serve_a_node_that_restricts_the_times():
    model, blocks = Tours(0).model()
    problem = reformulate(model, Partition.from_rows(model, blocks))
    whole, time = Subproblem(problem.lower, problem.upper), int(np.flatnonzero(~problem.integer)[1])
    listed = ColumnList(problem, EMPTY, whole, ())
    assert listed.covers(replace(whole, cuts=(LinearCut({0: 1.0}, upper=1),)))
    assert not listed.covers(replace(whole, cuts=(LinearCut({time: 1.0}, upper=9),)))
    assert not listed.covers(replace(whole, upper=problem.upper - (np.arange(len(problem.cost)) == time)))


def test_the_known_solution_check_sees_a_list_that_lacks_a_column(monkeypatch):
    listed = PathBlock.listed
    monkeypatch.setattr(PathBlock, "listed", lambda *arguments: listed(*arguments).take(np.arange(1)))
    with pytest.raises(dwcore.SolverError, match="enumeration excludes"):
        for seed in range(8):
            solved(seed, cuts="off", heuristics="off")


def test_packed_cuts_give_each_cuts_own_coefficients():
    random = np.random.default_rng(0)
    model = dwcore.DeclaredModel([0.0])
    for _ in range(2):
        model.add_block(print, np.zeros((1, 6)), lower=-2, upper=2)
    problem = reformulate_declared(model)
    bounds = [Bound(j, random.choice(["<=", ">="]), int(random.integers(-1, 2))) for j in range(12)]
    cuts = [LinearCut(dict(enumerate(random.normal(size=12)))), RankOneCut(dict.fromkeys(bounds, 2), 3)]
    points, packed = random.integers(-2, 3, (40, 6)).astype(float), PackedCuts(problem, cuts)
    for block in problem.blocks:
        table = packed.coefficients(Batch.of(block, points))
        assert table == pytest.approx(np.array([cut.coefficients(block, points) for cut in cuts]))
