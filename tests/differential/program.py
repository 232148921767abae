"""A model with its blocks in decimal numbers, as a file would hold it, so that changing and checking it is exact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

from scipy import sparse

import dwcore
from dwcore.model import tolerances

Number = int | Decimal
Point = Sequence[Decimal]
INF = Decimal("Infinity")


@dataclass
class Variable:
    cost: Number
    lower: Number
    upper: Number
    integer: bool
    block: int | None
    role: tuple
    """The same for the variables that correspond in identical blocks."""
    scale: Number = 1
    shift: Number = 0
    """The clean model's variable is `scale * this + shift`."""


@dataclass
class Row:
    lower: Number
    terms: dict[int, Number]
    upper: Number
    block: int | None
    role: tuple
    switch: int | None = None
    """A binary whose big-M may grow without adding a solution."""


@dataclass
class Program:
    variables: list[Variable] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    maximize: bool = False
    constant: Number = 0
    classes: list[int] = field(default_factory=list)
    """For each block, its class of identical blocks."""
    _added: Counter = field(default_factory=Counter)

    def variable(self, block: int | None, cost: Number, upper: Number = 1, integer: bool = True) -> int:
        self.variables.append(Variable(cost, 0, upper, integer, block, self._role("variable", block)))
        return len(self.variables) - 1

    def row(
        self, block: int | None, lower: Number, terms: Mapping[int, Number], upper: Number, switch: int | None = None
    ) -> None:
        if nonzero := {j: a for j, a in terms.items() if a}:
            self.rows.append(Row(lower, nonzero, upper, block, self._role("row", block), switch))

    def switch(self, block: int | None, variables: Iterable[int], binary: int, limit: Number) -> None:
        """The sum of the variables is at most `limit * binary`; the other rows must imply the limit itself."""
        self.row(block, -INF, dict.fromkeys(variables, 1) | {binary: -limit}, 0, switch=binary)

    def _role(self, kind: str, block: int | None) -> tuple:
        self._added[kind, block] += 1
        return -1 if block is None else self.classes[block], self._added[kind, block]

    def copy(self) -> Program:
        return replace(
            self,
            variables=[replace(variable) for variable in self.variables],
            rows=[replace(row, terms=dict(row.terms)) for row in self.rows],
            _added=Counter(self._added),
        )

    def from_clean(self, point: Point) -> Point:
        return [(x - variable.shift) / variable.scale for variable, x in zip(self.variables, point, strict=True)]

    def to_clean(self, point: Point) -> Point:
        return [variable.scale * x + variable.shift for variable, x in zip(self.variables, point, strict=True)]

    def objective(self, point: Point) -> Decimal:
        return sum((v.cost * x for v, x in zip(self.variables, point, strict=True)), Decimal(self.constant))

    def violation(self, point: Point, share: float = 1.0) -> str | None:
        """What a point violates by more than a share of the slack that the contract grants."""
        for j, (variable, x) in enumerate(zip(self.variables, point, strict=True)):
            if not x.is_finite() or (variable.integer and x != x.to_integral_value()):
                return f"x{j} = {float(x)!r} is not a value of its type"
            excess = max(variable.lower - x, x - variable.upper)
            if excess > 0 and excess > share * (tolerances.FEASIBILITY + tolerances.ROUNDOFF * abs(float(x))):
                return f"x{j} is {float(excess):.3g} outside its bounds"
        for i, row in enumerate(self.rows):
            activity = sum(a * point[j] for j, a in row.terms.items())
            excess = max(row.lower - activity, activity - row.upper)
            if excess > 0 and excess > share * self._slack(row, point):
                return f"r{i} is {float(excess):.3g} outside its sides"
        return None

    def _slack(self, row: Row, point: Point) -> float:
        sums = {True: 0.0, False: 0.0}
        for j, a in row.terms.items():
            sums[self.variables[j].integer] += abs(float(a * point[j]))
        largest = float(max(map(abs, row.terms.values())))
        return float(tolerances.row_slack(largest, sums[True], sums[False]))

    def model(self) -> dwcore.Model:
        values = [float(a) for row in self.rows for a in row.terms.values()]
        rows = [i for i, row in enumerate(self.rows) for _ in row.terms]
        columns = [j for row in self.rows for j in row.terms]
        return dwcore.Model(
            [float(variable.cost) for variable in self.variables],
            sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.variables))),
            [float(row.lower) for row in self.rows],
            [float(row.upper) for row in self.rows],
            lower=[float(variable.lower) for variable in self.variables],
            upper=[float(variable.upper) for variable in self.variables],
            integer=[variable.integer for variable in self.variables],
            maximize=self.maximize,
            constant=float(self.constant),
        )

    def blocks(self) -> list[list[str]]:
        """The names of each block's rows."""
        names = [[f"r{i}" for i, row in enumerate(self.rows) if row.block == k] for k in range(len(self.classes))]
        return [block for block in names if block]

    def write(self, stem: Path) -> None:
        """Write `stem.lp` and `stem.dec`."""
        costs = _expression({j: variable.cost for j, variable in enumerate(self.variables)})
        lines = ["Maximize" if self.maximize else "Minimize", f" obj: {costs} {float(self.constant):+}", "Subject To"]
        lines += [f" r{i}: {_constraint(row)}" for i, row in enumerate(self.rows)]
        lines += ["Bounds", *(f" {float(v.lower)} <= x{j} <= {float(v.upper)}" for j, v in enumerate(self.variables))]
        lines += ["General", *(f" x{j}" for j, variable in enumerate(self.variables) if variable.integer), "End", ""]
        stem.with_suffix(".lp").write_text("\n".join(lines))
        lines = ["PRESOLVED", "0", "NBLOCKS", str(len(self.blocks()))]
        for k, names in enumerate(self.blocks(), 1):
            lines += [f"BLOCK {k}", *names]
        lines += ["MASTERCONSS", *(f"r{i}" for i, row in enumerate(self.rows) if row.block is None), ""]
        stem.with_suffix(".dec").write_text("\n".join(lines))


def _expression(terms: Mapping[int, Number]) -> str:
    return " ".join(f"{float(a):+} x{j}" for j, a in terms.items())


def _constraint(row: Row) -> str:
    terms = _expression(row.terms)
    if row.lower == row.upper:
        return f"{terms} = {float(row.upper)}"
    if row.upper == INF:
        return f"{terms} >= {float(row.lower)}"
    return (
        f"{terms} <= {float(row.upper)}"
        if row.lower == -INF
        else f"{float(row.lower)} <= {terms} <= {float(row.upper)}"
    )
