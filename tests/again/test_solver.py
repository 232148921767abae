"""What a `Solver` keeps, what it must let go of, and what it refuses."""

import math
from dataclasses import replace

import cut_models
import generated
import numpy as np
import pulp
import pytest
import two_stage_models
from compact_oracle import assert_agrees
from scipy.optimize import LinearConstraint, milp

import dwcore
from dwcore.plugins import LinearCut, Priced, Separator
from dwcore.pricers import PathPricer, Resource, ZddPricer, knapsack_zdd
from dwcore.solver.run import run

ALONE = {"threads": 1, "race": False}


def solved(solver, **options):
    result = solver.solve(**options)
    assert_agrees(result, solver.model)
    return result


def copies(result):
    return sorted(block.copies for block in result._master.problem.blocks)


@pytest.mark.parametrize(
    "instance", [generated.assignment(5, 30), generated.cutting_stock(100, range(21, 50, 2), [3] * 15, 25)]
)
def test_an_unchanged_root_needs_no_new_column(instance):
    solver = dwcore.Solver(*instance, root_only=True, threads=1)
    cold, warm = solver.solve(), solver.solve()
    assert warm.root_bound == pytest.approx(cold.root_bound)
    assert warm.statistics.pricing_rounds <= 3 < cold.statistics.pricing_rounds
    assert 10 * warm.statistics.pivots < cold.statistics.pivots
    assert "compact LP" not in warm.statistics.stages


def test_detection_runs_once_and_kernels_are_not_recognised_again(monkeypatch):
    solver = dwcore.Solver(generated.assignment(4, 12)[0], **ALONE)
    assert "detection" in solved(solver).statistics.stages
    monkeypatch.delattr("dwcore.pricing.dispatch.find_pricer")
    solver.set_costs({"x0": 1})
    solver.set_bounds({"x13": 0})
    solver.add_row("pair", {"x0": 1, "x14": 1}, upper=1)
    assert "detection" not in solved(solver).statistics.stages


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        (lambda solver: solver.set_costs({"x0": -1.25}), True),
        (lambda solver: solver.add_row("loose", {"x0": 1, "x2": 1}, upper=2), True),
        (lambda solver: solver.set_sides({"r0": (None, 2)}), False),
        (lambda solver: solver.add_block(dwcore.Model([0], np.empty((0, 1)), variable_names=["y"])), True),
        (
            lambda solver: solver.add_block(
                dwcore.Model([0], np.empty((0, 1)), upper=1, variable_names=["y"]), {"r0": {"y": -1}}
            ),
            False,
        ),
    ],
)
def test_a_cut_is_kept_only_while_the_feasible_set_has_not_grown(change, kept, monkeypatch):
    """The odd cycle's cut lifts the bound from -2.5 to -2. In the second solve, no separator finds anything."""
    solver = dwcore.Solver(*cut_models.cycle(5), cuts="mod-k", heuristics="off", **ALONE)
    solver.set_costs({"x1": -1.001})
    assert solved(solver).nodes == 1
    change(solver)
    monkeypatch.setattr("dwcore.cuts.modk.ModKCuts.separate", lambda self, node: ())
    result, model = solved(solver, fixing=False, presolve=False), solver.model
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    without_cuts = milp(model.cost, constraints=rows, bounds=(model.lower, model.upper)).fun
    assert result.root_bound == pytest.approx(result.objective if kept else without_cuts)
    assert (result.root_bound > without_cuts + 0.1) == kept


def test_detected_blocks_that_were_outdone_are_sought_again(monkeypatch):
    def by_other_blocks(job, setup):
        return replace(run(job, setup), blocks=(replace(job.plan.partition), "Other blocks."))

    solver = dwcore.Solver(generated.assignment(4, 12)[0], **ALONE)
    with monkeypatch.context() as patch:
        patch.setattr("dwcore.solver.solve.run", by_other_blocks)
        solved(solver)
    assert "detection" in solved(solver).statistics.stages
    assert "detection" not in solved(solver).statistics.stages


def test_a_cut_on_a_class_goes_to_all_its_parts():
    solver = dwcore.Solver(*cut_models.pairs(3), cuts="subset-row", heuristics="off", **ALONE)
    solver.set_costs({f"x{j}": math.pi for j in (3, 7, 11)})
    assert solved(solver).statistics.separators["subset-row"].found
    solver.set_costs({"x3": 3.0})
    result = solved(solver)
    assert copies(result) == [1, 2]
    assert result.nodes == 1


