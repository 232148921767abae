"""`mir` and `cut-set`. The oracle is a MIP solver on whole numbers, while the separators see awkward ones."""

import os
from types import SimpleNamespace

import cut_models
import numpy as np
import pytest
from compact_oracle import assert_agrees
from scipy.optimize import Bounds, LinearConstraint, milp
from setup_models import INF, Draft, facilities, network, production

import dwcore
from dwcore.cuts.cut_set import CutSetCuts
from dwcore.cuts.mir import MirCuts
from dwcore.io.load import load
from dwcore.model.reformulation import reformulate
from dwcore.model.solution import Solution
from dwcore.testing import check_separator

BARE = {"heuristics": "off", "presolve": False, "fixing": False, "threads": 1}
MODELS = int(os.environ.get("DWCORE_LONG_RUN", "12"))
CASES = [
    (CutSetCuts, facilities),
    (CutSetCuts, network),
    (MirCuts, facilities),
    (MirCuts, network),
    (MirCuts, production),
]


def step_aside(draft, random):
    """Change one bound, type, side or coefficient."""
    variable = draft.variables[random.integers(len(draft.variables))]
    i = random.integers(len(draft.rows))
    block, low, terms, high = draft.rows[i]
    match random.integers(5):
        case 0:
            variable[1] = random.choice([-2, 1])
        case 1:
            variable[3] = not variable[3]
        case 2:
            draft.rows[i] = block, low + 1, terms, high + 1
        case 3:
            terms[random.choice(list(terms))] *= random.choice([-1, 2])
        case _:
            variable[2] = 3


def minimum(model, cost, integer):
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    return milp(cost, constraints=rows, bounds=bounds, integrality=integer, options={"mip_rel_gap": 0})


@pytest.mark.parametrize(("separator", "family"), CASES)
def test_cuts_keep_every_feasible_point(separator, family):
    checked = 0
    for seed in range(MODELS):
        random = np.random.default_rng(seed)
        draft = family(random)
        for _ in range(seed % 3):
            step_aside(draft, random)
        clean = draft.build()[0]
        loaded = load(*draft.build(random.choice([1, -1, 0.1, -0.7, 1 / 3, 250], len(draft.rows)) if seed % 2 else 1))
        problem = reformulate(loaded.model, loaded.partition, aggregate=False)
        vertex = minimum(clean, clean.cost * random.uniform(0.5, 2, len(clean.cost)), 0)
        if vertex.status:
            continue
        values = Solution.from_model(problem, vertex.x).values()
        origin = Solution.from_model(problem, np.arange(len(clean.cost))).values().astype(int)
        node = SimpleNamespace(problem=problem, values=values, random=random, spend=lambda effort: None)
        for cut in list(separator().separate(node))[:3]:
            left = np.bincount(origin[cut.terms[:, 0].astype(int)], cut.terms[:, 3], len(origin))
            highest = minimum(clean, -left, clean.integer)
            assert highest.status == 2 or -highest.fun <= cut.upper + 1e-5, f"seed {seed}"
            checked += 1
    assert checked >= MODELS / 4


@pytest.mark.parametrize(("separator", "family"), CASES[:3])
def test_solves_keep_the_known_solution(separator, family):
    found = 0
    for seed in range(4):
        random = np.random.default_rng(seed)
        draft = family(random)
        model, blocks = draft.build(random.choice([1, -0.1, 1e-4, 3e5], len(draft.rows)))
        known = dwcore.solve(model, dwcore.Decomposition(), threads=1).solution
        result = dwcore.solve(model, blocks, cuts=separator(), known_solution=known, **BARE)
        assert_agrees(result, draft.build()[0])
        found += result.statistics.separators[separator.name].found
    assert found


def test_the_kit_accepts_them():
    assert check_separator("mir", examples=6).checks
    assert check_separator("mir", models=map(cut_models.integer_rows, range(10)), pricers=()).checks
    assert check_separator("cut-set", models=[facilities(np.random.default_rng(s), 3, 3).build() for s in range(6)])


def sites(capacities, demands):
    """Each site costs 1, and shipping is free."""
    draft, serving = Draft(), [{} for _ in demands]
    for i, capacity in enumerate(capacities):
        setup = draft.variable(1 + i / 1000, 1, True)
        flows = [draft.variable(0) for _ in demands]
        draft.rows.append((i, -INF, dict.fromkeys(flows, 1) | {setup: -capacity}, 0))
        for terms, j in zip(serving, flows, strict=True):
            terms[j] = 1
    draft.rows += [(None, demand, terms, demand) for terms, demand in zip(serving, demands, strict=True)]
    return draft.build()


@pytest.mark.parametrize(
    ("capacities", "demands", "opened"),
    [
        ((10, 10, 10), (6, 6), 2),
        ((0.15, 0.15, 0.2), (0.1, 0.2), 2),
        ((0.3, 0.31, 0.31), (0.1, 0.2), 1),
        ((100000000.4, 200000000.3, 2.5e8), (300000000.0, 0.7), 2),
    ],
)
def test_demand_fixes_the_number_of_sites(capacities, demands, opened):
    result = dwcore.solve(*sites(capacities, demands), cuts="cut-set", root_only=True, **BARE)
    assert opened - 1e-6 <= result.root_bound <= sum(1 + i / 1000 for i in range(opened)) + 1e-6


def test_a_flow_cover_closes_the_gap_of_one_node():
    draft = Draft()
    flows = [draft.variable(-3) for _ in range(2)]
    draft.rows += [(k, -INF, {j: 1, draft.variable(10, 1, True): -10}, 0) for k, j in enumerate(flows)]
    draft.rows.append((None, -INF, dict.fromkeys(flows, 1), 12))
    arguments = draft.build()
    options = {"root_only": True, "reformulation": "convexification", **BARE}
    assert dwcore.solve(*arguments, **options).root_bound == pytest.approx(-24)
    assert dwcore.solve(*arguments, cuts="mir", **options).root_bound == pytest.approx(-20, abs=1e-4)
