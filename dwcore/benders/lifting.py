"""Stronger Benders cuts for binary links, from duals that depend on the link's value.

A row such as `sum(d * y) <= capacity * x` is best priced high where `x` is 0, and often not at all where it is 1. So
for each value of a link, the Lagrangian bound takes the best of three duals for that link's rows: the LP's own, zeros,
and prices that no variable can pay. A variable's term `min(r * lower, r * upper)` is superadditive in its reduced cost
`r`, so one that is in the rows of several links may share `r` evenly among them.

The cut is then that of a formulation with the rows `y <= x`. An LP gets the duals of that formulation without its
size by taking those rows as bounds. Nothing is proven from these bounds: any duals give a valid cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model import tolerances
from ..model.arrays import Floats, Ints
from ..model.problem import Model
from .affine import Affine


class _Switches(NamedTuple):
    """The entries whose variable a link holds at its lower bound, unless other variables make room in the row."""

    row: Ints
    term: Ints
    weight: Floats
    variable: Ints
    link: Ints
    off: Floats
    """The value of the link that does so."""


class Lifting:
    """A *piece* is the rows of one block whose only link is one binary; a *term* is a variable in a piece."""

    def __init__(self, program: Model, links: int, row_block: Ints) -> None:
        self._program = program
        self._links = links
        coupling = sparse.csr_array(program.matrix[:, :links])
        binary = program.integer[:links] & (program.upper[:links] - program.lower[:links] == 1)
        rows = np.flatnonzero(np.diff(coupling.indptr) == 1)
        self._rows = rows = rows[binary[coupling.indices[coupling.indptr[rows]]]]
        self._coefficient = coupling.data[coupling.indptr[rows]]
        self._row_link = coupling.indices[coupling.indptr[rows]].astype(np.int64)
        pieces, self._row_piece = np.unique(row_block[rows] * links + self._row_link, return_inverse=True)
        self._piece_link = pieces % max(links, 1)
        self._sides = program.row_lower[rows], program.row_upper[rows]
        self._direction = np.isinf(self._sides[0]) * 1.0 - np.isinf(self._sides[1])
        """1 for a row with only an upper side, -1 for one with only a lower side, and otherwise 0."""
        entries, width = sparse.coo_array(program.matrix[rows][:, links:]), len(program.cost)
        terms, term = np.unique(self._row_piece[entries.row] * width + links + entries.col, return_inverse=True)
        self._term_piece, variable = np.divmod(terms, width)
        self._in_piece = sparse.csr_array((entries.data, (term, entries.row)), shape=(len(terms), len(rows)))
        self._piece_magnitudes = abs(self._in_piece)
        self._columns = sparse.csr_array(program.matrix.T)[variable]
        self._magnitudes = abs(self._columns)
        self._cost = program.cost[variable]
        self._sharers = np.bincount(variable)[variable]
        self._lower = program.lower[variable]
        self._upper = program.upper[variable]
        ends = np.abs([self._lower, self._upper])
        self._reach = np.where(np.isinf(ends), 0.0, ends).max(axis=0)
        self._switches = self._find_switches(entries.row, term, entries.data, links + entries.col)

    def switched_upper(self, links: Floats) -> Floats | None:
        """Upper bounds of the program's variables as `y <= x` would give them; None unless a link is fractional."""
        program, switches = self._program, self._switches
        share = np.abs(links[switches.link] - switches.off)
        if not ((share > 0) & (share < 1)).any():
            return None
        low, high = program.lower[switches.variable], program.upper[switches.variable]
        upper = program.upper.copy()
        np.minimum.at(upper, switches.variable, low + share * (high - low))
        return upper

    def lifted(self, cut: Affine, duals: Floats) -> Affine:
        """The cut of some duals, which have the right signs, raised at binary values of the links."""
        if not len(self._rows):
            return cut
        own, switches = duals[self._rows], self._switches
        reduced = (self._cost - self._columns @ duals) / self._sharers
        noise = tolerances.ROUNDOFF * (np.abs(self._cost) + self._magnitudes @ np.abs(duals))
        prices = np.zeros(len(own))
        np.maximum.at(prices, switches.row, -reduced[switches.term] / switches.weight)
        gains = np.zeros((2, len(self._piece_link)))
        for step in (-own, -self._direction * prices):
            gains = np.maximum(gains, self._gains(own, step, reduced, noise))
        slopes = gains[1] - gains[0]
        constant = gains[0].sum() - slopes @ self._program.lower[self._piece_link]
        return Affine(cut.constant + float(constant), cut.slopes + np.bincount(self._piece_link, slopes, self._links))

    def _gains(self, own: Floats, step: Floats, reduced: Floats, noise: Floats) -> Floats:
        """What each piece adds to the bound if its duals move by a step, at the lower and the upper value of its link.

        The step takes no dual across zero, so each row keeps its side.
        """
        count = len(self._piece_link)
        noise = noise + tolerances.ROUNDOFF * (self._piece_magnitudes @ np.abs(step))
        before, after = self._least(reduced, noise), self._least(reduced - self._in_piece @ step, noise)
        # The cut itself may have taken a reduced cost for noise rather than go to a far bound: that is no gain.
        before = np.where(self._reach >= 0.5 * tolerances.FAR, np.maximum(before, 0.0), before)
        change = np.where(np.isfinite(before), after - np.where(np.isfinite(before), before, 0.0), -np.inf)
        of_terms = np.bincount(self._term_piece, change - noise * self._reach, count)
        sides = np.where(step == 0, 0.0, np.where(np.where(own != 0, own, step) > 0, *self._sides))
        gains = []
        for value in (0, 1):
            used = self._coefficient * (self._program.lower[self._row_link] + value)
            of_rows = step * (sides - used) - tolerances.ROUNDOFF * np.abs(step) * (np.abs(sides) + np.abs(used))
            gains.append(of_terms + np.bincount(self._row_piece, of_rows, count))
        return np.array(gains)

    def _least(self, reduced: Floats, noise: Floats) -> Floats:
        """Of each term within its bounds. A reduced cost that is noise does not reach for an infinite one."""
        best = np.where(reduced > 0, self._lower, self._upper)
        return reduced * np.where(np.isinf(best) & (np.abs(reduced) <= noise), 0.0, best)

    def _find_switches(self, row: Ints, term: Ints, value: Floats, variable: Ints) -> _Switches:
        """Rows are read as having an upper side. An entry that could fill the link's whole room needs no switch."""
        program, direction = self._program, self._direction
        weight, lower = direction[row] * value, program.lower[variable]
        off = program.lower[self._row_link] + (direction * self._coefficient > 0)
        side = np.where(direction > 0, self._sides[1], np.where(direction < 0, -self._sides[0], np.inf))
        least = np.bincount(row, weight * np.where(np.isfinite(lower), lower, 0.0), len(side))
        is_full = side - direction * self._coefficient * off - least <= tolerances.ZERO
        chosen = np.flatnonzero(is_full[row] & (weight > 0))
        room = weight[chosen] * (program.upper[variable] - lower)[chosen]
        chosen = chosen[(room > 0) & (room < np.abs(self._coefficient)[row[chosen]])]
        row = row[chosen]
        return _Switches(row, term[chosen], weight[chosen], variable[chosen], self._row_link[row], off[row])
