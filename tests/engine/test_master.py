"""Columns, and the coefficients that mastercuts learn through the varhistory."""

import gc

import numpy as np
import pytest
from compact_oracle import assert_agrees
from generated import assignment, cutting_stock
from hypothesis import given, settings
from hypothesis import strategies as st

import dwcore
from dwcore.io.load import load
from dwcore.master.columns import Batch, ColumnPool
from dwcore.master.cutrows import CutRows
from dwcore.model.reformulation import reformulate
from dwcore.plugins import Bound, ComponentBounds, LinearCut, Mastercut, RankOneCut

LOADED = load(*cutting_stock(30, [3, 4, 5, 7], [5, 5, 5, 5], 4))
PROBLEM = reformulate(LOADED.model, LOADED.partition)
(BLOCK,) = PROBLEM.blocks


class Odd(Mastercut):
    """1 for an odd number of the first piece. Remembers which points it was asked about."""

    def __init__(self):
        super().__init__(BLOCK, upper=1)
        self.asked = []

    def coefficient(self, block, point):
        self.asked.append(tuple(point))
        return point[0] % 2

    def modify(self, pricing):
        half, odd = pricing.variable(0, 10), pricing.variable()
        pricing.require(pricing.x[0] == 2 * half + odd)
        return odd


def some_cuts():
    return {
        LinearCut({0: 2, 3: -1}, upper=3): lambda x: 2 * x[0] - x[3],
        ComponentBounds([Bound(0, ">=", 2), Bound(1, "<=", 1)], lower=1): lambda x: x[0] >= 2 and x[1] <= 1,
        RankOneCut({Bound(j, ">=", 1): 1 + (j == 0) for j in range(3)}, 2, upper=1): lambda x: (
            ((x[:3] > 0) @ [2, 1, 1]) // 2
        ),
        Odd(): lambda x: x[0] % 2,
    }


@settings(max_examples=40)
@given(st.lists(st.sampled_from(["add", "add", "activate", "activate", "delete"]), max_size=25), st.integers(0, 99))
def test_active_cuts_know_every_column_whatever_happened_while_they_slept(steps, seed):
    random, pool, cuts = np.random.default_rng(seed), ColumnPool(), some_cuts()
    rows = CutRows(PROBLEM, pool)
    for step in steps:
        if step == "add":
            pool.add(Batch.of(BLOCK, random.integers(0, 5, (random.integers(1, 70), BLOCK.size)).astype(float)))
            rows.catch_up()
        elif step == "activate":
            rows.activate([cut for cut in random.permutation(list(cuts)) if random.random() < 0.5])
        else:
            kept = np.flatnonzero(random.random(len(pool)) < 0.6)
            rows.keep(kept)
            pool.keep(kept)
        points = pool.columns.dense(BLOCK)
        assert len(np.unique(points, axis=0)) == len(points)
        assert rows.coefficients(np.arange(len(pool))).tolist() == [
            [cuts[cut](x) for x in points] for cut in rows.active.cuts
        ]


def test_a_returning_cut_is_asked_only_about_columns_born_meanwhile_and_still_alive():
    pool, cut = ColumnPool(), Odd()
    rows, points = CutRows(PROBLEM, pool), np.eye(BLOCK.size)
    pool.add(Batch.of(BLOCK, points[:2]))
    rows.activate([cut])
    rows.activate([])
    pool.add(Batch.of(BLOCK, points[2:]))
    rows.keep(np.array([0, 1, 3]))
    pool.keep(np.array([0, 1, 3]))
    rows.activate([cut])
    assert cut.asked == [tuple(points[k]) for k in (0, 1, 3)]


def test_the_history_is_freed_when_the_last_holder_of_a_sleeping_cut_is_gone():
    pool, cut = ColumnPool(), LinearCut({0: 1}, upper=1)
    rows = CutRows(PROBLEM, pool)
    rows.activate([cut])
    rows.activate([])
    pool.add(Batch.of(BLOCK, np.arange(500.0)[:, None] * np.ones(BLOCK.size)))
    rows.catch_up()
    assert pool.history.buffers == 10
    del cut
    gc.collect()
    assert pool.history.buffers == 1


def test_bounds_hide_points_and_rays():
    points = Batch.of(BLOCK, np.array([[0.0, 1, 0, 0, 1], [2, 1, 0, 0, 1], [2, 3, 0, 0, 1]]))
    rays = Batch.of(BLOCK, np.array([[1.0, 0, 0, 0, 0], [0, 1, 0, 0, 0], [-1, 0, 0, 0, 0]]), ray=True)
    lower, upper = np.array([1.0, 0, 0, 0, 0]), np.array([np.inf, 2, 9, 9, 1])
    inside = Batch.join([points, rays]).within(lower, upper, PROBLEM.block_of)
    assert inside.tolist() == [False, True, False, True, False, False]


@pytest.mark.parametrize("rule", ["original", "compbnd"])
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_deleted_columns_are_priced_again_when_they_are_needed(monkeypatch, rule, seed):
    deletions = []

    def purge(master):
        deletions.append(len(master.pool))
        master.delete_all_but(np.arange(0, len(master.pool), 3))

    monkeypatch.setattr("dwcore.master.restricted.RestrictedMaster.purge", purge)
    model, blocks = assignment(4, 20, seed)
    result = dwcore.solve(model, blocks, branching=rule, heuristics="off", cuts="off", search="breadth", debug=True)
    assert_agrees(result, model)
    assert len(deletions) == result.nodes


def test_a_full_pool_sheds_its_oldest_columns(monkeypatch):
    monkeypatch.setattr("dwcore.master.restricted._POOL_SIZE", -200)
    model, blocks = assignment(4, 20, 4)
    result = dwcore.solve(model, blocks, heuristics="off", cuts="off")
    assert_agrees(result, model)
    assert result._master.columns.size < result.statistics.columns
