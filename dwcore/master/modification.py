"""Pricing modifications, written with ordinary linear expressions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..model.block import Block


class Expression:
    """A linear function of the variables of a pricing problem. Comparisons make constraints."""

    __array_ufunc__ = None  # so that NumPy numbers leave the arithmetic to this class

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: Expression | float) -> Expression:
        if not isinstance(other, Expression):
            return Expression(self.terms, self.constant + float(other))
        terms = dict(self.terms)
        for variable, coefficient in other.terms.items():
            terms[variable] = terms.get(variable, 0.0) + coefficient
        return Expression(terms, self.constant + other.constant)

    def __mul__(self, factor: float) -> Expression:
        if not isinstance(factor, Real):
            raise TypeError("a pricing modification must be linear: multiply expressions by numbers only")
        return Expression({j: a * float(factor) for j, a in self.terms.items()}, self.constant * float(factor))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Expression:
        return self * (1 / divisor)

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Expression | float) -> Expression:
        return self + -other

    def __rsub__(self, other: float) -> Expression:
        return -self + other

    def __le__(self, other: Expression | float) -> Constraint:
        difference = self - other
        return Constraint(difference.terms, -math.inf, -difference.constant)

    def __ge__(self, other: Expression | float) -> Constraint:
        difference = self - other
        return Constraint(difference.terms, -difference.constant, math.inf)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        difference = self - other
        return Constraint(difference.terms, -difference.constant, -difference.constant)


@dataclass(frozen=True)
class Constraint:
    """`lower <= terms <= upper`."""

    terms: dict[int, float]
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value; write `a <= x <= b` as two constraints")


class Modification:
    """The variables and rows that one mastercut adds to the pricing problem of one block.

    `x[i]` is component `i`. Auxiliary variables are numbered after the components.
    """

    def __init__(self, block: Block) -> None:
        self.block = block
        self.x = [Expression({i: 1.0}) for i in range(block.size)]
        self.variables: list[tuple[float, float, bool]] = []
        self.constraints: list[Constraint] = []

    def variable(self, lower: float = 0, upper: float = 1, *, integer: bool = True) -> Expression:
        """A new auxiliary variable; binary unless told otherwise."""
        self.variables.append((lower, upper, integer))
        return Expression({self.block.size + len(self.variables) - 1: 1.0})

    def require(self, *constraints: Constraint) -> None:
        """Add rows. They must leave every point of the block feasible."""
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                raise TypeError(f"require() takes comparisons of linear expressions, not {constraint!r}")
            self.constraints.append(constraint)
