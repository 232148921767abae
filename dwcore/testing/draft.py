"""The random numbers and the half-built model from which the shapes are made."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from .blockmodel import BlockModel

T = TypeVar("T")


class Dice:
    """Seeded numbers, in sizes that a shrinker can cut.

    Hypothesis favours zeros and repeats, which give integral masters. So it chooses only the seed and, through `cap`,
    a limit for each size. Every call has its own stream, so a smaller size keeps the first numbers of the larger one.
    """

    def __init__(self, seed: int, cap: Callable[[], int]) -> None:
        self._seeds = random.Random(seed)
        self._cap = cap

    def size(self, low: int, high: int, step: int = 1) -> int:
        return min(self.choice(*range(low, high + 1, step)), self._cap())

    def number(self, low: int, high: int) -> int:
        return self.numbers(low, high, 1)[0]

    def numbers(self, low: int, high: int, count: int) -> list[int]:
        stream = random.Random(self._seeds.random())
        return [low + int(stream.random() * (high - low + 1)) for _ in range(count)]

    def choice(self, *options: T) -> T:
        return options[self.number(0, len(options) - 1)]

    def order(self, count: int) -> list[int]:
        return sorted(range(count), key=self.numbers(0, 10**6, count).__getitem__)


@dataclass
class Variable:
    cost: float
    lower: float | None
    upper: float | None
    integer: bool
    planted: float
    """Its value in a solution that keeps the model feasible."""


@dataclass
class Row:
    block: int | None
    lower: float | None
    terms: dict[int, float]
    upper: float | None


@dataclass
class Draft:
    dice: Dice
    variables: list[Variable] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    classes: list[list[int]] = field(default_factory=list)
    """The blocks of each class."""
    items: list[list[int]] = field(default_factory=list)
    """For each block, its variable for each item. Row k is the knapsack of block k."""
    maximize: bool = False
    constant: float = 0
    names: list[str] | None = None

    @property
    def master_rows(self) -> list[Row]:
        return [row for row in self.rows if row.block is None]

    def variable(
        self, cost: float, lower: float | None = 0, upper: float | None = 1, integer: bool = True, planted: float = 0
    ) -> int:
        self.variables.append(Variable(cost, lower, upper, integer, planted))
        return len(self.variables) - 1

    def activity(self, terms: Mapping[int, float]) -> float:
        return sum(a * self.variables[j].planted for j, a in terms.items())

    def row(self, block: int | None, lower: float | None, terms: Mapping[int, float], upper: float | None) -> None:
        self.rows.append(Row(block, lower, dict(terms), upper))

    def totals(self, blocks: Iterable[int], weights: Sequence[float]) -> dict[int, float]:
        """Terms that weigh the items alike in all of some blocks."""
        return {j: a for k in blocks for j, a in zip(self.items[k], weights, strict=True) if a}

    def finish(self, shape: str, shuffle: bool) -> BlockModel:
        columns, rows = (self.dice.order(n) if shuffle else range(n) for n in (len(self.variables), len(self.rows)))
        place = {j: position for position, j in enumerate(columns)}
        return BlockModel(
            shape=shape,
            variables=[(v.cost, v.lower, v.upper, v.integer) for v in map(self.variables.__getitem__, columns)],
            rows=[
                (row.block, row.lower, dict(sorted((place[j], a) for j, a in row.terms.items() if a)), row.upper)
                for row in map(self.rows.__getitem__, rows)
            ],
            maximize=self.maximize,
            constant=self.constant,
            names=self.names,
        )
