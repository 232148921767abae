"""Blocks in rational numbers, awkward changes to them, and a branch-and-bound that has no round-off."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from kernels.oracle import make_block

INF = math.inf
_NODES = 150


class TooHard(Exception):
    """The exact search has met its node limit."""


def decimals(values):
    return np.vectorize(lambda v: Fraction(f"{v:.5f}") if math.isfinite(v) else float(v), otypes=[object])(values)


@dataclass
class ExactBlock:
    """`sides` and `bounds` have two rows. A unit of component `j` was `1 / units[j]` units before it was changed."""

    matrix: np.ndarray
    sides: np.ndarray
    bounds: np.ndarray
    integer: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, block):
        sides, bounds = decimals([block.row_lower, block.row_upper]), decimals([block.lower, block.upper])
        return cls(decimals(block.matrix.toarray()), sides, bounds, block.integer.copy(), np.ones(block.size))

    def rounded(self):
        """The block as it would be read from a file."""
        return make_block(self.matrix, *self.sides.astype(float), *self.bounds.astype(float), self.integer)

    def minimum(self, cost, lower, upper):
        """The least cost and a point that has it, within the given bounds on the integers."""
        cost = [Fraction(c) for c in cost]
        low, high = np.where(self.integer, decimals([lower, upper]), self.bounds).tolist()
        best, point, boxes = INF, None, [(low, high)]
        for _ in range(_NODES):
            if not boxes:
                return best, point
            low, high = boxes.pop()
            value, x = _simplex(self.matrix.tolist(), cost, low + list(self.sides[0]), high + list(self.sides[1]))
            if value == -INF:
                return (INF if self.minimum([0] * len(cost), lower, upper)[1] is None else -INF), None
            if value >= best:
                continue
            j = next((j for j in np.flatnonzero(self.integer) if x[j].denominator > 1), None)
            if j is None:
                best, point = value, np.array(x, dtype=float)
                continue
            boxes.append(([*low[:j], Fraction(math.ceil(x[j])), *low[j + 1 :]], high))
            boxes.append((low, [*high[:j], Fraction(math.floor(x[j])), *high[j + 1 :]]))
        raise TooHard


def _simplex(table, cost, low, high):
    """The primal method with Bland's rule, over the components and then the rows. It first minimises the violation."""
    if any(a > b for a, b in zip(low, high, strict=True)):
        return INF, None
    m, n = len(table), len(cost)
    nonbasic, basic = list(range(n)), list(range(n, n + m))
    x = [min(max(Fraction(0), low[j]), high[j]) for j in range(n)]
    x += [sum((a * v for a, v in zip(row, x, strict=True) if a), Fraction(0)) for row in table]
    while True:
        prices = [(x[j] > high[j]) - (x[j] < low[j]) for j in range(n + m)]
        feasible = not any(prices)
        prices = cost + [0] * m if feasible else prices
        for k in sorted(range(n), key=nonbasic.__getitem__):
            j = nonbasic[k]
            slope = prices[j] + sum(prices[b] * row[k] for b, row in zip(basic, table, strict=True) if prices[b])
            if (slope < 0 and x[j] < high[j]) or (slope > 0 and x[j] > low[j]):
                break
        else:
            return (sum(c * v for c, v in zip(cost, x[:n], strict=True)), x[:n]) if feasible else (INF, None)
        sign = 1 if slope < 0 else -1
        limits = [(high[j] - x[j] if sign > 0 else x[j] - low[j], j, None)]
        for i, b in enumerate(basic):
            rate = sign * table[i][k]
            if rate > 0 and x[b] <= high[b]:
                limits.append((((low[b] if x[b] < low[b] else high[b]) - x[b]) / rate, b, i))
            elif rate < 0 and x[b] >= low[b]:
                limits.append((((high[b] if x[b] > high[b] else low[b]) - x[b]) / rate, b, i))
        step, _, r = min(limits)
        if step == INF:
            return -INF, None
        x[j] += sign * step
        for b, row in zip(basic, table, strict=True):
            x[b] += sign * step * row[k]
        if r is not None:
            pivot = table[r][k]
            table[r] = [(1 if c == k else -a) / pivot for c, a in enumerate(table[r])]
            for i in range(m):
                if i != r and (factor := table[i][k]):
                    table[i][k] = Fraction(0)
                    table[i] = [a + factor * b if b else a for a, b in zip(table[i], table[r], strict=True)]
            basic[r], nonbasic[k] = j, basic[r]


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _some(rng, count):
    return np.flatnonzero(rng.random(count) < _pick(rng, 0.3, 1)) if rng.random() < 0.6 else [rng.integers(count)]


