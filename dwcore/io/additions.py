"""Collect the rows and binaries that stand for logical constraints, and build the model that has them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.added import AddedParts, Gates, Parts
from ..model.arrays import Floats, starts
from ..model.logic import Logic
from ..model.problem import Model
from ..runtime.limits import Limits
from .logic_blocks import outline
from .rows import RowCollector
from .size import check_size

Terms = Mapping[int, float]


class _Binary(NamedTuple):
    name: str
    part: int
    group: int
    threshold: float


class _Gate(NamedTuple):
    variable: int
    binaries: Sequence[int]
    lower: float
    upper: float


class Additions:
    """Whatever is added belongs to the constraint, and to the part, that was begun last."""

    def __init__(self, stated: Model, limits: Limits) -> None:
        self._stated = stated
        self._marker = _marker([*stated.variable_names, *stated.row_names])
        self._rows = RowCollector(stated.name, limits)
        self._row_parts: list[int] = []
        self._rewritten = RowCollector(stated.name, limits)
        self._rewritten_rows: list[int] = []
        self._binaries: list[_Binary] = []
        self._gates: list[_Gate] = []
        self._complements: list[tuple[int, int]] = []
        self._parts: list[tuple[int, Sequence[int]]] = []
        self._constraints: dict[str, str] = {}
        self._prefix = ""
        self._constraint = ""
        self._group = 0

    def begin_constraint(self, kind: str, name: str) -> None:
        self._prefix = f"{self._marker}{kind.split()[0]}.{name}"
        self._constraint = f"{kind} {name}"
        self._group += 1

    def begin_part(self, row: int | None, variables: Sequence[int]) -> None:
        """It will be in the block of this stated row, or else in that of these variables."""
        self._parts.append((-1 if row is None else row, variables))

    def binary(self, name: str, threshold: float) -> int:
        """A new one, which a point needs if the values that it gates exceed the threshold."""
        self._binaries.append(_Binary(f"{self._prefix}.{name}", len(self._parts) - 1, self._group, threshold))
        return len(self._stated.cost) + len(self._binaries) - 1

    def complement(self, switch: int) -> int:
        off = self.binary("off", math.inf)
        self.row("off", {switch: 1.0, off: 1.0}, 1.0, 1.0)
        self._complements.append((off, switch))
        return off

    def row(self, name: str, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> None:
        name = f"{self._prefix}.{name}"
        while name in self._constraints:
            name += "_"
        self._constraints[name] = self._constraint
        self._row_parts.append(len(self._parts) - 1)
        self._rows.add(name, terms, terms.values(), lower, upper)

    def rewrite(self, row: int, terms: Terms, upper: float) -> None:
        """Replace a stated row."""
        name = self._stated.row_names[row]
        self._constraints[name] = self._constraint
        self._rewritten_rows.append(row)
        self._rewritten.add(name, terms, terms.values(), -math.inf, upper)

    def gate(self, variable: int, binaries: Sequence[int], lower: float = -math.inf, upper: float = math.inf) -> None:
        """Note that rows hold a variable at 0, or in this range if one of these binaries is 1."""
        self._gates.append(_Gate(variable, binaries, lower, upper))

    def model(self, logic: Logic, lower: Floats, upper: Floats) -> Model:
        """`lower` and `upper` are the bounds of the user's variables."""
        stated, added = self._stated, len(self._binaries)
        widened = sparse.hstack((stated.matrix, sparse.csr_array((len(stated.row_names), added))))
        collectors = self._rows, self._rewritten
        stacked = sparse.csr_array(sparse.vstack((widened, *(rows.matrix(widened.shape[1]) for rows in collectors))))
        source = np.arange(len(stated.row_names) + len(self._rows.names))
        source[self._rewritten_rows] = len(source) + np.arange(len(self._rewritten_rows))
        model = stated._rebuilt(
            cost=np.append(stated.cost, np.zeros(added)),
            matrix=stacked[source],
            row_lower=np.concatenate((stated.row_lower, *(rows.lower for rows in collectors)))[source],
            row_upper=np.concatenate((stated.row_upper, *(rows.upper for rows in collectors)))[source],
            lower=np.append(lower, np.zeros(added)),
            upper=np.append(upper, np.ones(added)),
            integer=np.append(stated.integer, np.ones(added, bool)),
            variable_names=[*stated.variable_names, *(binary.name for binary in self._binaries)],
            row_names=[*stated.row_names, *self._rows.names],
        )
        check_size(model.matrix.nnz, model.name)
        model._stated = stated
        model._added = AddedParts(logic, self._marker, self._constraints, self._all_parts(logic), self._all_gates())
        return model

    def _all_parts(self, logic: Logic) -> Parts:
        return Parts(
            row=np.array([row for row, _ in self._parts], np.int64),
            variables=_incidence([variables for _, variables in self._parts], len(self._stated.cost)),
            of_row=np.array(self._row_parts, np.int64),
            of_binary=np.array([binary.part for binary in self._binaries], np.int64),
            outline=outline(self._stated, logic).matrix,
        )

    def _all_gates(self) -> Gates | None:
        if not self._binaries:
            return None
        return Gates(
            variable=np.array([gate.variable for gate in self._gates], np.int64),
            lower=np.array([gate.lower for gate in self._gates], float),
            upper=np.array([gate.upper for gate in self._gates], float),
            binaries=_incidence([gate.binaries for gate in self._gates], len(self._stated.cost) + len(self._binaries)),
            group=np.array([binary.group for binary in self._binaries]),
            threshold=np.array([binary.threshold for binary in self._binaries]),
            complements=np.array(self._complements, np.int64).reshape(-1, 2).T,
        )


def _marker(names: Sequence[str]) -> str:
    """The shortest run of tildes that no name holds."""
    text, marker = "\n".join(names), "~"
    while marker in text:
        marker += "~"
    return marker


def _incidence(rows: Sequence[Sequence[int]], width: int) -> sparse.csr_array:
    columns = np.array([column for row in rows for column in row], np.int64)
    return sparse.csr_array((np.ones(len(columns)), columns, starts(list(map(len, rows)))), shape=(len(rows), width))
