"""The network as a declared model: a block for each variable, whose components are its possible parents."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import DeclaredModel
from .arrows import ArrowBranching
from .clusters import Clusters
from .families import Families
from .gaussian import Gaussian
from .likelihood import Likelihood
from .orders import OrderSearch
from .pricing import FamilyPricer, column
from .sets import flags_of
from .subnetworks import Subnetworks

_START_COLUMNS = 40


def declare(families: Families, is_late: Callable[[], bool] = bool) -> DeclaredModel | None:
    """An arrow costs the penalty, and a column's own cost is its fit. All master rows are lazy.

    None once it `is_late`.
    """
    model = DeclaredModel([], name="network")
    pricer = FamilyPricer(families)
    size = families.size
    for child, listed in enumerate(families.listed):
        if is_late():
            return None
        model.add_block(
            pricer,
            np.empty((0, size)),
            cost=families.penalty,
            lower=flags_of(families.rules.required[child], size),
            upper=flags_of(families.rules.allowed[child], size),
            column_costs="real",
            columns=[column(family, size) for family in listed[:_START_COLUMNS] + listed[_START_COLUMNS:][-1:]],
        )
    return model


def plugins(families: Families, score: Gaussian | None, subnetworks: bool) -> dict[str, Any]:
    """The options of `solve` that make the model one of acyclic networks."""
    groups = Subnetworks(families) if subnetworks else None
    return {
        "cuts": [separator for separator in (Clusters(), score and Likelihood(score), groups) if separator],
        "branching": ArrowBranching(families),
        "heuristics": OrderSearch(families, groups),
        "delayed_pricing": True,
        "stabilization": "none",
        "strong_branching": "off",
        "threads": 1,
    }
