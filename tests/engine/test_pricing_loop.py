"""The pricing loop against a scripted master, oracle and stabiliser."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from dwcore.backends.highs import LpStatus
from dwcore.colgen.loop import PricingLoop
from dwcore.colgen.relaxation import Goal, MasterStatus
from dwcore.master.restricted import LpSolution
from dwcore.runtime.limits import Limits

LP_DUAL, SMOOTHED_DUAL, GUESSED_DUAL = 1.0, 0.5, 7.0


def lp(value, artificial=False):
    return LpSolution(value, np.array([LP_DUAL]), np.zeros(1), np.empty(0), np.empty(0), artificial)


class Columns:
    """Points of the one block, each known by its reduced cost at the LP's duals."""

    def __init__(self, reduced_costs):
        self.reduced_costs = np.array(reduced_costs, dtype=float)
        self.size = len(reduced_costs)
        self.block = np.zeros(self.size, int)
        self.ray = np.zeros(self.size, bool)

    def take(self, positions):
        return Columns(self.reduced_costs[positions])


class Rows(list):
    def prices(self, duals, cost_weight):
        return duals

    def values(self, batch, prices):
        return batch.reduced_costs


class Script:
    """Plays the master, the oracle and the stabiliser, and notes what it is asked. The last answer of a list repeats.

    An answer of the oracle is a bound, and then the reduced costs of its columns.
    """

    cost_weight = 1.0
    trusts_guess = True

    def __init__(self, lps, answers, *, step=0.0, smoothing=False, guess=False, boxes=0, pool=0):
        self._lps = list(lps)
        self._answers = list(answers)
        self._smoothing = smoothing
        self._boxes = boxes
        self._pool = pool
        self.guess = np.array([GUESSED_DUAL]) if guess else None
        self.problem = SimpleNamespace(model_objective=float, cost_unit=1.0, objective_step=step)
        self.rows = Rows([None])
        self.limits = Limits()
        self.log = []

    def run(self, pool_first=False, **goal):
        self.loop = PricingLoop(self, self._oracle, self, Goal(**goal), self.limits, pool_first=pool_first)
        rounds = self.loop.run()
        self.bounds = []
        for _ in range(10_000):
            try:
                next(rounds)
            except StopIteration as end:
                return end.value
            self.bounds.append(self.loop.bound)
        pytest.fail("the loop does not end")

    def _next(self, answers):
        assert len(self.log) < 10_000, "the loop does not end"
        return answers.pop(0) if len(answers) > 1 else answers[0]

    def _oracle(self, duals, solution):
        self.log.append(f"price {duals[0]:g}")
        self.limits.effort += 1
        bound, *reduced_costs = self._next(self._answers)
        found = Columns(reduced_costs)
        round_ = SimpleNamespace(found=(found, found.reduced_costs), tolerances=np.array([1e-7]), ray_tolerance=1e-7)
        return SimpleNamespace(bound=bound, duals=duals, round=round_)

    def solve(self, afresh=False):
        self.log.append("solve afresh" if afresh else "solve")
        return self._next(self._lps)

    def add(self, batch):
        self.log.extend([f"add {batch.size}"] if batch.size else [])
        return batch.size

    def add_from_pool(self, prices, thresholds, most):
        count, self._pool = self._pool, 0
        self.log.extend([f"pool {count}"] if count else [])
        return count

    def set_phase_one(self, on):
        self.log.append("phase 1" if on else "phase 2")

    def loosen(self):
        self.log.append("loosen")

    def separation_points(self, duals):
        return [np.array([SMOOTHED_DUAL]), duals] if self._smoothing else [duals]

    def adjust_box(self, value, stuck):
        if value is None or not stuck or not self._boxes:
            return False
        self._boxes -= 1
        self.log.append("widen")
        return True

    def drop_box(self):
        had, self._boxes = bool(self._boxes), 0
        self.log.extend(["drop box"] if had else [])
        return had

    def serves_every_block(self):
        return True

    def box(self):
        return None

    def set_box(self, box):
        pass

    def learn(self, point):
        pass


def test_it_converges_when_pricing_at_the_lps_duals_finds_nothing():
    script = Script([lp(10), lp(8)], [(5, -5, -1, 0, 3), (8,)])
    assert script.run() is MasterStatus.CONVERGED
    assert script.log == ["solve", "price 1", "add 2", "solve", "price 1"]
    assert (script.bounds, script.loop.lp.value) == ([5, 8], 8)


def test_the_bound_never_falls_below_what_was_proven():
    script = Script([lp(10)], [(2, -1), (6, -1), (4, -1), (-math.inf,)])
    script.run(bound=3)
    assert script.bounds == [3, 6, 6, 6]


def test_a_guess_is_priced_before_the_first_lp():
    script = Script([lp(8)], [(5, 2), (8,)], guess=True)
    assert script.run() is MasterStatus.CONVERGED
    assert script.log == ["price 7", "add 1", "solve", "price 1"]


def test_a_misprice_moves_on_to_the_lps_duals_without_another_lp():
    script = Script([lp(10), lp(8)], [(5, 2), (6, -4), (8,)], smoothing=True)
    assert script.run() is MasterStatus.CONVERGED
    assert script.log == ["solve", "price 0.5", "price 1", "add 1", "solve", "price 0.5"]


