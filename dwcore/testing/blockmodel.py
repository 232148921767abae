"""A small model with its blocks, as plain data that prints as the Python that builds it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.decomposition import Decomposition
from ..model.problem import Model

Variable = tuple[float, float | None, float | None, bool]
Row = tuple[int | None, float | None, Mapping[int, float], float | None]


@dataclass(frozen=True, kw_only=True, repr=False)
class BlockModel:
    """A variable is (cost, lower, upper, integer), and a row is (block, lower, {variable: coefficient}, upper).

    None stands for no bound, and for the block of a master row. `names` are those of the variables, then of the rows.
    """

    shape: str = ""
    variables: Sequence[Variable]
    rows: Sequence[Row]
    maximize: bool = False
    constant: float = 0
    names: Sequence[str] | None = None

    @cached_property
    def model(self) -> Model:
        """The first argument of `dwcore.solve`."""
        count = len(self.variables)
        matrix = np.zeros((len(self.rows), count))
        for i, (_, _, terms, _) in enumerate(self.rows):
            matrix[i, list(terms)] = list(terms.values())
        return Model(
            [variable[0] for variable in self.variables],
            matrix,
            _limits(self.rows, 1, -math.inf),
            _limits(self.rows, 3, math.inf),
            lower=_limits(self.variables, 1, -math.inf),
            upper=_limits(self.variables, 2, math.inf),
            integer=[variable[3] for variable in self.variables],
            maximize=self.maximize,
            constant=self.constant,
            variable_names=None if self.names is None else self.names[:count],
            row_names=None if self.names is None else self.names[count:],
            name=self.shape or "model",
        )

    @cached_property
    def decomposition(self) -> Decomposition:
        """The second argument of `dwcore.solve`."""
        blocks = sorted({row[0] for row in self.rows if row[0] is not None})
        return Decomposition(constraints=[[i for i, row in enumerate(self.rows) if row[0] == k] for k in blocks])

    def __repr__(self) -> str:
        lines = []
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "variables":
                chunks = (", ".join(map(repr, value[j : j + 5])) for j in range(0, len(value), 5))
                lines += ["variables=[", *(f"    {chunk}," for chunk in chunks), "],"]
            elif field.name == "rows":
                lines += ["rows=[", *(f"    {row!r}," for row in value), "],"]
            elif value != field.default:
                lines.append(f"{field.name}={value!r},")
        return "\n    ".join(["BlockModel(", *lines]) + "\n)"


def block_model(model: Model, row_block: Ints, shape: str) -> BlockModel:
    """A model as plain data. A negative block is the master."""
    starts, columns, values = model.matrix.indptr, model.matrix.indices.tolist(), _numbers(model.matrix.data)
    terms = [dict(zip(columns[a:b], values[a:b], strict=True)) for a, b in pairwise(starts)]
    blocks = [None if block < 0 else block for block in row_block.tolist()]
    return BlockModel(
        shape=shape,
        variables=list(
            zip(*map(_numbers, (model.cost, model.lower, model.upper)), model.integer.tolist(), strict=True)
        ),
        rows=list(zip(blocks, _numbers(model.row_lower), terms, _numbers(model.row_upper), strict=True)),
        maximize=model.maximize,
        constant=model.constant,
        names=[*model.variable_names, *model.row_names],
    )


def _numbers(values: Floats) -> list:
    return [None if math.isinf(value) else int(value) if value.is_integer() else value for value in values.tolist()]


def _limits(records: Sequence[Variable] | Sequence[Row], place: int, missing: float) -> list:
    return [missing if record[place] is None else record[place] for record in records]
