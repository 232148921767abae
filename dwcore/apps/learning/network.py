"""`learn`: from data or local scores to the best network."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import networkx as nx
from threadpoolctl import threadpool_limits

from ... import InputError
from ..clock import start_clock
from .jkl import LocalScores, read_scores
from .rules import Rules
from .spreadsheet import read_table
from .table import Table

_LARGEST_PENALTY = 1e9
_SCORE_FILE = re.compile(r"\.jkl(\.(gz|bz2|xz))?$", re.IGNORECASE)


def learn(
    data: Any,
    *,
    penalty: float | None = None,
    forbidden: Iterable[tuple[Hashable, Hashable]] = (),
    required: Iterable[tuple[Hashable, Hashable]] = (),
    max_parents: int | None = None,
    subnetworks: bool = True,
    time_limit: float | None = None,
    verbose: bool = False,
) -> nx.DiGraph:
    """The Bayesian network of least cost: minus the Gaussian log-likelihood, plus `penalty` for each arrow.

    `data` is an array of rows, a data frame, a mapping of names to columns, or the path of a table or of a .jkl file of
    local scores. The penalty defaults to BIC's for a table, and to 0 for scores. Arrows are (parent, child) pairs.
    `subnetworks` lets groups of up to 20 variables be bounded by dynamic programming.

    Each node has its "cost"; `graph.graph` has "status", "objective", "bound", "gap", "root_bound", "nodes", "seconds"
    and "penalty".
    """
    monitor = start_clock(time_limit)
    is_number = isinstance(penalty, Real) and not isinstance(penalty, bool)
    if penalty is not None and not (is_number and 0 <= penalty <= _LARGEST_PENALTY):
        raise InputError(f"the penalty must be a number from 0 to {_LARGEST_PENALTY:g}, not {penalty!r}")
    with threadpool_limits(1, "blas"):  # on a busy machine, its threads wait for each other for seconds
        source = _source(data)
    rules = Rules.of(source.names, forbidden, required, max_parents)
    if penalty is None:
        penalty = math.log(len(source.values)) / 2 if isinstance(source, Table) else 0.0
    with monitor:
        from .solving import best_network  # bad input is refused without waiting for Numba

        graph = best_network(source, float(penalty), rules, subnetworks, monitor, verbose)
        graph.graph.update(seconds=monitor.seconds, penalty=float(penalty))
    return graph


def _source(data: Any) -> Table | LocalScores:
    if not isinstance(data, str | os.PathLike):
        return Table.of(data)
    return read_scores(data) if _SCORE_FILE.search(os.fspath(data)) else read_table(data)
