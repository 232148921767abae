"""Each rewrite changes a model and keeps its optimum, and the strategy `rewritten` brings such models to the checks."""

import numpy as np
import pytest
from compact_oracle import compact_optimum
from hypothesis import find, given, settings
from hypothesis import strategies as st
from scipy import sparse

import dwcore
from dwcore.plugins import Priced, Pricer
from dwcore.testing import BlockModel, block_models, check_branching_rule, check_pricer, check_separator, rewritten
from dwcore.testing.case import Case
from dwcore.testing.highs import loaded, minimum
from dwcore.testing.rewrites import REWRITES, rewrite
from dwcore.testing.shapes import drawn
from dwcore.testing.spelling import Spelling, span
from dwcore.testing.strategies import spelling_of

FOR_INTEGERS = {"soft-rows", "complemented", "implied-integers", "needless-integers"}


def mixed(seed, integer=True):
    """Two blocks with something for every rewrite: equations, ranges, a linking variable, and bounds of all kinds."""
    random = np.random.default_rng(seed)
    variables, rows = [(3, 0, 2, integer)], []
    for k in range(2):
        a, b, c, count, start, end, flow = range(len(variables), len(variables) + 7)
        costs = random.integers(-9, 3, 7).tolist()
        domains = [(0, 1, integer)] * 3 + [(0, 2, integer), (-2, 4, False), (1, 6, False), (0, 1.5, False)]
        variables += [(cost, *domain) for cost, domain in zip(costs, domains, strict=True)]
        rows += [
            (k, None, {a: 3, b: 4, c: 5, 0: -2}, int(random.integers(3, 8))),
            (k, 0, {a: 1, b: 1, c: 1, count: -1}, 0),
            (k, 1, {a: 1, b: 1}, 1),
            (k, 1, {end: 1, start: -1, a: -2}, None),
            (k, -1, {flow: 2, c: -1}, 1.5),
        ]
    rows += [(None, None, {1: 1, 3: 2, 8: 1, 10: 2}, 3), (None, 0.5, {7: 1, 14: 1}, 2)]
    sign = (-1) ** seed
    variables = [(sign * cost, *domain) for cost, *domain in variables]
    return BlockModel(variables=variables, rows=rows, maximize=sign < 0, constant=1.5)


def is_changed(old, new):
    traits = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
    same = all(np.array_equal(getattr(old, name), getattr(new, name)) for name in traits)
    return not same or (old.matrix != new.matrix).nnz > 0


@pytest.mark.parametrize("name", REWRITES)
def test_a_rewrite_changes_the_model_and_keeps_its_optimum(name):
    for seed, share in enumerate((1.0, 1.0, 0.5)):
        plain = spelling_of(mixed(seed))
        new = rewrite(plain, [name], seed, share)
        least, x = minimum(new.model, new.model._minimised, new.model.lower, new.model.upper)
        optimum = compact_optimum(plain.model)[1]
        assert is_changed(plain.model, new.model) or share < 1
        assert new.partition.blocks == 2
        assert new.model.from_cost(least) == pytest.approx(-optimum if name == "negated-objective" else optimum)
        assert plain.model.violation(new.plain_solution(x)) is None
        assert plain.model.objective(new.plain_solution(x)) == pytest.approx(optimum)


@pytest.mark.parametrize("name", REWRITES)
def test_an_lp_stays_one_and_its_duals_map_back(name):
    for seed in range(4):
        plain = spelling_of(mixed(seed, integer=False))
        new = rewrite(plain, [name], seed, 1.0)
        assert not new.model.integer.any()
        assert is_changed(plain.model, new.model) == (name not in FOR_INTEGERS)
        highs = loaded(new.model, new.model._minimised, new.model.lower, new.model.upper)
        highs.run()
        duals = np.array(highs.getSolution().row_dual) * new.model._sign * np.abs(new.model.cost).max() / 1e3
        model = plain.model
        y = model._sign * new.plain_duals(duals)
        prices = sparse.csr_array([np.append(y, model._minimised - model.matrix.T @ y).round(9)])
        bound, _ = span(prices, np.append(model.row_lower, model.lower), np.append(model.row_upper, model.upper))
        assert model.from_cost(bound[0]) == pytest.approx(compact_optimum(model)[1])


@pytest.mark.parametrize("shape", ["infeasible", "infeasible-block", "unbounded", "empty"])
def test_all_rewrites_in_a_row_keep_the_status(shape):
    for seed in range(3):
        plain = spelling_of(drawn(shape, seed, size=2))
        assert compact_optimum(rewrite(plain, REWRITES, seed, 0.3).model)[0] == compact_optimum(plain.model)[0]


def test_a_soft_row_cannot_be_broken_by_a_cheap_fraction():
    """A hundredth more room would let the item in."""
    plain = spelling_of(BlockModel(variables=[(-10, 0, 1, True)], rows=[(0, None, {0: 1.01}, 1)]))
    new = rewrite(plain, ["soft-rows"], share=1.0)
    assert len(new.model.cost) == 2
    assert compact_optimum(new.model) == ("optimal", 0)


