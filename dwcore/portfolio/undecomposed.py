"""The undecomposed model as a participant, within the bounds that the main solve has fixed."""

from __future__ import annotations

import math

from ..engine.compact import CompactSolve
from ..engine.options import Options
from ..engine.outcome import Outcome
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.status import PROOFS, Status
from ..runtime.limits import Limits
from .contract import Outlook
from .paused import Paused


class Undecomposed(Paused):
    name = "undecomposed"
    method = "compact"

    def __init__(self, model: Model, options: Options, limits: Limits, *, runs_freely: bool) -> None:
        super().__init__(limits, runs_freely=runs_freely)
        self._model = model
        self._options = options
        self._bounds: tuple[Floats, Floats, Floats | None] = model.lower, model.upper, None
        self._offered: Floats | None = None
        self._attempt: CompactSolve | None = None
        self._earlier_bound = -math.inf

    @property
    def bound(self) -> float:
        if self.outcome and self.outcome.status in PROOFS:
            return self.outcome.bound
        return max(self._earlier_bound, self._attempt.mip.bound if self._attempt else -math.inf)

    @property
    def x(self) -> Floats | None:
        return self._attempt.mip.x if self._attempt else None

    @property
    def outlook(self) -> Outlook:
        return Outlook.of_mip(max(self.bound, self._attempt.mip.claimed_bound if self._attempt else -math.inf))

    def offer(self, x: Floats, source: str) -> None:
        self._offered = x
        if self._attempt:
            self._attempt.mip.offer(x)

    def narrow(self, lower: Floats, upper: Floats, x: Floats) -> None:
        """They hold the solution `x` and all better ones. With half of its integers fixed, it begins again."""
        if self._attempt is None or 2 * self._free(lower, upper) < self._free(*self._bounds[:2]):
            self._bounds = lower, upper, x
            if self._attempt:
                self._attempt.limits.request_stop(Status.INTERRUPTED)

    def _free(self, lower: Floats, upper: Floats) -> int:
        return int((lower < upper)[self._model.integer].sum())

    def _work(self) -> Outcome:
        while True:
            bounds = lower, upper, held = self._bounds
            attempt = CompactSolve(self._model, self._options, self._limits.branch(), (lower, upper))
            for x in (held, self.x, self._offered):
                if x is not None:
                    attempt.mip.offer(x)
            attempt.mip.follows = attempt.mip.x is not self.x
            self._earlier_bound, self._attempt = self.bound, attempt
            outcome = attempt.run()
            if outcome.status in PROOFS or self._bounds is bounds or self._limits.reached():
                return outcome
