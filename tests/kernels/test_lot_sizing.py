import numpy as np
from kernels.oracle import check, check_near_misses, disguise, make_block

from dwcore.pricing.kernels.lot_sizing import recognise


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