def test_the_cut_of_a_users_separator_is_not_kept():
    class AtMost(Separator):
        name, lazy, most = "mod-k", True, 1

        def separate(self, node):
            yield LinearCut(dict.fromkeys(range(5), 1), upper=self.most)

    separator = AtMost()
    solver = dwcore.Solver(*cut_models.cycle(5), cuts=separator, **ALONE)
    for separator.most in (1, 2, 0):
        assert solver.solve().objective == -separator.most


def test_classes_split_and_merge_again():
    solver = dwcore.Solver(*generated.cutting_stock(10, [3, 4, 5], [2] * 3, 4), **ALONE)
    assert copies(solved(solver)) == [4]
    name, cost = solver.model.variable_names[0], solver.model.cost[0]
    solver.set_costs({name: cost + 0.5})
    assert copies(solved(solver)) == [1, 3]
    solver.set_costs({name: cost})
    assert copies(solved(solver)) == [4]


def test_a_derived_bound_follows_its_row():
    model = dwcore.Model([-1, -1.5], [[1, 1], [2, 0], [0, 2]], row_upper=[20, 3, 5], integer=True)
    solver = dwcore.Solver(model, dwcore.Decomposition(constraints=[[1], [2]]), **ALONE)
    assert solved(solver).objective == -4
    solver.set_sides({"r1": (None, 9)})
    assert solved(solver).objective == -7


def test_a_model_becomes_unbounded_infeasible_and_sound_again():
    model = dwcore.Model([1, 1, 1], [[1, 0, 1], [1, -1, 0]], [1, 0], [np.inf, 0.5], integer=[True, False, True])
    solver = dwcore.Solver(model, dwcore.Decomposition(constraints=[[1]]), **ALONE)
    assert solved(solver).objective == 1
    solver.set_costs({"x1": -2})
    assert solved(solver).status == "unbounded"
    solver.set_bounds({"x0": 0, "x2": 0})
    assert solved(solver).status == "infeasible"
    solver.set_bounds({"x0": (None, 2)})
    assert solved(solver).objective == -2


@pytest.mark.parametrize("blocks", [None, dwcore.Decomposition()], ids=["decomposed", "undecomposed"])
def test_a_stale_solution_is_repaired(blocks):
    model, given = generated.assignment(8, 24)
    solver = dwcore.Solver(model, blocks or given, node_limit=1, threads=1)
    first = solver.solve()
    assert solver.solve(node_limit=0).objective == first.objective
    used = next(name for name, value in first.solution.items() if value)
    solver.set_bounds({used: 0})
    repaired = solver.solve(node_limit=0, start=first.solution, heuristics="off")
    assert solver.model.violation(np.array(list(repaired.solution.values()))) is None


def test_stale_columns_are_dropped_but_unknown_names_refused():
    model, blocks = generated.assignment(3, 8)
    solver = dwcore.Solver(model, blocks, **ALONE)
    solved(solver, columns=[{f"x{j}": 1 for j in range(8)}, {"x0": 7}], start={"x0": 0.5})
    with pytest.raises(dwcore.InputError, match="no variable 'y'"):
        solver.solve(columns=[{"y": 1}])


def test_benders_keeps_its_scenarios_and_their_costs():
    model = two_stage_models.server_location(1, 4, 3, 4, integer=False)
    solver = dwcore.Solver(model, algorithm="benders", threads=1)
    first = solved(solver)
    name = next(
        n for n, cost in zip(model.variable_names, model.cost, strict=True) if cost and first.solution[n] and "@" in n
    )
    solver.set_costs({name: 0.5 * model.cost[model.variable_names.index(name)]})
    solver.add_row("cap", {name: 1, model.variable_names[0]: -0.25}, upper=0.5)
    fine = dwcore.Model([7], [[1]], 1, variable_names=["fine"], row_names=["pay"], name="audit")
    solver.add_block(fine, {"pay": {model.variable_names[1]: 1}})
    result = solved(solver)
    assert result.method == "benders"
    assert result.first_stage.keys() == first.first_stage.keys()
    *scenarios, audit = result.scenario_costs.values()
    first_cost = model.cost[: len(result.first_stage)] @ list(result.first_stage.values())
    assert first_cost + np.mean(scenarios) + audit == pytest.approx(result.objective)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_pulp_model_gets_the_status_duals_and_slacks_of_the_changed_model():
    problem = pulp.LpProblem("pair", pulp.LpMaximize)
    x, y = (problem.add_variable(name, 0) for name in "xy")
    hours, spare = x + y <= 4, y <= 9
    problem += 3 * x + y
    problem += hours, "hours"
    problem += spare, "spare"
    solver = dwcore.Solver(problem, threads=1)
    solver.set_sides({"hours": (None, 6)})
    solver.add_row("few", {"x": 1}, upper=2)
    solver.solve()
    assert (problem.status, x.varValue, y.varValue) == (pulp.LpStatusOptimal, 2, 4)
    assert (hours.pi, hours.slack, spare.pi, spare.slack) == pytest.approx((1, 0, 0, 5))
    solver.set_bounds({"y": (7, None)})
    solver.solve()
    assert (problem.status, x.varValue, hours.pi, hours.slack) == (pulp.LpStatusInfeasible, None, None, None)


