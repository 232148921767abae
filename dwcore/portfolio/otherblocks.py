"""Branch-and-price on alternative decompositions, one after another, as a participant."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

from ..backends.rounding import exact_point
from ..engine.decomposed import DecomposedSolve
from ..engine.options import Options
from ..engine.outcome import Outcome
from ..engine.wiring import Machinery, Setup, assemble
from ..model.arrays import Floats
from ..model.reformulation import reformulate
from ..model.solution import Solution
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from ..tree.events import Message
from ..tree.solutions import cost_of
from .alternatives import Alternative
from .board import Board
from .contract import Outlook
from .mains import tree_outlook
from .paused import Paused


class OtherBlocks(Paused):
    """Each tree prunes with the board's primal bound, and is dropped for the next once it `is_behind`."""

    name = "other blocks"
    method = "branch-and-price"

    def __init__(
        self, find: Callable[[Limits], Generator[Alternative, None, None]], board: Board, setup: Setup
    ) -> None:
        super().__init__(setup.limits)
        self.x: Floats | None = None
        self.bound = -math.inf
        self.outlook = Outlook(hope=math.inf)
        self.is_behind: Callable[[], bool] = lambda: False
        self._find = find
        self._board = board
        self._setup = setup
        self._messages: deque[str] = deque()
        self._pruned_with = math.inf
        self._seen: Floats | None = None
        self._prover = Outcome(Status.UNPROVEN, self.method)
        """Of the trees that have ended, the one with the best bound."""

    def offer(self, x: Floats, source: str) -> None:
        """The board has it. The bound of a tree that has ended may have been waiting for it."""
        self.outcome = self.outcome and (self._proof() or self.outcome)

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        while self._messages:  # observers are called on the main solve's thread
            self._setup.progress.emit(Message, text=self._messages.popleft())

    def _work(self) -> Outcome:
        with closing(self._find(self._limits)) as alternatives:
            for alternative in alternatives:
                self._messages.append(f"{alternative.summary} They take turns with the main search.")
                self._search(alternative)
                if proof := self._proof():
                    return proof
                self._limits.check()
        return Outcome(Status.UNPROVEN, self.method)

    def _search(self, alternative: Alternative) -> None:
        candidate, given = alternative.candidate, self._setup.options
        shared = {name: getattr(given, name) for name in ("seed", "cuts", "heuristics", "presolve", "fixing")}
        setup = Setup.of(Options(**shared), self._limits.branch(), [])
        self.outlook, self._pruned_with = Outlook(hope=math.inf), math.inf
        machinery = assemble(reformulate(candidate.model, candidate.partition, check=setup.limits.check), setup)
        solving = DecomposedSolve(machinery, setup)
        self._exchange(alternative, machinery)
        machinery.monitor.subscribe(partial(self._between_steps, alternative, machinery))
        ended = solving.run()
        self._exchange(alternative, machinery)
        if self.bound > self._prover.bound:
            root_bound, blocks = ended.root_bound + alternative.offset, (alternative.partition, alternative.summary)
            self._prover = Outcome(
                Status.OPTIMAL, self.method, None, self.bound, root_bound, ended.nodes, blocks=blocks
            )

    def _proof(self) -> Outcome | None:
        primal_bound = min(self._board.primal_bound, self._cost())
        if primal_bound == math.inf or self._prover.bound < primal_bound - self._board.slack(primal_bound):
            return None
        return replace(self._prover, bound=max(self._prover.bound, primal_bound))

    def _between_steps(self, alternative: Alternative, machinery: Machinery) -> None:
        self._exchange(alternative, machinery)
        if self.is_behind():
            raise Stopped(Status.INTERRUPTED)

    def _exchange(self, alternative: Alternative, machinery: Machinery) -> None:
        tree, offset = machinery.tree, alternative.offset
        if (x := tree.incumbent.x) is not None and x is not self._seen:
            self._seen = x
            self._restore(alternative, x)
        if tree.bound < math.inf:  # its word that there is no solution at all is not taken: that needs a second solver
            self.bound = max(self.bound, min(tree.bound + offset, self._pruned_with))
            bound, hope, _ = tree_outlook(machinery)
            self.outlook = Outlook(bound + offset, hope + offset)
            self._prune(alternative, machinery)

    def _restore(self, alternative: Alternative, x: Floats) -> None:
        model = self._board.model
        restored = alternative.restore(x) if alternative.restore else x
        exact = None if restored is None else exact_point(model, model._minimised, restored, self._limits.with_grace())
        if exact is not None and cost_of(model, exact) < self._cost():
            self.x = exact

    def _prune(self, alternative: Alternative, machinery: Machinery) -> None:
        """A solution of the user's model cannot be taken into the presolved one, so that gets just the cost."""
        engine, problem, x, primal_bound = (
            machinery.engine,
            machinery.tree.problem,
            self._board.x,
            self._board.primal_bound,
        )
        if primal_bound < self._pruned_with:
            if x is not None and alternative.restore is None:
                engine.offer(Solution.from_model(problem, x), "start")
            if primal_bound - alternative.offset < engine.incumbent.cost:
                engine.incumbent.set_cutoff(problem.model_objective(primal_bound - alternative.offset))
            self._pruned_with = primal_bound

    def _cost(self) -> float:
        return math.inf if self.x is None else cost_of(self._board.model, self.x)
