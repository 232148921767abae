"""Cyclic best-first search, against plain stacks, queues and heaps on random trees."""

import itertools
import math
import random
from dataclasses import dataclass, field

import pytest

from dwcore.plugins import Frontier
from dwcore.tree.frontier import CONTOURS, MEASURES, weighted_contour

HEIGHT = 6
seeds = pytest.mark.parametrize("seed", range(8))


@dataclass(eq=False)
class Subproblem:
    """Child 0 is the positive one. A leaf is a solution whose cost is its bound."""

    path: tuple
    bound: float
    children: list = field(default_factory=list)

    @property
    def depth(self):
        return len(self.path)

    @property
    def positives(self):
        return self.path.count(0)


def tree(seed, height=HEIGHT, full=False):
    dice = random.Random(seed)

    def grow(path, bound):
        width = 0 if len(path) == height else 2 if full else dice.choice((2, 3) if len(path) < 3 else (0, 2, 3))
        return Subproblem(path, bound, [grow((*path, k), bound + dice.random()) for k in range(width)])

    return grow((), 0.0)


def explored(root, frontier, prune=False):
    order = []
    frontier.push(root)
    while frontier:
        order.append(node := frontier.pop())
        for child in node.children:
            frontier.push(child)
        if prune:
            frontier.prune(min((seen.bound for seen in order if not seen.children), default=math.inf))
    return order


def by_list(root, position):
    order, waiting = [], [root]
    while waiting:
        order.append(waiting.pop(position(waiting)))
        waiting += order[-1].children
    return order


def best_first(root):
    return by_list(root, lambda waiting: min(range(len(waiting)), key=lambda k: waiting[k].bound))


def breadth_first(root):
    return by_list(root, lambda waiting: 0)


def depth_first(root):
    return [root, *(node for child in root.children for node in depth_first(child))]


@seeds
@pytest.mark.parametrize(("name", "oracle"), [("best", best_first), ("depth", depth_first), ("breadth", breadth_first)])
def test_named_orders(seed, name, oracle):
    root = tree(seed)
    assert explored(root, Frontier(measure=MEASURES[name])) == oracle(root)


@seeds
@pytest.mark.parametrize("weights", [(1, 1), (1, 0), (-1, 1), (3, 1)])
def test_branches_at_most_once_a_contour_for_each_node_of_best_first(seed, weights):
    root, contour = tree(seed), weighted_contour(*weights)
    best, cyclic = explored(root, Frontier(), prune=True), explored(root, Frontier(contour), prune=True)
    assert set(best) <= set(cyclic)
    assert sum(bool(node.children) for node in cyclic) <= len(best) * len(set(map(contour, cyclic)))


@seeds
def test_labels_by_iteration_simulate_any_order(seed):
    root, dice = tree(seed), random.Random(seed)
    order = by_list(root, lambda waiting: dice.randrange(len(waiting)))
    assert explored(root, Frontier({node: k for k, node in enumerate(order)}.get)) == order


@seeds
def test_one_contour_emulates_best_first(seed):
    root = tree(seed)
    assert explored(root, Frontier(weighted_contour(0, 0))) == best_first(root)


@seeds
def test_labels_by_birth_emulate_breadth_first(seed):
    root, births = tree(seed), itertools.count()
    assert explored(root, Frontier(lambda node: next(births))) == breadth_first(root)


@seeds
def test_labels_that_leave_room_for_subtrees_emulate_depth_first(seed):
    def label(node):
        # With at most 3 children, each range of labels has room for its node and for the ranges of all children.
        return sum(1 + k * 4 ** (HEIGHT - depth) for depth, k in enumerate(node.path))

    root = tree(seed)
    assert explored(root, Frontier(label)) == depth_first(root)


@seeds
def test_some_labels_go_straight_to_the_optimum(seed):
    root = tree(seed)
    optimum = min((node for node in depth_first(root) if not node.children), key=lambda node: node.bound)
    frontier = Frontier(lambda node: node.depth if node.path == optimum.path[: node.depth] else optimum.depth + 1)
    assert explored(root, frontier).index(optimum) == optimum.depth


@seeds
def test_only_the_order_of_labels_matters(seed):
    root = tree(seed)
    assert explored(root, Frontier(weighted_contour(2, -1))) == explored(root, Frontier(weighted_contour(1, -0.5)))


@seeds
@pytest.mark.parametrize(("name", "label"), [("depth", len), ("positive", lambda path: path.count(0))])
def test_contours_take_turns(seed, name, label):
    root, order, last = tree(seed), [], -1
    waiting = [root]
    while waiting:
        order.append(min(waiting, key=lambda node: (label(node.path) <= last, label(node.path), node.bound)))
        waiting.remove(order[-1])
        waiting, last = waiting + order[-1].children, label(order[-1].path)
    assert explored(root, Frontier(CONTOURS[name])) == order


def test_the_first_pass_is_a_dive():
    root = tree(0, full=True)
    assert [node.depth for node in explored(root, Frontier(CONTOURS["depth"]))[: HEIGHT + 2]] == [*range(HEIGHT + 1), 1]
    assert explored(root, Frontier(CONTOURS["positive"]))[HEIGHT].path == (0,) * HEIGHT


def test_pruning_keeps_bound_and_order():
    nodes, frontier = depth_first(tree(1)), Frontier(CONTOURS["depth"])
    for node in nodes[1:]:
        frontier.push(node)
    frontier.prune(nodes[4].bound)
    left = {node for node in nodes[1:] if node.bound < nodes[4].bound}
    while left:
        assert (set(frontier), len(frontier), frontier.bound) == (left, len(left), min(node.bound for node in left))
        node = frontier.pop()
        assert node.bound == min(other.bound for other in left if other.depth == node.depth)
        left.remove(node)
    assert frontier.bound == math.inf
