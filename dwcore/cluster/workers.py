"""The workers of one solve, as the coordinator reaches them: tasks out, results in."""

from __future__ import annotations

import asyncio
import contextlib
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import cloudpickle
import distributed

from ..benders.group import ScenarioGroup
from ..model.errors import SolverError
from . import worker

_POLL_SECONDS = 0.1
_CENSUS_SECONDS = 2.0


@contextlib.contextmanager
def _reaching_scheduler() -> Iterator[None]:
    """What a client raises without its scheduler depends on the moment: even `AttributeError` and plain `Exception`."""
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:
        raise SolverError(f"the connection to the cluster is lost: {error}".splitlines()[0]) from error


class Workers:
    def __init__(self, client: Any, blueprint: worker.Blueprint | list[ScenarioGroup]) -> None:
        self._client = client
        self._token = uuid.uuid4().hex
        # As the result of a task, the blueprint is made again if every worker that holds it is lost.
        self._blueprint = self._submit(bytes, cloudpickle.dumps(blueprint), key=f"dwcore-blueprint-{self._token}")
        self._addresses: list[str] = []
        self._next_census = 0.0
        self._arrival = threading.Event()

    def addresses(self) -> list[Any]:
        """An address for each thread of each worker."""
        if not self._addresses or time.perf_counter() > self._next_census:
            self._next_census = time.perf_counter() + _CENSUS_SECONDS
            with _reaching_scheduler():
                threads = sorted(self._client.nthreads().items())
            self._addresses = [address for address, count in threads for _ in range(count)]
        return self._addresses

    def submit(self, function: Any, message: Any, address: str | None = None) -> Any:
        place = {"workers": [address], "allow_other_workers": True} if address else {}
        key = f"dwcore-{function.__name__}-{uuid.uuid4().hex}"
        task = self._submit(function, self._token, self._blueprint, cloudpickle.dumps(message), key=key, **place)
        task.add_done_callback(lambda _: self._arrival.set())
        return task

    def share_out(self, function: Any, questions: Mapping[int, Any], on_wait: Callable[[], object]) -> list[Any]:
        """The answers, in order. The question of a key goes to the same worker every time, while the workers stay."""
        addresses = self.addresses() or [None]
        shares: dict[Any, list[int]] = {}
        for key in questions:
            shares.setdefault(addresses[key % len(addresses)], []).append(key)
        tasks = [self.submit(function, [questions[key] for key in keys], address) for address, keys in shares.items()]
        pending = set(tasks)
        while pending:
            pending -= set(self.wait(pending))
            on_wait()
        answers = dict(zip(chain(*shares.values()), chain(*self.gather(tasks)), strict=True))
        return [answers[key] for key in questions]

    def wait(self, tasks: Collection[Any]) -> list[Any]:
        """The tasks that are done, after a short wait for one. What a task has raised is raised here."""
        self._arrival.clear()
        if not any(task.done() for task in tasks):
            self._arrival.wait(_POLL_SECONDS)
        done = [task for task in tasks if task.done()]
        for task in done:
            if task.status != "finished":
                with _reaching_scheduler():
                    error = task.exception()
                    if isinstance(error, distributed.client.FutureCancelledError):
                        raise error
                if isinstance(error, distributed.KilledWorker):
                    raise SolverError(f"one task has been on several workers that died: {task.key}")
                if error is not None:
                    raise error
        return done

    def gather(self, tasks: Collection[Any]) -> list[Any]:
        with _reaching_scheduler():
            return list(self._client.gather(list(tasks)))

    def close(self) -> None:
        """Stop and free what the workers hold for this solve."""
        with contextlib.suppress(SolverError), _reaching_scheduler():
            if self._client.status == "running":
                self._client.run(worker.forget, self._token, on_error="ignore")

    def _submit(self, *arguments: Any, **options: Any) -> Any:
        with _reaching_scheduler():
            return self._client.submit(*arguments, **options)
