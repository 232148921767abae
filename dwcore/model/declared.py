"""A master problem whose blocks have no rows, only a routine that finds their points."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import read_only, starts
from .block import Block
from .errors import InputError
from .problem import Model
from .reformulation import Reformulation
from .tolerances import INTEGRALITY

_MOST_COPIES = 1_000_000
"""A result has a column for each copy."""


@dataclass(frozen=True, eq=False)
class Column:
    """A point of a declared block, the cost that it has on top of its linear one, and the user's own object for it."""

    point: Any
    cost: float = 0.0
    payload: Any = None


@dataclass(frozen=True, eq=False)
class BlockDeclaration:
    components: Model
    """The components as the variables of a model whose rows are the master rows."""
    pricers: tuple[Any, ...]
    honours: Collection[str]
    copies: int
    optional: bool
    column_costs: str | None
    columns: list[Column] = field(default_factory=list)


class DeclaredModel:
    """Minimise over master rows `row_lower <= ... <= row_upper`, to which blocks and variables are added.

    `duals` may guess the rows' duals; a good guess speeds up the root.
    """

    def __init__(
        self,
        row_lower: ArrayLike,
        row_upper: ArrayLike = np.inf,
        *,
        row_names: Sequence[str] | None = None,
        duals: ArrayLike | None = None,
        constant: float = 0.0,
        name: str = "declared model",
    ) -> None:
        try:
            rows = sparse.csr_array((np.broadcast(row_lower, row_upper).size, 0))
        except ValueError:
            raise InputError(f"{name}: row_lower and row_upper must be numbers, or vectors of one length") from None
        self._rows = Model([], rows, row_lower, row_upper, row_names=row_names, constant=constant, name=name)
        self._duals = None if duals is None else self._rows._vector(duals, "duals", self._rows.row_names)
        if self._duals is not None and np.isinf(self._duals).any():
            raise InputError(f"{name}: duals must be finite")
        self._blocks: list[BlockDeclaration] = []
        self._variables: list[Model] = []
        self._links: list[list[tuple[int, int]]] = []

    def add_block(
        self,
        pricer: Callable[..., Any] | Any | Sequence[Any],
        matrix: Any,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: ArrayLike = True,
        copies: int = 1,
        optional: bool = False,
        column_costs: str | None = None,
        honours: Collection[str] = ("bounds",),
        columns: Iterable[Any] = (),
        names: Sequence[str] | None = None,
    ) -> int:
        """Add `copies` identical blocks, and return their index.

        `matrix` is master rows x components. `pricer` is a function from a `PricingProblem` to a `Priced`, a `Pricer`,
        or a list of these to try in turn; `honours` is for those that are functions. If the block is `optional`, a
        copy may stay at the zero point, which the pricer need not know. With `column_costs` "real" or "integer", each
        `Column` has a cost of its own, which plug-ins see as one more, last component. `columns` start the pool.
        """
        index = len(self._blocks)
        where = f"{self._rows.name}, block {index}"
        pricers = tuple(pricer) if isinstance(pricer, list | tuple) else (pricer,)
        if not pricers or any(isinstance(each, type) or not callable(getattr(each, "price", each)) for each in pricers):
            raise InputError(
                f"{where}: the pricer must be a function, a Pricer object or a list of these, not {pricer!r}"
            )
        if isinstance(copies, bool) or not isinstance(copies, Integral) or not 1 <= copies <= _MOST_COPIES:
            raise InputError(f"{where}: copies must be an integer from 1 to {_MOST_COPIES:,}, not {copies!r}")
        if column_costs not in (None, "real", "integer"):
            raise InputError(f'{where}: column_costs must be None, "real" or "integer", not {column_costs!r}')
        honours = (honours,) if isinstance(honours, str) else honours
        if not isinstance(honours, Collection) or any(ability not in ("bounds", "cuts") for ability in honours):
            raise InputError(f'{where}: honours must list some of "bounds" and "cuts", not {honours!r}')
        if not isinstance(columns, Iterable):
            raise InputError(f"{where}: columns must be a list of points or Columns, not {columns!r}")
        part = self._part(matrix, cost, lower, upper, integer, names, f"x{index}_", where)
        part.lower, part.upper = (
            np.where(part.integer, np.ceil(part.lower - INTEGRALITY), part.lower),
            np.where(part.integer, np.floor(part.upper + INTEGRALITY), part.upper),
        )
        if not len(part.cost) or not np.isfinite((part.upper - part.lower)[part.integer]).all():
            raise InputError(f"{where}: a block needs at least one component, and finite bounds on the integer ones")
        if optional and ((part.lower > 0) | (part.upper < 0)).any():
            raise InputError(f"{where}: the bounds of an optional block must allow the zero point")
        given = [column if isinstance(column, Column) else Column(column) for column in columns]
        self._blocks.append(
            BlockDeclaration(part, pricers, tuple(honours), int(copies), bool(optional), column_costs, given)
        )
        return index

    def add_variables(
        self,
        matrix: Any,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        names: Sequence[str] | None = None,
    ) -> None:
        """Add variables that stay in the master. `matrix` is master rows x variables."""
        prefix, where = f"y{len(self._variables)}_", f"{self._rows.name}, variables"
        self._variables.append(self._part(matrix, cost, lower, upper, integer, names, prefix, where))

    def add_link(self, components: Iterable[tuple[int, int]]) -> None:
        """Make some components one linking variable. Each is a block's index and its place among that block's.

        They must then be equal. Their costs and master coefficients add up, and their blocks must have one copy.
        """
        where = f"{self._rows.name}, link {len(self._links)}"
        try:
            pairs = [(operator.index(block), operator.index(place)) for block, place in components]
        except (TypeError, ValueError):
            raise InputError(f"{where}: components must be pairs of a block's index and a place in it") from None
        taken = {pair for link in self._links for pair in link}
        for block, place in pairs:
            if not (0 <= block < len(self._blocks) and 0 <= place < len(self._blocks[block].components.cost)):
                raise InputError(f"{where}: there is no component {place} of a block {block}")
            if self._blocks[block].copies > 1:
                raise InputError(f"{where}: block {block} has several copies; add each as a block of its own")
            if (block, place) in taken:
                raise InputError(f"{where}: component {place} of block {block} is linked twice")
            taken.add((block, place))
        if len(pairs) < 2:
            raise InputError(f"{where}: a link needs at least two components")
        self._links.append(pairs)

    def _part(
        self, matrix: Any, cost: Any, lower: Any, upper: Any, integer: Any, names: Any, prefix: str, where: str
    ) -> Model:
        part = Model(cost, matrix, lower=lower, upper=upper, integer=integer, variable_names=names, name=where)
        if len(part.row_names) != len(self._rows.row_names):
            raise InputError(
                f"{where}: the matrix has {len(part.row_names)} rows, but the master has {len(self._rows.row_names)}"
            )
        if names is None:
            part.variable_names = tuple(f"{prefix}{j}" for j in range(len(part.cost)))
        return part


