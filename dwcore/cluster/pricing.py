"""The LP and MIP pricers, and the blocks of a Benders solve, on a cluster's workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..benders import evaluation
from ..pricing.contract import Priced
from ..pricing.general import Answers, GeneralPricers, Question
from ..runtime.limits import Limits
from ..tree.monitor import Monitor
from . import worker
from .workers import Workers


class RemotePricers:
    def __init__(self, workers: Workers, local: GeneralPricers, monitor: Monitor, limits: Limits) -> None:
        """A single question is not worth a message, and goes to the `local` pricers."""
        self._workers = workers
        self._local = local
        self._monitor = monitor
        self._limits = limits

    def price(self, questions: Sequence[Question]) -> Answers:
        if len(questions) < 2:
            return self._local.price(questions)
        blocks = [question.problem.block for question in questions]
        by_block = {question.problem.block.index: _stripped(question) for question in questions}
        replies = self._workers.share_out(worker.price, by_block, self._keep_watch)
        return [
            (Priced(points.dense(block), bound, rays.dense(block)), account)
            for block, (points, rays, bound, account) in zip(blocks, replies, strict=True)
        ]

    def _keep_watch(self) -> None:
        self._limits.check()
        self._monitor.step()


def _stripped(question: Question) -> tuple[int, Question]:
    """The block's index, and the question without what the worker has: the block, and bounds that are its own."""
    problem, block = question.problem, question.problem.block
    known = ["block", *(side for side in ("lower", "upper") if (getattr(problem, side) == getattr(block, side)).all())]
    blanks: dict[str, Any] = dict.fromkeys(known)
    return block.index, question._replace(problem=replace(problem, **blanks))


class RemoteEvaluators:
    def __init__(self, workers: Workers, limits: Limits) -> None:
        self._workers = workers
        self._limits = limits

    def answer(self, questions: Sequence[evaluation.Question]) -> list[evaluation.Answer]:
        by_group = {question.group: question for question in questions}
        return self._workers.share_out(worker.evaluate, by_group, self._limits.check)
