import numpy as np
import pytest
from kernels.oracle import check, check_near_misses, disguise, make_block, on_blocks

from dwcore.pricing.kernels.lot_sizing import from_rows

recognise = on_blocks(from_rows)


def lot_sizing(rng):
    """Columns: production, setups, stocks, then perhaps backlogs and purchases."""
    periods = rng.integers(2, 7)
    demand = rng.integers(1, 30, periods) * (rng.random(periods) < 0.8)
    demand[-1] += 9
    eye, none, style = np.eye(periods), np.zeros((periods, periods)), rng.integers(5)
    carry = np.eye(periods, k=-1) - eye
    extra = [-carry[:, :-1], eye][style] if style < 2 else none[:, :0]
    big = np.full(periods, demand.sum()) if style == 0 else demand[::-1].cumsum()[::-1]
    balances = np.hstack((eye, none, carry, extra))
    links = np.hstack((eye, -np.diag(big), none, 0 * extra))
    integer = np.arange(balances.shape[1]) // periods == 1
    lower, upper = np.zeros(len(integer)), np.where(integer, 1, np.inf)
    if style == 2:
        demand[0] -= rng.integers(demand.sum())
    if style == 3:
        lower[2 * periods : 3 * periods - 1] = rng.integers(0, 5, periods - 1)
    if rng.random() < 0.3:
        upper[3 * periods - 1] = 0
    sides = np.append(demand, np.full(periods, -np.inf)), np.append(demand, np.zeros(periods))
    return make_block(np.vstack((balances, links)), *sides, lower, upper, integer)


def capacitated(rng, periods=None):
    """Capacities that vary and bind, on production and perhaps on stocks; demands and capacities in tenths."""
    periods = periods or rng.integers(2, 6)
    demand = rng.integers(1, 200, periods) * (rng.random(periods) < 0.8)
    demand[-1] += 20
    capacity = rng.integers(60, 330, periods)
    capacity[0] += demand[0] // 2
    if rng.random() < 0.4:  # an exact fit
        capacity[0] = max(demand[: rng.integers(1, 4)].sum(), 1)
    eye, none, style = np.eye(periods), np.zeros((periods, periods)), rng.integers(6)
    carry = np.eye(periods, k=-1) - eye
    extra = [-carry[:, :-1], eye][style] if style < 2 else none[:, :0]
    balances = np.hstack((eye, none, carry, extra))
    links = np.hstack((eye, -np.diag(capacity / 10), none, 0 * extra))
    integer = np.arange(balances.shape[1]) // periods == 1
    lower, upper = np.zeros(len(integer)), np.where(integer, 1, np.inf)
    if style == 2:
        demand[0] -= rng.integers(demand.sum())
    if style == 3:
        lower[2 * periods : 3 * periods - 1] = rng.integers(0, 20, periods - 1) / 10
    if style == 1 or rng.random() < 0.4:
        upper[2 * periods :] = rng.integers(20, 250, len(upper) - 2 * periods) / 10
    sides = np.append(demand / 10, np.full(periods, -np.inf)), np.append(demand / 10, np.zeros(periods))
    return make_block(np.vstack((balances, links)), *sides, lower, upper, integer)


def usual_costs(block, rng):
    direction = np.where(block.upper <= 0, -1, 1)
    return np.where(block.integer, rng.normal(40, 50, block.size), direction * rng.random(block.size))


def test_plans_agree_with_a_mip():
    shares = []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        block = disguise(lot_sizing(rng), rng, stretch=True)
        kernel = recognise(block)
        shares.append(check(block, kernel, rng, calls=2, costs=usual_costs))
        check(block, kernel, rng, calls=1)
        check(block, kernel, rng, 1, lambda block, rng: usual_costs(block, rng) + rng.normal(0, 0.3, block.size))
    assert np.mean(shares) == 1


def test_near_misses():
    assert check_near_misses(lot_sizing, recognise, range(100), costs=usual_costs) > 0
    assert check_near_misses(capacitated, recognise, range(40), costs=usual_costs) > 0


def test_capacitated_plans_agree_with_a_mip():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        block = disguise(capacitated(rng, 12 if seed % 6 == 0 else None), rng, stretch=True)
        kernel = recognise(block)
        assert check(block, kernel, rng, calls=2, costs=usual_costs) == 1
        check(block, kernel, rng, calls=1)


def two_periods(demand, capacity):
    rows = [[1, 0, -1, 0, 0, 0], [0, 1, 1, -1, 0, 0], [1, 0, 0, 0, -capacity[0], 0], [0, 1, 0, 0, 0, -capacity[1]]]
    integer = np.arange(6) > 3
    return make_block(rows, [*demand, -np.inf, -np.inf], [*demand, 0, 0], 0, np.where(integer, 1, np.inf), integer)


@pytest.mark.parametrize(
    ("demand", "capacity", "cost", "plan"),
    [
        ((0.1, 0.2), (0.3, 0.15), (1, 1, 1, 1, 5, 5), (0.3, 0, 0.2, 0, 1, 0)),
        ((4, 9), (8, 7), (1, 1, 1, 1, 5, 5), (6, 7, 2, 0, 1, 1)),
        ((4, 9), (8, 7), (-3, -3, 1, 1, 5, 5), (8, 7, 4, 2, 1, 1)),
    ],
)
def test_known_plans(demand, capacity, cost, plan):
    block = two_periods(demand, capacity)
    points, bound = recognise(block).run(cost, block.lower, block.upper)
    assert points[0] == pytest.approx(plan, abs=1e-15)
    assert bound == pytest.approx(np.dot(cost, plan), abs=1e-10)


def test_only_a_clear_lack_of_capacity_proves_that_there_is_no_plan():
    for capacity, is_proven in (6 - 1e-8, False), (5.99, True):
        block = two_periods((4, 9), (capacity, 7))
        assert (recognise(block).run(np.ones(6), block.lower, block.upper)[1] == np.inf) == is_proven


def test_the_penalties_price_the_other_value_of_each_setup():
    block = two_periods((4, 9), (13, 9))
    kernel, claims = recognise(block), np.full((2, 6), -np.inf)
    kernel.penalties(kernel.ints, kernel.reals, np.array([0.0, 0, 1, 1, 20, 20]), block.lower, block.upper, *claims)
    assert claims[0, 5] == 40
    assert claims[1, 4] == np.inf
