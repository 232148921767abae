"""Wide branching: a child for each fractional column that serves one master row, and a delayed child with none of them.

Each solution belongs to the first child that admits it. So a child need not look at solutions that raise the column of
an earlier sibling, its own or an ancestor's. These *null assignments* are always valid, but they make pricing harder:
forgetful branching imposes them on delayed children only.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plugins import Branching, BranchingRule, Child, ComponentBounds, Node
from .column import Split, splits

Vector = NDArray[np.float64]
Path = tuple[int, ...]


class _Pick(NamedTuple):
    split: Split
    null: ComponentBounds


class _Memory(dict[bytes, list[tuple[float, Any, Path]]]):
    """For what the assigned columns leave of the rows: the cost, copies in use and path of the nodes that had it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memory, ()  # it only saves work, so it does not travel with a node


class _Wide(Branching):
    """`places` has each child's position in `picks`, where dominated picks have no child. The delayed child is last."""

    def __init__(self, children: list[Child], picks: list[_Pick], places: list[int], memory: _Memory) -> None:
        super().__init__(children)
        self.picks = picks
        self.places = places
        self.memory = memory


class _History:
    """What this rule has decided on the way to a node."""

    def __init__(self, node: Node) -> None:
        steps = [(d.branching, d.branching.places[d.index]) for d in node.decisions if isinstance(d.branching, _Wide)]
        self.is_whole = len(steps) == node.depth
        self.path = tuple(place for _, place in steps)
        self.memory = steps[0][0].memory if steps else _Memory()
        # Later decisions on a column are tighter, and replace earlier ones.
        self.nulls = {pick.split.key: pick for wide, place in steps for pick in wide.picks[:place]}
        raised = (wide.picks[place].split for wide, place in steps if place < len(wide.picks))
        self.assigned = {split.key: split for split in raised}


class WideBranching(BranchingRule):
    """Suits blocks for which excluding columns is expensive, since most nodes exclude none.

    It takes the most fractional column, and among the rows that this serves the one of highest `score`. That is a
    function of the node and of the points assigned so far, with a value for each master row; the default prefers rows
    with few columns. Without `forgetful`, every child keeps its null assignments, so that no two overlap.

    A child that contradicts a null assignment is dropped. With `dominance`, so is one whose assigned columns do no more
    for the rows than those of another node, at no lower cost. That keeps an optimum, but not every solution.
    """

    name = "wide"
    exhaustive = False

    def __init__(
        self,
        *,
        forgetful: bool = True,
        dominance: bool = False,
        score: Callable[[Node, Sequence[Vector]], Vector] | None = None,
    ) -> None:
        self._forgetful = forgetful
        self._dominance = dominance
        self._score = score

    def branch(self, node: Node) -> Iterator[Branching]:
        if not (candidates := splits(node)):
            return
        history = _History(node)
        judge = _Dominance(node, history) if self._dominance and _Dominance.applies(node, history) else None
        if judge and not judge.admit():
            yield Branching([])
            return
        picks = [_Pick(split, split.at_most_floor()) for split in self._choose(node, candidates, history)]
        nulls = [pick.null for pick in history.nulls.values()]
        children = []
        places = []
        for place, (split, _) in enumerate(picks):
            earlier = history.nulls.get(split.key)
            if (earlier and earlier.split.floor <= split.floor) or (judge and judge.rejects(split, place)):
                continue
            if self._forgetful:
                children.append(Child(*split.at_least_ceiling(), positive=True, forgets=nulls))
            else:
                children.append(Child(*split.at_least_ceiling(), *(p.null for p in picks[:place]), positive=True))
            places.append(place)
        # A column that was excluded before keeps its cut.
        picks = [min(history.nulls.get(p.split.key, p), p, key=lambda pick: pick.split.floor) for p in picks]
        delayed = Child(*dict.fromkeys([*nulls, *(pick.null for pick in picks)]))
        yield _Wide([*children, delayed], picks, [*places, len(picks)], history.memory)

    def _choose(self, node: Node, candidates: list[Split], history: _History) -> list[Split]:
        """The fractional columns of one row, the heaviest first."""
        problem = node.problem
        leader = int(np.argmin([abs(split.weight % 1 - 0.5) for split in candidates]))
        serves = problem.matrix @ np.transpose([_spread(node, split) for split in candidates]) != 0
        if not serves[:, leader].any():
            return [candidates[leader]]
        assigned = [_spread(node, split) for split in history.assigned.values()]
        score = -serves.sum(axis=1) if self._score is None else self._score(node, assigned)
        activity = problem.matrix @ node.values
        tight = np.isclose(activity, problem.row_lower) | np.isclose(activity, problem.row_upper)
        row = np.lexsort((-serves.sum(axis=1), score, tight, serves[:, leader]))[-1]
        return sorted((candidates[k] for k in np.flatnonzero(serves[row])), key=lambda split: -(split.weight % 1))


class _Dominance:
    """Compares the columns assigned at two nodes.

    If those of node A can replace those of node B at no more cost, each solution of B has a twin in A or to its left.
    B is dropped only if the twin is cheaper or A is to the left of B, so the leftmost optimal solution stays.
    """

    def __init__(self, node: Node, history: _History) -> None:
        problem = node.problem
        self._node = node
        self._history = history
        signed = abs(problem.matrix) @ (problem.lower < 0) + (abs(problem.matrix) - problem.matrix).sum(axis=1)
        self._enough = np.where((signed == 0) & (problem.row_upper == np.inf), problem.row_lower, np.inf)
        self._may_idle = np.array([not node.columns(block).points.any(axis=1).all() for block in node.blocks])

    @staticmethod
    def applies(node: Node, history: _History) -> bool:
        """The twin must be free to follow A's path, no unseen row may forbid it, and columns must be known in full."""
        return history.is_whole and not node.has_lazy_constraints and all(block.discrete.all() for block in node.blocks)

    def admit(self) -> bool:
        """Remember the node itself, unless it is dominated."""
        key, cost, copies = self._profile(self._history.assigned)
        if self._is_dominated(key, cost, copies, self._history.path):
            return False
        self._history.memory.setdefault(key, []).append((cost, copies, self._history.path))
        return True

    def rejects(self, split: Split, place: int) -> bool:
        profile = self._profile({**self._history.assigned, split.key: split})
        return self._is_dominated(*profile, (*self._history.path, place))

    def _profile(self, assigned: dict[Any, Split]) -> tuple[bytes, float, Any]:
        problem = self._node.problem
        x, copies = np.zeros(len(problem.cost)), np.zeros(len(problem.blocks))
        for split in assigned.values():
            x[split.block.span] += (split.floor + 1) * split.point
            copies[split.block.index] += split.floor + 1
        return (np.minimum(problem.matrix @ x, self._enough) + 0.0).tobytes(), float(problem.cost @ x), copies

    def _is_dominated(self, key: bytes, cost: float, copies: Any, path: Path) -> bool:
        for other_cost, other_copies, other_path in self._history.memory.get(key, ()):
            fits = (other_copies == copies) | ((other_copies < copies) & self._may_idle)
            left = other_path < path and other_path != path[: len(other_path)]
            cheaper = other_cost < cost and not np.isclose(other_cost, cost)
            if fits.all() and (cheaper or (left and other_cost <= cost)):
                return True
        return False


def _spread(node: Node, split: Split) -> Vector:
    """The point as a vector over all variables."""
    x = np.zeros(len(node.problem.cost))
    x[split.block.span] = split.point
    return x
