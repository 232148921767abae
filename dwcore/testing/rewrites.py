"""Other ways to write a model. Each rewrite keeps the blocks, the status and the optimum, and leaves an LP an LP."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Bools, Floats, Ints
from ..model.partition import LINKING, MASTER
from ..model.problem import Model, rounded_inwards
from .spelling import Spelling, diagonal, entries, picking, span

_UNLIKE = 0.15
"""How often a rewrite of a part treats identical blocks differently."""
_FACTORS = (0.25, 0.5, 2.0, 10.0)


class Chance:
    """Random choices by key. Rows and variables that play the same part in identical blocks have the same key."""

    def __init__(self, spelling: Spelling, random: np.random.Generator, share: float) -> None:
        self.random, self._share = random, share
        model, scattered = spelling.model, self._scattered
        own = (spelling.partition.row_block == MASTER) | (share < 1 and random.random() < _UNLIKE)
        number = own * (1 + np.arange(len(own)))
        self.rows: Any = sum(map(scattered, (model.row_lower, model.row_upper, number)))
        self.variables: Any = sum(map(scattered, (model.cost, model.lower, model.upper, model.integer)))
        links = _like(model, scattered(model.matrix.data))
        for _ in range(2):
            self.variables = scattered(self.variables + links.T @ self.rows)
            self.rows = scattered(self.rows + links @ self.variables)

    def some(self, keys: Any) -> Bools:
        return self._scattered(keys) < self._share * 2**24

    def among(self, keys: Any, options: Sequence[float]) -> Floats:
        return np.array(options, dtype=float)[self._scattered(keys) % len(options)]

    def _scattered(self, values: Any) -> Any:
        distinct, kind = np.unique(values, return_inverse=True)
        return self.random.integers(2**24, size=len(distinct))[kind]


Rewrite = Callable[[Spelling, Chance], Spelling]
REWRITES: dict[str, Rewrite] = {}


def rewrite(spelling: Spelling, names: Iterable[str], seed: int = 0, share: float | None = None) -> Spelling:
    """Apply `REWRITES` in turn, each to a `share` of what it could apply to: by default to all or half, at random."""
    random = np.random.default_rng(seed)
    for name in names:
        spelling = REWRITES[name](spelling, Chance(spelling, random, share or random.choice([0.5, 1.0])))
    return spelling


def _rewrite(function: Rewrite) -> Rewrite:
    REWRITES[function.__name__.replace("_", "-")] = function
    return function


@_rewrite
def split(old: Spelling, chance: Chance) -> Spelling:
    """An equation or a range is two inequalities."""
    rows = np.flatnonzero(np.isfinite(old.model.row_upper - old.model.row_lower) & chance.some(chance.rows))
    new = old.with_sums("half", picking(rows, len(chance.rows)), old.partition.row_block[rows])
    lower, upper = new.model.row_lower.copy(), new.model.row_upper.copy()
    lower[rows], upper[len(chance.rows) :] = -np.inf, np.inf
    return new.changed(row_lower=lower, row_upper=upper)


@_rewrite
def slacks(old: Spelling, chance: Chance) -> Spelling:
    """An inequality is an equation with a slack variable."""
    lower, upper = old.model.row_lower, old.model.row_upper
    side = np.where(upper < np.inf, upper, lower)
    taken = (lower < upper) & np.isfinite(side) & chance.some(chance.rows)
    columns = picking(np.flatnonzero(taken), len(taken), np.where(upper < np.inf, 1, -1)[taken]).T
    new = old.with_variables("slack", columns, upper=(upper - lower)[taken])
    return new.changed(row_lower=np.where(taken, side, lower), row_upper=np.where(taken, side, upper))


@_rewrite
def repeated_rows(old: Spelling, chance: Chance) -> Spelling:
    """A row stands twice, perhaps as a multiple."""
    rows = np.flatnonzero(chance.some(chance.rows))
    weights = picking(rows, len(chance.rows), chance.among(chance.rows[rows], (1, 1, -1, 3)))
    return old.with_sums("again", weights, old.partition.row_block[rows])


@_rewrite
def scaled_rows(old: Spelling, chance: Chance) -> Spelling:
    return old.combined(diagonal(np.where(chance.some(chance.rows), chance.among(chance.rows, _FACTORS), 1.0)))


@_rewrite
def negated_rows(old: Spelling, chance: Chance) -> Spelling:
    return old.combined(diagonal(np.where(chance.some(chance.rows), -1.0, 1.0)))


@_rewrite
def dependent_equations(old: Spelling, chance: Chance) -> Spelling:
    return _with_pairs(old, chance, "dependent", 1.0 * (old.model.row_lower == old.model.row_upper))


@_rewrite
def implied_inequalities(old: Spelling, chance: Chance) -> Spelling:
    return _with_pairs(old, chance, "implied", _senses(old.model))


@_rewrite
def bound_rows(old: Spelling, chance: Chance) -> Spelling:
    """A bound is a row, unless it is a lower bound of zero."""
    model = old.model
    for name, missing in (("lower", -np.inf), ("upper", np.inf)):
        bound = getattr(model, name)
        taken = np.isfinite(bound) & ((bound != 0) | (name == "upper")) & chance.some(chance.variables)
        sides = np.minimum(bound, -missing)[taken], np.maximum(bound, -missing)[taken]
        block = np.maximum(old.partition.variable_block[taken], MASTER)
        old = old.with_rows(name, picking(np.flatnonzero(taken), len(taken)), *sides, block)
        old = old.changed(**{name: np.where(taken, missing, bound)})
    return old


@_rewrite
def soft_rows(old: Spelling, chance: Chance) -> Spelling:
    """The longest inequalities of a block may be broken, at a price that never pays. The optimum must be known.

    A row can be broken only by whole units, and one costs more than the optimum lies above the cheapest point within
    the bounds. So the excess is an integer variable, unless the row's own numbers make it whole.
    """
    model, block = old.model, old.partition.row_block
    floor = span(sparse.csr_array(model._minimised[None]), model.lower, model.upper)[0][0]
    if old.least is None or floor == -np.inf or not model.integer.any():
        return old
    price = old.least - model._sign * model.constant - floor + (np.abs(model.cost).max() or 1.0)
    length = np.diff(model.matrix.indptr) * (_senses(model) != 0) * (block != MASTER)
    longest = np.ones(old.partition.blocks + 1, dtype=np.int64)
    np.maximum.at(longest, block, length)
    rows = np.flatnonzero((length == longest[block]) & chance.some(chance.rows))
    whole = _has_whole_numbers(model) & (abs(model.matrix) @ ~model.integer == 0)
    columns = picking(rows, len(block), -_senses(model)[rows]).T
    cost = model._sign * (np.ceil(price) if price > 1 else price)
    return old.with_variables("excess", columns, cost=cost, integer=~whole[rows])


@_rewrite
def row_totals(old: Spelling, chance: Chance) -> Spelling:
    """The positive terms of a block's row add up to a variable."""
    return _with_totals(old, chance, "total", old.partition.row_block != MASTER)


