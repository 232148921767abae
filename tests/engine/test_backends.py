"""What the backends prove holds even when a solver lies, and under numbers that defeat its tolerances."""

import itertools
import math
import signal
import threading

import numpy as np
import pytest
from generated import assignment
from scipy import sparse
from scipy.optimize import linprog

import dwcore
from dwcore.backends import proven
from dwcore.backends.checked import CheckedLp, LpAnswer, RayFinder
from dwcore.backends.highs import LinearProgram, LpStatus
from dwcore.backends.highs_mip import solve_with_highs
from dwcore.backends.mip import MipClaim, MipStatus
from dwcore.backends.proven import ProvenMip
from dwcore.backends.rounding import exact_point, violates_a_row_throughout
from dwcore.model.status import Status
from dwcore.plugins import Heuristic, Observer, SolutionFound
from dwcore.runtime.limits import Limits, Stopped
from dwcore.runtime.watch import watched

INF = math.inf
UNDECOMPOSED = dwcore.Decomposition(constraints=[])


def checked(model):
    return CheckedLp(model.matrix, model.row_lower, model.row_upper, Limits(), 1.0)


def box(model):
    return model.cost, model.lower, model.upper


def random_lp(seed):
    """Feasible and bounded, with rows of very different sizes. The second value is its optimum."""
    random = np.random.default_rng(seed)
    matrix, cost = random.integers(-5, 6, (4, 6)), random.integers(-9, 10, 6)
    sides, scale = matrix @ random.uniform(-2, 3, 6) + 1, 10.0 ** random.integers(-6, 9, 4)
    model = dwcore.Model(cost, matrix * scale[:, None], row_upper=sides * scale, lower=-2, upper=3)
    return model, linprog(cost, matrix, sides, bounds=(-2, 3)).fun


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_tight_for_true_duals_and_valid_for_any(seed):
    model, optimum = random_lp(seed)
    lp, random = checked(model), np.random.default_rng(seed)
    answer = lp.solve(*box(model))
    assert lp.bound(*box(model), answer) == pytest.approx(optimum, abs=1e-7)
    for _ in range(20):
        lie = answer._replace(x=random.normal(size=6), duals=answer.duals * random.normal(1, 1, 4))
        assert lp.bound(*box(model), lie) <= optimum + 1e-9


def test_a_false_optimum_of_an_unbounded_lp_proves_no_bound():
    model = dwcore.Model([-1e-7, 1], [[1, 1]], row_lower=[1])
    assert checked(model).bound(*box(model), LpAnswer(LpStatus.OPTIMAL, np.array([1.0, 0]), np.zeros(1))) == -INF


@pytest.mark.parametrize("seed", range(10))
def test_infeasible_is_not_believed_without_a_farkas_proof(monkeypatch, seed):
    model, random = random_lp(seed)[0], np.random.default_rng(seed)
    monkeypatch.setattr(LinearProgram, "solve", lambda lp, **how: LpStatus.INFEASIBLE)
    monkeypatch.setattr(LinearProgram, "dual_ray", lambda lp: random.normal(size=4) if seed else None)
    assert checked(model).solve(*box(model)).status is LpStatus.FAILED


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_true_infeasibility_is_proven(scale):
    model = dwcore.Model([0, 0], scale * np.array([[1, 1], [1, 2]]), [3 * scale, -INF], [INF, 2.9 * scale])
    assert checked(model).solve(*box(model)).status is LpStatus.INFEASIBLE


def ray_of(model):
    return RayFinder(model.matrix, model.row_lower, model.row_upper, Limits()).find(*box(model))


@pytest.mark.parametrize("slope", [1, 1e-4, 1e-8])
def test_a_shallow_ray_is_found(slope):
    model = dwcore.Model([-1, 0], [[1, -slope]], row_upper=[1])
    ray = ray_of(model)
    assert ray[0] > 0
    assert ray[0] <= slope * ray[1] * (1 + 1e-9)


