"""The undecomposed model on a spare thread, beside branch-and-price."""

from __future__ import annotations

import threading
from dataclasses import replace

from ..engine.compact import CompactSolve
from ..engine.options import Options
from ..engine.outcome import Outcome
from ..engine.wiring import Machinery
from ..model.arrays import Floats
from ..model.solution import Solution, slack
from ..model.status import PROOFS, Status
from .challenge import Challenge

_HEAD_START = 0.1
"""Seconds. Loading the model holds the interpreter, and many solves are over by then."""


class Race:
    """The two sides share their incumbents, and the first to have a proof, or to meet the gap, stops the other."""

    def __init__(self, machinery: Machinery, options: Options, challenge: Challenge | None = None) -> None:
        self._challenge = challenge
        self._engine = engine = machinery.engine
        self._limits = engine.limits.branch()
        self._over = threading.Event()
        self._rival = CompactSolve(engine.problem.model, options, self._limits)
        self._outcome: Outcome | None = None
        self._taken: Floats | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        machinery.monitor.subscribe(self._exchange)
        self._thread.start()

    def finish(self) -> None:
        self._over.set()
        self._limits.request_stop(Status.INTERRUPTED)
        self._thread.join()

    def verdict(self, ours: Outcome) -> Outcome:
        """The outcome with a proof, or else the better solution and the better bound of the two."""
        theirs = self._outcome
        if theirs is None or (ours.status in PROOFS and self._engine.limits.reached() is not ours.status):
            return ours
        if self._is_contradicted(theirs):
            return replace(ours, status=Status.UNPROVEN) if ours.status in PROOFS else ours
        if theirs.status in PROOFS:
            return theirs
        better = self._rival.mip.cost < self._engine.incumbent.cost
        bound = min(max(ours.bound, theirs.bound), self._rival.mip.cost, self._engine.incumbent.cost)
        method = theirs.method if ours.status is Status.GAP_LIMIT and theirs.bound > ours.bound else ours.method
        return replace(ours, method=method, x=theirs.x if better else ours.x, bound=bound)

    def _run(self) -> None:
        if self._over.wait(_HEAD_START):
            return
        outcome = self._rival.run()
        if not self._is_contradicted(outcome):
            self._outcome = outcome
            if outcome.status in (*PROOFS, Status.GAP_LIMIT):
                self._engine.limits.request_stop(outcome.status)

    def _is_contradicted(self, theirs: Outcome) -> bool:
        """A bound above our own incumbent is numerical trouble, and must not end the solve."""
        cost = self._engine.incumbent.cost
        return theirs.bound > cost + 10 * slack(self._engine.problem, cost)

    def _exchange(self) -> None:
        incumbent, x = self._engine.incumbent, self._rival.mip.x
        if x is not None and x is not self._taken and self._rival.mip.cost < incumbent.cutoff:
            self._taken = x
            self._engine.offer(Solution.from_model(self._engine.problem, x), "race")
        elif incumbent.x is not None:
            self._rival.mip.offer(incumbent.x)
        if self._challenge:
            self._challenge.take_turn(self._rival.mip.claimed_bound)
