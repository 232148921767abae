"""Deliberately broken plug-ins, each of which the kit must catch for the right reason."""

import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from dwcore.plugins import (
    Bound,
    Branching,
    BranchingRule,
    Child,
    LinearCut,
    Mastercut,
    Priced,
    Pricer,
    Separator,
)
from dwcore.testing import (
    BlockModel,
    block_models,
    check_branching_rule,
    check_mastercut,
    check_pricer,
    check_separator,
)
from dwcore.testing.shapes import drawn

EXAMPLES = Path(__file__).parents[2] / "examples"
Knapsack = runpy.run_path(str(EXAMPLES / "custom_pricer.py"))["ParetoKnapsack"]
SHAPES = ["general-integer", "knapsack-master", "negative-integer"]


class OnSum(BranchingRule):
    """Splits on a fractional variable; `children` gets the node, the variable and the floor of its value."""

    def __init__(self, children):
        self.children = children

    def branch(self, node):
        for j in node.fractional_variables.tolist():
            yield Branching(self.children(node, j, math.floor(node.values[j])))


def down(j, value):
    return Child(LinearCut({j: 1}, upper=value))


def up(j, value):
    return Child(LinearCut({j: 1}, lower=value))


BROKEN_RULES = {
    "off by one": (lambda node, j, v: [down(j, v), up(j, v + 2)], "loses the solution"),
    "missing child": (lambda node, j, v: [down(j, v)], "loses the solution"),
    "no children": (lambda node, j, v: [], "loses the solution"),
    "keeps the solution": (lambda node, j, v: [down(j, v + 1), up(j, v + 1)], "does not cut off"),
    "bound on every copy": (lambda node, j, v: [down(j, v), Child(Bound(j, ">=", v + 1))], "loses the solution"),
    "wrong only deep down": (lambda node, j, v: [down(j, v), up(j, v + 1)][node.depth >= 4 :], "after Child.* loses"),
    "not children": (lambda node, j, v: [LinearCut({j: 1}, upper=v)], "must yield Branching"),
    "raises": (lambda node, j, v: 1 / 0, "ZeroDivisionError"),
}


@pytest.mark.parametrize("fault", BROKEN_RULES)
def test_broken_rules_are_caught(fault):
    children, message = BROKEN_RULES[fault]
    with pytest.raises(AssertionError, match=f"branching rule OnSum fails: .*{message}"):
        check_branching_rule(OnSum(children), shapes=SHAPES)


def test_the_rule_that_they_spoil_passes_also_deep_in_the_tree():
    coverage = check_branching_rule(OnSum(lambda node, j, v: [down(j, v), up(j, v + 1)]), shapes=SHAPES, examples=3)
    assert coverage.models == 3
    assert coverage.depth >= 4


def test_a_failure_prints_a_small_model_that_replays_it():
    rule = OnSum(BROKEN_RULES["missing child"][0])
    with pytest.raises(AssertionError) as first:
        check_branching_rule(rule, shapes=["knapsack-master"])
    example = eval(str(first.value).partition("example = ")[2], {"BlockModel": BlockModel})
    assert len(example.variables) <= 10
    with pytest.raises(AssertionError) as second:
        check_branching_rule(rule, models=[example])
    assert str(second.value) == str(first.value)


def test_a_loss_is_seen_where_solutions_can_only_be_sampled():
    with pytest.raises(AssertionError, match="loses the solution"):
        check_branching_rule(OnSum(BROKEN_RULES["missing child"][0]), shapes=["rays"])


def test_keeping_only_the_optimum_must_be_asked_for_and_is_still_checked():
    # The second variable only costs, so no optimum needs it.
    variables = [(-3, 0, 3, True), (1, 0, 1, True)]
    example = BlockModel(variables=variables, rows=[(0, None, {0: 1, 1: 1}, 4), (None, None, {0: 2}, 3)])
    dominated = OnSum(lambda node, j, v: [Child(Bound(0, "<=", v), Bound(1, "<=", 0))])
    assert check_branching_rule(dominated, keeps="optimum", models=[example], presolve=False).checks
    with pytest.raises(AssertionError, match="loses the solution of objective -2"):
        check_branching_rule(dominated, models=[example], presolve=False)
    with pytest.raises(AssertionError, match="loses the solution of objective -3"):
        check_branching_rule(OnSum(lambda *_: [down(0, 0)]), keeps="optimum", models=[example], presolve=False)


class AtLeastTwo(Mastercut):
    """Counts the columns whose first component is 2 or more."""

    def __init__(self, block, rows, **sides):
        super().__init__(block, **sides)
        self.rows = rows

    def coefficient(self, block, point):
        return float(point[0] >= 2)

    def modify(self, pricing):
        y = pricing.variable()
        pricing.require(*self.rows(pricing.x[0], y, pricing.block.upper[0]))
        return y


class Hasty(AtLeastTwo):
    def coefficients(self, block, points):
        return 1.0 * (points[:, 0] > 2)


