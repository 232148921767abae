"""Steps away from a family's shape that change the optimum. The numbers stay tame, so the oracle solves the result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from random import Random
from typing import TypeVar

from .program import INF, Program, Row, Variable

Member = TypeVar("Member", Variable, Row)
VARIATIONS: dict[str, Callable[[Program, Random], None]] = {}


def _variation(change: Callable[[Program, Random], None]) -> Callable[[Program, Random], None]:
    VARIATIONS[change.__name__.replace("_", "-")] = change
    return change


def groups(members: Sequence[Member], random: Random, shares: Sequence[float] = (0, 0, 0.1)) -> list[list[Member]]:
    """At least one group of variables or rows to be changed alike. Mostly, identical blocks stay identical."""
    by_role = random.random() < 0.85
    found: dict[object, list[Member]] = {}
    for position, member in enumerate(members):
        found.setdefault(member.role if by_role else position, []).append(member)
    count = max(1, round(random.choice(shares) * len(found)))
    return random.sample(list(found.values()), min(count, len(found)))


def _some_variables(program: Program, random: Random) -> list[Variable]:
    return [variable for group in groups(program.variables, random) for variable in group]


def _forget_switches(program: Program) -> None:
    """With wider bounds or a continuous switch, a larger big-M would be another model."""
    for row in program.rows:
        row.switch = None


def _block_rows(program: Program) -> list[Row]:
    """The longest inequality of each block, or else its longest row."""
    blocks = ([row for row in program.rows if row.block == k] for k in range(len(program.classes)))
    return [max(rows, key=lambda row: (row.lower != row.upper, len(row.terms))) for rows in blocks]


@_variation
def other_type(program: Program, random: Random) -> None:
    for variable in _some_variables(program, random):
        variable.integer = not variable.integer
    for row in program.rows:
        if row.switch is not None and not program.variables[row.switch].integer:
            row.switch = None


@_variation
def free(program: Program, random: Random) -> None:
    upper_too = random.random() < 0.5
    for variable in groups(program.variables, random)[0]:
        variable.lower = -INF
        variable.upper = INF if upper_too else variable.upper
    _forget_switches(program)


@_variation
def no_upper_bound(program: Program, random: Random) -> None:
    for variable in _some_variables(program, random):
        variable.upper = INF
    _forget_switches(program)


@_variation
def fixed(program: Program, random: Random) -> None:
    for number, group in enumerate(groups(program.variables, random)):
        value = random.randint(0, 1) if number == 0 else 0
        for variable in group:
            variable.lower = variable.upper = value


@_variation
def negative_bound(program: Program, random: Random) -> None:
    lower = random.choice([-1, -2, -3, Decimal("-0.5"), Decimal("-1.5")])
    for variable in _some_variables(program, random):
        variable.lower = lower
    _forget_switches(program)


@_variation
def fractional_bound(program: Program, random: Random) -> None:
    """On an integer variable too, where it must be rounded."""
    cut = Decimal(random.choice(["0.1", "0.5", "0.7"]))
    for variable in _some_variables(program, random):
        variable.upper = min(variable.upper, 9) - cut


@_variation
def wide_costs(program: Program, random: Random) -> None:
    """From 1e-6 to 1e9 in one model."""
    for number, group in enumerate(groups(program.variables, random, (0.1, 0.3))):
        cost = random.choice([Decimal("1e-6"), Decimal("3e-5"), Decimal("1e-3"), 10**4, 10**6, 10**9])
        cost = (10**9, Decimal("1e-6"), cost)[min(number, 2)]
        for variable in group:
            variable.cost = -cost if variable.cost < 0 and cost < 1 else cost


@_variation
def decimal_costs(program: Program, random: Random) -> None:
    for group in groups(program.variables, random, (0, 1)):
        extra = Decimal(random.randint(1, 999)) / 1000
        for variable in group:
            variable.cost += extra


@_variation
def linking(program: Program, random: Random) -> None:
    """One variable enters a row of every block."""
    j = program.variable(None, random.randint(1, 15), random.randint(1, 3), random.random() < 0.7)
    gain = random.randint(1, 3)
    for row in _block_rows(program):
        row.terms[j] = -gain
    _forget_switches(program)


@_variation
def master_variable(program: Program, random: Random) -> None:
    j = program.variable(None, random.randint(-5, 15), random.randint(1, 3), random.random() < 0.5)
    program.variables[j].lower = random.choice([0, 0, -2])
    rows = [row for row in program.rows if row.block is None]
    for row in random.sample(rows, min(len(rows), 3)):
        row.terms[j] = random.choice([-2, -1, 1, 2])
    _forget_switches(program)


@_variation
def indicator(program: Program, random: Random) -> None:
    """A new binary must be paid for before a bounded variable is used."""
    bounded = [variable for variable in program.variables if variable.upper < INF]
    chosen = {id(variable) for group in groups(bounded, random, (0, 0.05)) for variable in group}
    cost = random.randint(1, 9)
    for j, variable in enumerate(list(program.variables)):
        if id(variable) in chosen:
            program.switch(variable.block, [j], program.variable(variable.block, cost), variable.upper)


@_variation
def ranged(program: Program, random: Random) -> None:
    width = random.randint(2, 15)
    for row in _block_rows(program):
        if row.switch is None:
            row.lower = row.upper - width


@_variation
def infeasible(program: Program, random: Random) -> None:
    """By parity in the master or in a block, or by asking for a cost that no point has."""
    integers = [j for j, variable in enumerate(program.variables) if variable.integer]
    block = program.variables[random.choice(integers)].block if integers else None
    if integers and random.random() < 0.5:
        own = [j for j in integers if program.variables[j].block == block][:4]
        program.row(random.choice([block, None]), 1, dict.fromkeys(own, 2), 1)
    else:
        costs = {j: variable.cost for j, variable in enumerate(program.variables)}
        gains = sum(variable.cost * variable.upper for variable in program.variables if variable.cost < 0)
        program.row(None, -INF, costs, max(gains, -(10**4)) * Decimal("0.8") + 5)


@_variation
def unbounded(program: Program, random: Random) -> None:
    """Two new variables, of the master or of a block, grow together at a profit, which may be slight."""
    block = random.choice([None, 0])
    integer = random.random() < 0.5
    gaining = program.variable(block, -3 - random.choice([2, Decimal("0.001")]), INF, integer)
    paying = program.variable(block, 2, INF, integer)
    anchor = next(j for j, variable in enumerate(program.variables) if variable.block == 0)
    program.row(block, -INF, {gaining: 3, paying: -2, anchor: 1}, 4)
