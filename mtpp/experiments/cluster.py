"""Tasks on a dask.distributed cluster.

Each Dask worker hands its tasks to processes of its own. So a task that crashes or hangs cannot take the
Dask worker with it, and an interrupted job can be stopped, which Dask's own cancelling does not do.
"""

import pickle
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import cloudpickle

from mtpp.errors import InputError
from mtpp.experiments.child import Failure, error_text
from mtpp.experiments.workers import Finished, Task, Worker

_CONNECT_SECONDS = 10
# Tasks sent beyond those that can run: enough to make an adaptive cluster grow, few enough to hold.
_BACKLOG = 200

# On a Dask worker: the processes of each job, by the thread that feeds them; None once the job is over.
_teams: dict[str, dict[int, Worker] | None] = {}
_teams_lock = threading.Lock()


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
    window = _BACKLOG + sum(client.nthreads().values())
    running: dict[Any, int] = {}
    finishing = as_completed(loop=client.loop)
    try:
        while True:
            for position, task in islice(waiting, window - len(running)):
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
                value = Failure(error_text(error))
            yield running.pop(future), value
            if client.status != "running":
                raise ConnectionError("The connection to the Dask scheduler was lost.")
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.cancel(list(running))
                client.run(_end, job, on_error="ignore")


def _call(job: str, task: bytes, threads: int, timeout: float | None) -> bytes:
    with _teams_lock:
        team = _teams.setdefault(job, {})
        if team is None:
            return pickle.dumps(Failure("Interrupted."))
        worker = team.setdefault(threading.get_ident(), Worker(threads))
    return worker.call(task, timeout)


def _end(job: str) -> None:
    with _teams_lock:
        team, _teams[job] = _teams.get(job), None
    for worker in (team or {}).values():
        worker.close()
