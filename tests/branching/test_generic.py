import itertools

import numpy as np

from dwcore.branching.generic import GenericBranching
from dwcore.plugins import Bound, Branching, Child, ComponentBounds

A, B, C = (Bound(j, ">=", 1) for j in range(3))
SQUARE = [[0, 0], [0, 1], [1, 0], [1, 1]]


def demands(branching):
    return [(child.cuts[0].bounds, child.cuts[0].lower) if child.cuts else child.bounds for child in branching.children]


def demanding(*pairs):
    return Branching(Child(ComponentBounds(bounds, lower=count)) for bounds, count in pairs)


def test_children_of_a_sequence_of_two(stated):
    node = stated(SQUARE, [1.5, 1.5, 0.5, 1.5])
    assert demands(next(GenericBranching().branch(node))) == [
        ((A.complement(),), 4),
        ((A, B.complement()), 1),
        ((A, B), 2),
    ]


def test_children_keep_every_solution(stated):
    node = stated(SQUARE, [1.5, 1.5, 0.5, 1.5])
    branchings = list(GenericBranching().branch(node))
    assert len(branchings) == 2
    for branching, points in itertools.product(branchings, itertools.combinations_with_replacement(SQUARE, 5)):
        assert any(node.holds(child, points) for child in branching.children)


def test_a_demand_on_all_copies_is_a_bound(stated):
    assert demands(next(GenericBranching().branch(stated([[0], [1]], [0.5, 2.5])))) == [((A.complement(),), 1), (A,)]


def test_sequences_follow_the_ancestors(stated):
    points, weights = [[0, 0, 0], [0, 1, 1], [1, 1, 0]], [2, 0.5, 1.5]
    assert len(next(GenericBranching().branch(stated(points, weights))).key[-1]) == 1
    ancestor = demanding(((B,), 2), ((B.complement(),), 3))
    for branching in GenericBranching().branch(stated(points, weights, path=[("generic", ancestor, 0)])):
        assert branching.key[-1] in ((B, A), (B, C))
    assert len(next(GenericBranching().branch(stated(points, weights, path=[("other", ancestor, 0)]))).key[-1]) == 1


def test_a_repeated_child_defers_only_to_an_earlier_sibling(stated):
    repeated, taken = ((A.complement(),), 4), ((A, B), 1)
    for siblings, index, offered in (((repeated, taken), 1, False), ((taken, repeated), 0, True)):
        node = stated(SQUARE, [2, 1, 0.5, 1.5], path=[("generic", demanding(*siblings), index)])
        assert (repeated in demands(next(GenericBranching().branch(node)))) == offered


def test_children_that_cannot_be_met_are_left_out(stated):
    node = stated(SQUARE, [2, 1, 0.5, 1.5], path=[("generic", demanding(((A,), 2)), 0)])
    assert demands(next(GenericBranching().branch(node))) == [((A, B.complement()), 1), ((A, B), 2)]
    # Each item is taken exactly once, so not all copies can do without the first.
    node = stated(SQUARE, [1.5, 0.5, 0.5, 0.5], matrix=np.eye(2))
    assert demands(next(GenericBranching().branch(node))) == [((A, B.complement()), 1), ((A, B), 1)]
