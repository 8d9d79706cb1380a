"""A Dask scheduler and two workers on this machine's loopback address, started as a user would."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mtpp.experiments.child import kill_descendants

_PATIENCE_SECONDS = 180
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster(NamedTuple):
    address: str
    client: Any
    scheduler: subprocess.Popen[bytes]
    workers: list[subprocess.Popen[bytes]]


@contextmanager
def dask_cluster(folder: Path) -> Iterator[Cluster]:
    """Run the cluster in `folder`, where it also logs, and end it afterwards."""
    from distributed import Client

    with ExitStack() as stack:
        log = stack.enter_context((folder / "dask.log").open("wb"))

        def start(*arguments: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            stack.callback(_end, process)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = _address(folder / "scheduler.json")
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        workers = [start("worker", address, *options) for _ in range(2)]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=_PATIENCE_SECONDS)
        yield Cluster(address, client, scheduler, workers)


def _address(file: Path) -> str:
    for _ in range(_PATIENCE_SECONDS * 10):
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    raise TimeoutError(f"The Dask scheduler did not start; see {file.with_name('dask.log')}.")


def _end(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
    process.wait()
