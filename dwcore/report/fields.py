"""The data that a solve returns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ..model.status import Status
from ..runtime.statistics import Statistics
from .deferred import Deferred
from .history import History

if TYPE_CHECKING:
    from ..master.columns import Batch
    from ..master.mastercuts import Mastercut
    from ..model.declared import Column
    from ..model.partition import Partition
    from ..model.problem import Model
    from ..model.reformulation import Reformulation
    from ..tree.solutions import FoundSolution
    from .duals import SolvedLp


@dataclass(frozen=True, kw_only=True)
class Conflict:
    """The rows, bounds and integralities that are listed have no solution, whatever else the model says."""

    rows: tuple[str, ...]
    lower: dict[str, float]
    upper: dict[str, float]
    """Bounds, by variable."""
    integers: tuple[str, ...]
    """The variables whose integrality is needed."""
    blocks: tuple[int, ...]
    """Those that take part, counted from 0: with their rows in `rows`, or else whole, as declared blocks do."""
    empty_block: int | None
    """The block that has no solution even without the master rows, if the conflict lies within one."""
    is_minimal: bool
    """Whether it is proven that there is a solution as soon as any one row, bound or integrality is dropped."""


@dataclass(frozen=True)
class RootSolution:
    """The last solution of the master LP at the root."""

    objective: float
    values: dict[str, float]
    """By variable. Identical blocks share their total evenly."""
    duals: dict[str, float]
    """By master row: the change of the objective for a unit more on its side."""


@dataclass(frozen=True)
class WeightedColumn:
    """A point or a ray of a block, and how much of it a solution takes."""

    weight: float
    values: dict[str, float]
    """The nonzeros, by variable."""
    payload: Any = None
    """In a declared block: the user's object for the column, or else the vertices of a `PathPricer`'s path."""
    is_ray: bool = False


_ByBlock = list[list[WeightedColumn]]


@dataclass(frozen=True, eq=False)
class FinalMaster:
    """The columns that the pool held at the end, and the cuts of the root."""

    problem: Reformulation
    columns: Batch
    cuts: tuple[Mastercut, ...]


class RootParts(NamedTuple):
    solution: RootSolution | None = None
    master: FinalMaster | None = None
    columns: _ByBlock | None = None


class LateRoot(ABC):
    """A root that the solve did without. It is solved when it is first read."""

    @abstractmethod
    def parts(self, seconds: float = math.inf) -> RootParts:
        """They are empty if that takes longer than this."""


@dataclass(frozen=True, kw_only=True)
class ResultFields:
    """The data of a `Result`, which its files, plots and summary are made from."""

    status: Status
    objective: float | None
    bound: float
    gap: float
    """The distance from the objective to the bound, as a share of the objective's magnitude."""
    root_bound: float
    nodes: int
    seconds: float
    method: str
    """"branch-and-price", "benders", or "compact" if the model was solved undecomposed."""
    decomposition: str
    """Which blocks were used, or why none were."""
    solution: dict[str, float] | None = field(repr=False)
    blocks: list[dict[str, float]] | None = field(repr=False)
    """The solution on the variables of each block, in the order of the decomposition."""
    columns: list[list[Column]] | None = field(default=None, repr=False)
    """For a declared model: the columns that the copies of each block take, without unused optional copies."""
    first_stage: dict[str, float] | None = field(default=None, repr=False)
    """For a model with two stages: the solution on the variables of the first."""
    scenario_costs: dict[str, float] | None = field(default=None, repr=False)
    """With it: each scenario's objective value; or, if none are stated, what each block adds to the objective."""
    root: RootSolution | None = field(repr=False)
    statistics: Statistics = field(repr=False)
    _model: Model | None = field(default=None, repr=False, compare=False)
    _partition: Partition | None = field(default=None, repr=False, compare=False)
    _master: FinalMaster | None = field(default=None, repr=False, compare=False)
    _late_root: LateRoot | None = field(default=None, repr=False, compare=False)
    _history: History = field(default_factory=History, repr=False, compare=False)
    _lp: SolvedLp | None = field(default=None, repr=False, compare=False)
    _solutions: Deferred[list[FoundSolution]] = field(default=Deferred(list), repr=False, compare=False)
    _weighted_columns: Deferred[_ByBlock | None] = field(default=Deferred(), repr=False, compare=False)
    _root_columns: Deferred[_ByBlock | None] = field(default=Deferred(), repr=False, compare=False)
    _conflict: Deferred[Conflict | None] = field(default=Deferred(), repr=False, compare=False)
    _ray: Deferred[dict[str, float] | None] = field(default=Deferred(), repr=False, compare=False)

    @property
    def conflict(self) -> Conflict | None:
        """For an infeasible model: a few of its conditions that have no solution, if a short search proves some."""
        return self._conflict.get()

    @property
    def ray(self) -> dict[str, float] | None:
        """For an unbounded model: the nonzeros of a direction in which the objective improves without end."""
        return self._ray.get()

    @property
    def solutions(self) -> list[FoundSolution]:
        """Up to 10 distinct solutions that the solve came across, best first. The first is `solution`."""
        return self._solutions.get()

    @property
    def weighted_columns(self) -> list[list[WeightedColumn]] | None:
        """For each block, the columns whose weighted sum is its part of the solution, heaviest first."""
        return self._weighted_columns.get()

    @property
    def root_columns(self) -> list[list[WeightedColumn]] | None:
        """The same for `root`, if that is the solution of a Dantzig-Wolfe master."""
        return self._late_root.parts().columns if self._late_root else self._root_columns.get()

    @property
    def duals(self) -> dict[str, float] | None:
        """For an LP that is solved to optimality, by row: the change of the objective for a unit more on its side."""
        solution = self._lp and self._lp.dual_solution
        return solution.duals if solution else None

    @property
    def reduced_costs(self) -> dict[str, float] | None:
        """With `duals`, by variable: its cost less its coefficients times the duals."""
        solution = self._lp and self._lp.dual_solution
        return solution.reduced_costs if solution else None


class _RootField:
    """Lets the field `root` be given as a `LateRoot`, and stay a field for all that `dataclasses` does with it."""

    def __get__(self, result: ResultFields | None, owner: type) -> Any:
        root = self if result is None else vars(result)["root"]
        return root.parts().solution if isinstance(root, LateRoot) else root

    def __set__(self, result: ResultFields, root: RootSolution | LateRoot | None) -> None:
        vars(result)["root"] = root


ResultFields.root = _RootField()  # type: ignore[assignment]
