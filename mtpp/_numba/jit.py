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
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.types import unliteral

from mtpp.solving.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL."""
    return kernel_with()(function)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, with further options for `numba.njit`."""

    def decorate(function: Function) -> Function:
        settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"} | options
        compiled = numba.njit(**settings)(function)
        if isinstance(compiled, Dispatcher):  # and not the plain function of NUMBA_DISABLE_JIT
            _ignore_constants(compiled)
            if folder := _cache_folder(function.__module__):
                compiled._cache = _Cache(function, folder)  # type: ignore[attr-defined]
        return cast(Function, compiled)

    return decorate


def _ignore_constants(compiled: Any) -> None:
    """Keep numba from compiling a kernel once more for each constant that another kernel passes to it."""
    typed_call = compiled.get_call_template
    compiled.get_call_template = lambda given, named: typed_call(tuple(map(unliteral, given)), named)


class _Cache(FunctionCache):
    """numba's cache in a folder of our choice. A damaged file or a full disk costs only a compilation."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = usual

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)


@contextmanager
def compiling(run: Run, what: str) -> Iterator[None]:
    """Wrap the first calls of kernels: stop the run's clock, and say so if they have to be compiled."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer(what)):
        yield


def load(run: Run, what: str, compiled: Any, *arguments: Any) -> None:
    """Compile a kernel for these arguments, or load it from the cache, inside `compiling`."""
    if isinstance(compiled, Dispatcher) and not compiled.signatures:
        with compiling(run, what):
            compiled.compile(tuple(map(numba.typeof, arguments)))


class _Announcer(event.Listener):
    announced: ClassVar[set[str]] = set()

    def __init__(self, what: str) -> None:
        self.what = what

    def on_start(self, _: event.Event) -> None:
        if self.what not in self.announced:
            self.announced.add(self.what)
            message = f"Compiling {self.what}. This happens once and is not counted as solving time."
            print(message, file=sys.stderr, flush=True)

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
            rf"^from ({package}\.[\w.]+|mtpp\._numba\.\w+) import", found[module].decode(), re.MULTILINE
        ):
            _sources(imported, found)
    return found
