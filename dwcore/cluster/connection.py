"""A Dask client for one solve."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..model.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def connect(cluster: Any) -> Iterator[Any]:
    """`cluster` is a Client, which stays open afterwards, a scheduler's address, or `local:N`."""
    try:
        import distributed
    except ImportError:
        raise InputError("cluster: Dask is not installed; it comes with dwcore's extra `cluster`") from None
    if isinstance(cluster, distributed.Client):
        yield cluster
    elif not isinstance(cluster, str) or not cluster:
        raise InputError(f"cluster must be a distributed.Client, a scheduler's address or local:N, not {cluster!r}")
    elif cluster.partition(":")[0] == "local":
        if not (size := re.fullmatch(r"local:([1-9]\d{0,2})", cluster)):
            raise InputError(f"cluster: write local:N with a number of workers from 1 to 999, not {cluster!r}")
        local = distributed.LocalCluster(
            n_workers=int(size[1]),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        with local, distributed.Client(local, set_as_default=False) as client:
            try:
                yield client
            finally:
                # An orderly shutdown would wait for the tasks in hand, which nobody needs any more.
                for nanny in local.workers.values():
                    nanny.status = distributed.core.Status.closing_gracefully
                    if nanny.process and nanny.process.process:
                        with suppress(RuntimeError):  # the client has closed
                            client.sync(nanny.process.process.kill)
    else:
        try:
            client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cluster: no Dask scheduler answers at {cluster}: {str(error).splitlines()[0]}") from None
        with client:
            yield client
