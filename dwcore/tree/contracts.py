"""The plug-ins that work on nodes. Each has one required method; an optional `name` labels its statistics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from ..master.mastercuts import Mastercut
from ..model.solution import Solution
from .decisions import Branching
from .node import Node
from .view import Start


class BranchingRule(ABC):
    """Splits a node whose master solution is fractional."""

    exhaustive: bool = True
    """False if the children may leave out solutions that another node covers, or that others dominate.

    Only the option `known_solution` reads this.
    """

    @abstractmethod
    def branch(self, node: Node) -> Iterable[Branching]:
        """Yield ways to split a fractional node, the most promising first; yield none to decline.

        The engine takes the first, or tries several by strong branching.
        """


class Separator(ABC):
    """Finds cutting planes or lazy constraints."""

    lazy: bool = False
    """If true, its cuts are part of the problem: no solution is accepted before `separate` has seen it."""
    changes_pricing: bool = False
    """Whether its cuts are other than linear. Under `cuts="auto"`, such cuts must gain more to be kept."""
    start_effort: float = 0.0
    """Under `cuts="auto"`, it waits until the solve has spent this effort."""

    @abstractmethod
    def separate(self, node: Node) -> Iterable[Mastercut]:
        """Yield cuts. Those that the node's solution satisfies are ignored."""


class Heuristic(ABC):
    """Looks for solutions."""

    share: float = 0.1
    """It runs at the root, and at later nodes while it has used less than this share of the solve's effort."""
    during_root: bool = False
    """If true, it also runs while a long root is being priced. The master's solution may then violate its rows."""

    @abstractmethod
    def search(self, node: Node) -> Iterable[Solution | Mapping[str, float]]:
        """Yield solutions, of the reformulation or by the names of the model's variables. Each one is checked."""

    def before_root(self, start: Start) -> Iterable[Solution | Mapping[str, float]]:
        """Optional: yield solutions once, before any column is priced."""
        return ()
