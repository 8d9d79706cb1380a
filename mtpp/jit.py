"""Compilation with numba: cached where possible, announced, and kept out of the solve's time.

Importing this module loads numba, so methods import their kernels late, inside `Run.off_the_clock`.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.types import unliteral

from mtpp.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL."""
    return kernel_with()(function)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, with further options for `numba.njit`."""

    def decorate(function: Function) -> Function:
        folder = _cache_folder(function.__module__)
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder or usual
        try:
            settings = {"cache": folder is not None, "nogil": True, "error_model": "numpy"} | options
            return cast(Function, _ignoring_constants(numba.njit(**settings)(function)))
        finally:
            numba.config.CACHE_DIR = usual

    return decorate


def _ignoring_constants(compiled: Any) -> Any:
    """Keep numba from compiling a kernel once more for each constant that another kernel passes to it."""
    if typed_call := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda given, named: typed_call(tuple(map(unliteral, given)), named)
    return compiled


@contextmanager
def compiling(run: Run, what: str) -> Iterator[None]:
    """Wrap the first calls of kernels: stop the run's clock, and say so if they have to be compiled."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer(what)):
        yield


class _Announcer(event.Listener):
    def __init__(self, what: str) -> None:
        self.message: str | None = f"Compiling {what}. This happens once and is not counted as solving time."

    def on_start(self, _: event.Event) -> None:
        if self.message:
            print(self.message, file=sys.stderr, flush=True)
        self.message = None

    def on_end(self, _: event.Event) -> None:
        pass


@functools.cache
def _cache_folder(module: str) -> str | None:
    """Return a writable folder for this module's compiled code, or None where there is none.

    numba notices a change only in a kernel's own file, and would keep stale code for the kernels that it
    calls. So the folder is named after the sources of all that the module imports from its package.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    digest = hashlib.sha256()
    for source in sorted(_sources(module, {}).values()):
        digest.update(source)
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        folder = Path(base, "mtpp", f"{module}-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _sources(module: str, found: dict[str, bytes]) -> dict[str, bytes]:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file and module not in found:
        found[module] = Path(file).read_bytes()
        package = module.partition(".")[0]
        for imported in re.findall(
            rf"^from ({package}\.[\w.]+) import", found[module].decode(), re.MULTILINE
        ):
            _sources(imported, found)
    return found
