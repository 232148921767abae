"""Every cut of a group lies below the group's true cost, at every value of its binary links."""

import itertools

import numpy as np
import pytest
from compact_oracle import compact_optimum
from two_stage_models import plain, random_two_stage, server_location

import dwcore
from dwcore.backends.checked import LpAnswer
from dwcore.backends.highs import LpStatus
from dwcore.benders.affine import ParametricLp
from dwcore.benders.evaluation import Depth, Evaluator, Question
from dwcore.benders.group import groups_of, part_of
from dwcore.benders.lifting import Lifting
from dwcore.model.stages import Stages
from dwcore.runtime.limits import Limits


def true_cost(stages, group, links):
    """From the model's own bounds, not the group's tightened ones."""
    program = plain(part_of(stages.model, group.rows, np.append(stages.first[group.links], group.variables)))
    program.cost[: len(links)] = 0
    program.lower[: len(links)] = program.upper[: len(links)] = links
    status, value = compact_optimum(program)
    return {"optimal": value, "infeasible": np.inf, "unbounded": -np.inf}[status]


@pytest.mark.parametrize("seed", range(12))
def test_cuts_and_bounds_hold_at_every_first_stage(seed):
    random = np.random.default_rng(seed)
    if seed < 3:
        model = server_location(seed, scenarios=1, servers=3, clients=5)
    else:
        model = random_two_stage(seed, integer_blocks=True, scenarios=1)
    stages = Stages.of(model, model.by_scenario)
    (group,) = groups_of(stages)
    lower = group.program.lower[: len(group.links)]
    corners = [lower + corner for corner in itertools.product((0, 1), repeat=len(lower))]
    costs = [true_cost(stages, group, corner) for corner in corners]
    evaluator = Evaluator(group, Limits())
    for point in [*corners, *(lower + random.random((8, len(lower))))]:
        bound, cut, _, _ = evaluator.answer(Question(0, point, point))
        for corner, cost in zip(corners, costs, strict=True) if cut else ():
            assert cost == np.inf or cut.at(corner) <= (0 if bound == np.inf else cost) + 1e-6
    for corner, cost in zip(corners, costs, strict=True):
        assert evaluator.answer(Question(0, corner, corner, Depth.EXACT)).bound == pytest.approx(cost, abs=1e-5)
        assert evaluator.answer(Question(0, corner, corner, Depth.EXACT)).effort == 0


def test_noise_in_a_reduced_cost_is_no_gain_at_a_far_bound():
    rows = [[-1e9, 1], [0, 1]], [-np.inf, 1], [0, np.inf]
    program = dwcore.Model([0, 1], *rows, upper=[1, 5e8], integer=[True, False])
    duals = np.array([0, 1 + 1e-10])
    cut = ParametricLp(program, 1, Limits()).minorant(LpAnswer(LpStatus.OPTIMAL, np.ones(2), duals))
    lifted = Lifting(program, 1, np.zeros(2, int)).lifted(cut, duals)
    assert max(lifted.at(np.zeros(1)), lifted.at(np.ones(1))) <= 1 + 1e-6
