"""Other decompositions, one after another, in turns with a main search that is not closing its gap."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ..engine.outcome import Outcome
from ..engine.wiring import Setup
from ..model.status import PROOFS, Status
from ..prepare.job import Job
from ..runtime.limits import Stopped
from ..runtime.statistics import timed_aside
from ..tree.events import Message
from . import shares
from .alternatives import Alternative, alternatives
from .challenger import Challenger
from .leads import Lead, TreeLead
from .standing import Credit, Judge, likely_optimum

_AHEAD = 0.5
"""A tree with less than this share of the undecomposed solve's gap is not challenged."""
_WEAK = 1.1
"""A challenger with this many times the gap of the best other side makes way for the next."""


class Challenge:
    """It gives the main search solutions and a bound, and gets the cost to beat."""

    def __init__(self, lead: Lead, job: Job, setup: Setup) -> None:
        assert job.plan.detection is not None
        self._lead = lead
        self._setup = setup
        self._limits = setup.limits
        self._alternatives = alternatives(job.plan.detection, setup.limits, presolves=setup.options.presolve)
        self._judge = Judge(lead.model)
        self._costs = lead.model._minimised
        self._began = setup.limits.elapsed
        self._has_started = False
        self._challenger: Challenger | None = None
        self._spent = 0.0
        self._credit = Credit()
        self._trial_began = 0.0
        self._bound = -math.inf
        self._prover: Challenger | None = None
        """The one whose bound that is. It may have made way since."""
        self._has_proof = False

    @property
    def bound(self) -> float:
        """The best that a challenger had proven when it paused. One above a solution is numerical trouble."""
        primal_bound = self._lead.primal_bound
        return self._bound if self._bound <= primal_bound + 10 * self._judge.slack(primal_bound) else -math.inf

    @property
    def is_in_root(self) -> bool:
        return self._challenger is not None and self._challenger.root_bound == -math.inf

    def take_turn(self, undecomposed_bound: float = -math.inf, undecomposed_seconds: float = 0.0) -> None:
        """Run while it is due, and raise `Stopped` with a proof. The arguments are those of a third side."""
        if self._has_proof:
            raise Stopped(Status.OPTIMAL)
        lead_seconds = self._limits.elapsed - self._began - self._spent - undecomposed_seconds
        if not self._has_started and not self._is_called_for(undecomposed_bound, lead_seconds):
            return
        self._check_gap()
        self._credit.earn(lead_seconds, self._weight())
        turn_ends = self._spent + shares.LONGEST_TURN
        while self._credit.seconds > 0 and self._spent < turn_ends and self._weight():
            before = self._limits.elapsed
            with timed_aside(self._setup.statistics.stages["other blocks"]):
                self._step(max(self._lead.claimed_bound, undecomposed_bound))
            seconds = self._limits.elapsed - before
            self._spent += seconds
            self._credit.seconds -= seconds
            self._check_gap()

    def finish(self) -> None:
        if self._challenger:
            self._challenger.close()

    def verdict(self, ours: Outcome) -> Outcome:
        """The outcome with a proof, or else the better solution and the better bound."""
        if not self._has_started or (ours.status in PROOFS and not self._has_proof):
            return ours
        with suppress(Stopped):  # there may be no time left to check it
            self._take_solution()
        x, cost = self._lead.x, self._lead.primal_bound
        if ours.x is not None and self._costs @ ours.x < cost:
            x, cost = ours.x, float(self._costs @ ours.x)
        if not self._has_proof:
            return replace(ours, x=x, bound=min(max(ours.bound, self.bound), cost))
        assert self._prover is not None
        alternative = self._prover.alternative
        return Outcome(
            Status.INFEASIBLE if x is None else Status.OPTIMAL,
            "branch-and-price",
            x,
            bound=cost,
            root_bound=min(self._prover.root_bound, cost),
            nodes=ours.nodes + self._prover.nodes,
            blocks=(alternative.partition, alternative.summary),
        )

    def _check_gap(self) -> None:
        lead, bound = self._lead, self.bound
        if bound >= lead.primal_bound - self._judge.slack(lead.primal_bound):
            self._has_proof = True
            raise Stopped(Status.OPTIMAL)
        if lead.x is not None:
            self._setup.options.gap_limit.check(lead.model, lead.primal_bound, bound)

    def _is_called_for(self, undecomposed_bound: float, lead_seconds: float) -> bool:
        lead = self._lead
        if self._limits.elapsed - self._began < shares.before_challenge(lead.model.matrix.nnz):
            return False
        if not isinstance(lead, TreeLead):
            return True
        if lead.may_overtake(undecomposed_bound) and lead_seconds < shares.PATIENCE:
            return False
        optimum = likely_optimum(max(lead.claimed_bound, undecomposed_bound), lead.primal_bound)
        ratio = self._judge.gap_ratio(lead.claimed_bound, undecomposed_bound, optimum)
        return ratio > _AHEAD * math.sqrt(lead.advantage)

    def _step(self, other_bound: float) -> None:
        """A weak challenger stays only if there is no other."""
        challenger = self._challenger
        if challenger is None or challenger.status is not None or self._gap_ratio(other_bound) > _WEAK:
            self._has_started = True
            if alternative := next(self._alternatives, None):
                self._replace(alternative)
                return
            if challenger is None or challenger.status is not None:
                self.finish()
                self._challenger = None
                return
        challenger.aim_below(self._lead.primal_bound, self._lead.x)
        challenger.advance()
        if challenger.bound > self._bound:
            self._bound, self._prover = challenger.bound, challenger
        self._take_solution()

    def _take_solution(self) -> None:
        if self._challenger and (x := self._challenger.new_solution()) is not None:
            self._lead.take(x, "other blocks")

    def _replace(self, alternative: Alternative) -> None:
        self.finish()
        self._challenger = Challenger(alternative, self._lead.model, self._setup.options, self._limits)
        self._trial_began = self._spent
        self._setup.progress.emit(Message, text=f"{alternative.summary} They take turns with the main search.")

    def _weight(self) -> float:
        if self._has_started and self._challenger is None:
            return 0.0
        ratio = self._gap_ratio(self._lead.claimed_bound) if self._has_had_its_trial() else None
        return shares.of_challenger(ratio, isinstance(self._lead, TreeLead))

    def _has_had_its_trial(self) -> bool:
        if self._challenger is None:
            return False
        return not self.is_in_root or self._spent - self._trial_began > shares.for_trial(self._limits.elapsed)

    def _gap_ratio(self, other_bound: float) -> float:
        """0 during the trial."""
        if self._challenger is None or not self._has_had_its_trial():
            return 0.0
        bound = self._challenger.bound
        ratio = self._judge.gap_ratio(
            bound, other_bound, likely_optimum(max(bound, other_bound), self._lead.primal_bound)
        )
        return shares.hoped(ratio, self.is_in_root)
