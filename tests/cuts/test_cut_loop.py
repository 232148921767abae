import functools
import itertools

import cut_models
import numpy as np
import pytest
from compact_oracle import compact_optimum
from cut_models import ALL_CUTS

import dwcore
from dwcore.cuts.cover import CoverCuts
from dwcore.engine import registry
from dwcore.master.columns import Batch
from dwcore.master.cutrows import CutRows
from dwcore.master.support import Support
from dwcore.plugins import LinearCut, Separator
from dwcore.testing import check_separator
from dwcore.testing.case import Case
from dwcore.tree import cutpool

RULES = ("original", "compbnd", "generic", "ryan-foster", "column", "wide")
VARIANTS = [
    *({"branching": rule, "stabilization": "smoothing"} for rule in RULES),
    {"delayed_pricing": True},
    {"delayed_pricing": True, "stabilization": "smoothing", "fixing": True},
]


class AllCuts(Separator):
    def separate(self, node):
        return [cut for each in registry.plugins(registry.SEPARATORS, ALL_CUTS) for cut in each.separate(node)]


@functools.cache
def assignment(seed):
    arguments = cut_models.assignment(seed)
    return arguments, compact_optimum(arguments[0])[1]


def solve(seed, **options):
    arguments, best = assignment(seed)
    result = dwcore.solve(*arguments, **{"threads": 1, "heuristics": "off", "strong_branching": "off"} | options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    return result


def budgets():
    weights = np.random.default_rng(0).integers(20, 60, (3, 14))
    return cut_models.selection(weights.mean(axis=0).round() + 10, weights, weights.sum(axis=1) // 2)


def found(result):
    return sum(tally.found for tally in result.statistics.separators.values())


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_shapes_with_all_cuts(options):
    assert check_separator(AllCuts, examples=4, pricers=(), **options).models == 4


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_all_cuts_agree_with_a_compact_solve(options):
    assert found(solve(1, cuts=ALL_CUTS, **options))


def test_cuts_catch_up_on_columns(monkeypatch):
    activate, seen, returns = CutRows.activate, {}, []

    def checked(self, cuts):
        sleeping = [cut for cut in cuts if cut in seen and cut not in self.active.cuts]
        returns.extend(cut for cut in sleeping if seen[cut] < self._pool.born)
        activate(self, cuts)
        self.catch_up()
        seen.update(dict.fromkeys(cuts, self._pool.born))
        columns = self._pool.columns
        for block in self._problem.blocks:
            slots = np.flatnonzero(columns.block == block.index)
            points = columns.take(slots).dense(block)
            for cut, row in zip(cuts, self.coefficients(slots), strict=True):
                assert row == pytest.approx(cut.coefficients(block, points))

    monkeypatch.setattr(CutRows, "activate", checked)
    solve(1, cuts=ALL_CUTS, search="breadth")
    assert returns


class TestPool:
    def setup_method(self):
        self.problem = Case(cut_models.cycle(3), {}).solutions.problem
        self.pool = cutpool.CutPool(self.problem)

    def at(self, value):
        batch = Batch.join([Batch.of(block, np.array([[value]])) for block in self.problem.blocks])
        return Support(self.problem, batch, np.ones(batch.size), np.empty(0))

    def test_it_returns_violated_inactive_cuts_once(self):
        violated, active, slack = (LinearCut({j: 1}, upper=upper) for j, upper in enumerate((0.25, 0.25, 1)))
        for cut in (violated, active, slack, LinearCut({0: 1}, upper=0.25), LinearCut({2: 1}, upper=0, local=True)):
            self.pool.add(cut, 7)
        assert self.pool.search(self.at(1.0), [active]) == [(0.75, violated, 7)]

    def test_idle_cuts_leave_and_may_come_back(self):
        idle, active, revived = (LinearCut({j: 1}, upper=upper) for j, upper in enumerate((1, 1, 0.5)))
        for cut in (idle, active, revived):
            self.pool.add(cut, 0)
        for step in range(cutpool._MOST_AGE + 1):
            assert idle in self.pool.owners
            self.pool.search(self.at(float(step == 5)), [active])
        assert list(self.pool.owners) == [active, revived]
        self.pool.add(idle, 0)
        assert idle in self.pool.owners

    def test_a_full_pool_drops_its_oldest(self, monkeypatch):
        monkeypatch.setattr(cutpool, "_MOST_CUTS", 4)
        self.pool = cutpool.CutPool(self.problem)
        cuts = [LinearCut({0: 1}, upper=k + 1) for k in range(5)]
        for cut in cuts:
            self.pool.add(cut, 0)
            self.pool.search(self.at(0.0), [])
        assert list(self.pool.owners) == cuts[2:]


def test_the_pool_supplies_cuts_that_are_found_only_once():
    class Once(CoverCuts):
        def __init__(self):
            self.given = set()

        def separate(self, node):
            cuts = [cut for cut in super().separate(node) if cutpool.identity(cut) not in self.given]
            self.given.update(map(cutpool.identity, cuts))
            return cuts

    once = Once()
    result = dwcore.solve(*budgets(), cuts=once, strong_branching="off", node_limit=80, threads=1)
    assert found(result) > len(once.given) > 0


def test_local_cuts_stay_in_their_subtree():
    class Local(Separator):
        """Covers of the room that the node's fixed variables leave."""

        def separate(self, node):
            for cut in node.cuts:
                if cut in homes:
                    assert node.decisions[: len(homes[cut])] == homes[cut]
                    inherited.append(node.depth > len(homes[cut]))
            weights, fixed = node.problem.matrix.toarray()[0], node.lower == 1
            members = np.flatnonzero((node.values > 1e-6) & ~fixed)
            if fixed.any() and weights[members].sum() + weights[fixed].sum() > node.problem.row_upper[0]:
                cut = LinearCut(dict.fromkeys(members.tolist(), 1), upper=len(members) - 1, local=True)
                homes[cut] = node.decisions
                yield cut

    homes, inherited = {}, []
    weights = np.random.default_rng(0).integers(20, 60, 12)
    arguments = cut_models.selection(weights + 10, [weights], weights.sum() // 2)
    result = dwcore.solve(*arguments, cuts=Local(), heuristics="off", strong_branching="off", fixing=False, threads=1)
    assert result.objective == pytest.approx(compact_optimum(arguments[0])[1])
    assert any(inherited)


def test_dear_cuts_are_rolled_back_and_their_separator_retired(monkeypatch):
    class Watch(Separator):
        def separate(self, node):
            burdens.extend(cut for cut in node.cuts if cut.divisor)
            return ()

    burdens = []
    assert solve(1, cuts=["chvatal-gomory", Watch()], branching="original") and burdens
    burdens.clear()
    monkeypatch.setattr("dwcore.tree.cutting._for_round", lambda first_solve: -1e9)
    result = solve(1, cuts=["chvatal-gomory", "cover", Watch()], branching="original")
    assert not burdens
    assert result.statistics.separators["chvatal-gomory"].calls == 1
    assert result.statistics.separators["cover"].calls > 1


def test_automatic_separators_rest_but_named_ones_do_not():
    arguments = budgets()
    options = {"heuristics": "off", "strong_branching": "off", "node_limit": 25, "threads": 1}
    automatic, named = (
        dwcore.solve(*arguments, cuts=cuts, **options).statistics.separators for cuts in ("auto", "auto,subset-row")
    )
    assert automatic["cover"].found > 0
    assert automatic["subset-row"].calls < named["subset-row"].calls / 2


def test_automatic_cuts_agree_with_a_compact_solve():
    assert found(solve(1, cuts="auto", heuristics="auto"))


class NoneOf(Separator):
    """Lazily forbids some 0-1 points, and looks at integral solutions only."""

    lazy = True

    def __init__(self, forbidden):
        self.forbidden = forbidden

    def separate(self, node):
        for point in self.forbidden:
            if np.allclose(node.values, point):
                yield LinearCut(dict(enumerate(2 * np.array(point) - 1)), upper=sum(point) - 1)


@pytest.mark.parametrize("options", [{}, {"heuristics": "off"}, {"delayed_pricing": True}, {"start": "best"}], ids=str)
def test_no_incumbent_escapes_lazy_constraints(options):
    class Incumbents:
        def observe(self, event):
            if isinstance(event, dwcore.plugins.SolutionFound):
                objectives.append(event.objective)

    objectives, profits, weights = [], np.array([32, 17, 9, 4, 2, 1]), np.array([7, 6, 5, 4, 3, 2])
    ranking = sorted((p for p in itertools.product((0, 1), repeat=6) if weights @ p <= 14), key=lambda p: -profits @ p)
    model, decomposition = cut_models.selection(profits, [weights], 14)
    if "start" in options:
        options = {"start": dict(zip(model.variable_names, ranking[0], strict=True))}
    cuts = [NoneOf(ranking[:4]), "cover"]
    result = dwcore.solve(model, decomposition, cuts=cuts, observers=[Incumbents()], threads=1, **options)
    assert result.objective == min(objectives) == -profits @ ranking[4]


def test_lazy_constraints_can_make_a_model_infeasible():
    result = dwcore.solve(*cut_models.cycle(3), cuts=NoneOf(list(itertools.product((0, 1), repeat=3))))
    assert result.status == "infeasible"
