"""Other ways to write the same model. They make the numbers awkward, and the clean model's optimum carries over."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from decimal import Decimal
from random import Random

from .program import INF, Number, Program, Row, Variable
from .variations import groups

PERTURBATIONS: dict[str, Callable[[Program, Random], None]] = {}
"""Several are applied in this order."""
_SHARES = (0, 0.3, 1)


def _perturbation(change: Callable[[Program, Random], None]) -> Callable[[Program, Random], None]:
    PERTURBATIONS[change.__name__.replace("_", "-")] = change
    return change


def _substitute(program: Program, changes: Iterable[tuple[list[Variable], Number, Number]]) -> None:
    """Replace each variable of a group by `scale * new + shift`."""
    position = {id(variable): j for j, variable in enumerate(program.variables)}
    maps = {position[id(variable)]: (scale, shift) for group, scale, shift in changes for variable in group}
    for j, (scale, shift) in maps.items():
        variable = program.variables[j]
        bounds = (Decimal(bound - shift) / scale for bound in (variable.lower, variable.upper))
        variable.lower, variable.upper = sorted(bounds)
        program.constant += variable.cost * shift
        variable.cost *= scale
        variable.shift += variable.scale * shift
        variable.scale *= scale
    for row in program.rows:
        for j in row.terms.keys() & maps.keys():
            scale, shift = maps[j]
            row.lower -= row.terms[j] * shift
            row.upper -= row.terms[j] * shift
            row.terms[j] *= scale


def _scale_row(row: Row, factor: Number) -> None:
    row.lower, row.upper = sorted((row.lower * factor, row.upper * factor))
    row.terms = {j: a * factor for j, a in row.terms.items()}


def _scale_rows(program: Program, random: Random, powers: range) -> None:
    for group in groups(program.rows, random, _SHARES):
        factor = Decimal(10) ** random.choice(powers) * random.choice([1, 1, -1, Decimal("0.7")])
        for row in group:
            _scale_row(row, factor)


def _scale_costs(program: Program, factor: Number) -> None:
    program.constant *= factor
    for variable in program.variables:
        variable.cost *= factor


def applies(name: str, program: Program, bounded: bool) -> bool:
    """Whether a perturbation changes a model, and keeps its optimum."""
    if name == "big-m":
        return any(row.switch is not None for row in program.rows)
    if name == "huge-bounds":
        return bounded and any(variable.upper - variable.lower == INF for variable in program.variables)
    return name != "rescaled" or not all(variable.integer for variable in program.variables)


@_perturbation
def big_m(program: Program, random: Random) -> None:
    size = 10 ** random.randint(6, 9)
    for group in groups([row for row in program.rows if row.switch is not None], random, (0, 1, 1)):
        for row in group:
            row.terms[row.switch] = -size


@_perturbation
def huge_bounds(program: Program, random: Random) -> None:
    size = 10 ** random.choice([6, 9, 12, 15])
    for variable in program.variables:
        variable.lower = max(variable.lower, -size)
        variable.upper = min(variable.upper, size)


@_perturbation
def bounds_as_rows(program: Program, random: Random) -> None:
    """A variable becomes free. If the row goes to the master, its block may be unbounded."""
    position = {id(variable): j for j, variable in enumerate(program.variables)}
    bounded = [variable for variable in program.variables if variable.lower > -INF]
    for group in groups(bounded, random, (0, 0, 0.05)):
        in_master = random.random() < 0.4
        for variable in group:
            block = None if in_master else variable.block
            program.row(block, variable.lower, {position[id(variable)]: 1}, variable.upper)
            variable.lower = -INF
            variable.upper = INF


@_perturbation
def decimal_data(program: Program, random: Random) -> None:
    """Demands, capacities and weights in a unit that floating point cannot hold, which blurs exact fits."""
    unit = Decimal(random.choice(["0.1", "0.01", "0.3", "0.7", "1.1", "0.37", "1234.567", "100000.1"]))
    _scale_costs(program, unit)
    for row in program.rows:
        _scale_row(row, unit)
        row.terms |= {j: a / unit for j, a in row.terms.items() if not program.variables[j].integer}
    for variable in program.variables:
        if not variable.integer:
            variable.cost /= unit
            variable.lower *= unit
            variable.upper *= unit
            variable.scale /= unit


@_perturbation
def mirrored(program: Program, random: Random) -> None:
    """Negated, or complemented if the variable is a binary."""
    chosen = groups(program.variables, random, _SHARES)
    _substitute(program, [(group, -1, random.randint(0, 1)) for group in chosen])


@_perturbation
def shifted(program: Program, random: Random) -> None:
    whole = [1, -1, 3, -7, 1000]
    real = [*whole, Decimal("0.1"), Decimal("-2.7"), -(10**5)]
    chosen = groups(program.variables, random, _SHARES)
    _substitute(
        program, [(group, 1, random.choice(whole if any(v.integer for v in group) else real)) for group in chosen]
    )


@_perturbation
def rescaled(program: Program, random: Random) -> None:
    scales = ["1e-4", "0.01", "0.1", "0.5", "2.5", "10", "1000"]
    common = Decimal(random.choice(scales)) if random.random() < 0.5 else None
    chosen = groups([variable for variable in program.variables if not variable.integer], random, (0, 0.3, 1, 1))
    _substitute(program, [(group, common or Decimal(random.choice(scales)), 0) for group in chosen])


@_perturbation
def rows_scaled_up(program: Program, random: Random) -> None:
    _scale_rows(program, random, range(random.choice([0, 6, 9]), 10))


@_perturbation
def rows_scaled_down(program: Program, random: Random) -> None:
    _scale_rows(program, random, range(random.choice([-9, -6, -3]), 0))


@_perturbation
def costs_scaled(program: Program, random: Random) -> None:
    _scale_costs(program, Decimal(10) ** random.choice([-6, -3, 3, 7]))


@_perturbation
def maximised(program: Program, random: Random) -> None:
    _scale_costs(program, -1)
    program.maximize = True
    program.constant += random.choice([0, 7, Decimal("-2.5"), 10**6])
