"""A mixed-integer linear program as sparse arrays."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import tolerances
from .added import AddedParts
from .arrays import Bools, Floats, Ints
from .errors import InputError

_ARRAYS = ("cost", "lower", "upper", "integer", "row_lower", "row_upper", "matrix")
_ARGUMENTS = (*_ARRAYS, "maximize", "constant", "variable_names", "row_names", "name")


class Model:
    """Optimise `cost @ x + constant` subject to `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Scalars are broadcast. Missing names are generated and repeated ones get a suffix, so names are unique.
    `integer` marks the integer variables, and `maximize` turns the sense. `name` stands for the model in messages.
    The arguments are copied; treat the attributes as read-only.
    """

    _added = AddedParts()
    """What was added for indicators, SOS and semi-continuous variables; results leave it out."""
    _stated: Model | None = None
    """If anything was: the model to which `_added.logic` refers."""

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        maximize: bool = False,
        constant: float = 0.0,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        name: str = "model",
    ) -> None:
        self.name = name
        self.matrix: sparse.csr_array = _matrix(matrix, name)
        rows, variables = self.matrix.shape
        self.variable_names = _unique_names(variable_names, variables, "x", f"{name}: variable_names")
        self.row_names = _unique_names(row_names, rows, "r", f"{name}: row_names")
        self.cost = self._vector(cost, "cost", self.variable_names)
        self.lower = self._vector(lower, "lower", self.variable_names)
        self.upper = self._vector(upper, "upper", self.variable_names)
        self.integer: Bools = self._vector(integer, "integer", self.variable_names) != 0
        self.row_lower = self._vector(row_lower, "row_lower", self.row_names)
        self.row_upper = self._vector(row_upper, "row_upper", self.row_names)
        self.maximize = bool(maximize)
        self.constant = float(constant)
        self._require_finite()

    def __repr__(self) -> str:
        rows, variables = self.matrix.shape
        return f"<Model {self.name}: {rows} rows, {variables} variables ({int(self.integer.sum())} integer)>"

    @property
    def _sign(self) -> float:
        """Turns costs and duals from the model's sense into the solver's, which minimises, and back."""
        return -1.0 if self.maximize else 1.0

    @property
    def _minimised(self) -> Floats:
        """The costs in the solver's sense."""
        return -self.cost if self.maximize else self.cost

    def objective(self, x: Floats) -> float:
        """The objective value of a point, in the model's own sense."""
        return float(self.cost @ x) + self.constant

    def from_cost(self, cost: float) -> float:
        """The objective value for a cost in the solver's terms, which are minimised and have no constant."""
        return float((-cost if self.maximize else cost) + self.constant)

    def has_crossed_bounds(self) -> bool:
        """Whether some variable or row has no value between its bounds."""
        lower, upper = rounded_inwards(self.lower, self.upper, self.integer)
        return bool((lower > upper).any() or (self.row_lower > self.row_upper).any())

    def violation(self, x: Floats) -> str | None:
        """What a point violates, or None if it is feasible."""
        found = find_violation(self, x)
        if found is None:
            return None
        kind, index, value = found
        if kind == "row" and self.row_names[index] in self._added.constraints:
            return f"the {self._added.constraints[self.row_names[index]]} is violated"
        if kind == "row":
            sides = f"[{self.row_lower[index]:g}, {self.row_upper[index]:g}]"
            return f"row {self.row_names[index]} is {value:.10g}, outside {sides}"
        wanted = "an integer" if kind == "integer" else f"in [{self.lower[index]:g}, {self.upper[index]:g}]"
        return f"variable {self.variable_names[index]} is {value:.10g}, not {wanted}"

    def _with(self, **traits: Any) -> Self:
        """A copy that has these attributes, unchecked, and shares all others."""
        changed = copy.copy(self)
        vars(changed).update(traits)
        return changed

    def _rebuilt(self, **arguments: Any) -> Model:
        """A plain model of these arguments, and of this one's for the rest."""
        return Model(**{name: getattr(self, name) for name in _ARGUMENTS} | arguments)

    def _arrays_of(self, rows: Ints, variables: Ints) -> dict[str, Any]:
        """The vectors among the arguments, for some rows and variables."""
        sides = {"row_lower": self.row_lower[rows], "row_upper": self.row_upper[rows]}
        return sides | {name: getattr(self, name)[variables] for name in ("cost", "lower", "upper", "integer")}

    def _named(self, x: Floats) -> dict[str, float]:
        """A solution as the user sees it."""
        values = self._added.settled(x) + 0.0
        return self._added.own_variables(dict(zip(self.variable_names, values.tolist(), strict=True)))

    def _named_nonzeros(self, x: Floats) -> dict[str, float]:
        """The nonzeros of any vector, on the user's variables."""
        return self._added.own_variables({self.variable_names[j]: float(x[j]) for j in np.flatnonzero(x).tolist()})

    def _vector(self, values: ArrayLike, what: str, names: Sequence[str]) -> Floats:
        try:
            vector = np.array(np.broadcast_to(np.asarray(values, dtype=float), (len(names),)))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: {what} must be one number or {len(names)} numbers") from None
        if np.isnan(vector).any():
            raise InputError(f"{self.name}: {what} of {names[int(np.isnan(vector).argmax())]} is NaN")
        return np.where(np.abs(vector) >= tolerances.INFINITE, np.copysign(np.inf, vector), vector)

    def _require_finite(self) -> None:
        if not np.isfinite(self.constant):
            raise InputError(f"{self.name}: the objective constant is {self.constant}")
        for wrong, what, names in (
            (np.isinf(self.cost), "cost of {} is infinite", self.variable_names),
            (self.lower == np.inf, "lower bound of {} is +infinity", self.variable_names),
            (self.upper == -np.inf, "upper bound of {} is -infinity", self.variable_names),
            (self.row_lower == np.inf, "lower side of {} is +infinity", self.row_names),
            (self.row_upper == -np.inf, "upper side of {} is -infinity", self.row_names),
        ):
            if wrong.any():
                raise InputError(f"{self.name}: the {what.format(names[int(wrong.argmax())])}")
        wrong = ~(np.abs(self.matrix.data) < tolerances.INFINITE)
        if wrong.any():
            entry = int(wrong.argmax())
            row = self.row_names[int(np.searchsorted(self.matrix.indptr, entry, side="right")) - 1]
            variable = self.variable_names[self.matrix.indices[entry]]
            raise InputError(f"{self.name}: the coefficient of {variable} in row {row} is {self.matrix.data[entry]}")


def detached(model: Model) -> Model:
    """A copy with arrays of its own."""
    own = copy.copy(model)
    vars(own).update(vars(model))  # with what a subclass withholds from copies
    for trait in _ARRAYS:
        setattr(own, trait, getattr(model, trait).copy())
    return own


def without_costs(model: Model) -> Model:
    """The same constraints, for a search after any solution."""
    return model._with(cost=np.zeros(len(model.cost)))


def rounded_inwards(lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    """Bounds in which those of integer variables are integral."""
    lower = np.where(integer, np.ceil(lower - tolerances.INTEGRALITY), lower) + 0.0
    return lower, np.where(integer, np.floor(upper + tolerances.INTEGRALITY), upper)


def objective_step(cost: Floats, integer: Bools) -> float:
    """A number that divides the cost of every solution, or 0 if none is known."""
    if cost[~integer].any():
        return 0.0
    step, sizes = Fraction(0), np.unique(np.abs(cost))
    units = np.round(sizes * 10_000)
    if sizes.max(initial=0.0) < 1e7 and np.array_equal(units / 10_000, sizes):  # decimals need no search
        return int(np.gcd.reduce(units.astype(np.int64))) / 10_000
    for size in sizes.tolist():
        exact = Fraction(size).limit_denominator(10_000)
        if float(exact) != size:
            return 0.0
        common = math.lcm(step.denominator, exact.denominator)
        step = Fraction(math.gcd(int(step * common), int(exact * common)), common)
        if step.denominator > 10_000:
            return 0.0
    return float(step)


def find_violation(program: Any, x: Floats) -> tuple[str, int, float] | None:
    """The first ("bound" | "integer" | "row", index, value) that a point violates in a model or a block."""
    slack = tolerances.FEASIBILITY + tolerances.ROUNDOFF * np.abs(x)
    with np.errstate(invalid="ignore"):
        wrong = ~(np.isfinite(x) & (x >= program.lower - slack) & (x <= program.upper + slack))
    if wrong.any():
        return "bound", int(wrong.argmax()), float(x[wrong.argmax()])
    wrong = program.integer & (np.abs(x - np.round(x)) > tolerances.INTEGRALITY)
    if wrong.any():
        return "integer", int(wrong.argmax()), float(x[wrong.argmax()])
    activity = program.matrix @ x
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    if (excess > 0).any():
        wrong = excess > row_slacks(program.matrix, program.integer, np.abs(x))
        if wrong.any():
            return "row", int(wrong.argmax()), float(activity[wrong.argmax()])
    return None


def is_nearly_feasible(model: Model, x: Floats) -> bool:
    """Whether a point passes within the tolerances that MIP solvers commonly allow themselves."""
    slack = tolerances.FEASIBILITY
    activity = model.matrix @ x
    excess = np.maximum(model.row_lower - activity, activity - model.row_upper)
    rows = excess <= slack + tolerances.CANCELLATION * (abs(model.matrix) @ np.abs(x))
    integral = ~model.integer | (np.abs(x - np.round(x)) <= tolerances.INTEGRALITY)
    return bool(rows.all() and (integral & (x >= model.lower - slack) & (x <= model.upper + slack)).all())


def are_feasible(program: Any, points: Floats) -> Bools:
    """Which of some points, one to a row, `find_violation` passes."""
    activity = (program.matrix @ points.T).T
    inside = (points >= program.lower) & (points <= program.upper) & (~program.integer | (points == np.round(points)))
    feasible = (inside & np.isfinite(points)).all(axis=1)
    feasible &= ((activity >= program.row_lower) & (activity <= program.row_upper)).all(axis=1)
    for k in np.flatnonzero(~feasible):
        feasible[k] = find_violation(program, points[k]) is None
    return feasible


def row_slacks(matrix: sparse.csr_array, integer: Bools, magnitudes: Floats) -> Floats:
    """The `row_slack` of each row, at a point whose entries have these magnitudes."""
    rows = matrix.shape[0]
    row = np.repeat(np.arange(rows), np.diff(matrix.indptr))
    sizes = np.abs(matrix.data)
    terms, exact = sizes * magnitudes[matrix.indices], integer[matrix.indices]
    sums = np.bincount(row, terms * exact, rows), np.bincount(row, terms * ~exact, rows)
    return tolerances.row_slack(largest_entries(matrix), *sums)


def largest_entries(matrix: sparse.csr_array) -> Floats:
    """The largest magnitude in each row; 1 for an empty row."""
    largest, filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    if filled.any():
        largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return largest


def _matrix(matrix: Any, name: str) -> sparse.csr_array:
    try:
        result = sparse.csr_array(matrix if sparse.issparse(matrix) else np.asarray(matrix), dtype=float, copy=True)
        if result.ndim != 2:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{name}: the matrix must be a two-dimensional array of numbers, dense or sparse") from None
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def _unique_names(names: Sequence[str] | None, count: int, prefix: str, what: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{i}" for i in range(count))
    if len(names) != count:
        raise InputError(f"{what} has {len(names)} entries, but the matrix needs {count}")
    taken = set(names)
    if len(taken) == count and all(names):
        return tuple(map(str, names))
    result: dict[str, None] = {}
    for i, given in enumerate(names):
        name = str(given)
        if not given or name in result:
            name = f"{name}#{i}" if given else f"{prefix}{i}"
            while name in taken or name in result:
                name += "_"
        result[name] = None
    return tuple(result)