def test_two_integers_do_not_imply_each_other():
    variables = [(-1, 0, 1.5, True)] * 2
    rows = [(0, 0, {0: 1, 1: -1}, 0), (0, 1, {0: 1, 1: 1}, 1)]
    new = rewrite(spelling_of(BlockModel(variables=variables, rows=rows)), ["implied-integers"] * 2, share=1.0)
    assert new.model.integer.sum() == 1
    assert new.model.upper.tolist() == [1, 1]


def test_an_odd_cycle_of_sums_stays_continuous():
    variables = [(-1, 0, 1, False)] * 3 + [(0, 0, 1, True)]
    rows = [(0, None, {j: 1, (j + 1) % 3: 1}, 1) for j in range(3)]
    new = rewrite(spelling_of(BlockModel(variables=variables, rows=rows)), ["needless-integers"], share=1.0)
    assert new.model.integer.sum() == 1


def test_identical_blocks_mostly_stay_so_whatever_their_order():
    plain = spelling_of(drawn("shuffled", 0))
    alike = []
    for seed, name in enumerate(REWRITES):
        new = rewrite(plain, [name], seed, 0.5)
        alike.append(len(Case((new.model, new.decomposition), {"presolve": False}).blocks) == 1)
    assert 0.7 <= np.mean(alike) < 1


def test_a_seed_decides_which_part_is_rewritten():
    plain = spelling_of(mixed(0))
    first, again, other = (rewrite(plain, ["shifted", "slacks"], seed, 0.5).model for seed in (1, 1, 2))
    assert not is_changed(first, again)
    assert is_changed(first, other)
    assert 0 < (first.lower[:15] != plain.model.lower).sum() < 15


def test_a_large_model_stays_sparse():
    count = 20_000
    model = dwcore.Model(np.ones(2 * count), sparse.kron(sparse.eye(count), [[2, 3]]), 2, upper=1, integer=True)
    new = rewrite(Spelling.plain(model, np.arange(count)), ["row-totals", "copies", "split"], share=1.0)
    assert new.model.matrix.shape == (9 * count, 6 * count)


@settings(max_examples=8)
@given(data=st.data(), plain=block_models("identical", "linking", "maximize", "duplicate-names", "empty"))
def test_a_drawn_model_has_the_optimum_and_replays(data, plain):
    example = data.draw(rewritten([plain]))
    status, optimum = compact_optimum(plain.model)
    if status == "optimal" and example.maximize != plain.maximize:
        optimum = -optimum
    assert compact_optimum(example.model) == (status, pytest.approx(optimum, abs=1e-5))
    assert eval(repr(example), {"BlockModel": BlockModel}) == example


def test_a_model_of_ones_own_keeps_its_names():
    model = dwcore.Model([-1, -2], [[2, 3]], row_upper=4, upper=1, integer=True, variable_names=["pen", "ink"])
    example = find(rewritten([(model, dwcore.Decomposition(constraints=[[0]]))]), lambda new: len(new.variables) > 2)
    assert example.model.variable_names[:2] == ("pen", "ink")
    assert example.rows[0][0] == 0


class Binaries(Pricer):
    """Right on the plain shapes, but takes any bounds for 0 and 1."""

    def price(self, problem):
        block = problem.block
        points = (np.arange(2**block.size)[:, None] >> np.arange(block.size)) & 1
        activity = points @ block.matrix.T
        points = points[((activity >= block.row_lower) & (activity <= block.row_upper)).all(axis=1)]
        points = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
        values = points @ problem.cost
        return Priced(points[np.argsort(values)[:1]], values.min(initial=np.inf))


def test_a_check_takes_a_strategy_and_finds_what_plain_models_hide():
    plain = drawn("partitioning", 0, size=2)
    assert check_pricer(Binaries(), models=st.just(plain)).models == 1
    with pytest.raises(AssertionError, match=r"(?s)claims the bound.*example = BlockModel"):
        check_pricer(Binaries(), models=rewritten([plain]), examples=20)


def test_a_check_draws_the_same_examples_each_time():
    models = rewritten([drawn("knapsack-master", 0)])
    first, again = (check_branching_rule("original", models=models, examples=3) for _ in range(2))
    assert first == again
    assert 0 < first.models <= 3


def test_a_plug_in_that_a_strategy_leaves_idle_fails():
    with pytest.raises(AssertionError, match="never exercised"):
        check_separator("cover", models=block_models("no-blocks"), examples=2)


@pytest.mark.parametrize("models", [[], "identical", drawn("identical", 0), [(drawn("identical", 0).model, None)]])
def test_bad_models(models):
    with pytest.raises(dwcore.InputError, match="rewritten takes a strategy"):
        rewritten(models)
