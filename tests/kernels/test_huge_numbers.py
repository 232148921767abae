"""One huge number that the optimum has nothing to do with must loosen no tolerance.

DWCORE_LONG_RUN sets the number of cases for each shape.
"""

import contextlib
import os
from fractions import Fraction

import numpy as np
import pytest
from kernels.exact import ExactBlock, TooHard
from kernels.oracle import on_blocks
from kernels.test_awkward_numbers import SHAPES
from paths.path_cases import random_case

from dwcore.model.problem import find_violation
from dwcore.plugins import PricingProblem
from dwcore.pricers import PathPricer, Resource
from dwcore.pricing.recognition import find_kernel

CASES = int(os.environ.get("DWCORE_LONG_RUN", "9"))


def check_kernel(shape, seed):
    """A cost, a bound or a coefficient is huge. Returns whether the kernel had a bound."""
    generate, recogniser = SHAPES[shape]
    rng = np.random.default_rng(seed)
    exact = ExactBlock.of(generate(rng))
    cost = rng.normal(rng.choice([-0.5, 0.5, 2]), 1, len(exact.integer))
    huge, j = 10 ** int(rng.integers(9, 20)), rng.choice(np.flatnonzero(exact.bounds[0] == 0).tolist() or [0])
    if seed % 3 == 0:
        cost[j] = huge
    elif seed % 3 == 1:
        exact.bounds[1, j], cost[j] = Fraction(huge), abs(cost[j]) + 3
    else:
        exact.matrix[rng.choice(np.flatnonzero(exact.matrix[:, j]).tolist() or [0]), j] = Fraction(min(huge, 10**14))
    block = exact.rounded()
    kernel = on_blocks(recogniser.from_rows)(block) or find_kernel(block)
    value, point = exact.minimum(cost, block.lower, block.upper)
    points, bound = kernel.run(cost, block.lower, block.upper, most=3)
    assert bound <= value + (0 if point is None else 1e-7 + 1e-12 * np.abs(cost) @ np.abs(point))
    assert not any(find_violation(block, found) for found in points)
    return bound > -np.inf


@pytest.mark.parametrize("shape", SHAPES)
def test_kernels(shape):
    bounded = 0
    for seed in range(CASES):
        with contextlib.suppress(TooHard):
            bounded += check_kernel(shape, seed)
    assert bounded > CASES / 3


@pytest.mark.parametrize("where", ["lower", "upper", "consumption", "refund", "cost"])
def test_paths(where):
    """The huge number is at a new vertex, on a dear detour from the source to the sink."""
    feasible = 0
    for seed in range(4 * CASES):
        case, rng = random_case(seed), np.random.default_rng(seed)
        points, huge, unit = case.points(), 10.0 ** rng.integers(9, 21), rng.choice([0.1, 1e-8])
        new = len(case.resources[0][1]) if case.resources else 9
        case.arcs += [(case.source, new), (new, case.sink)]
        step = {"consumption": huge, "refund": -huge}.get(where, 0.0)
        resources = [
            Resource(
                np.append(unit * np.array(used), [0, step]),
                lower=np.append(unit * np.array(lower), -huge if where == "lower" else 0),
                upper=np.append(unit * np.array(upper), huge if where == "upper" else unit * max(upper)),
                wait=wait,
            )
            for used, lower, upper, wait in case.resources
        ]
        pricer = PathPricer(case.arcs, case.source, case.sink, resources, sets=case.sets, directed=case.directed)
        block = case.block()
        cost = np.append(rng.normal(-1, 3, block.size - 2), [huge if where == "cost" else 1e3] * 2)
        answer = pricer.price(
            PricingProblem(block=block, cost=cost, lower=block.lower, upper=block.upper, threshold=500)
        )
        least = (points @ cost[:-2]).min(initial=500)
        assert {point[:-2].tobytes() for point in answer.points} <= {point.tobytes() for point in points}, seed
        assert answer.bound is None or min(answer.bound, 500) <= least + 1e-9, seed
        assert len(answer.points) or not len(points), seed
        feasible += bool(len(points))
    assert feasible > CASES
