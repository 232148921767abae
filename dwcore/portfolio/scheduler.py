"""Shares the main solve's thread with the participants, and hands solutions round.

The main solve calls `make_way` wherever it looks at its limits. Each solve is charged its seconds divided by its
weight, and the one that has been charged least goes next.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from ..model.status import Status
from ..runtime.gap import GapLimit
from ..runtime.limits import Stopped
from ..runtime.statistics import timed_aside
from ..runtime.watch import can_wait, solvers_held
from ..tree.events import Event
from ..tree.progress import Progress
from . import shares
from .board import Board
from .contract import Participant, Solve

TURN = 0.04
"""Seconds. A solve that waits for a solver looks at its limits a little less often, and then ends its turn."""


@dataclass(eq=False)
class Entry:
    participant: Participant
    is_due: Callable[[], bool] = lambda: True
    """Whether the main solve has had its head start."""
    has_own_thread: bool = False
    is_long_shot: bool = False
    share: float = 1.0
    course: shares.Course = field(default_factory=shares.Course)
    charged: float | None = None
    """None until it has joined."""


class Scheduler:
    def __init__(
        self, board: Board, entries: Sequence[Entry], progress: Progress, gap: GapLimit, clock: Callable[[], float]
    ) -> None:
        self.main: Solve | None = None
        """None while it is being set up."""
        self.participants: list[Participant] = []
        """Those that have joined."""
        self.has_met_gap = False
        self._board = board
        self._entries = entries
        self._progress = progress
        self._gap = gap
        self._clock = clock
        self._course = shares.Course()
        self._charged = 0.0
        self._resumed = clock()

    def is_over(self) -> bool:
        """Any thread may ask."""
        return self.has_met_gap or self._board.proof(self.participants) is not None

    def is_behind(self, entry: Entry) -> bool:
        entry.course.note(entry.participant.outlook)
        return self._weight(entry) == shares.TRICKLE

    def make_way(self) -> None:
        """Let the participants that are owed time have it."""
        if (seconds := self._clock() - self._resumed) < TURN:
            return
        self._resumed = math.inf  # observers may look at the limits too
        try:
            self._course.seconds += seconds
            self._join()
            self._exchange()
            self._charged += seconds / self._weight(None)
            if can_wait() and self._next():
                with solvers_held():
                    while entry := self._next():
                        self._take_turn(entry)
        finally:
            self._resumed = self._clock()

    def close(self) -> None:
        with ExitStack() as stack:
            for participant in self.participants:
                stack.callback(participant.close)

    def _join(self) -> None:
        for entry in self._entries:
            if entry.charged is None and entry.is_due():
                entry.charged, entry.course.joined = self._charged, self._course.seconds
                self.participants.append(entry.participant)
                if self._board.x is not None:
                    entry.participant.offer(self._board.x, "start")
            if entry.has_own_thread and entry.charged is not None:
                entry.course.seconds = self._course.seconds - entry.course.joined
                entry.participant.advance(0.0)

    def _next(self) -> Entry | None:
        owed = [entry for entry in self._running() if not entry.has_own_thread and (entry.charged or 0) < self._charged]
        return None if self.is_over() else min(owed, key=lambda entry: entry.charged or 0, default=None)

    def _take_turn(self, entry: Entry) -> None:
        began = self._clock()
        with timed_aside(self._progress.statistics.stages[entry.participant.name]):
            entry.participant.advance(TURN)
        seconds = self._clock() - began
        entry.course.seconds += seconds
        self._exchange()
        entry.charged = (entry.charged or 0) + seconds / (entry.share * self._weight(entry))
        self._progress.emit(Event)

    def _running(self) -> list[Entry]:
        return [entry for entry in self._entries if entry.charged is not None and entry.participant.outcome is None]

    def _weight(self, entry: Entry | None) -> float:
        own = entry.course if entry else self._course
        others = [course for course in (self._course, *(each.course for each in self._running())) if course is not own]
        return shares.weight(own, others, self._board, is_long_shot=bool(entry and entry.is_long_shot))

    def _exchange(self) -> None:
        board, joined = self._board, [entry for entry in self._entries if entry.charged is not None]
        if not joined:
            return
        solves: list[tuple[Solve, str, shares.Course]] = [(self.main, "start", self._course)] if self.main else []
        solves += [(entry.participant, entry.participant.name, entry.course) for entry in joined]
        for solve, name, course in solves:
            course.note(solve.outlook)
            if board.keep(solve.x) and board.x is not None:
                for other, _, _ in solves:
                    if other is not solve:
                        other.offer(board.x, name)
                if solve is not self.main:
                    self._progress.announce(board.model, board.x, name)
        bound = board.bound(solve for solve, _, _ in solves)
        self._progress.shared_bound = board.bound(self.participants)
        try:
            self._gap.check(board.model, board.cost, bound)
        except Stopped as stop:
            self.has_met_gap = stop.status is Status.GAP_LIMIT
