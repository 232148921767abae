"""Cuts keep every point that is feasible in the decimal numbers. The oracle counts in whole numbers."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from cut_models import ALL_CUTS

import dwcore
from dwcore.cuts.chvatal_gomory import ChvatalGomoryCuts
from dwcore.cuts.clique import CliqueCuts
from dwcore.cuts.cover import CoverCuts
from dwcore.cuts.modk import ModKCuts
from dwcore.cuts.subset_row import SubsetRowCuts
from dwcore.plugins import Separator

SEPARATORS = {kind.name: kind for kind in (ChvatalGomoryCuts, CliqueCuts, CoverCuts, ModKCuts, SubsetRowCuts)}
SCALES = ["0.1", "0.7", "1e-9", "3.3e-5", "1.1e9", "1"]
CHANGES = ["none", "scaled", "shifted", "general", "continuous", "unbounded", "big-M"]
SIZE = 9


class Recorder(Separator):
    """Collects a separator's cuts without adding them, so that none can hide behind another."""

    def __init__(self, separator):
        self.separator = separator
        self.cuts = []

    def separate(self, node):
        self.cuts += [(node.problem, cut) for cut in self.separator.separate(node)]
        return ()


def awkward(name, change, seed):
    """A model of three blocks under rows with many tight points, and its feasible points (a continuous or unbounded
    variable takes a few values)."""
    random = np.random.default_rng(seed)
    heaviest = {"subset-row": 1, "clique": 3}.get(name, 5)
    master = random.integers(1, heaviest + 1, (6, SIZE)) * (random.random((6, SIZE)) < 0.45)
    sides = np.full(6, 1 if heaviest == 1 else heaviest + (name == "cover") * 2)
    matrix = np.vstack((master, np.kron(np.eye(3, dtype=int), [1, 1, 1])))
    sides = np.append(sides, [2, 2, 2])
    cost = -random.uniform(1, 2, SIZE) * (1 + master.sum(axis=0))
    lower, upper = np.zeros(SIZE), np.ones(SIZE)
    integer = np.arange(SIZE) >= (change == "continuous")
    values = [(0, 1)] * SIZE
    if change in ("general", "unbounded"):
        lower[0], upper[0] = (-1, 2) if change == "general" else (0, np.inf)
        values[0] = range(int(lower[0]), 3)
    if change == "big-M":
        matrix[0, 0] = 10**9
        sides[0] += 10**9
    points = np.array(list(itertools.product(*values)))
    points = points[(points @ matrix.T <= sides).all(axis=1)]
    if change == "shifted":
        sign = random.choice([-1, 1], SIZE)
        shift = random.choice([0, -3, 1000], SIZE)
        points = sign * points + shift
        lower, upper = np.sort([sign * lower + shift, sign * upper + shift], axis=0)
        matrix, cost = matrix * sign, cost * sign
        sides = sides + matrix @ shift
    rows = np.column_stack((matrix, sides)).tolist()
    scales = random.choice(SCALES, len(rows)) if change == "scaled" else ["1"] * len(rows)
    if change == "scaled" and name not in ("cover", "clique"):
        scales[random.random(len(rows)) < 0.7] = "1"  # the others take only rows of whole numbers
    decimal = np.array([[float(a * Fraction(scale)) for a in row] for row, scale in zip(rows, scales, strict=True)])
    model = dwcore.Model(cost, decimal[:, :-1], -np.inf, decimal[:, -1], lower=lower, upper=upper, integer=integer)
    return model, points.astype(float)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", ALL_CUTS)
def test_cuts_keep_every_feasible_point(name, change):
    checked = 0
    for seed in range(60):
        model, points = awkward(name, change, seed)
        recorder = Recorder(SEPARATORS[name]())
        options = {"heuristics": "off", "presolve": False, "fixing": False, "threads": 1, "root_only": True}
        dwcore.solve(model, dwcore.Decomposition(constraints=[[6], [7], [8]]), cuts=recorder, **options)
        for problem, cut in recorder.cuts:
            parts = zip(problem.blocks, problem.members, strict=True)
            activity = sum(cut.coefficients(block, points[:, members[0]]) for block, members in parts)
            assert activity.max() <= cut.upper, f"seed {seed}"
        checked += bool(recorder.cuts)
        if checked == 4:
            break
    assert checked or (name, change) == ("subset-row", "shifted")


@pytest.mark.parametrize("name", ["clique", "cover"])
def test_a_tenth_and_two_tenths_fit_into_three_tenths(name):
    model = dwcore.Model(
        [-1, -2.1, -2.9], np.vstack(([0.1, 0.2, 0.25], np.eye(3))), -np.inf, [0.3, 1, 1, 1], upper=1, integer=True
    )
    blocks = dwcore.Decomposition(constraints=[[1], [2], [3]])
    result = dwcore.solve(model, blocks, cuts=name, heuristics="off", presolve=False, threads=1)
    assert result.statistics.separators[name].found
    assert result.objective == pytest.approx(-3.1)