def test_a_direction_that_leaves_a_row_is_no_ray(monkeypatch):
    model = dwcore.Model([-1, 0], [[1, -1], [-1, 1 + 1e-8]], row_upper=[1, 1])
    monkeypatch.setattr(CheckedLp, "solve", lambda *_: LpAnswer(LpStatus.OPTIMAL, np.ones(2), np.zeros(2)))
    assert ray_of(model) is None


def fixed_charge(big, demand=0.5):
    """Variables: a switch, what it allows, and a dear substitute of which there is 1."""
    matrix = [[-big, 1, 0], [0, 1, 1]]
    return dwcore.Model([50, 1, 200], matrix, [-INF, demand], [0, INF], upper=[1, INF, 1], integer=[1, 0, 0])


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_an_exact_point_solves_its_continuous_part_again(big):
    def exact(x, demand=0.5):
        model = fixed_charge(big, demand)
        point = exact_point(model, model.cost, np.array(x), Limits())
        return None if point is None else point.tolist()

    assert exact([0.5 / big, 0.5, 0]) == [0, 0, 0.5]
    assert exact([1 - 1e-7, 0.5, 0]) == [1, 0.5, 0]
    assert exact([2 / big, 2, 0], demand=2) is None
    assert exact([0.5, 0.5, 0]) is None
    assert exact([math.nan, 0.5, 0]) is None


def test_only_a_row_that_no_point_meets_refutes_bounds():
    model = dwcore.Model([0, 0, 0], [[1e11, 1e11 + 1, 0], [0, 0.1, 0.2]], [-INF, 0.3], [2e11, INF])
    for lower, upper, refuted in [
        ([1, 1, 0], [1, 1, INF], True),
        ([0, 0, 0], [1, 1, 0], True),
        ([0, 1, 1], [1, 1, 1], False),
        ([-INF, 1, 0], [1, 1, INF], False),
    ]:
        assert violates_a_row_throughout(model, np.array(lower, float), np.array(upper, float)) == refuted


def facilities(seed, big):
    """Three customers and four sites without capacities. The second value is the optimum, by enumeration."""
    random = np.random.default_rng(seed)
    opening, serving, demand = random.integers(5, 60, 4), random.integers(1, 30, (4, 3)), random.uniform(0.1, 3, 3)
    matrix = sparse.block_array(
        [[-big * np.eye(4), sparse.block_diag([np.ones((1, 3))] * 4)], [None, np.tile(np.eye(3), 4)]]
    )
    sides = np.r_[[-INF] * 4, demand], np.r_[[0] * 4, demand]
    switches = np.arange(16) < 4
    model = dwcore.Model(
        np.r_[opening, serving.ravel()], matrix, *sides, upper=np.where(switches, 1, INF), integer=switches
    )
    chosen = [np.array(y) for y in itertools.product((False, True), repeat=4) if any(y)]
    return model, min(opening[y].sum() + serving[y].min(axis=0) @ demand for y in chosen)


LIES = {
    "infeasible": lambda task, *_: MipClaim(MipStatus.FINISHED, task.cutoff),
    "unbounded": lambda *_: MipClaim(MipStatus.UNBOUNDED),
    "failure": lambda *_: MipClaim(MipStatus.FAILED),
    "infeasible point": lambda task, *_: MipClaim(MipStatus.FINISHED, 0.0, np.zeros(len(task.cost))),
}


@pytest.mark.parametrize("big", [10, 1e6, 1e7, 1e8, 1e9])
@pytest.mark.parametrize("lie", [None, *LIES])
def test_a_mip_is_solved_in_spite_of_a_big_m_and_a_lying_first_solver(monkeypatch, big, lie):
    model, optimum = facilities(int(math.log10(big)), big)
    lies = [LIES[lie]] if lie else []

    def first(*arguments):
        return (lies.pop() if lies else solve_with_highs)(*arguments)

    monkeypatch.setattr(proven, "solve_with_highs", first)
    mip = ProvenMip(model, Limits(), solvers=(first, proven.solve_with_scip))
    assert (mip.solve(), lies) == (Status.OPTIMAL, [])
    assert mip.cost == pytest.approx(optimum, abs=1e-5)
    assert model.violation(mip.x) is None