@_rewrite
def master_totals(old: Spelling, chance: Chance) -> Spelling:
    """The positive terms that a block has in a master row add up to a variable."""
    return _with_totals(old, chance, "part", old.partition.row_block == MASTER)


@_rewrite
def cost_totals(old: Spelling, chance: Chance) -> Spelling:
    """The cost of a block is a variable. Extreme costs are counted in a unit that suits the tolerances of rows."""
    model, place = old.model, old.partition.variable_block
    taken = np.flatnonzero((place >= 0) & (model.cost != 0) & chance.some(chance.variables))
    largest = np.abs(model.cost[taken]).max(initial=0.0) or 1.0
    unit = 2 ** np.round(np.log2(largest / np.clip(largest, 1, 1e4)))
    blocks, total = np.unique(place[taken], return_inverse=True)
    terms = entries(model.cost[taken] / unit, total, taken, (len(blocks), len(place)))
    uses = sparse.csr_array((len(chance.rows), len(blocks)))
    return old.defining("cost", terms, np.zeros(len(blocks)), blocks, uses, cost=unit, **_loose(model, terms, chance))


@_rewrite
def copies(old: Spelling, chance: Chance) -> Spelling:
    """A variable has a copy, or a binary a complement, which replaces it in about half of its rows."""
    model, place = old.model, old.partition.variable_block
    taken = np.flatnonzero((place != LINKING) & chance.some(chance.variables))
    sign = np.where(_binaries(model), chance.among(chance.variables, (1, -1)), 1.0)[taken]
    terms = picking(taken, len(place), sign)
    uses = diagonal(chance.among(chance.rows, (0, 1))) @ model.matrix @ terms.T
    return old.defining("copy", terms, (1 - sign) / 2, place[taken], uses, **_domains(model, taken))


