"""The shapes of models on which branch-and-price is known to go wrong, each as a function that fills a draft."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

from .blockmodel import BlockModel
from .draft import Dice, Draft
from .families import any_binary, assignment, budgets, selection

_BUILDERS: dict[str, Callable[[Draft], None]] = {}


def build(shape: str, dice: Dice) -> BlockModel:
    draft = Draft(dice)
    _BUILDERS[shape](draft)
    return draft.finish(shape, shuffle=shape == "shuffled" or dice.number(0, 3) == 0)


def drawn(shape: str, seed: int, size: int = 100) -> BlockModel:
    """The model of a seed, in which no count of blocks or items is above `size`."""
    return build(shape, Dice(seed, lambda: size))


def _shape(builder: Callable[[Draft], None]) -> Callable[[Draft], None]:
    _BUILDERS[builder.__name__.replace("_", "-")] = builder
    return builder


@_shape
def partitioning(draft: Draft) -> None:
    assignment(draft, [1] * draft.dice.size(3, 3), draft.dice.size(5, 7, step=2), "=")


@_shape
def partitioning_identical(draft: Draft) -> None:
    assignment(draft, [draft.dice.size(3, 4)], draft.dice.size(5, 7, step=2), "=")


@_shape
def covering(draft: Draft) -> None:
    assignment(draft, [1] * draft.dice.size(3, 3), draft.dice.size(5, 5), ">=")


@_shape
def covering_identical(draft: Draft) -> None:
    assignment(draft, [draft.dice.size(3, 3)], draft.dice.size(5, 7, step=2), ">=")


@_shape
def knapsack_master(draft: Draft) -> None:
    selection(draft, draft.dice.choice([1, 1], [2], [1, 1, 1]), draft.dice.size(4, 5))
    budgets(draft, draft.dice.number(0, 1))


@_shape
def conflict_master(draft: Draft) -> None:
    """An odd cycle of conflicts between items, and a chord."""
    dice = draft.dice
    assignment(draft, dice.choice([1, 1], [2], [1, 1, 1]), items := dice.size(5, 5), "<=")
    cycle = dice.choice(3, 5)
    edges = {tuple(sorted((i, (i + 1) % cycle))) for i in range(cycle)} | {dice.choice(*combinations(range(5), 2))}
    for edge in sorted(edges):
        if max(edge) < items:
            draft.row(None, None, {x[i]: 1 for x in draft.items for i in edge}, 1)


@_shape
def identical(draft: Draft) -> None:
    any_binary(draft, [draft.dice.size(3, 3)])


@_shape
def shuffled(draft: Draft) -> None:
    """Identical blocks of two rows, with the variables and rows in any order."""
    identical(draft)
    weights = draft.dice.numbers(1, 3, len(draft.items[0]))
    rows = [draft.totals([k], weights) for k in draft.classes[0]]
    for k, terms in enumerate(rows):
        draft.row(k, None, terms, max(map(draft.activity, rows)) + 1)


@_shape
def near_identical(draft: Draft) -> None:
    """Blocks alike but for one cost, bound, type, block coefficient or master coefficient."""
    identical(draft)
    j = draft.items[-1][0]
    change = draft.dice.choice("cost", "bound", "type", "block", "master")
    if change == "cost":
        draft.variables[j].cost -= 3
    elif change == "bound":
        draft.variables[j].upper = 0
    elif change == "type":
        draft.variables[j].integer = False
    elif change == "block":
        draft.rows[len(draft.items) - 1].terms[j] -= 2
    else:
        draft.master_rows[0].terms[j] = 2


@_shape
def two_classes(draft: Draft) -> None:
    selection(draft, [draft.dice.size(2, 2), draft.dice.size(2, 2)], draft.dice.size(4, 5))


@_shape
def many_copies(draft: Draft) -> None:
    selection(draft, [draft.dice.size(7, 10)], draft.dice.size(2, 2), 2)


@_shape
def general_integer(draft: Draft) -> None:
    """Also without upper bounds, as in cutting stock."""
    dice = draft.dice
    copies = dice.choice([3], [2], [1, 1])
    items = dice.size(3, 3)
    if dice.number(0, 1) or len(copies) > 1:
        selection(draft, copies, items, 3)
    else:
        assignment(draft, copies, items, dice.choice("=", ">="), 3)
    if dice.number(0, 1):
        for j in draft.totals(range(len(draft.items)), [1] * items):
            draft.variables[j].upper = None


@_shape
def wide_integer(draft: Draft) -> None:
    """General integers that reach several dozen."""
    selection(draft, [1, 1], draft.dice.size(2, 2), 60)


@_shape
def negative_integer(draft: Draft) -> None:
    """General integers whose range includes negative values."""
    selection(draft, draft.dice.choice([3], [2], [1, 1]), draft.dice.size(3, 3), 3)
    for x in draft.items:
        draft.variables[x[0]].lower, draft.variables[x[0]].upper = -2, 1
        for row in draft.rows:
            shift = 2 * row.terms.get(x[0], 0)
            row.lower, row.upper = (None if side is None else side - shift for side in (row.lower, row.upper))


@_shape
def continuous(draft: Draft) -> None:
    """Integer costs on continuous variables, so that the optimum need not be integral."""
    any_binary(draft)
    count = draft.dice.number(1, 2)
    for x in draft.items:
        for j in x[:count]:
            draft.variables[j].integer = False


@_shape
def mixture(draft: Draft) -> None:
    """The continuous part of each optimal point lies strictly inside its block."""
    any_binary(draft)
    cost = draft.dice.number(-3, 3)
    flows = []
    for k, x in enumerate(draft.items):
        flows.append(draft.variable(cost, 0, 4, integer=False))
        draft.row(k, None, {flows[-1]: 1, x[0]: -2}, 2)
    draft.row(None, 1.5, dict.fromkeys(flows, 1), 1.5)


@_shape
def linking(draft: Draft) -> None:
    """One variable buys capacity in every block."""
    any_binary(draft)
    dice = draft.dice
    j = draft.variable(dice.number(1, 6), 0, dice.number(1, 2), dice.number(0, 3) > 0)
    gain = dice.number(1, 2)
    for row in draft.rows[: len(draft.items)]:
        row.terms[j] = -gain
    if dice.number(0, 1):
        draft.master_rows[-1].terms[j] = 1


def _master_variable(draft: Draft, lower: int | None, upper: int | None, integer: bool) -> int:
    any_binary(draft)
    j = draft.variable(draft.dice.number(-4, 9), lower, upper, integer)
    draft.master_rows[-1].terms[j] = draft.dice.choice(-2, -1, 1, 2)
    return j


@_shape
def master_integer(draft: Draft) -> None:
    _master_variable(draft, 0, draft.dice.number(1, 3), True)


@_shape
def master_continuous(draft: Draft) -> None:
    _master_variable(draft, 0, draft.dice.number(1, 3), False)


@_shape
def master_negative(draft: Draft) -> None:
    _master_variable(draft, -2, draft.dice.number(0, 1), draft.dice.choice(True, False))


@_shape
def master_fixed(draft: Draft) -> None:
    value = draft.dice.choice(-2, 1, 3)
    j = _master_variable(draft, value, value, draft.dice.choice(True, False))
    row = draft.master_rows[-1]
    row.lower, row.upper = (None if side is None else side + value * row.terms[j] for side in (row.lower, row.upper))


@_shape
def master_free(draft: Draft) -> None:
    """A free variable that a master row alone holds in place."""
    any_binary(draft)
    j = draft.variable(draft.dice.number(1, 3), None, None, draft.dice.choice(True, False))
    terms = draft.totals(draft.classes[0], draft.dice.numbers(-3, 3, len(draft.items[0])))
    draft.row(None, -7, terms | {j: 2}, None)


@_shape
def loose_rows(draft: Draft) -> None:
    """Master rows that touch one block, no block or no variable, a free row, and a variable in no row."""
    any_binary(draft)
    terms = draft.totals([0], draft.dice.numbers(1, 3, len(draft.items[0])))
    draft.row(None, None, terms, draft.activity(terms) + 1)
    draft.row(None, 1, {draft.variable(2, 0, 2): 2}, None)
    draft.row(None, -1, {}, 0)
    draft.row(None, None, terms, None)
    draft.variable(draft.dice.number(-2, 2))


def _rays(draft: Draft) -> list[int]:
    """Two variables for each block that can grow together without end, at a profit."""
    any_binary(draft)
    integer = draft.dice.choice(True, False)
    slope = draft.dice.number(1, 3)
    growing = []
    for k, x in enumerate(draft.items):
        growing.append(draft.variable(-4, 0, None, integer))
        draft.row(k, None, {growing[-1]: 2, draft.variable(1, 0, None, integer): -slope, x[0]: -1}, 0)
    return growing


@_shape
def rays(draft: Draft) -> None:
    """Unbounded blocks in a bounded model."""
    draft.row(None, None, dict.fromkeys(_rays(draft), 2), draft.dice.number(3, 9))


@_shape
def unbounded(draft: Draft) -> None:
    if draft.dice.number(0, 1):
        _rays(draft)
    else:
        any_binary(draft)
        draft.row(None, 0, {draft.variable(-1, 0, None, draft.dice.choice(True, False)): 1}, None)


@_shape
def infeasible(draft: Draft) -> None:
    """By the master rows, or by parity, which only branching reveals."""
    any_binary(draft)
    even = draft.totals(range(len(draft.items)), [2 * (i < 2) for i in range(len(draft.items[0]))])
    side = draft.dice.choice(1, 3, 3, 100)
    draft.row(None, side, even, side)


@_shape
def infeasible_block(draft: Draft) -> None:
    """The blocks of one class have fractional points only."""
    any_binary(draft)
    for k in draft.classes[-1]:
        draft.row(k, 1, dict.fromkeys(draft.items[k], 2), 1)


@_shape
def maximize(draft: Draft) -> None:
    any_binary(draft)
    _scale_costs(draft, -1)
    draft.maximize = True
    draft.constant = draft.dice.choice(0, 7, -2.5)


@_shape
def constant(draft: Draft) -> None:
    any_binary(draft)
    draft.constant = draft.dice.choice(0.5, -100, 1000.25, 1e6)


def _scale_costs(draft: Draft, factor: float) -> None:
    for variable in draft.variables:
        variable.cost *= factor


@_shape
def huge_costs(draft: Draft) -> None:
    """Costs of a million and above, which differ in their last digits too."""
    any_binary(draft)
    _scale_costs(draft, draft.dice.choice(10**5, 10**6, 10**7))
    for blocks in draft.classes:
        for j, extra in draft.totals(blocks, draft.dice.numbers(0, 9, len(draft.items[0]))).items():
            draft.variables[j].cost += extra


@_shape
def tiny_costs(draft: Draft) -> None:
    any_binary(draft)
    _scale_costs(draft, draft.dice.choice(1e-3, 1e-5, 1e-7))


@_shape
def zero_costs(draft: Draft) -> None:
    assignment(draft, draft.dice.choice([3], [2, 1], [1, 1, 1]), draft.dice.size(5, 7, step=2), "=")
    _scale_costs(draft, 0)


@_shape
def bad_scaling(draft: Draft) -> None:
    """Rows multiplied by powers of ten, and some negated."""
    any_binary(draft)
    count = len(draft.rows)
    for row, power, sign in zip(draft.rows, draft.dice.numbers(-3, 4, count), draft.dice.order(count), strict=True):
        factor = 10.0**power * (-1) ** sign
        sides = [None if side is None else side * factor for side in (row.lower, row.upper)]
        row.lower, row.upper = sides if factor > 0 else sides[::-1]
        row.terms = {j: a * factor for j, a in row.terms.items()}


@_shape
def ranged(draft: Draft) -> None:
    any_binary(draft)
    width = draft.dice.number(8, 12)
    for row in draft.rows:
        if row.upper is None:
            row.upper = 2
        elif row.lower is None:
            row.lower = row.upper - width


@_shape
def odd_knapsack(draft: Draft) -> None:
    """Knapsacks with zero capacity, negative or fractional weights, lower bounds, or fixed items."""
    dice = draft.dice
    selection(draft, dice.choice([2, 1], [1, 1, 1]), dice.size(4, 5))
    oddity = dice.choice("zero", "negative", "fractional", "lower", "fixed")
    for k in draft.classes[-1 if oddity in ("zero", "lower", "fixed") else 0]:
        row = draft.rows[k]
        first = draft.items[k][0]
        if oddity == "zero":
            row.terms = {j: a for j, a in row.terms.items() if a > 0}
        elif oddity == "negative":
            row.terms[first] = -3
        elif oddity == "fractional":
            row.terms = {j: a * 0.37 + 0.125 for j, a in row.terms.items()}
        else:
            draft.variables[first].lower, draft.variables[first].upper = 1, 1 if oddity == "fixed" else 2
            draft.master_rows[0].upper = 2


@_shape
def pure_lp(draft: Draft) -> None:
    any_binary(draft)
    for variable in draft.variables:
        variable.integer = False


@_shape
def one_block(draft: Draft) -> None:
    selection(draft, [1], draft.dice.size(5, 7))


@_shape
def no_master(draft: Draft) -> None:
    selection(draft, draft.dice.choice([2], [1, 1]), draft.dice.size(3, 4))
    del draft.rows[len(draft.items) :]


@_shape
def no_blocks(draft: Draft) -> None:
    selection(draft, [1, 1], draft.dice.size(3, 4))
    for row in draft.rows:
        row.block = None


@_shape
def empty(draft: Draft) -> None:
    """No variables, or no rows."""
    draft.constant = draft.dice.number(-1, 1)
    for cost in draft.dice.numbers(-2, 2, draft.dice.choice(0, 0, 2)):
        draft.variable(cost)
    if draft.dice.number(0, 2) == 0:
        draft.row(None, draft.dice.number(0, 1), {}, None)


@_shape
def duplicate_names(draft: Draft) -> None:
    any_binary(draft)
    count = len(draft.variables) + len(draft.rows)
    draft.names = [("", "x", "x", "x0", "r1")[i] for i in draft.dice.numbers(0, 4, count)]


SHAPES = tuple(_BUILDERS)
"""The names of all shapes."""
