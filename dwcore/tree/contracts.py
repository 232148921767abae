"""The plug-ins that work on nodes. Each has one required method; an optional `name` labels its statistics."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from ..master.mastercuts import Mastercut
from ..model.solution import Solution
from .decisions import Branching
from .node import Node


class BranchingRule(ABC):
    @abstractmethod
    def branch(self, node: Node) -> Iterable[Branching]:
        """Yield ways to split a fractional node, the most promising first; yield none to decline.

        The engine takes the first, or tries several by strong branching.
        """


class Separator(ABC):
    lazy: bool = False
    """If true, its cuts are part of the problem: no solution is accepted before `separate` has seen it."""

    @abstractmethod
    def separate(self, node: Node) -> Iterable[Mastercut]:
        """Yield cuts. Those that the node's solution satisfies are ignored."""


class Heuristic(ABC):
    share: float = 0.1
    """It runs at the root, and at later nodes while it has used less than this share of the solve's effort."""

    @abstractmethod
    def search(self, node: Node) -> Iterable[Solution | Mapping[str, float]]:
        """Yield solutions, of the reformulation or by the names of the model's variables. Each one is checked."""
