"""Exact pricing under mastercuts by a pricer that knows only variable bounds.

A structured cut charges `price * floor(count / divisor)`, where `count` adds the weights of the bounds that a point
satisfies. Within given variable bounds, each such charge is replaced by a linear function that never exceeds it. The
pricer solves that relaxation; where its point is charged less than it should be, the search splits the bounds:

- A reward for satisfying all bounds of a cut is either claimed, which imposes them, or given up. With nested classes,
  as in Vanderbeck's scheme, this costs about one solve for each class.
- Otherwise one undecided bound of the cut either holds or fails.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types

from ..model.arrays import Floats, Ints
from .charges import (
    CLAIM,
    GIVE_UP,
    HOLDS,
    START,
    choose_split,
    decide,
    enforce_prohibitions,
    remember,
    truth,
    underestimate,
)
from .kernels.contract import INTS, KERNEL, MATRIX, VECTOR
from .kernels.roundoff import margin

_SPLIT_SHARE = 1e-3
"""A cut is split if it is undercharged by more than this share of the tolerance."""


@njit(
    types.float64(
        *(KERNEL, INTS, VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, INTS, MATRIX),
        *(types.float64, types.float64, types.int64, INTS, MATRIX, VECTOR),
    ),
    cache=True,
    nogil=True,
)
def search(
    solve: Any,
    ints: Ints,
    reals: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    terms: Floats,
    edges: Ints,
    charges: Floats,
    threshold: float,
    tolerance: float,
    quick_solves: int,
    work: Ints,
    points: Floats,
    values: Floats,
) -> float:
    """Find the best points of value below `threshold`, and return a bound on all values.

    Cut `c` has `terms[edges[c]:edges[c + 1]]` over the components, and `charges[c]` = (price, divisor). `values` comes
    filled with `threshold`; rows of `points` whose value ends below it are the result. The search stops early when
    `work` is spent, or when it has an improving point and has called `solve` `quick_solves` times.
    """
    lower = lower.copy()
    upper = upper.copy()
    relaxed = cost.copy()
    found = np.empty_like(points)
    constants = np.zeros(len(charges))
    slopes = np.zeros(len(terms))
    given_up = np.zeros(len(charges), np.bool_)
    room = len(terms) + len(charges) + 2
    trail = np.empty((room, 3))
    stack = np.empty((room, 3), np.int64)
    stack_bounds = np.empty(room)
    stack[0, 0] = 0
    stack[0, 1] = START
    stack[0, 2] = 0
    stack_bounds[0] = -np.inf
    best = threshold
    proven = np.inf
    height = 0
    depth = 1
    while depth:
        depth -= 1
        action = stack[depth, 1]
        subject = stack[depth, 2]
        bound = stack_bounds[depth]
        spent = work[0] <= 0 or (quick_solves <= 0 and best < threshold - tolerance)
        if bound >= best - tolerance or (spent and action != START):
            proven = min(proven, bound)
            continue
        while height > stack[depth, 0]:
            height -= 1
            j = int(trail[height, 0])
            if j < 0:
                given_up[-1 - j] = False
            else:
                lower[j], upper[j] = trail[height, 1], trail[height, 2]
        if action == GIVE_UP:
            given_up[subject] = True
            trail[height, 0] = -1 - subject
            height += 1
        elif action == CLAIM:
            for term in range(edges[subject], edges[subject + 1]):
                if truth(terms, term, lower, upper) == 0:
                    height = decide(terms, term, True, lower, upper, trail, height)
        elif action != START:
            height = decide(terms, subject, action == HOLDS, lower, upper, trail, height)
        feasible, height = enforce_prohibitions(terms, edges, charges, lower, upper, trail, height)
        if not feasible:
            continue

        constant = cancelled = 0.0
        for j in range(len(cost)):
            relaxed[j] = cost[j]
        for cut in range(len(charges)):
            if not given_up[cut]:
                first, last = edges[cut], edges[cut + 1]
                constants[cut] = underestimate(
                    terms, first, last, charges[cut, 0], charges[cut, 1], lower, upper, slopes
                )
                constant += constants[cut]
                for term in range(first, last):
                    j = int(terms[term, 0])
                    relaxed[j] += slopes[term]
                    if slopes[term]:  # the constant takes back what a slope adds far from zero
                        cancelled += abs(slopes[term]) * min(abs(lower[j]), abs(upper[j]))
        count, least = solve(ints, reals, relaxed, lower, upper, best - constant, work, found)
        work[0] -= 500 + 4 * len(cost) + (40 + 4 * count) * len(terms)
        quick_solves -= 1
        bound = max(bound, least + constant - margin(cancelled))
        for k in range(count):
            best = min(best, remember(found[k], cost, terms, edges, charges, points, values))

        now, later = -1, -1
        if count and bound < best - tolerance:
            now, later, subject = choose_split(
                terms, edges, charges, given_up, constants, slopes, lower, upper, found[0], _SPLIT_SHARE * tolerance
            )
        if now < 0:
            proven = min(proven, bound)
            continue
        for action in (later, now):
            stack[depth, 0] = height
            stack[depth, 1] = action
            stack[depth, 2] = subject
            stack_bounds[depth] = bound
            depth += 1
    return proven