def reformulate_declared(declared: DeclaredModel) -> Reformulation:
    """The reformulation, with a model whose variables are the sums over the copies."""
    rows, parts, integral = declared._rows, [], []
    if not declared._blocks and not declared._variables:
        raise InputError(f"{rows.name}: there is nothing to solve before add_block")
    for index, declaration in enumerate(declared._blocks):
        parts.append(declaration.components)
        integral.append(declaration.components.integer)
        if declaration.column_costs:
            nowhere = sparse.csr_array((len(rows.row_names), 1))
            parts.append(Model(1.0, nowhere, lower=-np.inf, variable_names=[f"cost{index}"]))
            integral.append(np.array([declaration.column_costs == "integer"]))
    offsets = starts([len(d.components.cost) + bool(d.column_costs) for d in declared._blocks]).tolist()
    parts += [rows, *declared._variables, _link_variables(declared)]
    cost, lower, upper, integer = (
        read_only(np.concatenate([getattr(part, trait) for part in parts]))
        for trait in ("cost", "lower", "upper", "integer")
    )
    own = np.arange(offsets[-1], len(cost))
    copies = np.append(np.repeat([d.copies for d in declared._blocks], np.diff(offsets)), np.ones(len(own)))
    ties, tie_names = _ties(declared, offsets, len(cost))
    model = Model(
        cost,
        sparse.vstack((sparse.hstack([part.matrix for part in parts]), ties)),
        np.append(rows.row_lower, np.zeros(len(tie_names))),
        np.append(rows.row_upper, np.zeros(len(tie_names))),
        lower=copies * lower,
        upper=copies * upper,
        integer=integer,
        constant=rows.constant,
        variable_names=[name for part in parts for name in part.variable_names],
        row_names=[*rows.row_names, *tie_names],
        name=rows.name,
    )
    blocks = []
    for index, declaration in enumerate(declared._blocks):
        span = slice(offsets[index], offsets[index + 1])
        no_rows = sparse.csr_array((0, span.stop - span.start)), np.empty(0), np.empty(0)
        traits = model.variable_names[span], cost[span], lower[span], upper[span], integer[span]
        blocks.append(Block(index, declaration.copies, range(span.start, span.stop), *traits, *no_rows, declared=True))
    return Reformulation(
        model=model,
        blocks=tuple(blocks),
        matrix=model.matrix,
        row_lower=read_only(model.row_lower),
        row_upper=read_only(model.row_upper),
        row_names=model.row_names,
        cost=cost,
        lower=lower,
        upper=upper,
        integer=integer,
        members=tuple(np.broadcast_to(np.array(block.variables), (block.copies, block.size)) for block in blocks),
        master_members=own,
        _integral=np.concatenate([*integral, integer[own]]),
    )


def _link_variables(declared: DeclaredModel) -> Model:
    """A variable of the master for each link, within the bounds of all its components."""
    members = [[(declared._blocks[block].components, j) for block, j in link] for link in declared._links]
    return Model(
        0.0,
        sparse.csr_array((len(declared._rows.row_names), len(members))),
        lower=[max(part.lower[j] for part, j in link) for link in members],
        upper=[min(part.upper[j] for part, j in link) for link in members],
        integer=[any(part.integer[j] for part, j in link) for link in members],
        variable_names=[f"link{k}" for k in range(len(members))],
    )


def _ties(declared: DeclaredModel, offsets: list[int], width: int) -> tuple[sparse.csr_array, list[str]]:
    """The rows that hold each linked component equal to its link, and their names. Links are the last variables."""
    first = width - len(declared._links)
    ties = [(k, block, j) for k, link in enumerate(declared._links) for block, j in link]
    columns = np.array([(offsets[block] + j, first + k) for k, block, j in ties], dtype=np.int64).ravel()
    entries = np.tile([1.0, -1.0], len(ties)), columns, 2 * np.arange(len(ties) + 1)
    return sparse.csr_array(entries, shape=(len(ties), width)), [f"link{k}_{block}_{j}" for k, block, j in ties]
