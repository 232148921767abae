import numpy as np
from kernels.oracle import check, check_near_misses, disguise, make_block, on_blocks

from dwcore.pricing.kernels.flow import from_rows

recognise = on_blocks(from_rows)


def incidence(rng, nodes, arcs):
    matrix = np.zeros((nodes, arcs))
    for arc in range(arcs):
        matrix[rng.choice(nodes, 2, replace=False), arc] = 1, -1
    return matrix


def path(rng):
    nodes = rng.integers(2, 6)
    demand = np.array([-1, 1, 0, 0, 0])[:nodes]
    kept = slice(rng.integers(2), None)
    return make_block(incidence(rng, nodes, rng.integers(3, 11))[kept], demand[kept], demand[kept], 0, 1)


def commodity(rng):
    """One source and one sink, joined by a ring; some arcs are closed, or too narrow for all of the flow."""
    nodes = rng.integers(3, 12)
    ring = np.eye(nodes) - np.roll(np.eye(nodes), 1, axis=0)
    matrix = np.hstack((ring, incidence(rng, nodes, rng.integers(3, 25))))
    integer = rng.random() < 0.3
    demand = np.append([-1, 1], np.zeros(nodes - 2))[rng.permutation(nodes)] * rng.choice([1, 3, 3 if integer else 0.7])
    upper = rng.choice([np.inf, np.inf, np.inf, 3, 1, 0], matrix.shape[1])
    kept = slice(rng.integers(2), None)
    return make_block(matrix[kept], demand[kept], demand[kept], 0, upper, integer)


def transshipment(rng):
    nodes, arcs = rng.integers(3, 9), rng.integers(4, 20)
    matrix, integer = incidence(rng, nodes, arcs)[1:], [True, False, rng.random(arcs) < 0.5][rng.integers(3)]
    step = 1 if np.any(integer) else 0.37
    flow = rng.integers(-1, 4, arcs) * step
    lower = flow - rng.choice([0, 1, 2], arcs) * step
    upper = flow + rng.choice([0, 1, 3, 3, np.inf], arcs) * step
    sides = [matrix @ flow + sign * rng.choice([0, 0, 0, 1, np.inf], nodes - 1) for sign in (-1, 1)]
    return make_block(matrix, *sides, lower, upper, integer)


def test_paths_with_negative_cycles_and_fixed_arcs_agree_with_enumeration():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        block = disguise(path(rng), rng)
        assert check(block, recognise(block), rng, calls=3) == 1


def test_flows_agree_with_a_mip():
    shares = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        block = transshipment(rng)
        block = disguise(block, rng, stretch=not block.integer.any())
        shares.append(check(block, recognise(block), rng, calls=2))
    assert np.mean(shares) > 0.98


def test_single_commodities_agree_with_a_mip():
    def lengths(block, rng):
        return rng.integers(0, 6, block.size) * 0.3

    for seed in range(50):
        rng = np.random.default_rng(seed)
        block = commodity(rng) if seed % 2 else disguise(commodity(rng), rng)
        kernel = recognise(block)
        assert check(block, kernel, rng, calls=2, costs=lengths) == 1
        check(block, kernel, rng, calls=1)
    assert check_near_misses(commodity, recognise, range(30), costs=lengths) > 0


def test_a_shortest_path_carries_any_amount():
    block = make_block([[-1, -1, 0], [0, 1, -1], [1, 0, 1]], [-3e9, 0, 3e9], [-3e9, 0, 3e9], 0, np.inf, False)
    points, bound = recognise(block).run(np.array([5.0, 1, 2]), block.lower, block.upper)
    assert points.tolist() == [[0, 3e9, 3e9]]
    assert bound == 9e9


def test_near_misses():
    assert check_near_misses(path, recognise, range(120)) > 0
    assert check_near_misses(transshipment, recognise, range(40)) > 0


def test_integers_stay_whole_beside_rounded_continuous_bounds():
    block = make_block([1, 1], 3, 3, 0, [5, 1 + 1e-12], [True, False])
    points, _ = recognise(block).run(np.array([1.0, -1.0]), block.lower, block.upper)
    assert points[0, 0] == 2
