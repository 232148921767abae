"""Paths with a rest, against HiGHS on the block's rows. DWCORE_LONG_RUN=N draws N blocks for each change."""

import os

import numpy as np
import pytest
from compact_oracle import assert_agrees
from paths.path_cases import Tours
from scipy.optimize import Bounds, LinearConstraint, milp

import dwcore
from dwcore.model.partition import Partition
from dwcore.model.reformulation import reformulate
from dwcore.plugins import PricingProblem
from dwcore.pricing.cores.choice import Cores
from dwcore.pricing.cores.paths import CorePaths

INF = np.inf
SEEDS = int(os.environ.get("DWCORE_LONG_RUN", "3"))


def arcs(tours, k):
    return {name[1:3]: name for name in tours.variables if name[0] == "x" and name[3] == k}


def soft_load(tours, k, random):
    tours.variables["over", k] = (random.choice([0.2, 3.0, 1e3]), 0, INF, False)
    load = next(terms for terms, _, high, block in tours.rows if high == 8 and block == k)
    load["over", k] = -1


def two_cycles(tours, k, random):
    x = arcs(tours, k)
    tours.rows += [({x[i, j]: 1, x[j, i]: 1}, -INF, 1, k) for i, j in x if 0 < i < j and (j, i) in x]


def fixed_cost(tours, k, random):
    tours.variables["on", k] = (2.5, 0, 1, True)
    terms = {name: 1 for (i, j), name in arcs(tours, k).items() if i == 0 and j <= 5}
    tours.rows.append((terms | {("on", k): -1}, -INF, 0, k))


def windows_on_visits(tours, k, random):
    """Each time is 0 off the path, so no big-M may rely on an earliest time."""
    times = {name for name in tours.variables if name[0] == "t" and name[2] == k and 0 < name[1] <= 5}
    for place, (terms, low, high, block) in enumerate(tours.rows):
        if block == k and any(terms.get(time) == -1 for time in times):
            arc = next(name for name in terms if name[0] == "x")
            tours.rows[place] = (terms | {arc: terms[arc] + 50}, low, high + 50, block)
    for time in sorted(times):
        leaving = [name for (i, _), name in arcs(tours, k).items() if i == time[1]]
        _, ready, due, _ = tours.variables[time]
        tours.variables[time] = (0, 0, 40, False)
        tours.rows.append(({time: 1} | dict.fromkeys(leaving, -ready), 0, INF, k))
        tours.rows.append(({time: 1} | dict.fromkeys(leaving, -due), -INF, 0, k))


def shift(tours, k, random):
    tours.rows.append(({("t", 1, k): 1, ("t", 2, k): -1}, -6, 6, k))


def total(tours, k, random):
    tours.variables["length", k] = (0.5, -INF, INF, False)
    tours.rows.append(
        ({name: tours.length[arc] for arc, name in arcs(tours, k).items()} | {("length", k): -1}, 0, 0, k)
    )


def whole_times(tours, k, random):
    for name, (cost, low, high, _) in tours.variables.items():
        if name[0] == "t" and name[2] == k:
            tours.variables[name] = (cost, round(10 * low), round(10 * high), True)
    for place, (terms, low, high, block) in enumerate(tours.rows):
        if block == k and any(name[0] == "t" for name in terms):
            scaled = {name: a if name[0] == "t" else round(10 * a) for name, a in terms.items()}
            tours.rows[place] = (scaled, low, round(10 * high), block)


CHANGES = (soft_load, two_cycles, fixed_cost, windows_on_visits, shift, total, whole_times)


def changed(change, seed, vehicles):
    tours = Tours(seed, vehicles=vehicles, depot=("split", "optional", "single")[seed % 3])
    for k in range(vehicles):
        change(tours, k, np.random.default_rng(seed))
    model, blocks = tours.model()
    return model, Partition.from_rows(model, blocks)


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_labelling_on_the_core_finds_the_optimum_of_all_rows(change):
    settled = []
    for seed in range(SEEDS):
        block, random = reformulate(*changed(change, seed, 1)).blocks[0], np.random.default_rng(seed)
        cores = Cores.of(block, block.binary, for_paths=True)
        paths = next(
            filter(None, (CorePaths.of(cores, division, block.binary) for division in cores.divisions())), None
        )
        for forced in (0, 1) if paths else ():  # where an arc has no big-M row, a cycle may be feasible
            cost, lower = block.cost + random.normal(-3, 3, block.size) * block.binary, np.array(block.lower)
            lower[random.choice(np.flatnonzero(block.binary))] = forced
            rows, bounds = LinearConstraint(block.matrix, block.row_lower, block.row_upper), Bounds(lower, block.upper)
            best = milp(cost, constraints=rows, integrality=block.integer, bounds=bounds, options={"mip_rel_gap": 0})
            least = best.fun if best.status == 0 else INF
            for threshold in (least + 0.02, least - 0.02):
                problem = PricingProblem(block=block, cost=cost, lower=lower, upper=block.upper, threshold=threshold)
                answer = paths.price(problem, 20, lambda work: None)
                points = answer.columns.dense(block)
                assert block.contains(points).all() and (points >= lower).all()
                assert answer.values == pytest.approx(points @ cost) and (answer.values < threshold).all()
                assert answer.bound <= least + 1e-3, seed
                settled.append(len(points) > 0 or answer.bound >= threshold - 1e-6)
    assert len(settled) >= 2 * SEEDS and np.mean(settled) > 0.9


def test_windows_that_a_second_visit_would_widen_do_not_rule_out_a_cycle():
    block = reformulate(*changed(windows_on_visits, 3, 1)).blocks[0]
    cores = Cores.of(block, block.binary, for_paths=True)
    assert not any(CorePaths.of(cores, division, block.binary) for division in cores.divisions())


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
def test_a_solve_as_written_keeps_labelling(change):
    names = set()
    for seed in range(max(SEEDS // 3, 2)):
        model, blocks = changed(change, seed, 3)
        result = dwcore.solve(model, blocks, race=False, presolve=False, threads=1)
        assert_agrees(result, model)
        names |= {name.split()[0] for name in result.statistics.pricers}
    assert "paths" in names
