import itertools

import numpy as np
import pytest
from declared.listed import random_case

import dwcore
from dwcore import Column, DeclaredModel, InputError, PluginError
from dwcore.plugins import Bound, ComponentBounds, Priced, RankOneCut, Separator

RULES = ("auto", "compbnd", "generic", "ryan-foster", "column", "wide")
STABILIZATIONS = ("none", "smoothing", "hybrid", "box", "auto")
PLAIN = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}


def assert_solved(case, result):
    optimum = case.optimum()
    assert result.status == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert result.objective == pytest.approx(optimum) == result.bound
        case.check(result)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_the_mip_over_all_columns(seed):
    case = random_case(seed)
    model = case.model(honours=("bounds", "cuts") if seed // 6 % 2 else "bounds")
    options = {"branching": RULES[seed % 6], "stabilization": STABILIZATIONS[seed % 5], "debug": True}
    assert_solved(case, dwcore.solve(model, **options, **(PLAIN if seed % 4 else {})))


@pytest.mark.parametrize("seed", range(32, 37))
def test_a_heuristic_pricer_proves_nothing_until_an_exact_one_follows(seed):
    case = random_case(seed)
    result = dwcore.solve(case.model(lambda block: block.heuristic), **PLAIN)
    assert result.status == "unproven"
    assert result.bound == -np.inf
    if result.objective is not None:
        case.check(result)
    assert_solved(case, dwcore.solve(case.model(lambda block: [block.heuristic, block]), **PLAIN))


PAIRS = np.array([x for x in itertools.product((0.0, 1.0), repeat=3) if 1 <= sum(x) <= 2])


def pairs(problem):
    """One or two of three items, at the nonlinear cost 3 + the square root of their number."""
    allowed = [x for x in PAIRS if ((problem.lower <= x) & (x <= problem.upper)).all()]
    columns = [Column(x, 3 + x.sum() ** 0.5, frozenset(np.flatnonzero(x).tolist())) for x in allowed]
    return Priced(
        columns, min((problem.value(c.point) + problem.cost_weight * c.cost for c in columns), default=np.inf)
    )


ROOT, OPTIMUM = 1.5 * (3 + 2**0.5), 7 + 2**0.5


def triangle(pricer=pairs, **declaration):
    model = DeclaredModel([1, 1, 1], 1, row_names=list("abc"))
    model.add_block(pricer, np.eye(3), **{"copies": 3, "optional": True, "column_costs": "real", **declaration})
    return model


def test_result_has_payloads_sums_and_root_duals():
    model = triangle(names=list("xyz"))
    for result in (dwcore.solve(model, **PLAIN), dwcore.solve(model, **PLAIN)):
        assert result.objective == pytest.approx(OPTIMUM)
        assert sorted(item for column in result.columns[0] for item in column.payload) == [0, 1, 2]
        assert result.solution == pytest.approx({"x": 1, "y": 1, "z": 1, "cost0": OPTIMUM})
        assert result.root.duals == pytest.approx(dict.fromkeys("abc", ROOT / 3))


@pytest.mark.parametrize("honours", [("bounds",), ("bounds", "cuts")])
def test_subset_row_cuts_close_the_root(honours):
    result = dwcore.solve(triangle(honours=honours), **{**PLAIN, "cuts": "subset-row"})
    assert (result.nodes, result.root_bound) == (1, pytest.approx(OPTIMUM))


def test_lazy_constraints_bind():
    class NoPairs(Separator):
        lazy = True

        def separate(self, node):
            yield RankOneCut({Bound(j, ">=", 1): 1 for j in range(3)}, 2, upper=0)

    assert dwcore.solve(triangle(), cuts=NoPairs(), start=[START]).objective == pytest.approx(12)


START = [Column([1, 1, 0], 3 + 2**0.5, "two"), Column([0, 0, 1], 4, "one")]


def test_limits_keep_the_start_and_a_valid_bound():
    stopped = dwcore.solve(triangle(), start=[START], time_limit=0)
    assert (stopped.status, stopped.bound) == ("time_limit", -np.inf)
    assert [column.payload for column in stopped.columns[0]] == ["two", "one"]
    for limit, status in (({"node_limit": 1}, "node_limit"), ({"gap": 0.5}, "gap_limit")):
        result = dwcore.solve(triangle(), start=[START], **limit, **PLAIN)
        assert (result.status, result.objective) == (status, pytest.approx(OPTIMUM))
        assert result.bound <= ROOT + 1e-6
    assert dwcore.solve(triangle(), root_only=True).bound == pytest.approx(ROOT)


def test_start_columns_serve_a_pricer_that_finds_nothing():
    result = dwcore.solve(triangle(lambda problem: Priced(), columns=START))
    assert (result.status, result.objective) == ("unproven", pytest.approx(OPTIMUM))
    assert dwcore.solve(triangle(lambda problem: Priced())).status == "unproven"
    assert dwcore.solve(triangle(lambda problem: Priced(bound=np.inf))).status == "infeasible"


def test_copies_at_one_point_keep_their_own_costs_and_payloads():
    model = DeclaredModel([2])
    model.add_block(lambda problem: Priced(), [[1]], copies=2, column_costs="integer")
    start = [[Column([1], 5, "slow"), Column([1], 3, "quick")]]
    columns = dwcore.solve(model, start=start, time_limit=0).columns[0]
    assert [(column.cost, column.payload) for column in columns] == [(5, "slow"), (3, "quick")]


def test_continuous_components_mix_and_rays_count():
    def above_the_diagonal(problem):
        """The points (x, y) with x in [0, 1] and y >= x."""
        if problem.cost[1] < -1e-9:
            return Priced([[0, 0]], rays=[[0, 1]])
        return Priced([[0, 0], [1, 1]], min(0, problem.cost.sum()))

    model = DeclaredModel([0.5, 4])
    model.add_block(above_the_diagonal, np.eye(2), cost=[2, 1], upper=[1, np.inf], integer=False)
    result = dwcore.solve(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))
    assert result.columns[0][0].point == pytest.approx([0.5, 4])