def test_one_solvers_word_is_not_enough_for_infeasible():
    claims = [LIES["infeasible"]]

    def solver(*arguments):
        return (claims.pop() if claims else LIES["failure"])(*arguments)

    mip = ProvenMip(facilities(0, 10)[0], Limits(), solvers=(solver, solver))
    assert (mip.solve(), mip.bound) == (Status.UNPROVEN, -INF)


def test_a_stop_during_the_check_of_a_point_does_not_lose_it():
    model, limits = fixed_charge(10), Limits()

    def solver(task, channel, _):
        channel.points.append(np.array([1 - 1e-7, 0.5, 0]))
        limits.request_stop(Status.INTERRUPTED)
        channel.on_wait()

    mip = ProvenMip(model, limits, solvers=(solver, solver))
    with pytest.raises(Stopped):
        mip.solve()
    assert mip.cost == 50.5


@pytest.mark.parametrize("blocks", [[], [[0], [1]]])
@pytest.mark.parametrize("size", [10**8, 10**9, 10**10])
@pytest.mark.parametrize(("a", "b"), [(98, 39), (49, 52), (38, 24), (33, 43)])
def test_huge_sides_that_meet_exactly_in_decimals(blocks, size, a, b):
    """The only solution has all but the two huge variables at their upper bounds."""
    first, second = (float(f"{100 * size + 10 * tenths + 100 + 54}e-2") for tenths in (a, b))
    sides = [first, second, float(f"{20 * size + a + b}e-1")]
    matrix = [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 1, 0, 0, 1, 0]]
    upper = [1, float(f"{10 * size + a}e-1"), 0.54, 1, INF, 0.54]
    model = dwcore.Model([7, 0, 1, 5, 0, 0], matrix, sides, sides, upper=upper, integer=[1, 0, 0] * 2)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=blocks))
    assert result.status in (("optimal",) if size < 10**10 else ("optimal", "unproven"))
    assert result.objective == pytest.approx(12.54, abs=1e-14 * size + 1e-5)


def test_a_knapsack_that_is_overfull_by_a_hair_is_ruled_out():
    weights = np.array([22120200342, 15418623033, 27181809288, 90156195380])
    result = dwcore.solve(
        dwcore.Model([-31, -49, -48, -24], [weights], row_upper=weights.sum() - 1, upper=1, integer=True), UNDECOMPOSED
    )
    assert (result.status, result.objective) == ("optimal", -128)


@pytest.mark.parametrize(("cost", "reach"), [(1e-7, 1e6), (1e-9, 1e6), (1e-10, 1e9)])
def test_a_tiny_cost_counts_over_a_long_way(cost, reach):
    matrix = [[1, -10, 0, 0], [1, 0, 0, 0], [0, 0, 1, -1]]
    sides = [-INF, 8, -INF], [0, INF, reach / 2]
    model = dwcore.Model([1, 1, -cost, cost / 2], matrix, *sides, upper=[10, 1, reach, reach], integer=[0, 1, 0, 0])
    result = dwcore.solve(model, UNDECOMPOSED)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9 - 0.75 * cost * reach, abs=1e-5))


@pytest.mark.parametrize("blocks", [[], [[0, 1], [2, 3]]])
def test_a_ray_that_a_chain_of_rows_flattens_is_found(blocks):
    chain = [[-1, 1, -1e-4, 0], [0, 0, 1, -1e-4]]
    matrix = sparse.vstack((sparse.block_diag([chain] * 2), [[0, 0, 0, 1, 0, 0, 0, -1]]))
    sides = [-INF] * 4 + [-5], [0] * 4 + [5]
    traits = {"upper": [1, INF, INF, INF] * 2, "integer": [1, 0, 0, 0] * 2}
    model = dwcore.Model([-3, -1, 0, 0, 4, -1, 0, 0], matrix, *sides, **traits)
    assert dwcore.solve(model, dwcore.Decomposition(constraints=blocks)).status == "unbounded"


