"""The blocks of a Benders solve, on a cluster's workers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..benders.evaluation import Answer, Question
from ..runtime.limits import Limits
from . import worker
from .workers import Workers


class RemoteEvaluators:
    def __init__(self, workers: Workers, limits: Limits) -> None:
        self._workers = workers
        self._limits = limits

    def answer(self, questions: Sequence[Question]) -> list[Answer]:
        """Each group goes to the same worker every time, for as long as the workers stay."""
        addresses = self._workers.addresses() or [None]
        shares: dict[Any, list[Question]] = {}
        for question in questions:
            shares.setdefault(addresses[question.group % len(addresses)], []).append(question)
        tasks = {self._workers.submit(worker.evaluate, share, address): share for address, share in shares.items()}
        pending = set(tasks)
        while pending:
            pending -= set(self._workers.wait(pending))
            self._limits.check()
        answers: dict[int, Answer] = {}
        for share, replies in zip(tasks.values(), self._workers.gather(tasks), strict=True):
            answers.update(zip((question.group for question in share), replies, strict=True))
        return [answers[question.group] for question in questions]
