"""The options `search` and `contour` in real solves."""

import itertools

import numpy as np
import pytest

import dwcore
from dwcore.plugins import NodeSolved

RANDOM = np.random.default_rng(1)
SIZES = RANDOM.integers(5, 25, (3, 9))
COSTS = 40 - SIZES + RANDOM.integers(0, 4, (3, 9))
CAPACITIES = SIZES.sum(axis=1) // 3


class Depths:
    def __init__(self):
        self.seen = []

    def observe(self, event):
        if isinstance(event, NodeSolved):
            self.seen.append(event.depth)


def solve(**options):
    """An assignment of 9 jobs to 3 agents, with a budget that keeps the master fractional."""
    budget = (SIZES * 7 % 11 + 3).ravel()
    matrix = np.vstack((np.tile(np.eye(9), 3), np.kron(np.eye(3), np.ones(9)) * SIZES.ravel(), budget))
    sides = [1] * 9 + [-np.inf] * 4, [1] * 9 + [*CAPACITIES, 60]
    model, depths = dwcore.Model(COSTS.ravel(), matrix, *sides, upper=1, integer=True), Depths()
    bare = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "fixing": False, "threads": 1}
    result = dwcore.solve(
        model, dwcore.Decomposition(constraints=[[9], [10], [11]]), observers=[depths], **bare, **options
    )
    points = np.eye(3)[list(itertools.product(range(3), repeat=9))].transpose(0, 2, 1).reshape(-1, 27)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        (points[(points @ matrix.T <= sides[1]).all(axis=1)] @ COSTS.ravel()).min()
    )
    assert len(depths.seen) > 6
    return depths.seen


@pytest.mark.parametrize("search", ["auto", "best", "depth", "cbfs"])
def test_every_order_finds_the_optimum(search):
    assert solve(search=search)[0] == 0


def test_breadth_first_goes_level_by_level():
    depths = solve(search="breadth")
    assert depths == sorted(depths)


def test_contours_by_name_weights_or_function():
    assert (
        solve(search="cbfs")
        == solve(contour="depth")
        == solve(contour=(2, 2))
        == solve(contour=lambda node: node.depth)
    )
    assert solve(contour="positive") == solve(contour=(1, 0))
    assert solve(contour=(0, 0)) == solve(search="best") != solve(contour="depth")


@pytest.mark.parametrize(
    "options", [{"contour": "wide"}, {"contour": (1, 2, 3)}, {"search": "best", "contour": "depth"}]
)
def test_bad_contours(options):
    with pytest.raises(dwcore.InputError, match="contour"):
        solve(**options)