def _factor(rng, exponent):
    return Fraction(_pick(rng, "1", "3", "0.07", "1.1")) * Fraction(10) ** int(rng.integers(-exponent, exponent + 1))


def _stretch(block, j, factor):
    block.matrix[:, j] *= factor
    block.bounds[:, j] = sorted(block.bounds[:, j] / factor)
    block.units[j] *= factor


def other_type(block, rng):
    j = rng.integers(len(block.integer))
    block.integer[j] ^= True
    block.bounds[:, j] = [Fraction(round(v)) if abs(v) < INF else v for v in block.bounds[:, j]]


def other_bound(block, rng):
    j, end = rng.integers(len(block.integer)), rng.integers(2)
    far = _pick(rng, INF, Fraction(3), Fraction(10**9), Fraction(10**12), Fraction(10**15))
    block.bounds[end, j] = far if end else -far
    if rng.random() < 0.2 or block.bounds[0, j] > block.bounds[1, j]:
        block.bounds[:, j] = _pick(rng, (-INF, INF), (Fraction(1), Fraction(1)))


def bound_as_row(block, rng):
    """A row of one entry that restates a bound, or meets the opposite one."""
    j, end = rng.integers(len(block.integer)), rng.integers(2)
    value = block.bounds[_pick(rng, end, end, 1 - end), j]
    if abs(value) < INF:
        row, sides = decimals(np.zeros(len(block.integer))), [-INF, INF]
        row[j] = _factor(rng, 3)
        sides[end] = row[j] * value
        block.matrix, block.sides = np.vstack((block.matrix, row)), np.column_stack((block.sides, sides))
        if value == block.bounds[end, j] and not block.integer[j]:
            block.bounds[end, j] = INF if end else -INF


def loose_variable(block, rng):
    """A component that is in no row."""
    bounds = decimals(_pick(rng, (-INF, 0), (-INF, INF), (-INF, 4), (0, INF), (-1e12, 1e12), (0, 1)))
    block.matrix = np.column_stack((block.matrix, decimals(np.zeros(len(block.matrix)))))
    block.bounds = np.column_stack((block.bounds, bounds))
    block.integer, block.units = np.append(block.integer, rng.random() < 0.5), np.append(block.units, 1)


def mirrored(block, rng):
    for j in _some(rng, len(block.integer)):
        _stretch(block, j, -1)


def shifted(block, rng):
    for j in _some(rng, len(block.integer)):
        shift = _pick(rng, 1, -1, -7, 1000, 10**6, -(10**9)) * (1 if block.integer[j] else Fraction("1.1"))
        block.bounds[:, j] += shift
        block.sides += block.matrix[:, j] * shift


def rescaled(block, rng):
    for j in _some(rng, len(block.integer)):
        if not block.integer[j]:
            _stretch(block, j, _factor(rng, 6))


def scaled_rows(block, rng):
    for i in _some(rng, len(block.matrix)):
        factor = _factor(rng, 9) * _pick(rng, 1, -1)
        block.matrix[i] *= factor
        block.sides[:, i] = sorted(block.sides[:, i] * factor)


def big_m(block, rng):
    entries = np.argwhere((block.matrix < 0) & block.integer)
    for k in _some(rng, len(entries)) if len(entries) else ():
        block.matrix[tuple(entries[k])] = -Fraction(_pick(rng, "1e6", "1e7", "1e9", "987654321.1"))


CHANGES = other_type, other_bound, big_m, loose_variable, shifted, rescaled, mirrored, bound_as_row, scaled_rows