def test_a_pulp_model_gets_values_but_no_changes():
    problem = pulp.LpProblem("pair", pulp.LpMaximize)
    x, y = (pulp.LpVariable(name, 0, 3, cat="Integer") for name in "xy")
    problem += x + 2 * y
    problem += x + y <= 4, "sum"
    solver = dwcore.Solver(problem)
    solver.set_bounds({y: (None, 2)})
    solver.add_block(dwcore.Model([1], [[1]], row_upper=1, maximize=True, variable_names=["z"]))
    assert solver.solve().objective == 7
    assert (x.value(), y.value(), y.upBound, len(problem.constraints)) == (2, 2, 3, 1)


def test_later_changes_to_the_original_or_the_copy_do_not_reach_the_solver():
    model, blocks = cut_models.cycle(5)
    solver = dwcore.Solver(model, blocks)
    model.cost[:] = solver.model.cost[:] = 0
    assert solver.solve().objective == -2


PLANTS = """Minimize
 obj: 2 a + 5 za + b1 + 4 b2 + 6 zb
Subject To
 demand: a + b1 + b2 = {demand}
 cap_a: a - 20 za <= 0
 cap_b: b1 + b2 <= {capacity}
 open_b: zb = 0 -> b1 + b2 <= 0
 {row}
Bounds
 b1 <= {b1}
Binary
 za zb
SOS
 one: S1:: b1:1 b2:2
End
"""


@pytest.mark.parametrize("blocks", [None, dwcore.Decomposition(constraints=[["cap_a"], ["cap_b"]])])
def test_big_ms_follow_the_changes(tmp_path, blocks):
    def check(**changed):
        numbers.update(changed)
        path.write_text(PLANTS.format(**numbers))
        result = solver.solve()
        cold = dwcore.solve(path)
        assert (result.objective, result.solution.keys()) == (pytest.approx(cold.objective), cold.solution.keys())
        return result.objective

    path, numbers = tmp_path / "plants.lp", {"demand": 9, "capacity": 8, "b1": 4, "row": ""}
    path.write_text(PLANTS.format(**numbers))
    solver = dwcore.Solver(path, blocks, **ALONE)
    assert check() == 23
    solver.set_bounds({"b1": (None, 30)})
    solver.set_sides({"cap_b": (None, 25), "demand": 24})
    assert check(b1=30, capacity=25, demand=24) == 30
    solver.add_row("most", {"b1": 1}, upper=20)
    assert check(row="most: b1 <= 20") == 39
    with pytest.raises(dwcore.InputError, match="special ordered set"):
        solver.set_sides({"one": 2})


def test_a_checkpoint_is_resumed_once(tmp_path):
    instance, path = generated.assignment(4, 16), tmp_path / "state"
    dwcore.solve(*instance, node_limit=1, checkpoint=path, **ALONE)
    solver = dwcore.Solver(*instance, resume=path, **ALONE)
    solved(solver)
    solver.set_costs({"x0": 0})
    solved(solver)


