"""Branching on arrows, with what follows from the partial order that the required arrows make."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from ...plugins import Bound, Branching, BranchingRule, Child, LinearCut, Node, cost_tolerance, fractional
from ..aliases import Bools, Ints
from .clusters import Cluster
from .families import Families
from .pricing import listed_values
from .sets import mask_of

_LEAST_LOSS = 1e-3


class ArrowBranching(BranchingRule):
    """Matrices of arrows are indexed by child and parent."""

    name = "arrows"

    def __init__(self, families: Families) -> None:
        self._families = families

    def branch(self, node: Node) -> Iterator[Branching]:
        size = self._families.size
        values, lower, upper = (v.reshape(size, size + 1)[:, :size] for v in (node.values, node.lower, node.upper))
        required, allowed = lower > 0.5, upper > 0.5
        alive = self._promising_rows(node, required, allowed)
        arrows = list(map(tuple, np.argwhere(fractional(values)).tolist()))
        arrows.sort(key=lambda arrow: -values[arrow] * (1 - values[arrow]) * self._loss_without(allowed, *arrow))
        for arrow in arrows:
            sides = []
            for present in (True, False):
                must, may = required.copy(), allowed.copy()
                must[arrow] = may[arrow] = present
                if propagate(*self._families.listing, alive, must, may):
                    bounds = _bounds(must & ~required, ">=", 1) + _bounds(allowed & ~may, "<=", 0)
                    sides.append(Child(*bounds, positive=present))
            yield Branching(sides, key=arrow if len(sides) == 2 else None)
            if len(sides) < 2:
                return

    def _loss_without(self, allowed: Bools, child: int, parent: int) -> float:
        """How much more the child's best listed family costs without the parent."""
        families = self._families
        mask = mask_of(allowed[child])
        best = families.best_listed(child, mask)
        without = families.best_listed(child, mask & ~(1 << parent))
        return _LEAST_LOSS + without.cost - best.cost if best and without else np.inf

    def _promising_rows(self, node: Node, required: Bools, allowed: Bools) -> Bools:
        """The listed families whose reduced cost leaves room for a solution below the cutoff."""
        families = self._families
        if families.searches:
            return np.ones(len(families.rows), bool)
        # The Lagrangian bound at the node's duals. Every cut of this model has only a lower side.
        priced = [(cut, dual) for cut, dual in zip(node.cuts, node.duals.tolist(), strict=True) if dual > 0]
        clusters = [(cut, dual) for cut, dual in priced if isinstance(cut, Cluster)]
        terms = [dual * (cut.order - cut.mask.bit_count()) for cut, dual in clusters]
        cost = np.array(node.problem.cost)
        for cut, dual in priced:
            if isinstance(cut, LinearCut):
                terms.append(dual * cut.lower)
                cost[cut.terms[:, 0].astype(int)] -= dual * cut.terms[:, 3]
        reduced = []
        for i, row in enumerate(cost.reshape(families.size, -1)):
            own = [(cut, dual) for cut, dual in clusters if cut.members[i]]
            values = listed_values(families, i, required[i], allowed[i], row[-1], row[0], own, np.inf)
            terms.append(values.min())
            reduced.append(values - values.min())
        return np.concatenate(reduced) <= node.cutoff - sum(terms) + cost_tolerance(sum(map(abs, terms)))


def _bounds(arrows: Bools, sense: str, value: int) -> list[Bound]:
    children, parents = np.nonzero(arrows)
    return [Bound(variable, sense, value) for variable in (children * (len(arrows) + 1) + parents).tolist()]


@njit(cache=True, nogil=True)
def _ancestors(arrows: Bools) -> Bools:
    closure = arrows.copy()
    for k in range(len(arrows)):
        for i in range(len(arrows)):
            if closure[i, k]:
                for j in range(len(arrows)):
                    closure[i, j] |= closure[k, j]
    return closure


@njit(cache=True, nogil=True)
def propagate(
    first: Ints,
    indptr: Ints,
    parents: Ints,
    complete: Bools,
    barred: Bools,
    best_row: Ints,
    best_of: Ints,
    alive: Bools,
    must: Bools,
    may: Bools,
) -> bool:
    """Tighten the required and the allowed arrows in place. False if no network that is needed respects them.

    No descendant may be a parent. And in some optimal network each variable has the best family among its
    non-descendants, so it takes none that ranks after one whose members are sure to be non-descendants.
    """
    size = len(must)
    changed = True
    uses = np.zeros(size, np.int64)
    while changed:
        changed = False
        certain = _ancestors(must)
        for i in range(size):
            for j in range(size):
                may[i, j] &= not certain[j, i]
                if must[i, j] and not may[i, j]:
                    return False
        possible = _ancestors(may)
        for i in range(size):
            start = first[i]
            stop = first[i + 1] if complete[i] else first[i]
            for t in range(len(best_of)):
                applies = best_of[t] == i
                for j in range(size if applies else 0):
                    applies &= certain[j, i] or not barred[t, j]
                for j in parents[indptr[best_row[t]] : indptr[best_row[t] + 1]] if applies else parents[:0]:
                    applies &= certain[i, j] or not possible[j, i]
                if applies:
                    start = best_row[t]
                    stop = best_row[t] + 1
            if start == stop:
                continue
            uses[:] = 0
            rows = 0
            needed = must[i].sum()
            for row in range(start, stop):
                fits = alive[row]
                safe = True
                missing = needed
                for entry in range(indptr[row], indptr[row + 1]):
                    j = parents[entry]
                    fits = fits and may[i, j]
                    missing = missing - must[i, j]
                    safe &= certain[i, j] or not possible[j, i]
                if fits and not missing:
                    rows += 1
                    for entry in range(indptr[row], indptr[row + 1]):
                        uses[parents[entry]] += 1
                if safe:
                    break
            if not rows:
                return False
            for j in range(size):
                changed |= must[i, j] != (uses[j] == rows) or may[i, j] != (uses[j] > 0)
                must[i, j], may[i, j] = uses[j] == rows, uses[j] > 0
    return True
