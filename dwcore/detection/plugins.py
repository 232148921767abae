"""Calls a user's detectors and score on read-only input, and checks what they return."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.arrays import Ints, read_only
from ..model.errors import InputError, PluginError
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from .candidate import Candidate
from .graph import Border

Detector = Callable[[Model], Iterable[ArrayLike]]
"""Yields proposals with one entry a row: True for the master's rows, or else block numbers, negative for the master."""

Score = Callable[[Candidate], float]
"""Higher is better, and minus infinity rejects. The candidate carries its built-in score."""


def check_functions(detectors: Any, score: Any) -> tuple[Detector, ...]:
    """The detectors as a tuple, once they and the score are known to be functions."""
    listed = tuple(detectors) if isinstance(detectors, Iterable) else None
    if listed is None or not all(map(callable, listed)):
        raise InputError("detectors must be a list of functions, each of which takes the model")
    if score is not None and not callable(score):
        raise InputError(f"score must be a function that takes a candidate, not {type(score).__name__}")
    return listed


def name_of(function: Any) -> str:
    """What to call a plug-in in tables and errors."""
    return str(getattr(function, "__name__", type(function).__name__))


def proposals(detector: Detector, model: Model) -> Iterator[Border | Ints]:
    """Each proposal as a border or as the block of each row."""
    rows = len(model.row_names)
    found = detector(_frozen(model))
    wanted = f"detector {name_of(detector)} must yield arrays of {rows} booleans or integers, one for each row"
    if not isinstance(found, Iterable):
        raise PluginError(f"{wanted}, but returned {type(found).__name__}")
    for proposal in found:
        try:
            labels = np.array(proposal)
        except ValueError:
            raise PluginError(f"{wanted}, but gave a ragged sequence") from None
        if labels.shape != (rows,) or (rows and labels.dtype.kind not in "biu"):
            raise PluginError(f"{wanted}, but gave {labels.dtype} of shape {labels.shape}")
        yield Border(labels) if labels.dtype == bool else np.maximum(labels.astype(np.int64), MASTER)


def rescored(candidates: list[Candidate], score: Score) -> list[Candidate]:
    """The candidates that the user's score does not reject, best first."""
    kept = []
    for candidate in candidates:
        partition = candidate.partition
        fixed = Partition(read_only(partition.row_block), read_only(partition.variable_block), partition.blocks)
        value: Any = score(replace(candidate, model=_frozen(candidate.model), partition=fixed))
        if not isinstance(value, Real | np.bool_) or not float(value) < math.inf:
            raise PluginError(f"score {name_of(score)} must return a finite number or -inf, but gave {value!r}")
        if float(value) > -math.inf:
            kept.append(replace(candidate, score=float(value)))
    return sorted(kept, key=lambda candidate: -candidate.score)


def _frozen(model: Model) -> Model:
    view = copy.copy(model)
    view.matrix = copy.copy(model.matrix)
    for holder in (view, view.matrix):
        for name, value in list(vars(holder).items()):
            if isinstance(value, np.ndarray):
                setattr(holder, name, read_only(value))
    return view
