"""Tasks in local worker processes, where one that crashes or hangs does not affect the others.

The standard pools fail every waiting task when a process dies, cannot stop a single task, and run the
caller's script again in each process.
"""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any

import cloudpickle
import psutil

from mtpp.experiments.child import Failure, error_text, kill_descendants

Task = Callable[[], Any]
Finished = Generator[tuple[int, Any], None, None]
MAX_WORKERS = 1024
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# The worker is told the caller's script, so that it never imports that as a module of the same name.
_START = """import sys
_, scratch, __file__, *sys.path[:] = sys.argv
from mtpp.experiments.child import serve
serve(scratch)
"""


def usable_cores() -> int:
    """Return the number of cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, max(quota // period, 1))
    return cores


class Worker:
    """One process, started when first needed and again after it dies. It ends when its parent does."""

    def __init__(self, threads: int) -> None:
        self._environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        self._closed = False
        self._lock = threading.Lock()

    def call(self, task: bytes, timeout: float | None) -> bytes:
        """Run a pickled task, and return its pickled value or a pickled `Failure`."""
        with self._lock:
            if self._closed:
                return pickle.dumps(Failure("Interrupted."))
            if self._process is None or self._process.poll() is not None:
                self._release()
                self._process = self._start()
            process = self._process
        assert process.stdin and process.stdout
        late = threading.Event()

        def time_out() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(min(timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), time_out)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            _kill(process)
            if late.is_set():
                return pickle.dumps(Failure(f"Timed out after {timeout:g} s."))
            code = process.returncode
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return pickle.dumps(Failure(f"The worker process died ({cause})."))
        finally:
            timer.cancel()
            timer.join()

    def close(self) -> None:
        """End the process, with whatever it is running. May be called from any thread."""
        with self._lock:
            self._closed = True
            self._release()

    def _start(self) -> "subprocess.Popen[bytes]":
        # Its temporary files go to a folder that can be removed after a kill.
        self._scratch = tempfile.mkdtemp(prefix="mtpp-")
        search_path = [os.path.abspath(folder) for folder in sys.path]
        script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
        return subprocess.Popen(
            [sys.executable, "-c", _START, self._scratch, script, *search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=self._environment | {"TMPDIR": self._scratch},
            **_own_process_group(),
        )

    def _release(self) -> None:
        if self._process:
            _kill(self._process)
            for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                with suppress(OSError):
                    pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._process, self._scratch = None, ""


def run_locally(tasks: Iterable[Task], *, workers: int, threads: int, timeout: float | None) -> Finished:
    """Yield each task's position and value as it finishes. Closing the generator kills what still runs."""
    members = [Worker(threads) for _ in range(workers)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in members:
        idle.put(worker)

    def call(task: Task) -> Any:
        worker = idle.get()
        try:
            return pickle.loads(worker.call(cloudpickle.dumps(task), timeout))
        except Exception as error:
            return Failure(error_text(error))
        finally:
            idle.put(worker)

    waiting = enumerate(tasks)
    running: dict[Future[Any], int] = {}
    with ThreadPoolExecutor(workers) as pool:
        try:
            while True:
                for position, task in islice(waiting, workers - len(running)):
                    running[pool.submit(call, task)] = position
                if not running:
                    return
                # The short wait lets Ctrl-C through on Windows.
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for worker in members:
                worker.close()


def _own_process_group() -> dict[str, Any]:
    """Return the arguments that keep Ctrl-C from a new process, so that its parent decides what is kept."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        with suppress(psutil.Error):
            psutil.Process(process.pid).suspend()  # so that it starts no kernel meanwhile
        kill_descendants(process.pid)
        process.kill()
    process.wait()
