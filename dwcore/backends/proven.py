"""An undecomposed solve that takes no solver at its word.

Every point is rounded and checked against the model. Where the solver's best point does not survive that, as under a
big-M, the search branches on the variable to blame. "Unbounded" needs a ray. "Infeasible" needs both solvers, and so
does "optimal" if the model is ill-conditioned. Rows with huge numbers are also tried with room for their round-off.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..model import tolerances
from ..model.arrays import Floats
from ..model.cutoff import beats
from ..model.problem import Model, objective_step, rounded_inwards, without_costs
from ..model.scaling import is_ill_conditioned, solver_cost_unit, widened, without_huge_bounds
from ..model.status import Status
from ..runtime.limits import Limits
from .checked import CheckedLp, RayFinder
from .highs import LpStatus
from .highs_mip import solve_with_highs
from .mip import Channel, MipClaim, MipSolver, MipStatus, MipTask
from .rounding import exact_point, rounding_culprit, split_at, violates_a_row_throughout
from .scip_mip import solve_with_scip

_MOST_BOXES = 500
"""After branching into this many parts, the rest is left unproven."""
_MOST_PASSED_OVER = 10


@dataclass(eq=False)
class _Box:
    """A part of the model that is still open."""

    lower: Floats
    upper: Floats
    bound: float = -math.inf
    careful: bool = False


class ProvenMip:
    """Costs are minimised and have no constant. Other threads may read the attributes, and `offer` solutions."""

    def __init__(
        self,
        model: Model,
        limits: Limits,
        *,
        seed: int = 0,
        solvers: Sequence[MipSolver] = (solve_with_highs, solve_with_scip),
        bounds: tuple[Floats, Floats] | None = None,
        cutoff: float = math.inf,
        on_work: Callable[[float], None] = lambda effort: None,
        isolated: bool = False,
    ) -> None:
        """The first of the `solvers` does the work, and the second confirms it or steps in.

        The search keeps to `bounds`, if they are given. `on_work` is as in `Channel`, and `isolated` as in `MipTask`.
        Only solutions that beat `cutoff`, a result of `cutoff_cost`, count: without one the model is "infeasible".
        """
        self._cutoff = cutoff
        self._on_work = on_work
        self._isolated = isolated
        self._model = model
        self._limits = limits
        self._seed = seed
        self._solvers = solvers
        self._costs = model._minimised
        self._unit = tolerances.cost_unit(self._costs)
        self._solver_unit = solver_cost_unit(self._costs, model.lower, model.upper)
        self._step = objective_step(self._costs, model.integer)
        self._is_ill_conditioned = is_ill_conditioned(model)
        self._widened = widened(model) if self._is_ill_conditioned else None
        lower, upper = bounds or (model.lower, model.upper)
        self._boxes = [_Box(*rounded_inwards(lower, upper, model.integer), careful=self._is_ill_conditioned)]
        self._needs_huge_bounds = False
        self._given_up = math.inf
        self._channel = Channel()
        self._earlier_nodes = 0
        self._lock = threading.Lock()
        self.x: Floats | None = None
        self.cost = math.inf
        self.follows = False
        """As in `MipTask`."""
        self.passed_over: deque[Floats] = deque(maxlen=_MOST_PASSED_OVER)
        """The latest points that the solver has found on its way, unchecked."""

    @property
    def bound(self) -> float:
        """While a solver runs, this rests on its word."""
        bounds = [box.bound for box in self._boxes]
        if bounds and not self._is_ill_conditioned:
            bounds[-1] = max(bounds[-1], self._channel.bound * self._solver_unit)
        return min(*bounds, self._given_up, self.primal_bound)

    @property
    def primal_bound(self) -> float:
        """The cost to beat."""
        return min(self.cost, self._cutoff)

    @property
    def claimed_bound(self) -> float:
        """For judging progress: the bound that the running solver claims, however ill-conditioned the numbers."""
        return max(self.bound, self._channel.bound * self._solver_unit)

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + self._channel.nodes

    def offer(self, x: Floats) -> None:
        """Hand over a solution that has passed the check, from any thread."""
        if self._keep(x):
            self._channel.offer = x

    def solve(self, node_limit: float = math.inf, on_wait: Callable[[], None] = lambda: None) -> Status:
        """`on_wait` is called several times a second. May raise `Stopped`."""
        if self._model.has_crossed_bounds():
            self._boxes.clear()
        elif self._is_ill_conditioned and self._has_ray():
            return self._unbounded_or_infeasible(node_limit)
        for _ in range(_MOST_BOXES):
            if not self._boxes:
                break
            status = self._solve_box(self._boxes[-1], node_limit, on_wait)
            if status is MipStatus.NODE_LIMIT:
                return Status.NODE_LIMIT
            if status is MipStatus.UNBOUNDED:
                return self._unbounded_or_infeasible(node_limit)
        if not self._is_closed(self.bound):
            return Status.UNPROVEN
        # A chain of mild rows can flatten a ray.
        if self.primal_bound < math.inf and not self._is_ill_conditioned and self._has_ray():
            return self._unbounded_or_infeasible(node_limit)
        self._boxes.clear()
        self._given_up = math.inf
        return Status.INFEASIBLE if self.x is None else Status.OPTIMAL

    def _solve_box(self, box: _Box, node_limit: float, on_wait: Callable[[], None]) -> MipStatus:
        """Close the last box, replace it by smaller ones, or give it up."""
        agreeing: list[MipClaim] = []
        for solver, model, presolve in self._attempts(box):
            claim = self._ask(solver, self._task(box, model, node_limit, presolve), on_wait)
            if claim.status is MipStatus.NODE_LIMIT:
                box.bound = max(box.bound, claim.bound)
                return claim.status
            if claim.status is MipStatus.UNBOUNDED and self._has_ray():
                return claim.status
            agreeing = [earlier for earlier in agreeing if not self._contradicts(earlier, box)]
            if claim.status is not MipStatus.FINISHED or self._contradicts(claim, box):
                continue
            if not self._is_closed(claim.bound):
                if not agreeing and self._refine(box, model, claim):
                    return claim.status
                continue
            agreeing.append(claim)
            if self.x is None and self._widened is not None:
                continue  # round-off fools presolve most easily into "infeasible", so every attempt is made
            if len(agreeing) >= (2 if self._is_ill_conditioned else self._witnesses()):
                break
        if agreeing and self.x is None and self._widened is not None:
            self._round_the_relaxation(self._widened)
            agreeing = [claim for claim in agreeing if not self._contradicts(claim, box)]
        if len(agreeing) < self._witnesses():
            self._given_up = min(self._given_up, box.bound)
        self._boxes.pop()
        return MipStatus.FINISHED

    def _witnesses(self) -> int:
        """How many solvers must agree. A cutoff counts as an incumbent once a search has got past its root."""
        return 1 if self.x is not None or (self._cutoff < math.inf and self.nodes > 2) else 2

    def _attempts(self, box: _Box) -> list[tuple[MipSolver, Model, bool]]:
        """Solvers to ask in turn, each with a model, and whether to presolve it."""
        # Only HiGHS can be asked for tolerances that suit ill-conditioned numbers.
        first, second = (solve_with_highs, solve_with_scip) if box.careful else self._solvers
        attempts = [(solver, self._model, presolve) for presolve in (True, False) for solver in (first, second)]
        if self._widened is None:
            return attempts
        with_presolve, without = ((first, self._widened, presolve) for presolve in (True, False))
        return [with_presolve, attempts[1], attempts[0], without, *attempts[2:]]

    def _round_the_relaxation(self, model: Model) -> None:
        """Where round-off makes both solvers call a model infeasible, its LP often has a solution that refutes them."""
        lp = CheckedLp(model.matrix, model.row_lower, model.row_upper, self._limits, self._solver_unit)
        answer = lp.solve(self._costs, model.lower, model.upper)
        if answer.status is LpStatus.OPTIMAL:
            self._channel.points.append(answer.x)
            self._take_points(self._limits)

    def _refine(self, box: _Box, model: Model, claim: MipClaim) -> bool:
        """After a claim whose point did not survive rounding: try again with care, or branch, if either can be done."""
        if not box.careful:
            box.careful = True
            return True
        if claim.point is None:
            return False
        j = rounding_culprit(model, self._costs, claim.point, box.lower, box.upper)
        if j is None:
            return False
        parts = []
        for low, high in split_at(claim.point[j], box.lower[j], box.upper[j]):
            part = replace(box, lower=box.lower.copy(), upper=box.upper.copy())
            part.lower[j], part.upper[j] = low, high
            if not violates_a_row_throughout(self._model, part.lower, part.upper):
                parts.append(part)
        self._boxes[-1:] = parts
        return True

    def _task(self, box: _Box, model: Model, node_limit: float, presolve: bool) -> MipTask:
        inside = self._is_inside(box)
        lower, upper = self._tightened(box) if box.careful and presolve else (box.lower, box.upper)
        if model is self._widened:
            lower = np.where(~model.integer & (lower == self._model.lower), model.lower, lower)
            upper = np.where(~model.integer & (upper == self._model.upper), model.upper, upper)
        return MipTask(
            model=model,
            cost=self._costs / self._solver_unit,
            lower=lower,
            upper=upper,
            start=self.x if inside else None,
            follows=self.follows,
            cutoff=math.inf if inside else self.primal_bound / self._solver_unit,
            nodes=max(0, node_limit - self.nodes),
            seed=self._seed,
            careful=box.careful,
            presolve=presolve,
            isolated=self._isolated,
        )

    def _tightened(self, box: _Box) -> tuple[Floats, Floats]:
        """Loose but finite bounds that the rows and the incumbent's cost imply: they let a solver shrink a big-M."""
        from ..model.propagation import implied_bounds  # compiled, so imported only when needed

        model = self._model
        matrix = sparse.csr_array(sparse.vstack((model.matrix, sparse.csr_array(self._costs[None]))))
        sides = np.append(model.row_lower, -np.inf), np.append(model.row_upper, self.primal_bound)
        implied = implied_bounds(matrix, *sides, box.lower, box.upper, model.integer)
        if implied is None:
            return box.lower, box.upper
        lower = np.floor(implied[0] - 1 - np.abs(implied[0]))
        upper = np.ceil(implied[1] + 1 + np.abs(implied[1]))
        return np.maximum(box.lower, lower), np.minimum(box.upper, upper)

    def _ask(self, solver: MipSolver, task: MipTask, on_wait: Callable[[], None]) -> MipClaim:
        """Huge bounds are left out until one of them has proved to matter."""
        lower, upper = without_huge_bounds(task.lower, task.upper)
        if self._needs_huge_bounds or ((lower == task.lower).all() and (upper == task.upper).all()):
            return self._run(solver, task, on_wait)
        claim = self._run(solver, replace(task, lower=lower, upper=upper), on_wait)
        x = claim.point
        is_outside = x is not None and bool((np.clip(x, lower, upper) != np.clip(x, task.lower, task.upper)).any())
        self._needs_huge_bounds = is_outside or claim.status in (MipStatus.UNBOUNDED, MipStatus.FAILED)
        return self._run(solver, task, on_wait) if self._needs_huge_bounds else claim

    def _run(self, solver: MipSolver, task: MipTask, on_wait: Callable[[], None]) -> MipClaim:
        def wait() -> None:
            self._take_points(self._limits)
            on_wait()

        self._channel = channel = Channel(on_wait=wait, on_work=self._on_work)
        try:
            claim = solver(task, channel, self._limits)
            if claim.point is not None:
                channel.points.append(claim.point)
        finally:
            self._take_points(self._limits.with_grace())
        self._earlier_nodes, self._channel = self.nodes, Channel()
        return claim._replace(bound=claim.bound * self._solver_unit)

    def _take_points(self, limits: Limits) -> None:
        """The latest point is the best, so older ones matter only if it fails. A stop leaves all in the channel."""
        points = self._channel.points
        taken = [points[k] for k in range(len(points))]
        for point in reversed(taken):
            if self._costs @ point < self.primal_bound:
                exact = exact_point(self._model, self._costs, point, limits)
                if exact is not None:
                    self._keep(exact)
        for _ in taken:
            self.passed_over.append(points.popleft())

    def _keep(self, x: Floats) -> bool:
        with self._lock:
            cost = float(self._costs @ x)
            if better := cost < self.cost and beats(self._model, cost, self._cutoff):
                self.x, self.cost = x, cost
        return better

    def _is_inside(self, box: _Box) -> bool:
        return self.x is not None and bool(((box.lower <= self.x) & (self.x <= box.upper)).all())

    def _contradicts(self, claim: MipClaim, box: _Box) -> bool:
        """Whether the incumbent itself shows that the claimed bound is wrong."""
        return self._is_inside(box) and claim.bound > self.cost + self._margin()

    def _is_closed(self, bound: float) -> bool:
        if self.primal_bound == math.inf:
            return bound == math.inf
        return bound >= self.primal_bound - max(self._margin(), 0.9 * self._step)

    def _margin(self) -> float:
        """A solver's value may be off by its feasibility tolerance times the duals."""
        objective = self._model.from_cost(self.primal_bound)
        return 10 * tolerances.optimality_slack(self.primal_bound, objective, self._unit, self._step)

    def _has_ray(self) -> bool:
        model = self._model
        ray = RayFinder(model.matrix, model.row_lower, model.row_upper, self._limits).find(
            self._costs, model.lower, model.upper
        )
        return ray is not None and tolerances.is_descent(self._costs, ray)

    def _unbounded_or_infeasible(self, node_limit: float) -> Status:
        """With rational data and a ray of falling cost, a model is unbounded as soon as it is feasible."""
        status = Status.OPTIMAL
        if self.x is None:
            search = ProvenMip(
                without_costs(self._model),
                self._limits,
                seed=self._seed,
                solvers=self._solvers,
                isolated=self._isolated,
            )
            status = search.solve(node_limit)
        self.x, self.cost = None, math.inf
        self._boxes.clear()
        self._given_up = math.inf if status is Status.INFEASIBLE else -math.inf
        return Status.UNBOUNDED if status is Status.OPTIMAL else status
