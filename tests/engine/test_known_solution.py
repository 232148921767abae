"""The known-solution check names each kind of wrong step, and leaves sound solves alone."""

import itertools
import math

import numpy as np
import pytest
from generated import assignment, cutting_stock, write

import dwcore
from dwcore.cli.main import main
from dwcore.colgen.lagrangian import Lagrangian
from dwcore.model.propagation import Propagator
from dwcore.plugins import Bound, Branching, Child, LinearCut, Priced
from dwcore.pricing.dispatch import Pricing

PLAIN = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1, "node_limit": 2000}
CASE = assignment(3, 10, 0)


@pytest.fixture(scope="module")
def optimum():
    result = dwcore.solve(*CASE, **PLAIN)
    assert result.nodes > 1
    return result


def values(result):
    return np.array(list(result.solution.values()))


class Gift:
    """A heuristic that makes the final value right, whatever else goes wrong."""

    def __init__(self, solution):
        self._solution = solution

    def search(self, node):
        yield self._solution


class OneSided:
    """Keeps only the child that leaves a given point out, as long as there is one."""

    def __init__(self, point, exhaustive=True):
        self._point = point
        self.exhaustive = exhaustive

    def branch(self, node):
        j = int(node.fractional_variables[0])
        yield Branching([Child(Bound(j, "<=", 0) if self._point[j] else Bound(j, ">=", 1))])


@pytest.fixture(params=["alone", "with the optimum from a heuristic"])
def checked(request, optimum):
    heuristics = "off" if request.param == "alone" else [Gift(optimum.solution)]
    settings = PLAIN | {"known_solution": optimum.solution, "heuristics": heuristics}
    return lambda **options: dwcore.solve(*CASE, **(settings | options))


def test_a_rule_that_drops_it_is_named(checked, optimum):
    with pytest.raises(dwcore.PluginError, match="branching rule OneSided excludes the known solution"):
        checked(branching=OneSided(values(optimum)), fixing=False)


def test_a_separator_that_cuts_it_off_is_named(checked, optimum):
    class Greedy:
        def separate(self, node):
            j = int(node.fractional_variables[0])
            yield LinearCut({j: 1.0}, upper=0) if values(optimum)[j] else LinearCut({j: 1.0}, lower=1)

    with pytest.raises(dwcore.PluginError, match="separator Greedy excludes the known solution"):
        checked(cuts=[Greedy()], fixing=False)


def test_a_pricer_that_gives_up_too_soon_is_named(checked):
    class Lazy:
        def price(self, problem):
            return Priced([np.zeros(problem.block.size)], bound=0.0)

    with pytest.raises(dwcore.PluginError, match=r"pricer Lazy excludes the known solution.*block 0"):
        checked(pricers=[Lazy()])


def test_a_penalty_that_overstates_is_named_with_its_variable(checked, monkeypatch):
    real = Pricing.penalties
    monkeypatch.setattr(Pricing, "penalties", lambda *arguments: tuple(side + 1e3 for side in real(*arguments)))
    with pytest.raises(dwcore.SolverError, match=r"fixing excludes the known solution.* x\d+ cannot leave"):
        checked()


@pytest.mark.parametrize(
    ("tighten", "message"),
    [
        (lambda lower, upper: (lower, lower), r"propagation excludes the known solution: it has x\d+ = 1"),
        (lambda lower, upper: None, "propagation declares a node infeasible"),
    ],
)
def test_a_wrong_propagator_is_named(checked, monkeypatch, tighten, message):
    monkeypatch.setattr(Propagator, "tighten", lambda *arguments: tighten(*arguments[3:5]))
    with pytest.raises(dwcore.SolverError, match=message):
        checked()


def test_a_wrong_lagrangian_bound_is_named(checked, monkeypatch):
    real = Lagrangian.bound.func
    monkeypatch.setattr(Lagrangian, "bound", property(lambda point: real(point) + 200 * point.cost_weight))
    with pytest.raises(dwcore.SolverError, match=r"the Lagrangian bound \S+ excludes the known solution"):
        checked()


def test_a_rule_that_is_not_exhaustive_is_blamed_only_when_nothing_as_good_is_left(optimum):
    options = PLAIN | {"known_solution": optimum.solution, "fixing": False}
    rule = OneSided(values(optimum), exhaustive=False)
    with pytest.raises(dwcore.PluginError, match=r"OneSided.*no solution as good is left"):
        dwcore.solve(*CASE, branching=rule, **options)
    result = dwcore.solve(*CASE, branching=rule, start=optimum.solution, **options)
    assert (result.objective, bool(result.statistics.rules["OneSided"].found)) == (optimum.objective, True)


@pytest.mark.parametrize("rule", ["original", "ryan-foster", "generic", "compbnd", "column", "wide"])
@pytest.mark.parametrize("case", [CASE, cutting_stock(100, [45, 36, 31, 14, 23], [4, 5, 3, 6, 4], 9)])
def test_a_sound_solve_is_not_disturbed(case, rule):
    plain = dwcore.solve(*case, branching=rule, **PLAIN)
    checked = dwcore.solve(*case, branching=rule, known_solution=plain.solution, **PLAIN)
    assert (checked.status, checked.solution, checked.nodes) == ("optimal", plain.solution, plain.nodes)
    assert checked.statistics.pivots == plain.statistics.pivots


def test_a_solution_that_is_not_optimal_may_be_cut_off_by_a_better_one(optimum):
    model, blocks = CASE
    dearest = dwcore.Model(-model.cost, model.matrix, model.row_lower, model.row_upper, upper=1, integer=True)
    known = dwcore.solve(dearest, blocks).solution
    assert dwcore.solve(*CASE, known_solution=known).objective == optimum.objective


@pytest.mark.parametrize("largest", [1, 2])
def test_the_pricer_of_a_declared_block_is_checked(largest):
    """A batch of one or two of three items costs 10, but one pricer forgets the pairs."""
    batches = [dwcore.Column(np.array(x), 10.0) for x in itertools.product((0, 1), repeat=3) if 0 < sum(x) <= largest]

    def price(problem):
        allowed = [c for c in batches if (problem.lower <= c.point).all() and (c.point <= problem.upper).all()]
        costs = [problem.cost @ c.point + problem.cost_weight * c.cost for c in allowed]
        return Priced([allowed[np.argmin(costs)]], bound=min(costs)) if allowed else Priced(bound=math.inf)

    model = dwcore.DeclaredModel([1, 1, 1], 1)
    model.add_block(price, np.eye(3), copies=3, optional=True, column_costs="real")
    known = [[dwcore.Column(np.array(x), 10.0) for x in ([1, 1, 0], [0, 0, 1])]]
    if largest == 2:
        assert dwcore.solve(model, known_solution=known).objective == 20
    else:
        with pytest.raises(dwcore.PluginError, match="excludes the known solution"):
            dwcore.solve(model, known_solution=known)


def test_an_infeasible_one_is_refused():
    with pytest.raises(dwcore.InputError, match="the known solution is infeasible"):
        dwcore.solve(*CASE, known_solution=dict.fromkeys(CASE[0].variable_names, 1))


def test_the_command_line_takes_it_from_a_file(tmp_path, monkeypatch, capsys, optimum):
    model, blocks = write(tmp_path, *CASE)
    optimum.write_solution(tmp_path / "known.sol")
    words = ["solve", model, "--dec", blocks, "--known-solution", str(tmp_path / "known.sol"), "--quiet"]
    assert main(words) == 0
    monkeypatch.setattr(Propagator, "tighten", lambda *arguments: None)
    assert main(words) != 0
    assert "propagation declares a node infeasible" in capsys.readouterr().err