@_rewrite
def linking_copies(old: Spelling, chance: Chance) -> Spelling:
    """Each block has a copy of a linking variable, which a master row ties to it."""
    return _with_linking_copies(old, chance, chained=False)


@_rewrite
def chained_copies(old: Spelling, chance: Chance) -> Spelling:
    """A linking variable is only a copy in each block, with a share of the cost. Master rows tie each to the next."""
    return _with_linking_copies(old, chance, chained=True)


@_rewrite
def fixed_variables(old: Spelling, chance: Chance) -> Spelling:
    """The rows of a block, or of the master, hold a variable that its bounds fix."""
    model, rows = old.model, np.flatnonzero(chance.some(chance.rows))
    blocks, variable = np.unique(old.partition.row_block[rows], return_inverse=True)
    columns = entries(chance.among(chance.rows[rows], (1, -1, 2)), rows, variable, (len(chance.rows), len(blocks)))
    value, cost = chance.random.integers(3), np.abs(model.cost).max(initial=0.0) * chance.random.integers(2)
    moved = value * columns.sum(axis=1)
    new = old.with_variables("fixed", columns, cost=cost, lower=value, upper=value)
    constant = model.constant - value * cost * len(blocks)
    return new.changed(row_lower=model.row_lower + moved, row_upper=model.row_upper + moved, constant=constant)


@_rewrite
def complemented(old: Spelling, chance: Chance) -> Spelling:
    taken = _binaries(old.model) & chance.some(chance.variables)
    return old.substituted(1.0 - 2 * taken, taken.astype(float))


@_rewrite
def shifted(old: Spelling, chance: Chance) -> Spelling:
    shift = chance.some(chance.variables) * chance.among(chance.variables, (-3, -1, 1, 2))
    return old.substituted(np.ones(len(shift)), shift)


@_rewrite
def mirrored(old: Spelling, chance: Chance) -> Spelling:
    return old.substituted(1.0 - 2 * chance.some(chance.variables), np.zeros(len(chance.variables)))


@_rewrite
def scaled_variables(old: Spelling, chance: Chance) -> Spelling:
    """A continuous variable is counted in another unit."""
    taken = ~old.model.integer & chance.some(chance.variables)
    return old.substituted(np.where(taken, chance.among(chance.variables, _FACTORS), 1.0), np.zeros(len(taken)))


@_rewrite
def implied_integers(old: Spelling, chance: Chance) -> Spelling:
    """An integer is declared continuous where an equation of its block makes it whole.

    It comes last in that equation, in one order of all variables, so that no two rely on each other.
    """
    model, partition, matrix = old.model, old.partition, old.model.matrix.tocoo()
    row, variable = matrix.row, matrix.col
    rank = (1 + np.argsort(np.argsort(chance.variables, kind="stable"))) * chance.some(chance.variables)
    last = np.ones(len(chance.rows), dtype=np.int64)
    np.maximum.at(last, row, rank[variable])
    whole = (model.row_lower == model.row_upper) & _has_whole_numbers(model) & (abs(matrix) @ ~model.integer == 0)
    implies = whole[row] & (np.abs(matrix.data) == 1) & (rank[variable] == last[row])
    integer = model.integer.copy()
    integer[variable[implies & (partition.row_block[row] == partition.variable_block[variable])]] = False
    lower, upper = rounded_inwards(model.lower, model.upper, model.integer)
    return old.changed(integer=integer, lower=lower, upper=upper)


@_rewrite
def needless_integers(old: Spelling, chance: Chance) -> Spelling:
    """Continuous variables are declared integer where rows of whole numbers bound only them and their differences.

    Such rows are totally unimodular, so whatever the integers are, the rest has a whole optimum.
    """
    model = old.model
    part = model.matrix @ diagonal(np.where(model.integer, 0.0, 1.0))
    sizes = abs(part)
    simple = _has_whole_numbers(model) & (sizes.sum(axis=1) <= 2) & (np.abs(part.sum(axis=1)) <= 1)
    spoilt = (sizes.T @ ~simple > 0) | _is_fractional(model.lower) | _is_fractional(model.upper)
    group = connected_components(sparse.block_array([[None, sizes.T], [sizes, None]]))[1][: len(spoilt)]
    needless = ~np.isin(group, group[spoilt]) & chance.some(chance.variables) & model.integer.any()
    return old.changed(integer=model.integer | needless)


@_rewrite
def negated_objective(old: Spelling, chance: Chance) -> Spelling:
    """The sense is turned too, so the optimum changes its sign."""
    new = old.changed(cost=-old.model.cost, constant=-old.model.constant, maximize=not old.model.maximize)
    return replace(new, dual=-old.dual)


