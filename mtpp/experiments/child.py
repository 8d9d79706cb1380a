"""The loop of a worker process: read a pickled task, call it, write its pickled value."""

import os
import pickle
import queue
import shutil
import sys
import threading
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import cloudpickle
import psutil

from mtpp.solving.registry import methods


class Failure(NamedTuple):
    """Returned in place of the value of a task that raised, timed out or lost its process."""

    message: str


def error_text(error: BaseException) -> str:
    """Name an error in one phrase."""
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__


def kill_descendants(pid: int) -> None:
    """Kill all that a process has started. Kernels have their own session, so a group signal misses them."""
    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def serve(scratch: str) -> None:
    """Answer tasks until the parent closes the pipe or dies; then remove the `scratch` folder."""
    # Use copies of the pipes, so that a task which prints or reads cannot corrupt them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks, scratch), daemon=True).start()
    methods()  # before a task names their modules, which a file of the user's may hide
    while True:
        task = tasks.get()
        try:
            reply = cloudpickle.dumps(pickle.loads(task)())
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            reply = pickle.dumps(Failure(error_text(error)))
        sys.stdout.flush()
        with suppress(BrokenPipeError):
            pickle.dump(reply, replies)
            replies.flush()


def _listen(requests: BinaryIO, tasks: "queue.SimpleQueue[bytes]", scratch: str) -> None:
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        kill_descendants(os.getpid())
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)