def test_models_without_rows_or_blocks():
    no_blocks = DeclaredModel([1.5])
    no_blocks.add_variables([[1]], cost=2, integer=True)
    assert dwcore.solve(no_blocks, start=[[5]]).objective == 4
    no_rows = DeclaredModel([])
    no_rows.add_block(pairs, np.zeros((0, 3)), copies=2, column_costs="real")
    assert dwcore.solve(no_rows).objective == pytest.approx(8)
    with pytest.raises(InputError, match="add_block"):
        dwcore.solve(DeclaredModel([1]))


def test_a_pricer_that_cannot_follow_the_branching_is_named():
    with pytest.raises(PluginError, match='pairs does not honour "bounds"'):
        dwcore.solve(triangle(honours=()), **PLAIN)


def test_the_idle_copy_obeys_cuts():
    class AllBusy(Separator):
        lazy = True

        def separate(self, node):
            yield ComponentBounds([Bound(j, "<=", 0) for j in range(3)], upper=0)

    assert dwcore.solve(triangle(honours=("bounds", "cuts")), cuts=AllBusy()).objective == pytest.approx(12)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([[1, 0, 0]], "not a Priced"),
        (Priced([1, 0, 0]), "needs 3 numbers"),
        (Priced(None), "block 0"),
        (Priced([["a", 0, 0]]), "block 0"),
        (Priced([[2, 0, 0]]), "infeasible point"),
        (Priced([[0.5, 0, 0]]), "integer"),
        (Priced([Column([1, 0, 0], np.nan)]), "costs nan"),
        (Priced([Column([1, 0, 0], 1.5)]), "costs 1.5"),
        (Priced([Column([1, 0, 0], None)]), "block 0"),
        (Priced(bound="low"), "block 0"),
        (Priced(bound=np.nan), "NaN"),
        (Priced([Column([1, 1, 1], 1)], bound=1e6), "claims the bound"),
    ],
)
def test_a_bad_answer_is_a_plugin_error(answer, message):
    with pytest.raises(PluginError, match=message):
        dwcore.solve(triangle(lambda problem: answer, column_costs="integer"))


@pytest.mark.parametrize(
    ("declaration", "options", "message"),
    [
        ({"pricer": None}, {}, "must be a function"),
        ({"pricer": []}, {}, "must be a function"),
        ({"pricer": dwcore.plugins.Pricer}, {}, "Pricer object"),
        ({"copies": 0}, {}, "copies"),
        ({"copies": 2.5}, {}, "copies"),
        ({"copies": 10**12}, {}, "copies"),
        ({"column_costs": True}, {}, "column_costs"),
        ({"honours": ["bound"]}, {}, "honours"),
        ({"honours": None}, {}, "honours"),
        ({"upper": np.inf}, {}, "finite bounds"),
        ({"lower": 1}, {}, "zero point"),
        ({"cost": [1, 2]}, {}, "3 numbers"),
        ({"columns": 3}, {}, "list of points"),
        ({"columns": [[1, 0]]}, {}, "columns, block 0: a point needs 3"),
        ({"columns": [[0, 3, 0]]}, {}, "3 for x0_1"),
        ({"column_costs": None, "columns": START}, {}, "column_costs=None"),
        ({}, {"start": START}, "columns of each block"),
        ({}, {"start": [7]}, "start, block 0"),
        ({}, {"start": [START[:1]]}, "row c is 0"),
        ({}, {"start": [START * 2]}, "3 copies, but 4 columns"),
        ({}, {"columns": [{}]}, "add_block"),
    ],
)
def test_bad_input_is_named(declaration, options, message):
    with pytest.raises(InputError, match=message):
        dwcore.solve(triangle(**declaration), **options)


def test_rows_must_agree():
    with pytest.raises(InputError, match="has 2 rows, but the master has 3"):
        triangle().add_block(pairs, np.eye(2))
    with pytest.raises(InputError, match="row_lower"):
        DeclaredModel([1, 2], [1, 2, 3])
    with pytest.raises(InputError, match="row_lower"):
        DeclaredModel([[1], [2, 3]])
    with pytest.raises(InputError, match="duals"):
        DeclaredModel([1, 2], duals=[1, 2, 3])
    with pytest.raises(InputError, match="duals"):
        DeclaredModel([1, 2], duals=[1, np.inf])
