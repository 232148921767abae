"""Random sequences of rewrites on random models: the answer is that of the plain model, and in the user's own terms.

DWCORE_LONG_RUN=N draws N more cases, and DWCORE_SEED varies them. `check(family, seed)` replays one.
"""

import itertools
import os
from collections import Counter

import numpy as np
import pytest
import setup_models
import two_stage_models
from compact_oracle import assert_agrees, compact_optimum
from setup_models import INF, Draft

import dwcore
from dwcore.testing.rewrites import REWRITES, rewrite
from dwcore.testing.shapes import SHAPES, drawn
from dwcore.testing.strategies import spelling_of

CASES_PER_FAMILY = {"shape": len(SHAPES), "lp": 20}
OTHER_CASES = 3
NODE_LIMIT = 20_000


def shape(random, seed):
    """Small enough that a tree over blocks which a rewrite has made unlike stays small."""
    example = drawn(SHAPES[seed % len(SHAPES)], seed, size=3)
    return example.model, example.decomposition


def packing(random, seed):
    """Bin packing or cutting stock, in one or two dimensions."""
    draft, items = Draft(), random.integers(3, 6)
    sizes, demands = random.integers(2, 8, (random.integers(1, 3), items)), random.integers(1, 2 + seed % 2, items)
    covers = [{} for _ in demands]
    for k in range(4):
        used, x = draft.variable(1, 1, True), [draft.variable(0, demand, True) for demand in demands]
        draft.rows += [(k, -INF, dict(zip(x, weights, strict=True)) | {used: -12}, 0) for weights in sizes]
        for terms, j in zip(covers, x, strict=True):
            terms[j] = 1
    draft.rows += [(None, d, terms, INF if seed % 3 else d) for terms, d in zip(covers, demands, strict=True)]
    return draft.build()


def coloring(random, seed):
    draft, count = Draft(), 5
    edges = [(u, v) for u, v in itertools.combinations(range(count), 2) if v - u in (1, 4) or random.random() < 0.3]
    colours = []
    for k in range(4):
        used = draft.variable(1, 1, True)
        colours.append(x := [draft.variable(0, 1, True) for _ in range(count)])
        draft.rows += [(k, -INF, {x[u]: 1, x[v]: 1, used: -1}, 0) for u, v in edges]
    draft.rows += [(None, 1, {x[v]: 1 for x in colours}, 1) for v in range(count)]
    return draft.build()


def routing(random, seed):
    """Two vehicles, with a capacity and big-M times. The depot is the first site and the last."""
    draft, end = Draft(), 4
    places = random.integers(0, 8, (end + 1, 2))
    places[end] = places[0]
    ready = np.r_[0, random.integers(0, 20, end - 1), 0]
    due = np.r_[0, ready[1:end] + random.integers(10, 25, end - 1), 70]
    demand = np.r_[0, random.integers(2, 5, end - 1)]
    arcs = {(i, j): 1 + np.abs(places[i] - places[j]).sum() for i in range(end) for j in range(1, end + 1) if i != j}
    visits = [{} for _ in range(end)]
    for k in range(2):
        x = {arc: draft.variable(length, 1, True) for arc, length in arcs.items()}
        time = [draft.variable(0, due[i], lower=ready[i]) for i in range(end + 1)]
        for v in range(end + 1):
            side = (v == 0) - (v == end)
            draft.rows.append((k, side, {x[arc]: 1 if arc[0] == v else -1 for arc in arcs if v in arc}, side))
        draft.rows.append((k, -INF, {x[arc]: demand[arc[0]] for arc in arcs}, 8))
        for (i, j), length in arcs.items():
            visits[i][x[i, j]] = 1
            if (big := due[i] + length - ready[j]) > 0:
                draft.rows.append((k, -INF, {time[i]: 1, time[j]: -1, x[i, j]: big}, big - length))
    draft.rows += [(None, 1, terms, 1) for terms in visits[1:]]
    return draft.build()


def lot_sizing(random, seed):
    return setup_models.production(random, items=2).build()


def facilities(random, seed):
    return setup_models.facilities(random, sites=3, customers=4).build()


def scenarios(random, seed):
    """An extensive form that does not say that it is one."""
    if seed % 3:
        model = two_stage_models.random_two_stage(seed, integer_blocks=seed % 3 == 1, scenarios=3)
    else:
        model = two_stage_models.server_location(seed, scenarios=3, servers=2, clients=3)
    return two_stage_models.plain(model), model.scenario_blocks()


def lp(random, seed):
    model, blocks = random.choice([shape, shape, routing, lot_sizing, facilities, scenarios])(random, seed)
    return model._rebuilt(integer=False), blocks


FAMILIES = {f.__name__: f for f in (shape, lp, packing, coloring, routing, lot_sizing, facilities, scenarios)}