def _with_pairs(old: Spelling, chance: Chance, stem: str, signs: Floats) -> Spelling:
    """Sums of two rows of one block or of the master, each times its sign. Rows with the sign 0 take no part."""
    block, rows = old.partition.row_block, np.flatnonzero(signs * chance.some(chance.rows))
    rows = rows[np.lexsort((chance.rows[rows], block[rows]))]
    position = np.arange(len(rows)) - np.searchsorted(block[rows], block[rows])
    second = np.flatnonzero(position % 2)
    weights = picking(rows[second - 1], len(block)) + picking(rows[second], len(block))
    return old.with_sums(stem, weights @ diagonal(signs), block[rows[second]])


def _with_totals(old: Spelling, chance: Chance, stem: str, rows: Bools) -> Spelling:
    matrix, place = old.model.matrix.tocoo(), old.partition.variable_block
    taken = np.flatnonzero((rows & chance.some(chance.rows))[matrix.row] & (matrix.data > 0) & (place[matrix.col] >= 0))
    pairs = np.array([matrix.row[taken], place[matrix.col[taken]]])
    (row, block), total, sizes = np.unique(pairs, axis=1, return_inverse=True, return_counts=True)
    kept = np.flatnonzero(sizes > 1)
    terms = entries(matrix.data[taken], total.ravel(), matrix.col[taken], (len(row), len(place)))[kept]
    uses = picking(row[kept], len(rows)).T
    return old.defining(stem, terms, np.zeros(len(kept)), block[kept], uses, **_loose(old.model, terms, chance))


def _with_linking_copies(old: Spelling, chance: Chance, chained: bool) -> Spelling:
    model, matrix, block = old.model, old.model.matrix.tocoo(), old.partition.row_block
    linking = (old.partition.variable_block == LINKING) & chance.some(chance.variables)
    taken = np.flatnonzero(linking[matrix.col] & (block[matrix.row] != MASTER))
    (origin, _), copy = np.unique(np.array([matrix.col[taken], block[matrix.row[taken]]]), axis=1, return_inverse=True)
    uses = entries(matrix.data[taken], matrix.row[taken], copy.ravel(), (len(block), len(origin)))
    cost = chained * model.cost[origin] / np.bincount(origin)[origin]
    kept = np.flatnonzero((np.diff(origin, prepend=-1) == 0) | (not chained))  # a chain starts at the variable itself
    origin, count = origin[kept], len(kept)
    terms, traits = picking(origin, len(linking)), _domains(model, origin) | {"cost": cost[kept]}
    new = old.defining("link", terms, np.zeros(count), np.full(count, MASTER), uses[:, kept], **traits)
    ties, rows = len(block) + np.flatnonzero((np.diff(origin, prepend=-1) == 0) & chained), len(block) + count
    return new.combined(diagonal(np.ones(rows)) - entries(1, ties, ties - 1, (rows, rows)))


def _loose(model: Model, terms: sparse.csr_array, chance: Chance) -> dict[str, Any]:
    """Bounds for totals that exclude nothing: none, a lower one, or both."""
    least, most = span(terms, model.lower, model.upper)
    below, above = chance.random.choice([(np.inf, np.inf), (0, np.inf), (0, 10)])
    return {"lower": np.floor(least) - below, "upper": np.ceil(most) + above}


def _domains(model: Model, variables: Ints) -> dict[str, Any]:
    return {name: getattr(model, name)[variables] for name in ("lower", "upper", "integer")}


def _binaries(model: Model) -> Bools:
    return model.integer & (model.lower == 0) & (model.upper == 1)


def _senses(model: Model) -> Floats:
    """1 for a row with only an upper side, -1 for one with only a lower side, and else 0."""
    return 1.0 * np.isfinite(model.row_upper) - np.isfinite(model.row_lower)


def _has_whole_numbers(model: Model) -> Bools:
    fractions = _like(model, 1.0 * _is_fractional(model.matrix.data)).sum(axis=1)
    return (fractions == 0) & ~_is_fractional(model.row_lower) & ~_is_fractional(model.row_upper)


def _is_fractional(values: Floats) -> Bools:
    return values != np.round(values)


def _like(model: Model, values: Any) -> sparse.csr_array:
    """The model's matrix with other values for its nonzeros."""
    return sparse.csr_array((values, model.matrix.indices, model.matrix.indptr), shape=model.matrix.shape)
