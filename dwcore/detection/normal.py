"""Detection looks at a model's normal form, so that the blocks do not depend on how the model is written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..model.problem import Model
from ..normal.model import NormalModel
from .account import Detection
from .candidate import outline


def in_normal_form(model: Model, find: Callable[[Model], Detection]) -> Detection:
    normal = NormalModel.of(model) if NormalModel.suits(model) else None
    if normal is None:
        return find(model)
    found = find(normal)
    if normal.form.has_cut_ties and is_better(written := find(model), found):
        return written
    return as_written(found)


def is_better(written: Detection | None, normal: Detection | None) -> bool:
    """Equations of two variables may be what holds the blocks apart, and the normal form has none."""
    if not (written and written.best):
        return False
    if not (normal and normal.best):
        return True
    return normal.best.ties > 0 and normal.best.detector != "scenarios" and written.best.score > normal.best.score


def as_written(detection: Detection) -> Detection:
    """The candidates of a normal form as those of the model that it was made from."""
    normal = detection.model
    assert isinstance(normal, NormalModel)
    candidates = {
        found: replace(found, model=normal.written, partition=normal.written_partition(found.partition))
        for found in detection.candidates
    }
    reason = detection.reason
    for found, written in candidates.items():
        reason = reason.replace(outline(found), outline(written)) if outline(found) in detection.reason else reason
    best = detection.best and candidates[detection.best]
    return Detection(normal.written, tuple(candidates.values()), best, reason, detection.algorithm)
