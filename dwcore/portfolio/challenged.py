"""An undecomposed solve that makes way for blocks which detection had not seen, or had thought too little of."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..engine.compact import CompactSolve
from ..engine.outcome import Outcome
from ..engine.wiring import Setup
from ..model.status import PROOFS, Status
from ..prepare.job import Job
from ..runtime.limits import Stopped
from ..runtime.watch import POLL
from .challenge import Challenge
from .leads import CompactLead
from .paused import Paused


class ChallengedSolve(CompactSolve):
    def __init__(self, job: Job, setup: Setup) -> None:
        super().__init__(job.model, setup.options, setup.limits.branch(), lambda _: self._paused.pause())
        self._whole_limits = setup.limits
        self._lead = CompactLead(job.model, self.mip)
        self._challenge = Challenge(self._lead, job, setup)
        self._outcome = Outcome(Status.INTERRUPTED, "compact")
        self._paused: Paused

    @property
    def source(self) -> str:
        taken = self._lead.taken
        return taken[1] if taken and taken[0] is self.mip.x else super().source

    def run(self, on_wait: Callable[[], None] = lambda: None) -> Outcome:
        stopped = None
        self._paused = paused = Paused(self._solve, self._limits, POLL)
        try:
            paused.advance(on_wait)
            while paused.status is None:
                on_wait()
                self._challenge.take_turn()
                paused.advance(on_wait)
        except Stopped as stop:
            stopped = stop.status
        finally:
            paused.close()
            self._challenge.finish()
            self._whole_limits.effort += self._limits.effort
        outcome = self._outcome
        if outcome.status not in PROOFS:
            outcome = replace(outcome, status=stopped or paused.status or outcome.status, x=self.mip.x)
        return self._challenge.verdict(outcome)

    def _solve(self) -> Status:
        self._outcome = super().run()
        return self._outcome.status