def test_a_solution_of_the_lp_refutes_two_solvers_that_claim_infeasibility(monkeypatch):
    monkeypatch.setattr(proven, "solve_with_highs", LIES["infeasible"])
    monkeypatch.setattr(proven, "solve_with_scip", LIES["infeasible"])
    model = dwcore.Model([1, 0], [[-1e9 - 0.1, 1]], 0, 0, lower=[0, 1e9 + 0.1], upper=[1, INF], integer=[1, 0])
    mip = ProvenMip(model, Limits())
    assert (mip.solve(), mip.cost) == (Status.UNPROVEN, 1)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_an_exception_from_a_signal_handler_stops_the_watched_work():
    stop = threading.Event()

    def work():
        stop.wait(0.02)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        stop.wait(5)

    threads = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        watched(work, stop.set, Limits())
    assert stop.is_set()
    assert set(threading.enumerate()) <= threads


class Sources(Observer):
    def __init__(self):
        self.found = []

    def observe(self, event):
        self.found.extend([(event.source, event.objective)] if isinstance(event, SolutionFound) else [])


def test_a_heuristic_may_work_before_the_root():
    model, blocks = assignment(3, 10)
    optimum, seen, sources = dwcore.solve(model, blocks), [], Sources()

    class Early(Heuristic):
        def search(self, node):
            return ()

        def before_root(self, start):
            block = start.blocks[0]
            point = start.price(block, -np.ones(block.size), block.lower, block.upper)
            start.add_columns(block, point[None])
            with pytest.raises(dwcore.PluginError, match="a point violates"):
                start.add_columns(block, np.ones((1, block.size)))
            seen.append((start.incumbent, start.bound, len(start.duals), point.sum()))
            yield dict.fromkeys(model.variable_names, 0)
            yield optimum.solution

    result = dwcore.solve(model, blocks, heuristics=[Early()], observers=[sources], node_limit=0)
    ((incumbent, bound, duals, items),) = seen
    assert (incumbent, duals, result.statistics.pricing_rounds) == (None, 10, 0)
    assert -INF < bound <= optimum.objective
    assert items == (np.sort(model.matrix[[10]].data).cumsum() <= model.row_upper[10]).sum()
    assert sources.found == [("Early", optimum.objective)]


def test_a_heuristic_may_search_a_mip_of_its_own():
    knapsack = dwcore.Model([-5, -4, -3], [[4, 3, 2]], row_upper=5, upper=1, integer=True)
    seen = []

    class Searching:
        def search(self, node):
            effort = node.effort
            seen.extend(
                [node.search_mip(knapsack).tolist(), node.search_mip(knapsack, cutoff=-7.5), node.effort > effort]
            )

    dwcore.solve(*assignment(3, 10), heuristics=[Searching()], node_limit=1)
    assert seen == [[0, 1, 1], None, True]


def test_noise_in_a_reduced_cost_is_not_charged_at_a_point_that_lies_far_out():
    lp = CheckedLp(sparse.csr_array([[1.0, 1.0]]), np.array([-np.inf]), np.array([1.0]), Limits(), 1.0)
    box = np.array([-1.0, -5e-13]), np.array([0.0, -1e12]), np.array([1.0, 1000.0])
    answer = lp.solve(*box)._replace(x=np.array([1.0, -1e12]), duals=np.zeros(1))
    assert -1 - 1e-6 < lp.bound(*box, answer, noise=1e-9) <= -1


@pytest.mark.parametrize(("cost", "optimum"), [([1, 3], 5), ([-1, 3], -1e12)])
def test_huge_bounds_reach_the_solvers_only_if_they_matter(monkeypatch, cost, optimum):
    largest, run = [], ProvenMip._run
    monkeypatch.setattr(ProvenMip, "_run", lambda *given: (largest.append(given[2].upper[0]), run(*given))[1])
    model = dwcore.Model(cost, [[1, 2]], row_lower=4.5, upper=[1e12, 5], integer=True)
    result = dwcore.solve(model, dwcore.Decomposition())
    assert (result.status, result.objective) == ("optimal", optimum)
    assert (1e12 in largest) == (optimum < 0)
