"""Dantzig-Wolfe with linking variables: the rule, the heuristic, the duals, and links between declared blocks."""

import itertools

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from two_stage_models import capacity_choice, random_two_stage

import dwcore
from dwcore.colgen.loop import PricingLoop
from dwcore.colgen.volume import VolumeAlgorithm
from dwcore.plugins import Priced

TIES = {"algorithm": "dantzig-wolfe", "threads": 1, "race": False}


@pytest.mark.parametrize("seed", range(2))
def test_branching_on_continuous_links_keeps_the_optimum(seed):
    model = capacity_choice(seed, scenarios=4)
    known = dwcore.solve(model, dwcore.Decomposition(), threads=1).solution
    result = dwcore.solve(model, branching="links", heuristics="off", cuts="off", known_solution=known, **TIES)
    assert_agrees(result, model)
    assert result.statistics.rules["links"].found
    assert "mip" not in result.statistics.pricers


@pytest.mark.parametrize("seed", range(10))
def test_links_of_any_kind_agree_with_the_oracle(seed):
    model = random_two_stage(seed, integer_blocks=bool(seed % 2))
    assert_agrees(dwcore.solve(model, **TIES), model)


def test_fixing_the_links_gives_a_good_solution_at_the_root():
    model = capacity_choice(0)
    result = dwcore.solve(model, heuristics="links", cuts="off", node_limit=1, strong_branching="off", **TIES)
    assert result.statistics.heuristics["links"].found
    assert result.objective <= 1.15 * compact_optimum(model)[1]


def test_subgradient_steps_end_where_the_duals_of_each_link_sum_to_its_cost(monkeypatch):
    model, iterates, run = capacity_choice(1), [], VolumeAlgorithm.run

    def recorded(self, rows, *arguments):
        iterates.append((iterate := run(self, rows, *arguments), rows))
        return iterate

    monkeypatch.setattr(VolumeAlgorithm, "run", recorded)
    monkeypatch.setattr(PricingLoop, "_volume_pays", lambda self: self._volume and self._stabilizer.centre)
    result = dwcore.solve(model, root_only=True, **TIES)
    iterate, rows = iterates[0]
    assert rows.prices(iterate.duals).cost[rows.problem.ties.link] == pytest.approx(0, abs=1e-9)
    assert result.root_bound == pytest.approx(dwcore.solve(model, root_only=True, stabilization="none").root_bound)


def listed(points):
    def price(problem):
        inside = [point for point in points if (problem.lower <= point).all() and (point <= problem.upper).all()]
        best = min(inside, key=lambda point: problem.cost @ point, default=None)
        return Priced(bound=np.inf) if best is None else Priced([best], bound=problem.cost @ best)

    return price


@pytest.mark.parametrize("seed", range(4))
def test_declared_blocks_agree_on_their_links(seed):
    random = np.random.default_rng(seed)
    points = [np.vstack([np.ones(3), random.integers(0, 4, (7, 3))]) for _ in range(3)]
    costs = random.integers(-5, 6, (3, 3))
    model = dwcore.DeclaredModel([-np.inf], [6], duals=[0])
    for own, cost in zip(points, costs, strict=True):
        model.add_block(listed(own), [[0, 0, 1]], cost=cost, upper=3)
    model.add_link([(0, 0), (1, 0), (2, 1)])
    model.add_link([(1, 1), (2, 0)])
    best = min(
        (costs * (a, b, c)).sum()
        for a, b, c in itertools.product(*points)
        if a[0] == b[0] == c[1] and b[1] == c[0] and a[2] + b[2] + c[2] <= 6
    )
    result = dwcore.solve(model, start=[[np.ones(3)]] * 3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.solution["link0"] == result.columns[2][0].point[1]


def test_a_bad_link_is_refused():
    model = dwcore.DeclaredModel([1])
    for copies in (1, 1, 2):
        model.add_block(listed([]), [[1]], copies=copies)
    for components, message in (
        ([(0, 0)], "at least two"),
        ([(0, 0), (1, 1)], "no component 1 of a block 1"),
        ([(0, 0), (2, 0)], "several copies"),
        ([(0, 0), (0, 0)], "linked twice"),
        ([0, 1], "pairs"),
    ):
        with pytest.raises(dwcore.InputError, match=message):
            model.add_link(components)