def sound(x, y, most):
    return [x <= 1 + (most - 1) * y, x >= 2 * y]


BROKEN_CUTS = {
    "big-M too small": (AtLeastTwo, lambda x, y, most: [x <= 1 + y], {"upper": 1}, "exclude the point"),
    "off by one": (AtLeastTwo, lambda x, y, most: [x <= 2 + most * y], {"upper": 1}, "smallest value"),
    "wrong side": (AtLeastTwo, lambda x, y, most: sound(x, y, most)[:1], {"lower": 1}, "largest value"),
    "half an equation": (AtLeastTwo, lambda x, y, most: [x >= 2 * y], {"lower": 1, "upper": 1}, "smallest value"),
    "batch differs": (Hasty, sound, {"upper": 1}, r"coefficients\(\) gives"),
}


@pytest.mark.parametrize("fault", BROKEN_CUTS)
def test_broken_mastercuts_are_caught(fault):
    kind, rows, sides, message = BROKEN_CUTS[fault]
    check_mastercut(lambda block, _: AtLeastTwo(block, sound, **sides), shapes=["general-integer"], examples=3)
    with pytest.raises(AssertionError, match=message):
        check_mastercut(lambda block, _: kind(block, rows, **sides), shapes=["general-integer"])


@pytest.mark.parametrize(("big_m", "shapes"), [(10, None), (10, ["general-integer"]), (100_000, ["general-integer"])])
def test_a_hard_coded_big_m_is_caught_and_replays(big_m, shapes):
    def make(block, random):
        return AtLeastTwo(block, lambda x, y, most: [x <= 1 + big_m * y], upper=1) if block.discrete[0] else None

    with pytest.raises(AssertionError, match="exclude the point") as failure:
        check_mastercut(make, shapes=shapes)
    example = eval(str(failure.value).partition("example = ")[2], {"BlockModel": BlockModel})
    with pytest.raises(AssertionError, match="exclude the point"):
        check_mastercut(make, models=[example])
    assert check_mastercut(make, models=[drawn("general-integer", 0), drawn("general-integer", 1)]).checks


class Used(Mastercut):
    """Counts the columns that are not zero, in a block of binaries."""

    def __init__(self, block, big_m):
        super().__init__(block, upper=1)
        self.big_m = big_m

    def coefficient(self, block, point):
        return float(point.any())

    def modify(self, pricing):
        y = pricing.variable()
        pricing.require(sum(pricing.x) <= self.big_m * y)
        return y


def test_a_hard_coded_big_m_on_a_sum_of_binaries_is_caught():
    assert check_mastercut(lambda block, _: Used(block, block.size), shapes=["identical"], examples=2).checks
    with pytest.raises(AssertionError, match="exclude the point"):
        check_mastercut(lambda block, _: Used(block, 10), shapes=["identical"])


def test_a_hard_coded_big_m_in_the_cut_of_a_separator_is_caught():
    def cuts(node):
        return [AtLeastTwo(block, lambda x, y, most: [x <= 1 + 10 * y], upper=block.copies) for block in node.blocks]

    with pytest.raises(AssertionError, match="exclude the point"):
        check_separator(Cutting(cuts), shapes=["wide-integer"])


def test_a_wrong_continuous_coefficient_variable_is_caught():
    class Relaxed(AtLeastTwo):
        def modify(self, pricing):
            y = pricing.variable(integer=False)
            pricing.require(*sound(pricing.x[0], y, pricing.block.upper[0]))
            return y

    with pytest.raises(AssertionError, match=r"largest value of its pricing expression there is 0\.5"):
        check_mastercut(lambda block, _: Relaxed(block, None, lower=1), shapes=["general-integer"])


def test_a_rule_answers_for_its_own_mastercut():
    example = runpy.run_path(str(EXAMPLES / "custom_rule.py"))
    example["Differ"].modify = lambda self, pricing: pricing.x[self.i] + pricing.x[self.j]
    with pytest.raises(AssertionError, match=r"Apart fails: <Differ .* pricing expression"):
        check_branching_rule(example["Apart"], shapes=["knapsack-master"])


class Spoiled(Pricer):
    def __init__(self, spoil, honours=("bounds",)):
        self.spoil, self.honours = spoil, honours

    def price(self, problem):
        return self.spoil(Knapsack().price, problem)


BROKEN_PRICERS = {
    "lying bound": (lambda price, p: replace(a := price(p), bound=a.bound + 0.5), "claims the bound"),
    "guess sold as a proof": (lambda price, p: Priced([], p.threshold), "claims the bound"),
    "false infeasibility": (lambda price, p: Priced(bound=math.inf), "claims the bound inf"),
    "forgets an item": (lambda price, p: price(replace(p, upper=np.append(p.lower[0], p.upper[1:]))), "claims the"),
    "ignores the bounds": (lambda price, p: price(replace(p, lower=p.block.lower, upper=p.block.upper)), "outside"),
    "infeasible point": (lambda price, p: Priced([p.upper]), "infeasible point"),
    "false ray": (lambda price, p: Priced(rays=[np.ones(p.block.size)]), "not a ray"),
    "withholds the point": (lambda price, p: Priced(bound=price(p).bound), "neither an improving column"),
    "writes to its input": (lambda price, p: p.cost.fill(0), "read-only"),
}