def part(variable="y", row="s", **traits):
    return dwcore.Model([1], [[1]], variable_names=[variable], row_names=[row], **traits)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.set_costs({"x0": 5, "x11": 1}), "set_costs: the model has no variable 'x11'; did you mean"),
        (lambda s: s.set_costs({"x0": 5, "x1": math.nan}), "'x1' must be a finite number"),
        (lambda s: s.set_costs({"x0": 10**400}), "must be a finite number"),
        (lambda s: s.set_costs([1, 2]), "expected a mapping"),
        (lambda s: s.set_costs({0: 1}), "not the name of a variable"),
        (lambda s: s.set_bounds({"x0": 0, "x1": (0, 1, 2)}), r"expected \(lower, upper\)"),
        (lambda s: s.set_bounds({"x0": (math.inf, None)}), "lower must be a number other than"),
        (lambda s: s.set_sides({"r0": (0, "1")}), "upper must be a number"),
        (lambda s: s.set_sides({"x0": 1}), "no row 'x0'"),
        (lambda s: s.add_row("r0", {"x0": 1}), "has a row 'r0' already"),
        (lambda s: s.add_row("", {"x0": 1}), "needs a name"),
        (lambda s: s.add_row("s", {"x0": 1}, upper=math.nan), "upper must be a number"),
        (lambda s: s.add_block(part("x0")), "has a variable 'x0' already"),
        (lambda s: s.add_block(part(maximize=True)), "maximize=False"),
        (lambda s: s.add_block(part(), {"r0": {"x0": 1}}), "belong to the old model"),
        (lambda s: s.add_block(part(), {"s": {"y": 1}}), "belong to the block"),
        (lambda s: s.add_block(part(), {"r0": {"y": math.inf}}), "must be a finite number"),
        (lambda s: s.add_block(part(), copies=2), "only for a DeclaredModel"),
        (lambda s: s.solve(time_limt=1), "did you mean 'time_limit'"),
    ],
)
def test_a_refused_change_changes_nothing(change, message):
    model, blocks = cut_models.cycle(5)
    solver = dwcore.Solver(model, blocks)
    with pytest.raises(dwcore.InputError, match=message):
        change(solver)
    after = solver.model
    assert after.matrix.shape == model.matrix.shape
    for trait in ("cost", "lower", "upper", "row_lower", "row_upper"):
        assert np.array_equal(getattr(after, trait), getattr(model, trait))


def bins():
    model = dwcore.DeclaredModel(np.ones(4))
    pricer = ZddPricer(knapsack_zdd([5, 5, 4, 6], 10), setup=True)
    model.add_block(pricer, np.eye(4, 5), cost=[0, 0, 0, 0, 1], copies=4, optional=True, columns=[[1, 1, 0, 0, 1]])
    return model


def test_declared_starts_and_columns_may_be_stale():
    model = bins()
    solver = dwcore.Solver(model)
    first = solver.solve()
    solver.set_sides({"r0": (0, 0), "r3": (2, None)})
    solver.set_bounds({"x0_0": 0})
    assert (first.objective, solver.solve(start=first.columns).objective) == (2, 3)
    solver.add_block(ZddPricer(knapsack_zdd([0] * 4, 0), setup=True), np.eye(4, 5), cost=[0, 0, 0, 0, 1])
    assert solver.solve(start=first.columns).objective == 2
    assert dwcore.solve(model).objective == 2
    assert len(dwcore.solve(model).columns) == 1


def test_declared_paths_follow_their_costs():
    arcs = [(a, b) for a in range(4) for b in range(4) if a != b]
    pricer = PathPricer(arcs, 0, 0, Resource([1.0 * (head > 0) for _, head in arcs], upper=2))
    model = dwcore.DeclaredModel(np.ones(3), 1)
    visits = [[head == customer for _, head in arcs] for customer in (1, 2, 3)]
    model.add_block(pricer, visits, cost=2, copies=3, optional=True, names=[f"{a}{b}" for a, b in arcs])
    solver = dwcore.Solver(model)
    assert solver.solve().objective == 10
    solver.set_costs({"31": 1})
    assert solver.solve().objective == 9
    solver.set_bounds({"03": 0})
    assert solver.solve().objective == 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.set_bounds({"x0_0": (1, 1)}), "must allow the zero point"),
        (lambda s: s.set_bounds({"x0_0": (0, math.inf)}), "needs finite bounds"),
        (lambda s: s.set_bounds({"x0_0": 0, "x1_0": 0}), 'does not honour "bounds"'),
        (lambda s: s.set_costs({"x0_4": 9, "cost1": 2}), "columns' own costs"),
        (lambda s: s.add_block(print, np.eye(3)), "the master has 4"),
        (lambda s: s.add_block(print, np.eye(4), copy=2), "unexpected keyword"),
        (lambda s: s.add_block(print, np.ones((4, 1)), names=["x0_0"]), "already"),
    ],
)
def test_a_refused_change_leaves_a_declared_model(change, message):
    model = bins()
    model.add_block(lambda problem: Priced(bound=math.inf), np.eye(4), optional=True, column_costs="real", honours=())
    solver = dwcore.Solver(model)
    with pytest.raises(dwcore.InputError, match=message):
        change(solver)
    assert solver.solve().objective == 2
