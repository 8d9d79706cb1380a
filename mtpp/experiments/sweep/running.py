"""One run of a sweep, inside a worker process. Files are sent both ways as bytes, so no folder is shared."""

import csv
import functools
import importlib.metadata
import os
import platform
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from mtpp.experiments.child import error_text
from mtpp.experiments.sweep.csv_files import read_rows
from mtpp.experiments.sweep.inputs import is_hidden
from mtpp.experiments.workers import usable_cores
from mtpp.version import __version__

RESULTS = "results.csv"
_PACKAGES = ("highspy", "gurobipy", "numpy", "scipy", "numba", "pandas", "papermill")
_LONGEST_ERROR = 2000


class RunOutput(NamedTuple):
    """What a run produces: its files by name, its error if it failed, and facts for its record."""

    files: dict[str, bytes]
    error: str | None
    facts: dict[str, Any]


def perform(
    name: str, notebook: str, parameters: dict[str, Any], inputs: dict[str, bytes], timeout: float
) -> RunOutput:
    """Execute the notebook in a scratch folder that holds its inputs, and gather what it writes there."""
    # Only a worker needs papermill, and a sweep with nothing left to do should not wait for it.
    from mtpp.experiments.executing import NotebookError, execute_notebook

    started, began, error = datetime.now(UTC), time.perf_counter(), None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source, log, work = Path(scratch, "source.ipynb"), Path(scratch, "log"), Path(scratch, "work")
        source.write_text(notebook, "utf-8")
        for place, content in inputs.items():
            (work / place).parent.mkdir(parents=True, exist_ok=True)
            (work / place).write_bytes(content)
        try:
            with _output_to(log):
                execute_notebook(source, work / name, parameters, cwd=work, timeout=timeout)
        except Exception as cause:
            error = (str(cause) if isinstance(cause, NotebookError) else error_text(cause))[:_LONGEST_ERROR]
        names = (path.relative_to(work) for path in work.rglob("*") if path.is_file())
        files = {name.as_posix(): (work / name).read_bytes() for name in names if not is_hidden(name)}
        files = {name: content for name, content in files.items() if inputs.get(name) != content}
        if printed := log.read_bytes():
            files.setdefault("kernel.log", printed)
    rows: list[dict[str, str]] = []
    try:
        rows = read_rows(files.get(RESULTS, b""))
    except (ValueError, csv.Error) as cause:
        error = error or f"The run's {RESULTS} is not a table: {cause}"
    if any(row.get("reason") == "Interrupted." for row in rows):
        error = error or "The kernel was interrupted, so the results are not complete."
    facts = {
        "instance_hashes": sorted({row["fingerprint"] for row in rows if row.get("fingerprint")}),
        "started": started.isoformat(timespec="seconds"),
        "seconds": round(time.perf_counter() - began, 3),
    }
    return RunOutput(files, error, facts | _environment())


@contextmanager
def _output_to(path: Path) -> Iterator[None]:
    """Keep what the kernel prints outside the notebook with its run, and out of the sweep's log."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    with path.open("wb") as file:
        for stream in saved:
            os.dup2(file.fileno(), stream)
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stderr.flush()
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


@functools.cache
def _environment() -> dict[str, Any]:
    versions = {"python": platform.python_version(), "mtpp": __version__}
    for package in _PACKAGES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    hardware = {
        "host": platform.node(),
        "system": platform.platform(),
        "processor": _processor(),
        "cores": usable_cores(),
        "memory_bytes": psutil.virtual_memory().total,
    }
    return {"versions": versions, "hardware": hardware}


def _processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as file:
        for line in file:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