@pytest.mark.parametrize("fault", BROKEN_PRICERS)
def test_broken_pricers_are_caught(fault):
    spoil, message = BROKEN_PRICERS[fault]
    with pytest.raises(AssertionError, match=f"pricer Spoiled fails: .*{message}"):
        check_pricer(Spoiled(spoil), shapes=SHAPES)


def test_a_pricer_that_ignores_the_cuts_that_it_claims_to_honour_is_caught():
    with pytest.raises(AssertionError, match=r"cuts=\[\(<"):
        check_pricer(Spoiled(lambda price, p: price(p), ("bounds", "cuts")), shapes=SHAPES)


def test_a_pricer_that_lies_only_in_a_solve_is_named_by_the_known_solution():
    def spoil(price, problem):
        is_in_a_solve = math.isfinite(problem.seconds)
        return price(replace(problem, upper=problem.lower) if is_in_a_solve else problem)

    with pytest.raises(AssertionError, match="pricer Spoiled excludes the known solution"):
        check_pricer(Spoiled(spoil), shapes=["knapsack-master"], time_limit=100)


def test_a_pricer_without_proofs_must_be_called_heuristic():
    unproven = Spoiled(lambda price, p: Priced(price(p).points))
    assert check_pricer(unproven, heuristic=True, shapes=SHAPES, examples=2).checks
    with pytest.raises(AssertionError, match="pass heuristic=True"):
        check_pricer(unproven, shapes=SHAPES)


class Cutting(Separator):
    def __init__(self, cuts):
        self.cuts = cuts

    def separate(self, node):
        return self.cuts(node)


def rounded_down(node):
    return [LinearCut({j: 1}, upper=node.values[j] // 1, local=True) for j in node.fractional_variables.tolist()]


def objective_cut(local):
    return lambda node: [LinearCut(dict(enumerate(node.problem.cost)), lower=math.ceil(node.bound - 1e-6), local=local)]


def test_an_invalid_cut_is_caught():
    with pytest.raises(AssertionError, match=r"separator Cutting fails: .* cuts off the solution"):
        check_separator(Cutting(rounded_down), shapes=SHAPES)


def test_a_cut_that_holds_only_in_its_node_must_be_local():
    options = {"shapes": ["knapsack-master"], "examples": 3, "node_limit": 5}
    assert check_separator(Cutting(objective_cut(local=True)), **options).checks
    with pytest.raises(AssertionError, match="is not local=True"):
        check_separator(Cutting(objective_cut(local=False)), **options)


@pytest.mark.parametrize(("most", "message"), [(1, None), (0, "cuts off the solution"), (2, "the solve ends as")])
def test_a_lazy_separator_must_enforce_exactly_what_feasible_says(most, message):
    example = BlockModel(variables=[(-1, 0, 3, True)], rows=[(0, None, {0: 1}, 3)])
    separator = Cutting(lambda node: [LinearCut({0: 1}, upper=most)])
    separator.lazy = True
    if message is None:
        assert check_separator(separator, feasible=lambda x: x["x0"] <= 1, models=[example]).checks
    else:
        with pytest.raises(AssertionError, match=message):
            check_separator(separator, feasible=lambda x: x["x0"] <= 1, models=[example])


class Declines(BranchingRule):
    def branch(self, node):
        return ()


@pytest.mark.parametrize(
    ("check", "plugin"),
    [
        (check_branching_rule, Declines),
        (check_separator, Cutting(lambda node: [LinearCut({0: 1}, upper=1000)])),
        (check_pricer, Spoiled(lambda price, p: None)),
        (check_mastercut, lambda block, random: AtLeastTwo(block, sound, upper=1)),
    ],
)
def test_a_plugin_that_was_never_exercised_fails(check, plugin):
    with pytest.raises(AssertionError, match="never exercised"):
        check(plugin, shapes=["partitioning"], examples=1)


def test_a_random_model_need_not_exercise_the_plugin():
    seen = []

    @settings(max_examples=15)
    @given(block_models())
    def run(example):
        seen.append(check_branching_rule("original", models=[example], node_limit=3).models)

    run()
    assert set(seen) == {0, 1}


def test_but_some_model_must():
    with pytest.raises(AssertionError, match="never exercised"):
        check_pricer(Spoiled(lambda price, p: None), models=[drawn("identical", 0)])
    own = replace(drawn("no-master", 0), shape="")
    with pytest.raises(AssertionError, match="never exercised"):
        check_branching_rule("original", models=[own])
