"""Feasible models with knapsack blocks whose masters tend to be fractional."""

from __future__ import annotations

from collections.abc import Sequence

from .draft import Draft


def assignment(draft: Draft, copies: Sequence[int], items: int, sense: str, most: int = 1) -> None:
    """Items with demands up to `most` go into classes of bins: exactly ("="), at least (">=") or at most ("<=").

    A bin has a setup cost, and may have overtime. The LP pays for both by the fraction, which leaves a gap.
    """
    dice = draft.dice
    count = sum(copies)
    demands = dice.numbers(1, most, items) if most == 1 else dice.numbers(2, most + count - 1, items)
    units = [item for item in range(items) for _ in range(demands[item])]
    planted = [[units[k::count].count(item) for item in range(items)] for k in range(count)]
    sizes = dice.numbers(dice.choice(3, 6, 7), 8, items)
    overtime = dice.choice(0, 2, 3)
    for size in copies:
        blocks = list(range(len(draft.items), len(draft.items) + size))
        weights = [a + b for a, b in zip(sizes, dice.numbers(0, 1, items), strict=True)]
        loads = [sum(w * x for w, x in zip(weights, load, strict=True)) for load in planted]
        capacity = max(*loads, *weights) + dice.number(0, 1)
        costs = dice.numbers(0, 4, items)
        setup = dice.number(14, 22)
        extra = dice.number(2, 6)
        if sense == "<=":
            costs = [-cost - 3 * weight for cost, weight in zip(costs, weights, strict=True)]
        draft.classes.append(blocks)
        for k in blocks:
            x = [draft.variable(cost, 0, most, planted=value) for cost, value in zip(costs, planted[k], strict=True)]
            terms: dict[int, float] = dict(zip(x, weights, strict=True))
            terms[draft.variable(setup, planted=1)] = overtime - capacity
            if overtime:
                terms[draft.variable(extra, planted=1)] = -overtime
            draft.items.append(x)
            draft.row(k, None, terms, 0)
    for item, demand in enumerate(demands):
        total = {x[item]: 1 for x in draft.items}
        draft.row(None, None if sense == "<=" else demand, total, None if sense == ">=" else demand)


def budgets(draft: Draft, count: int) -> None:
    """Knapsack rows in the master that treat the blocks of a class alike. Zero must be a solution."""
    for _ in range(count):
        terms: dict[int, float] = {}
        for blocks in draft.classes:
            terms |= draft.totals(blocks, draft.dice.numbers(3, 9, len(draft.items[0])))
        draft.row(None, None, terms, draft.activity(terms) * draft.dice.number(5, 8) // 10)


def selection(draft: Draft, copies: Sequence[int], items: int, most: int = 1) -> None:
    """Profitable items in bins, within a budget."""
    assignment(draft, copies, items, "<=", most)
    budgets(draft, 1)


def any_binary(draft: Draft, copies: Sequence[int] | None = None) -> None:
    """One of the families over binary variables."""
    dice = draft.dice
    copies = copies or dice.choice([3], [2, 1], [1, 1, 1])
    sense = dice.choice("=", ">=", "<=", "<=")
    items = dice.size(5, 5)
    if sense == "<=":
        selection(draft, copies, items)
    else:
        assignment(draft, copies, items, sense)
