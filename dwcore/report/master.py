"""The final master as a linear program in an LP file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import sparse

from ..io.display import plain
from ..master.terms import PackedCuts
from ..model.problem import Model
from .fields import FinalMaster

_WIDTH = 120
_FORBIDDEN = re.compile(r"[^A-Za-z0-9_.,#()]")
_MISREAD = re.compile(
    r"(?i)[^a-z_]|inf|nan|e\d|(min|max)(imi[sz]e|imum)?$"
    r"|(s\.?t\.?|subject|such|bounds?|free|gen(erals?)?|int(egers?)?|bin(ary|aries)?|semis?|sos|end)$"
)
"""Names that a reader of LP files may take for a number or a keyword."""


def master_text(master: FinalMaster | None, model: Model) -> str:
    """Without a master, the model stands for itself."""
    if master is None:
        return lp_text(model, ["The solve built no master. This is the LP relaxation of the model."])
    program = master_program(master)
    return lp_text(program, ["The restricted master. Its columns are:", *_legend(master, program.variable_names)])


def master_program(master: FinalMaster) -> Model:
    """Rows: the master's, the cuts, convexity. Variables: the columns, then the master's own. In the model's sense."""
    problem = master.problem
    batch = master.columns
    cuts = PackedCuts(master.problem, master.cuts)
    model = problem.model
    own = slice(problem.components, None)
    count = len(problem.master_members)
    points = sparse.csc_array((batch.value, batch.index, batch.indptr), shape=(len(problem.cost), batch.size))
    cut, variable, coefficient = cuts.master_terms()
    own_in_cuts = sparse.coo_array((coefficient, (cut, variable - problem.components)), shape=(len(cuts), count))
    shape = len(problem.blocks), batch.size + count
    matrix = [
        sparse.hstack([problem.matrix @ points, problem.matrix[:, own]]),
        sparse.hstack([sparse.coo_array(cuts.coefficients(batch)), own_in_cuts]),
        sparse.coo_array((1.0 - batch.ray, (batch.block, np.arange(batch.size))), shape=shape),
    ]
    copies = [block.copies for block in problem.blocks]
    kinds = np.where(batch.ray, "ray", "lambda").tolist()
    return Model(
        np.append(problem.cost @ points, problem.cost[own]) * model._sign,
        sparse.vstack(matrix),
        np.concatenate((problem.row_lower, cuts.lower, copies)),
        np.concatenate((problem.row_upper, cuts.upper, copies)),
        lower=np.append(np.zeros(batch.size), problem.lower[own]),
        upper=np.append(np.full(batch.size, np.inf), problem.upper[own]),
        maximize=model.maximize,
        constant=model.constant,
        variable_names=[
            *(f"{kinds[k]}_{block}_{k}" for k, block in enumerate(batch.block.tolist())),
            *(model.variable_names[j] for j in problem.master_members),
        ],
        row_names=[
            *problem.row_names,
            *(f"cut_{k}" for k in range(len(cuts))),
            *(f"convexity_{block.index}" for block in problem.blocks),
        ],
    )


def lp_text(model: Model, comments: Iterable[str]) -> str:
    """The LP relaxation, in the part of the format on which all readers agree."""
    # A variable fixed at 1 carries the objective's constant, and fills rows that have no entry.
    *names, one = _legal([*model.variable_names, "constant"])
    matrix = model.matrix
    rows = list(_one_sided(model))
    *row_names, objective = _legal([*(name for name, _, _ in rows), "objective"])
    fill = bool(model.constant or not names or not np.diff(matrix.indptr).all())
    costs = _terms(names, range(len(names)), model.cost.tolist()) + [f"{model.constant:+} {one}"] * fill
    lines = [f"\\ {comment}" for comment in comments]
    lines += ["Maximize" if model.maximize else "Minimize", *_wrapped(f" {objective}:", costs), "Subject To"]
    for name, (_, row, side) in zip(row_names, rows, strict=True):
        span = slice(*matrix.indptr[row : row + 2])
        terms = _terms(names, matrix.indices[span].tolist(), matrix.data[span].tolist()) or [f"0 {one}"]
        lines += _wrapped(f" {name}:", [*terms, side])
    bounds = zip(names, model.lower.tolist(), model.upper.tolist(), strict=True)
    lines += ["Bounds", *(f" {low} <= {name} <= {high:+}" for name, low, high in bounds if low or high < np.inf)]
    return "\n".join([*lines, *[f" {one} = 1"] * fill, "End\n"])


def _one_sided(model: Model) -> Iterator[tuple[str, int, str]]:
    """Name, row and side of each inequality or equation. A ranged row gives two, and a free row none."""
    sides = zip(model.row_names, model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(sides):
        if lower > -np.inf:
            yield name, row, f"{'=' if lower == upper else '>='} {lower}"
        if lower != upper < np.inf:
            yield f"{name}_upper" if lower > -np.inf else name, row, f"<= {upper}"


def _legend(master: FinalMaster, columns: Sequence[str]) -> Iterator[str]:
    batch = master.columns
    names = [plain(name) for block in master.problem.blocks for name in block.names]
    for k in range(batch.size):
        span = slice(*batch.indptr[k : k + 2])
        entries = zip(batch.index[span].tolist(), batch.value[span].tolist(), strict=True)
        yield from _wrapped(f"{columns[k]}:", [f"{names[j]}={value:.12g}" for j, value in entries] or ["all zero"])


def _terms(names: Sequence[str], variables: Iterable[int], values: Iterable[float]) -> list[str]:
    return [f"{value:+}".removesuffix(".0") + f" {names[j]}" for j, value in zip(variables, values, strict=True)]


def _wrapped(head: str, words: Iterable[str]) -> list[str]:
    lines = [head]
    for word in words:
        if len(lines[-1]) + len(word) >= _WIDTH:
            lines.append("  ")
        lines[-1] += f" {word}"
    return lines


def _legal(names: Iterable[str]) -> list[str]:
    """Unique names that the format allows, and the same ones where it does."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names):
        name = _FORBIDDEN.sub("_", given)[:200]
        name = f"_{name}" if _MISREAD.match(name) else name
        while name in taken:
            name += f"#{position}"
        taken[name] = None
    return list(taken)
