"""What a pricer is asked, and what it answers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..model.arrays import Floats
from ..model.block import Block

if TYPE_CHECKING:
    from ..master.mastercuts import Mastercut


@dataclass(frozen=True, kw_only=True, eq=False)
class PricingProblem:
    """Minimise `cost @ x - sum(dual * cut.coefficient(block, x) for cut, dual in cuts)` over the block's points.

    Points must lie within `lower` and `upper`. An infinite dual forbids the points with a nonzero coefficient.
    """

    block: Block
    cost: Floats
    lower: Floats
    upper: Floats
    cuts: Sequence[tuple[Mastercut, float]] = ()
    threshold: float = math.inf
    """A point improves the master if its value is below this."""
    exact: bool = True
    """If false, a pricer may stop at any improving point, or give up early."""
    seconds: float = math.inf
    """The time that is left."""
    cost_weight: float = 0.0
    """For a declared block with column costs: a column's value also has its own cost times this, which is 1 or 0."""

    def value(self, point: Floats) -> float:
        """The objective value of a point."""
        coefficients = ((cut.coefficient(self.block, point), dual) for cut, dual in self.cuts)
        return float(self.cost @ point) - sum(dual * coefficient for coefficient, dual in coefficients if coefficient)


@dataclass(frozen=True, eq=False)
class Priced:
    """Points of the block, and what is proven about the rest."""

    points: Sequence[Any] | Floats = ()
    """Vectors over the components. For a declared block, they may be `Column`s."""
    bound: float | None = None
    """No point has a lower value. `math.inf` proves that there is no point; None proves nothing."""
    rays: Sequence[ArrayLike] | Floats = ()
    """Directions in which the block is unbounded and the cost falls."""


class Pricer(ABC):
    """Finds columns. The engine asks one pricer after another until a block is settled."""

    honours: Collection[str] = ("bounds",)
    """Of "bounds" and "cuts". The engine expresses the built-in mastercuts by bounds for a pricer without "cuts"."""

    @abstractmethod
    def price(self, problem: PricingProblem) -> Priced | None:
        """Solve the problem, or return None if this pricer does not apply to its block."""