def test_it_stops_as_soon_as_the_bound_reaches_the_cutoff():
    script = Script([lp(10)], [(5, -1), (7, -1)], smoothing=True)
    assert script.run(cutoff=7) is MasterStatus.CUT_OFF
    assert script.log == ["solve", "price 0.5", "add 1", "solve", "price 0.5"]


def test_an_inherited_bound_at_the_cutoff_needs_no_work():
    script = Script([lp(10)], [(0,)])
    assert script.run(cutoff=7, bound=7) is MasterStatus.CUT_OFF
    assert script.log == []


def test_a_block_without_a_point_is_infeasibility():
    assert Script([lp(10)], [(math.inf,)]).run() is MasterStatus.INFEASIBLE


@pytest.mark.parametrize(
    ("step", "goal", "ending"),
    [
        (1, {}, MasterStatus.EARLY),
        (0, {}, MasterStatus.CONVERGED),
        (0.25, {}, MasterStatus.CONVERGED),
        (1, {"early": False}, MasterStatus.CONVERGED),
        (1, {"cutoff": 7.5}, MasterStatus.CONVERGED),
    ],
)
def test_it_ends_early_only_if_more_columns_could_neither_raise_the_rounded_bound_nor_prune(step, goal, ending):
    script = Script([lp(10), lp(7.9)], [(7.1, -1), (7.1,)], step=step)
    assert script.run(**goal) is ending


def test_a_limit_on_rounds_waits_for_an_lp_without_artificials():
    script = Script([lp(10), lp(9, artificial=True), lp(8)], [(0, -1)])
    assert script.run(rounds=1) is MasterStatus.EARLY
    assert (script.loop.rounds, script.loop.lp.value) == (2, 8)


def test_spent_effort_leaves_the_bound():
    script = Script([lp(10)], [(1, -1), (2, -1), (3, -1)])
    assert script.run(effort=2) is MasterStatus.EXHAUSTED
    assert script.loop.bound == 2


def test_the_pool_comes_before_a_slow_pricer():
    script = Script([lp(10), lp(8)], [(8,)], pool=3)
    assert script.run(pool_first=True) is MasterStatus.CONVERGED
    assert script.log == ["solve", "pool 3", "solve", "price 1"]


def test_a_binding_box_is_widened_and_is_never_taken_for_convergence():
    script = Script([lp(6, artificial=True), lp(8)], [(6,), (8,)], boxes=1)
    assert script.run() is MasterStatus.CONVERGED
    assert script.log == ["solve", "price 1", "widen", "solve", "price 1"]
    assert Script([lp(6, artificial=True)], [(6,)], boxes=3).run() is MasterStatus.FAILED


def test_an_unbounded_lp_loses_its_box():
    script = Script([LpStatus.UNBOUNDED, lp(8)], [(8,)], boxes=1)
    assert script.run() is MasterStatus.CONVERGED
    assert script.log[:3] == ["solve", "drop box", "solve"]


@pytest.mark.parametrize("status", [LpStatus.FAILED, LpStatus.UNBOUNDED])
def test_a_failed_lp_is_tried_afresh_and_then_proves_nothing(status):
    script = Script([status], [(8,)])
    assert script.run(bound=3) is MasterStatus.FAILED
    assert (script.log, script.loop.bound) == (["solve", "solve afresh"], 3)


def test_phase_one_prices_until_the_rows_are_met_and_its_bounds_are_no_costs():
    script = Script([LpStatus.INFEASIBLE, lp(1, artificial=True), lp(0), lp(-8)], [(-1, -2), (-8,)])
    assert script.run() is MasterStatus.CONVERGED
    assert script.log == ["solve", "phase 1", "solve", "price 1", "add 1", "solve", "phase 2", "solve", "price 1"]
    assert script.loop.bound == -8


def test_a_positive_bound_in_phase_one_proves_infeasibility():
    script = Script([LpStatus.INFEASIBLE, lp(1, artificial=True)], [(0.5, -0.5)])
    assert script.run() is MasterStatus.INFEASIBLE
    assert script.loop.bound == math.inf


@pytest.mark.parametrize("bound", [-math.inf, 0, 1e-8])
def test_the_lp_solvers_word_alone_is_no_proof_of_infeasibility(bound):
    script = Script([LpStatus.INFEASIBLE, lp(1, artificial=True)] * 20, [(bound,)])
    assert script.run() is MasterStatus.FAILED
    assert "loosen" in script.log
    assert script.loop.bound == -math.inf


def test_columns_that_move_nothing_end_the_loop_without_raising_its_bound():
    script = Script([lp(10)], [(5, -1)])
    assert script.run() is MasterStatus.CONVERGED
    assert script.loop.rounds > 100
    assert script.loop.bound == 5


def test_slow_progress_is_no_stall():
    script = Script([lp(10 - 1e-3 * (k // 50)) for k in range(600)], [(5, -1)] * 599 + [(9,)])
    assert script.run() is MasterStatus.CONVERGED
    assert script.loop.bound == 9


def test_a_stall_in_phase_one_ends():
    script = Script([LpStatus.INFEASIBLE, lp(1, artificial=True)], [(-1, -1)])
    assert script.run() is MasterStatus.FAILED
