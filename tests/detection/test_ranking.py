"""A block keeps its own rules."""

from dataclasses import replace

import numpy as np
import pytest
from detection import planted
from detection.planted import blocks_of
from scipy import sparse

from dwcore.detection import ranking
from dwcore.detection.detect import find_blocks
from dwcore.detection.graph import Graph
from dwcore.detection.measures import Gauge
from dwcore.model.partition import MASTER, Partition
from dwcore.model.problem import Model

INF = np.inf


def joined(blocks, master, cost, **traits):
    """Each block, and the master, is a list of rows (coefficients, lower side, upper side)."""
    matrix = sparse.block_diag([np.array([row[0] for row in rows]) for rows in blocks])
    sides = np.array([row[1:] for rows in (*blocks, master) for row in rows]).T
    model = Model(cost, sparse.vstack([matrix, np.array([row[0] for row in master])]), *sides, **traits)
    return model, np.repeat([*range(len(blocks)), MASTER], [len(rows) for rows in (*blocks, master)])


def roster(total, hours, nurses=12):
    """Two weeks of three shifts, which only a nurse's total ties together."""
    rows = [(row, -INF, 1) for row in np.kron(np.eye(14), np.ones(3))]
    rows += [(row, -INF, 5 * max(hours)) for row in np.kron(np.eye(2), np.tile(hours, 7))]
    cover = [(row, 2, INF) for row in np.tile(np.eye(42), nurses)]
    cost = np.random.default_rng(0).integers(10, size=42 * nurses)
    return joined([[*rows, (np.ones(42), *total)]] * nurses, cover, cost, upper=1, integer=True)


def commitment(units=6, periods=12):
    """A unit's variables are: on, started, power. It has limits, ramps, and a least time on."""
    random, one = np.random.default_rng(0), np.eye(periods)
    step, none, blocks = one - np.eye(periods, k=-1), 0 * one, []
    for high, stay in zip(random.integers(100, 400, units), random.integers(2, 5, units), strict=True):
        window = np.tri(periods) - np.tri(periods, k=-stay)
        rules = [[-high * one, none, one], [high // 3 * one, none, -one], [step, -one, none], [-one, window, none]]
        ramps = [(row, -high // 2, high // 2) for row in np.hstack([none, none, step])[1:]]
        blocks.append([(row, -INF, 0) for row in np.block(rules)] + ramps)
    demand = [(row, 80 * units, INF) for row in np.tile(np.hstack([none, none, one]), units)]
    integer = np.tile(np.repeat([True, True, False], periods), units)
    cost = np.repeat(random.integers(10, 500, 3 * units), periods)
    return joined(blocks, demand, cost, upper=np.where(integer, 1, INF), integer=integer)


def measured(model, row_block):
    return ranking.scored(Gauge(Graph(model)).measure(Partition.from_rows(model, row_block), "given"))


@pytest.mark.parametrize("total", [(-INF, 9), (9, INF)])
@pytest.mark.parametrize("hours", [(1, 1, 1), (8, 8, 10)])
def test_a_roster_gets_a_block_for_each_nurse_and_not_for_each_week_or_day(total, hours):
    model, row_block = planted.shuffled(*roster(total, hours))
    assert blocks_of(find_blocks(model).best.partition.row_block) == blocks_of(row_block)


@pytest.mark.parametrize("units", [4, 10])
def test_a_unit_keeps_all_its_rows(units):
    model, row_block = planted.shuffled(*commitment(units))
    assert blocks_of(find_blocks(model).candidates[0].partition.row_block) == blocks_of(row_block)


def test_a_blocks_own_sums_do_not_make_the_master_set_partitioning():
    model, row_block = commitment()
    is_window = (np.diff(model.matrix.indptr) > 3) & (row_block >= 0)
    assert is_window.any()
    assert measured(model, np.where(is_window, MASTER, row_block)).partitioning == 0


def test_blocks_with_a_kernel_are_not_merged_for_a_row_between_two_of_them():
    model, row_block = planted.assignment(agents=12, jobs=24)
    both = np.isin(np.arange(len(model.cost)), [0, 25])
    sides = np.append(model.row_lower, -INF), np.append(model.row_upper, 1)
    tied = Model(model.cost, sparse.vstack([model.matrix, both[None] * 1.0]), *sides, upper=1, integer=True)
    merged = np.append(np.where(row_block == 1, 0, row_block), 0)
    fine, whole = measured(tied, np.append(row_block, MASTER)), measured(tied, merged)
    assert ranking._is_cut_from(replace(fine, pricers=("small MIP",)), whole)
    assert not ranking._is_cut_from(replace(fine, pricers=("knapsack",)), whole)
