import numpy as np
import pytest
from kernels.oracle import check, check_near_misses, disguise, make_block
from kernels.test_continuous_knapsack import arc
from kernels.test_flow import incidence, path
from kernels.test_knapsack import knapsack
from kernels.test_lot_sizing import lot_sizing
from kernels.test_stable_set import packing

from dwcore.pricing.kernels import small_mip
from dwcore.pricing.recognition import compile_all, find_kernel


def temporal_knapsack(rng, items=70, periods=16):
    start, time = rng.integers(-3, periods, items), np.arange(periods)[:, None]
    active = (start <= time) & (time < start + rng.integers(3, 7, items))
    return make_block(active * rng.integers(15, 100, items), -np.inf, 100, 0, 1)


EXAMPLES = {
    "knapsack": lambda rng: make_block([3, 4, 5, -8], -np.inf, 0, 0, 1),
    "continuous knapsack": arc,
    "stable set": lambda rng: packing(rng, 20, capacity=False),
    "conflict knapsack": lambda rng: packing(rng, 20, capacity=True),
    "flow": lambda rng: make_block(incidence(rng, 5, 20), 0, 0, 0, 3),
    "lot sizing": lot_sizing,
    "diagram": temporal_knapsack,
    "small MIP": lambda rng: make_block(rng.random((3, 8)), -np.inf, 2, 0, 1, np.arange(8) < 4),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_structure_gets_its_kernel(name):
    rng = np.random.default_rng(0)
    assert find_kernel(disguise(EXAMPLES[name](rng), rng)).name == name


def test_a_large_diagram_agrees_with_branch_and_bound_and_a_mip():
    rng = np.random.default_rng(1)
    block = disguise(temporal_knapsack(rng), rng)
    for kernel in (find_kernel(block), small_mip.recognise(block)):
        assert check(block, kernel, rng, calls=3) == 1


def test_a_large_block_without_structure_gets_none():
    assert find_kernel(make_block(np.random.default_rng(0).random((400, 400)), 1, 50, 0, 1)) is None


@pytest.mark.parametrize(
    ("block", "optimum"),
    [
        (make_block(np.zeros((0, 2)), [], [], -1, 2), -3),
        (make_block([[0, 0]], 1, 2, 0, 1), np.inf),
        (make_block([[2, 0]], 1, 1, 0, 1), np.inf),
        (make_block([[1, 1]], 3, np.inf, 0, 1), np.inf),
        (make_block([[0.1, 0.2]], -np.inf, 0.3, [1, 0], [1, 5]), 0),
        (make_block([[-1e12, 1e12 + 1]], -np.inf, 0, 0, 1), 0),
    ],
)
def test_degenerate_blocks(block, optimum):
    assert find_kernel(block).run(np.array([1.0, -1.0]), block.lower, block.upper)[1] == optimum


@pytest.mark.parametrize("generate", [knapsack, packing, path, lot_sizing])
def test_near_misses_get_some_correct_kernel(generate):
    assert check_near_misses(generate, find_kernel, range(1000, 1025)) == 0


def test_compile_all_reaches_the_penalties():
    from dwcore.pricing.kernels import diagram_compiled, flow_compiled, knapsack_compiled

    compile_all()
    assert all(len(module.penalties.signatures) == 1 for module in (diagram_compiled, flow_compiled, knapsack_compiled))