def assert_optimal_duals(model, y, optimum):
    """Duals are optimal if the bound that they prove is the optimum."""
    sign, scale = -1 if model.maximize else 1, np.abs(model.cost).max(initial=0.0) or 1.0
    bound = model.constant
    for prices, lower, upper in (
        (y, model.row_lower, model.row_upper),
        (model.cost - model.matrix.T @ y, model.lower, model.upper),
    ):
        sides = np.where(sign * prices > 0, lower, upper)
        finite = np.isfinite(sides)
        assert np.abs(prices[~finite]).max(initial=0.0) <= 1e-6 * scale, "a dual has the wrong sign"
        bound += prices[finite] @ sides[finite]
    assert bound == pytest.approx(optimum, rel=1e-7, abs=1e-5 * scale)


def assert_answers(result, plain, new, given):
    model = new.model
    assert_agrees(result, model)
    if result.status != "optimal":
        return
    optimum = compact_optimum(plain.model)[1]
    assert tuple(result.solution) == model.variable_names
    x = new.plain_solution(np.array(list(result.solution.values())))
    assert_feasible(plain.model, x)
    assert plain.model.objective(x) == pytest.approx(optimum, rel=1e-6, abs=tolerance(plain.model))
    assert all(block.items() <= result.solution.items() for block in result.blocks or ())
    if given:
        members = [{model.variable_names[j] for j in own} for own in new.partition.members(model)]
        assert [set(block) for block in result.blocks] == members
    if model.integer.any():
        assert result.duals is None
        return
    assert (tuple(result.duals), tuple(result.reduced_costs)) == (model.row_names, model.variable_names)
    y = np.array(list(result.duals.values()))
    reduced = model.cost - model.matrix.T @ y
    assert list(result.reduced_costs.values()) == pytest.approx(reduced, abs=tolerance(model))
    assert_optimal_duals(model, y, result.objective)
    assert_optimal_duals(plain.model, new.plain_duals(y), optimum)


def assert_feasible(model, x):
    """A row may have been scaled, or have become a chain of rows, each with its own tolerance."""
    activity, margin = model.matrix @ x, 1e-5 * (1 + abs(model.matrix).sum(axis=1))
    assert (activity >= model.row_lower - margin).all() and (activity <= model.row_upper + margin).all()
    assert (x >= model.lower - 1e-5).all() and (x <= model.upper + 1e-5).all()
    assert x[model.integer] == pytest.approx(np.round(x[model.integer]), abs=1e-5)


def tolerance(model):
    return 1e-5 * (np.abs(model.cost).max(initial=0.0) or 1.0)


def check(family, seed):
    """The status of the case. What it prints is shown if it fails."""
    random = np.random.default_rng([seed, *family.encode()])
    plain = spelling_of(FAMILIES[family](random, seed))
    names = random.choice(list(REWRITES), random.integers(1, 6)).tolist()
    if family == "scenarios" and seed % 2:
        names.insert(random.integers(len(names)), str(random.choice(["linking-copies", "chained-copies"])))
    print(f"check({family!r}, {seed}): {plain.model.name}, {', '.join(names)}")
    new = rewrite(plain, names, seed)
    status, optimum = compact_optimum(plain.model)
    if status == "optimal":
        turned = new.model.maximize != plain.model.maximize
        optimum = pytest.approx(-optimum if turned else optimum, rel=1e-6, abs=tolerance(plain.model))
    assert compact_optimum(new.model) == (status, optimum), "HiGHS finds the rewritten model to be another"
    for blocks in (new.decomposition, None):
        result = dwcore.solve(new.model, blocks, threads=1, race=False, node_limit=NODE_LIMIT)
        assert_answers(result, plain, new, given=blocks is not None)
    return status


@pytest.mark.parametrize(
    ("family", "seed"), [(name, seed) for name in FAMILIES for seed in range(CASES_PER_FAMILY.get(name, OTHER_CASES))]
)
def test_the_answer_does_not_depend_on_the_spelling(family, seed):
    check(family, seed)


@pytest.mark.skipif("DWCORE_LONG_RUN" not in os.environ, reason="set DWCORE_LONG_RUN to the number of cases")
def test_long_run(capsys):
    """It goes on after a failure, and lists them all."""
    first = 1000 + 1_000_000 * int(os.environ.get("DWCORE_SEED", "0"))
    families = itertools.cycle([*FAMILIES, "shape", "shape"])
    counts, failures = Counter(), []
    for seed, family in zip(range(first, first + int(os.environ["DWCORE_LONG_RUN"])), families, strict=False):
        try:
            counts[check(family, seed)] += 1
        except Exception as error:
            failures.append(f"{capsys.readouterr().out.splitlines()[-1]}\n    {error!r:.300}")
    capsys.readouterr()
    with capsys.disabled():
        print(dict(counts), *failures, sep="\n")
    assert not failures
    assert counts["optimal"] >= 0.5 * counts.total()
