"""Dual stabilisation: automatic smoothing, hybrid ascent, and a box around the centre."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..master.rows import MasterRows
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.tolerances import ZERO
from .lagrangian import Lagrangian
from .relaxation import Stage
from .start import DualScale

_FIRST_WIDTH = 0.01
"""Of a box around duals that are a good guess, as a share of the typical dual."""
_DIVE_WIDTH = 0.05
_DIVE_STEPS = 2
_REACHES = 2
_NARROWEST = 1e-6
_WIDEST = 10.0
_FIRST_SMOOTHING = 0.5
_LEAST_SMOOTHING = 1e-6
_MOST_SMOOTHING = 0.95
_GROWTH = 3
_IDLE = 10
"""Rounds without a better centre after which a binding box is widened."""
_EXHAUSTED = 0.15
"""It is also widened when what is left to gain inside it is this share of what has been gained."""
_LOOSE = 0.5
_DRIFT = 8
_WIDENING_SHARE = 0.15
_MOST_WIDENINGS = 10
"""A box that still binds after this is dropped: the subproblem is probably infeasible."""


@dataclass(frozen=True)
class Method:
    smoothing: bool = False
    ascent: bool = False
    box: bool = False


METHODS = {
    "none": Method(),
    "smoothing": Method(smoothing=True),
    "hybrid": Method(smoothing=True, ascent=True),
    "box": Method(smoothing=True, box=True),
    "auto": Method(smoothing=True, box=True),
}


class BoxWidth:
    """The width at which the boxes of a tree start, as a share of the typical dual.

    A box that is too narrow spends its rounds on widening, and one that is too wide on useless columns. The width
    drifts until widenings are a fixed share of the rounds. Where the pool leaves pricing little to do, it ends up wide.
    """

    def __init__(self, share: float) -> None:
        self.share = share

    @property
    def is_loose(self) -> bool:
        """Whether the centre has stopped mattering, so that pricing there first would be a wasted round."""
        return self.share >= _LOOSE

    def learn(self, rounds: int, widenings: int) -> None:
        if rounds:
            self.share = min(max(self.share * _DRIFT ** (widenings / rounds - _WIDENING_SHARE), _NARROWEST), _WIDEST)


class Stabilization:
    """What a solve knows about the scale of its duals, and has learnt about how far they move."""

    def __init__(self, problem: Reformulation, method: Method) -> None:
        self._problem = problem
        self._method = method
        self._widths = {Stage.TREE: BoxWidth(_FIRST_WIDTH)}
        self.calibrate(np.zeros(len(problem.row_lower)))

    @property
    def has_box(self) -> bool:
        return self._method.box

    def calibrate(self, duals: Floats) -> None:
        """Take the scale from a guess at the duals of the master rows."""
        self.duals = duals
        self._scale = DualScale(self._problem, duals)
        # Where the objective moves in large steps, a dive needs no precise duals, and a narrow box only delays it.
        steps = _DIVE_STEPS * self._problem.objective_step / self._scale.typical
        self._widths[Stage.DIVE] = BoxWidth(max(_DIVE_WIDTH, min(steps, _WIDEST)))
        self._widths[Stage.ROOT] = BoxWidth(_FIRST_WIDTH if self._scale.informed else 1.0)

    def widths(self) -> dict[Stage, float]:
        return {stage: width.share for stage, width in self._widths.items()}

    def resume(self, widths: dict[Stage, float]) -> None:
        """Take the widths of an earlier solve, whose best duals are the guess at this root."""
        self._widths = {stage: BoxWidth(share) for stage, share in widths.items()}
        self._widths[Stage.ROOT] = BoxWidth(min(widths[Stage.TREE], _FIRST_WIDTH))

    def scale(self, rows: MasterRows) -> tuple[Floats, float]:
        """The likely size of each dual, and the share of it by which duals move from one node to the next."""
        return self._scale.of_rows(len(rows)), self._widths[Stage.TREE].share

    def begin(self, stage: Stage, rows: MasterRows, guess: Floats | None) -> Stabilizer:
        """For one run of column generation."""
        width = self._widths[stage]
        guess = None if guess is None else rows.clip(guess)
        trusts_guess = stage is Stage.ROOT or not width.is_loose
        return Stabilizer(self._method, rows, guess, self._scale.of_rows(len(rows)), width.share, trusts_guess)

    def end(self, stage: Stage, stabilizer: Stabilizer, rounds: int) -> None:
        """The subgradient steps at the root are the best evidence of how far the duals move, also below it."""
        if stage is Stage.ROOT and stabilizer.reach:
            self._widths = {stage: BoxWidth(_REACHES * stabilizer.reach) for stage in Stage}
        elif self._method.box:
            self._widths[stage].learn(rounds, stabilizer.widenings)
        if stage is Stage.ROOT:  # a root that has paused goes on where it was
            self._widths[stage] = BoxWidth(stabilizer.width or _WIDEST)


class Stabilizer:
    """Keeps the centre, the duals with the best Lagrangian value so far, through one run of column generation."""

    def __init__(
        self, method: Method, rows: MasterRows, guess: Floats | None, scale: Floats, width: float, trusts_guess: bool
    ) -> None:
        self._method = method
        self._rows = rows
        self.guess = guess
        self.scale = scale
        """The likely size of each dual."""
        self.reach = 0.0
        """The width that subgradient steps have suggested, if any were taken."""
        self.trusts_guess = trusts_guess
        """Whether the guess is good enough to be priced before the first LP."""
        self.centre: Lagrangian | None = None
        # A box holds the duals in already, so there smoothing starts at nothing and rises only if it is needed.
        self._smoothing = _FIRST_SMOOTHING if method.smoothing and not method.box else 0.0
        self.width = width if method.box and guess is not None else None
        """Of the box, as a share of the scale. None if there is no box."""
        self.widenings = self._idle = 0
        self._first_estimate = -np.inf
        self._box_centre: Lagrangian | None = None
        self._is_first_point = False

    def box(self) -> tuple[Floats, Floats] | None:
        """The least and greatest duals that the LP may take, or None if there is no box."""
        middle = self.centre.duals if self.centre else self.guess
        self._box_centre = self.centre
        return (
            None
            if self.width is None or middle is None
            else (middle - self.width * self.scale, middle + self.width * self.scale)
        )

    def adjust_box(self, value: float | None, stuck: bool) -> bool:
        """After a round whose LP has this value if the box binds: widen the box or not, and say if it has changed.

        It is widened when pricing finds nothing more, when little is left to gain inside it compared with what has been
        gained, or when the centre has stopped moving.
        """
        if self.width is None or self.centre is None:
            return False
        moved, estimate = self._box_centre is not self.centre, self.centre.estimate
        self._idle = 0 if moved else self._idle + 1
        self._first_estimate = estimate if self._first_estimate == -np.inf else self._first_estimate
        if value is None or not (
            stuck or self._idle >= _IDLE or value - estimate < _EXHAUSTED * (estimate - self._first_estimate)
        ):
            return moved
        self.widenings, self._idle = self.widenings + 1, 0
        self.width = None if self.widenings > _MOST_WIDENINGS else self.width * _GROWTH
        return True

    def resize_box(self, width: float) -> None:
        """Start again at another width, as a share of the scale."""
        self.reach = width
        self.widenings = self._idle = 0
        self._first_estimate = -np.inf
        self.width = None if self.width is None else width

    def drop_box(self) -> bool:
        """Set the duals free. False if they were free already."""
        had_box = self.width is not None
        self.width = None
        return had_box

    def separation_points(self, duals: Floats) -> Iterator[Floats]:
        """Where to price, for as long as pricing finds nothing that improves the LP. The last is `duals` itself."""
        self._target = duals
        self._is_first_point = True
        if self.centre is not None and self.centre.estimate > -np.inf:
            misprices, smoothing = 0, self._smoothing
            while (weight := 1 - (misprices + 1) * (1 - smoothing)) > _LEAST_SMOOTHING:
                step = (1 - weight) * (duals - self.centre.duals)
                if np.abs(step).max(initial=0.0) < ZERO * self._rows.problem.cost_unit:
                    break
                if self._method.ascent and not misprices:
                    step = _twisted(step, self.centre.subgradient)
                yield self._rows.clip(self.centre.duals + step)
                misprices += 1
        yield duals

    def learn(self, point: Lagrangian) -> None:
        """Adapt the smoothing to the subgradient at a separation point, and move the centre there if it is better."""
        if self._method.smoothing and self._is_first_point and self.centre is not None and point.estimate > -np.inf:
            if point.subgradient @ (self._target - self.centre.duals) > 0:
                self._smoothing = max(0.0, self._smoothing - 0.1)
            else:
                self._smoothing = min(_MOST_SMOOTHING, self._smoothing + 0.1 * (1 - self._smoothing))
        self._is_first_point = False
        if self.centre is None or point.estimate > self.centre.estimate:
            self.centre = point


def _twisted(step: Floats, subgradient: Floats) -> Floats:
    """The step turned towards the subgradient by the cosine between the two, at its own length."""
    length, slope = np.linalg.norm(step), np.linalg.norm(subgradient)
    cosine = float(step @ subgradient / (length * slope)) if slope else 0.0
    if cosine <= 0:
        return step
    turned = cosine * length / slope * subgradient + (1 - cosine) * step
    return turned * (length / np.linalg.norm(turned))
