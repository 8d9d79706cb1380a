"""Tasks on a dask.distributed cluster.

Each Dask worker hands its tasks to processes of its own. So a task that crashes or hangs cannot end the
Dask worker, and an interrupted job can be stopped, which Dask's own cancelling does not do.
"""

import pickle
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import cloudpickle

from mtpp.errors import InputError
from mtpp.experiments.child import Failure, error_text
from mtpp.experiments.workers import Finished, Task, Worker

_CONNECT_SECONDS = 10
# Tasks queued beyond those that can run. An adaptive cluster needs a queue to grow, and memory limits it.
_BACKLOG = 200
_IDLE_SECONDS = 60


@dataclass
class _Pool:
    """On a Dask worker, the processes of one job."""

    idle: list[Worker] = field(default_factory=list)
    busy: set[Worker] = field(default_factory=set)
    timer: threading.Timer | None = None
    over: bool = False


_pools: dict[str, _Pool] = {}
_pools_lock = threading.Lock()


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Give a client for an address, a cluster or a client. Only a client made here is closed afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Running on a cluster needs Dask: pip install 'mtpp[dask]'.") from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError("The Dask client is closed.")
        yield scheduler
        return
    if not (isinstance(scheduler, str) and scheduler.strip()) and not hasattr(scheduler, "scheduler_address"):
        raise InputError(f"Give a Dask client, a cluster or a scheduler's address, not {scheduler!r}.")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def run_on_cluster(tasks: Iterable[Task], client: Any, *, threads: int, timeout: float | None) -> Finished:
    """Yield each task's position and value as it finishes. Closing the generator kills what still runs."""
    from distributed import as_completed

    job, waiting = uuid.uuid4().hex, enumerate(tasks)
    if not (slots := sum(client.nthreads().values())):
        print("The Dask scheduler has no workers yet. Waiting for them.", file=sys.stderr, flush=True)
    running: dict[Any, int] = {}
    finishing = as_completed(loop=client.loop)
    try:
        while True:
            for position, task in islice(waiting, slots + _BACKLOG - len(running)):
                arguments = (job, cloudpickle.dumps(task), threads, timeout)
                future = client.submit(_call, *arguments, key=f"mtpp-{job}-{position}")
                running[future] = position
                finishing.add(future)
            if not running:
                return
            future = next(finishing)
            try:
                value = pickle.loads(future.result())
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise ConnectionError("The Dask scheduler was lost, or cancelled the work.") from None
                value = Failure(error_text(error))
            yield running.pop(future), value
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(list(running))
                client.run(_end, job, on_error="ignore")


def _call(job: str, task: bytes, threads: int, timeout: float | None) -> bytes:
    with _pools_lock:
        pool = _pools.setdefault(job, _Pool())
        worker = pool.idle.pop() if pool.idle else Worker(threads)
        pool.busy.add(worker)
        if pool.over:
            worker.close()
    try:
        return worker.call(task, timeout)
    finally:
        with _pools_lock:
            pool.busy.remove(worker)
            pool.idle.append(worker)
            if pool.timer:
                pool.timer.cancel()
            pool.timer = threading.Timer(_IDLE_SECONDS, _close_idle, [pool])
            pool.timer.daemon = True
            pool.timer.start()


def _close_idle(pool: _Pool) -> None:
    """Free the memory of a job whose client was killed, and so will never say that it is over."""
    with _pools_lock:
        while pool.idle:
            pool.idle.pop().close()


def _end(job: str) -> None:
    with _pools_lock:
        pool = _pools.setdefault(job, _Pool())
        pool.over = True
        for worker in (*pool.busy, *pool.idle):
            worker.close()
