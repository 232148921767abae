"""Read the Bounds section of an LP file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from .lp_tokens import Tokens, ahead, apply_signs, behind
from .lp_words import COMPARISON, NAME, NUMBER

_FORMS = "a bound reads `1 <= x <= 2`, `x >= 1`, `x = 1` or `x free`"


@dataclass(frozen=True)
class Bounds:
    """One entry for each statement, with NaN for a side that it leaves alone."""

    variables: Tokens
    lower: Floats
    upper: Floats


def read_bounds(tokens: Tokens) -> Bounds:
    operands = apply_signs(tokens)
    tokens, value = operands.tokens, operands.value
    name, comparison, number = (tokens.kind == kind for kind in (NAME, COMPARISON, NUMBER))
    vocabulary = tokens.vocabulary
    spellings = [k for k in vocabulary.without_digits if vocabulary.words[k].lower() == "free"]
    free = np.isin(tokens.word, spellings) & behind(name)
    variable = name & ~free
    left = variable & behind(comparison) & behind(number, 2)
    right = variable & ahead(comparison) & ahead(number, 2)
    uses = (left | right | ahead(free)).astype(np.int8) + free
    uses = uses + ahead(left) + ahead(left, 2) + behind(right) + behind(right, 2)
    tokens.refuse((uses != 1) | (name & operands.signed), "unexpected {} in Bounds; " + _FORMS)

    lower, upper = np.full((2, len(tokens)), np.nan)
    lower[ahead(free)] = -np.inf
    upper[ahead(free)] = np.inf
    for at, step in ((np.flatnonzero(left), -1), (np.flatnonzero(right), 1)):
        direction = step * value[at + step]
        for bound, sets in ((lower, direction >= 0), (upper, direction <= 0)):
            chosen = at[sets]
            tokens[chosen].refuse(~np.isnan(bound[chosen]), "{} gets two bounds on one side; " + _FORMS)
            bound[chosen] = value[chosen + 2 * step]
    return Bounds(tokens[variable], lower[variable], upper[variable])
