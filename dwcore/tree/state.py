"""The tree as data: what is still open, and what that proves.

A checkpoint may be taken wherever an exception falls. So every change here first records what is new, and only then
drops what it replaces: in between, part of the tree is listed twice, and none is missing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..colgen.relaxation import Relaxation
from ..master.subproblem import Subproblem
from ..model.reformulation import Reformulation
from ..model.solution import round_up, slack
from ..model.status import Status
from .frontier import Frontier
from .incumbent import Incumbent
from .opennode import OpenNode


class Tree:
    def __init__(self, problem: Reformulation, frontier: Frontier[OpenNode], incumbent: Incumbent) -> None:
        self.problem = problem
        self.frontier = frontier
        self.incumbent = incumbent
        self.current: OpenNode | None = None
        """The node that is being solved, or is next in a plunge."""
        self.away: list[OpenNode] = []
        """The nodes that are being solved in other processes."""
        self.whole = Subproblem(np.array(problem.lower), np.array(problem.upper))
        """The bounds that hold in the whole tree."""
        self.unsolved_bound = math.inf
        """The least bound of the nodes that were given up."""
        self.root_bound = -math.inf
        self.root: Relaxation | None = None
        """The last solution of the root's master; while the root is being priced, one that may violate rows."""

    @property
    def bound(self) -> float:
        """No solution costs less."""
        busy = (node.bound for node in (self.current, *self.away) if node)
        least = min(self.frontier.bound, self.unsolved_bound, *busy)
        if least >= self.incumbent.cutoff:
            return self.incumbent.primal_bound
        return min(round_up(self.problem, least), self.incumbent.primal_bound)

    @property
    def size(self) -> int:
        """The number of open nodes."""
        return len(self.frontier) + len(self.away) + bool(self.current)

    def open_nodes(self) -> list[OpenNode]:
        return [node for node in (self.current, *self.away, *self.frontier) if node]

    def select(self) -> OpenNode | None:
        """The node to solve next, which stays `current` until it is replaced."""
        cutoff = self.incumbent.cutoff
        self.frontier.prune(cutoff)
        if self.current is None or (self.current.bound >= cutoff and self.current.depth):
            self.current = self.frontier.peek()
            if self.current:
                self.frontier.pop()
        return self.current

    def replace_current(self, children: Iterable[OpenNode], following: OpenNode | None = None) -> None:
        """Queue the children of the current node; `following` is one more, to be solved next."""
        for child in children:
            self.frontier.push(child)
        self.current = following

    def aim_current(self, target: float) -> OpenNode:
        """Search the current node only below a target for now, and queue it once more for what lies above."""
        assert self.current is not None
        aimed = replace(self.current, target=target)
        self.replace_current([replace(self.current, bound=target)], aimed)
        return aimed

    def give_up(self, bound: float) -> None:
        """Keep the bound of what could not be solved."""
        self.unsolved_bound = min(self.unsolved_bound, bound)

    def send_away(self) -> OpenNode:
        """Hand the best queued node to another process."""
        node = self.frontier.peek()
        assert node is not None
        self.away.append(node)
        return self.frontier.pop()

    def take_back(self, node: OpenNode, remainder: Iterable[OpenNode], unsolved_bound: float) -> None:
        """Replace a node that was sent away by what is left of its subtree."""
        self.give_up(unsolved_bound)
        for left in remainder:
            self.frontier.push(left)
        self.away.remove(node)

    def final_status(self) -> Status:
        """How the search ended, once no node is left. Under a cutoff, "infeasible" speaks of better solutions only."""
        incumbent = self.incumbent
        if incumbent.primal_bound == math.inf:
            return Status.INFEASIBLE if self.unsolved_bound == math.inf else Status.UNPROVEN
        if self.unsolved_bound < incumbent.cutoff - 10 * slack(self.problem, incumbent.primal_bound):
            return Status.UNPROVEN
        self.unsolved_bound = math.inf
        return Status.INFEASIBLE if incumbent.solution is None else Status.OPTIMAL
