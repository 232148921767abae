"""The LP and MIP pricers, on a cluster's workers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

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
        """Each block goes to the same worker every time, for as long as the workers stay."""
        if len(questions) < 2:
            return self._local.price(questions)
        addresses = self._workers.addresses() or [None]
        shares: dict[Any, list[Question]] = {}
        for question in questions:
            shares.setdefault(addresses[question.problem.block.index % len(addresses)], []).append(question)
        tasks = {
            self._workers.submit(worker.price, [_stripped(question) for question in share], address): share
            for address, share in shares.items()
        }
        pending = set(tasks)
        while pending:
            pending -= set(self._workers.wait(pending))
            self._limits.check()
            self._monitor.step()
        answers = {}
        for share, replies in zip(tasks.values(), self._workers.gather(tasks), strict=True):
            for question, (points, rays, bound, account) in zip(share, replies, strict=True):
                block = question.problem.block
                answers[block] = Priced(points.dense(block), bound, rays.dense(block)), account
        return [answers[question.problem.block] for question in questions]


def _stripped(question: Question) -> tuple[int, Question]:
    """The block's index, and the question without what the worker has: the block, and bounds that are its own."""
    problem, block = question.problem, question.problem.block
    known = ["block", *(side for side in ("lower", "upper") if (getattr(problem, side) == getattr(block, side)).all())]
    blanks: dict[str, Any] = dict.fromkeys(known)
    return block.index, question._replace(problem=replace(problem, **blanks))
