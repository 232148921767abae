"""Injected failures of the LP solver and of pricing may cost a proof, but never give a wrong answer."""

import math
import random

import highspy
import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment
from hypothesis import given, settings
from hypothesis import strategies as st

import dwcore
from dwcore.backends.highs import LinearProgram, LpStatus
from dwcore.master.restricted import RestrictedMaster
from dwcore.plugins import Observer, Priced
from dwcore.pricing.mip import MipPricer
from dwcore.testing import block_models


def assert_not_wrong(result, model):
    status, optimum = compact_optimum(model)
    if result.status != "unproven":
        return assert_agrees(result, model)
    assert result.statistics.unsolved_nodes
    if status == "optimal":
        sign, margin = -1 if model.maximize else 1, 1e-5 * (1 + abs(optimum))
        assert sign * (result.bound - optimum) <= margin
        assert result.objective is None or sign * (optimum - result.objective) <= margin


@pytest.mark.parametrize("status", ["kSolveError", "kUnknown", "kIterationLimit"])
def test_a_failed_or_cycling_lp_is_solved_again_with_safer_settings(monkeypatch, status):
    real, real_clear, failures = highspy.Highs.getModelStatus, highspy.Highs.clearSolver, []

    def failing(highs):
        if getattr(highs, "stuck", False) or (not hasattr(highs, "stuck") and len(failures) < 2):
            highs.stuck = True
            return getattr(highspy.HighsModelStatus, status)
        return real(highs)

    def clear(highs):
        highs.stuck = False
        failures.append(highs)
        return real_clear(highs)

    model, blocks = assignment(3, 12)
    with monkeypatch.context() as patch:
        patch.setattr(highspy.Highs, "getModelStatus", failing)
        patch.setattr(highspy.Highs, "clearSolver", clear)
        patch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda pricing_is_slow: 0)
        result = dwcore.solve(model, blocks, race=False)
    assert_agrees(result, model)
    assert not result.statistics.unsolved_nodes
    assert failures


@settings(max_examples=60)
@given(
    block_models(),
    st.sampled_from([LpStatus.FAILED, LpStatus.INFEASIBLE, LpStatus.UNBOUNDED, "noise"]),
    st.sampled_from([0.03, 0.3, 1.0]),
)
def test_a_master_lp_that_fails_or_lies_gives_no_wrong_answer(case, fault, rate):
    dice, real = random.Random(0), RestrictedMaster.__init__

    class Faulty(LinearProgram):
        def solve(self, **how):
            return fault if fault != "noise" and dice.random() < rate else super().solve(**how)

        def solution(self):
            value, x, duals = super().solution()
            noisy = fault == "noise" and dice.random() < rate
            return value, x, duals * (1 + noisy * np.array([dice.gauss(0, 0.1) for _ in duals]))

    def with_faulty_lp(master, *arguments):
        real(master, *arguments)
        master._lp.__class__ = Faulty

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dwcore.master.restricted.RestrictedMaster.__init__", with_faulty_lp)
        result = dwcore.solve(case.model, case.decomposition, node_limit=5000)
    assert_not_wrong(result, case.model)


def test_a_node_that_cannot_be_solved_keeps_its_parents_bound(monkeypatch):
    class Sabotage(Observer):
        def observe(self, event):
            if event.nodes:
                monkeypatch.setattr(LinearProgram, "solve", lambda _, **how: LpStatus.FAILED)

    options = {"observers": Sabotage, "heuristics": "off", "strong_branching": "off", "cuts": "off"}
    model, blocks = assignment(4, 20, 4)
    with monkeypatch.context() as patch:
        patch.setattr("dwcore.solver.run._second_opinion", lambda job, setup, outcome: outcome)
        result = dwcore.solve(model, blocks, **options)
    assert (result.status, result.objective, result.statistics.unsolved_nodes) == ("unproven", None, 2)
    assert -math.inf < result.root_bound <= result.bound <= compact_optimum(model)[1]
    monkeypatch.undo()
    rescued = dwcore.solve(model, blocks, **options)
    assert_agrees(rescued, model)
    assert (rescued.method, rescued.statistics.unsolved_nodes) == ("compact", 2)


def test_a_pricing_solution_that_violates_its_block_is_rejected(monkeypatch):
    real = MipPricer.price

    def with_a_bad_point(pricer, problem):
        answer = real(pricer, problem)
        return Priced([np.ones(problem.block.size), *answer.points], answer.bound)

    monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    monkeypatch.setattr(MipPricer, "price", with_a_bad_point)
    model, blocks = assignment(3, 10)
    result = dwcore.solve(model, blocks, debug=True)
    assert_agrees(result, model)
    assert result.statistics.pricers["mip"].calls
