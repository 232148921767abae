"""The differential test itself: its perturbations keep the model, and its verdicts catch what they should."""

import math
import time
from dataclasses import replace
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from differential import solving
from differential.cases import Case
from differential.families import FAMILIES
from differential.oracle import Reference, completion, reference
from differential.perturbations import PERTURBATIONS
from differential.program import Program
from differential.variations import VARIATIONS
from differential.verdicts import judge

import dwcore
from dwcore.plugins import Branching, BranchingRule, Pricer


def plain_case(family, variation=None):
    program = Program()
    FAMILIES[family](program, Random(1))
    if variation:
        VARIATIONS[variation](program, Random(1))
    return Case(0, family, variation or "plain", (), "given", {}, program, program, reference(program))


@pytest.fixture(scope="module")
def case():
    return plain_case("lot-sizing")


@pytest.fixture(scope="module")
def result(case):
    return dwcore.solve(case.program.model(), dwcore.Decomposition(constraints=case.program.blocks()), threads=1)


@pytest.mark.parametrize("name", PERTURBATIONS)
def test_a_perturbation_keeps_solutions_and_their_order_and_can_be_written(case, name, tmp_path):
    clean = case.clean
    program = clean.copy()
    PERTURBATIONS[name](program, Random(0))
    best = case.reference.point
    worse = completion(clean, np.ones(len(best)))
    assert program != clean
    assert program.violation(program.from_clean(best), share=1e-3) is None
    assert program.violation(program.from_clean([x + 1 for x in best]))
    assert (
        program.objective(program.from_clean(worse)) < program.objective(program.from_clean(best))
    ) == program.maximize
    program.write(tmp_path / "case")
    read = dwcore.read_model(tmp_path / "case.lp")
    model = program.model()
    assert not (read.matrix - model.matrix).count_nonzero()
    for attribute in ("cost", "lower", "upper", "row_lower", "row_upper", "integer", "maximize", "constant"):
        assert np.array_equal(getattr(read, attribute), getattr(model, attribute))


def test_false_results_are_wrong(case, result):
    assert judge(case, result).kind == "right"
    setup = next(f"x{j}" for j, v in enumerate(case.program.variables) if v.integer and result.solution[f"x{j}"])
    worse = completion(case.clean, np.ones(len(result.solution)))
    value = float(case.program.objective(worse))
    worse_by_name = {f"x{j}": float(x) for j, x in enumerate(worse)}
    for changes, reason in (
        ({"solution": result.solution | {setup: 1 - 1e-9}}, "not a value of its type"),
        ({"solution": result.solution | {setup: 0.0}}, "outside its sides"),
        ({"objective": result.objective - 1e-3}, "the objective is given as"),
        ({"bound": result.bound - 1}, "does not meet"),
        ({"status": "node_limit", "bound": result.bound + 1e-3}, "the oracle has a solution"),
        ({"solution": worse_by_name, "objective": value, "bound": value}, "the oracle has a solution"),
        ({"status": "infeasible", "solution": None, "objective": None, "bound": math.inf}, "the oracle has a solution"),
        ({"status": "unbounded", "solution": None, "objective": None}, "the oracle says optimal"),
    ):
        verdict = judge(case, replace(result, **changes))
        assert verdict.kind == "wrong"
        assert reason in verdict.reason
    assert judge(replace(case, reference=Reference("unbounded")), result).kind == "wrong"


def test_a_better_solution_is_the_oracles_fault(case, result):
    worse = completion(case.clean, np.ones(len(result.solution)))
    for mistaken in (Reference("optimal", worse), Reference("infeasible")):
        assert judge(replace(case, reference=mistaken), result).kind == "oracle"


def test_the_oracle_knows_models_without_an_optimum():
    assert plain_case("colouring", "infeasible").reference.status == "infeasible"
    assert plain_case("colouring", "unbounded").reference.status == "unbounded"


def test_a_big_m_does_not_loosen_the_check():
    program = Program(classes=[0])
    program.switch(0, [program.variable(0, 1, 5, integer=False)], program.variable(0, 1), 10**9)
    assert program.violation([Decimal("1e-5"), Decimal(0)])


class Childless(BranchingRule):
    def branch(self, node):
        yield Branching([])


class Spins(Pricer):
    def price(self, problem):
        end = time.process_time() + 0.4
        while time.process_time() < end:
            pass


def test_a_lost_solution_and_a_stall_are_told_apart_from_a_limit(case, monkeypatch):
    plain = {"heuristics": "off", "cuts": "off"}
    assert solving.examine(case, node_limit=1, **plain).verdict.kind == "limit"
    assert solving.examine(case, branching=Childless, **plain).verdict.kind == "excluded"
    monkeypatch.setattr(solving, "CPU_LIMIT", 0.2)
    assert solving.examine(case, pricers=Spins).verdict.kind == "endless"
