"""Compilation with numba: cached where possible, announced, and kept out of the solve's time.

Importing this module loads numba, so methods import their kernels late, inside `Run.off_the_clock`.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted

from mtpp._numba.cache_folders import cache_folder, caching_in
from mtpp._numba.support import USE_INTERNALS
from mtpp.solving.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL."""
    return kernel_with()(function)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """Like `kernel`, with further options for `numba.njit`."""

    def decorate(function: Function) -> Function:
        settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"} | options
        if not USE_INTERNALS and (folder := cache_folder(function.__module__)):
            with caching_in(str(Path(folder, "plain"))):
                return cast(Function, numba.njit(cache=True, **settings)(function))
        compiled = numba.njit(**settings)(function)
        if USE_INTERNALS and is_jitted(compiled):  # and not the plain function of NUMBA_DISABLE_JIT
            from mtpp._numba.cache import keep_compiled

            keep_compiled(compiled, function)
        return cast(Function, compiled)

    return decorate


@contextmanager
def compiling(run: Run, what: str) -> Iterator[None]:
    """Wrap the first calls of kernels: stop the run's clock, and say so if they have to be compiled."""
    with run.off_the_clock(), event.install_listener("numba:compile", _Announcer(what)):
        yield


def load(run: Run, what: str, compiled: Any, *arguments: Any) -> None:
    """Compile a kernel for these arguments, or load it from the cache, inside `compiling`."""
    if is_jitted(compiled) and (given := tuple(map(numba.typeof, arguments))) not in compiled.signatures:
        with compiling(run, what), _rare_collections():
            compiled.compile(given)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """The compiler makes millions of objects, and the garbage collector would look at each many times."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class _Announcer(event.Listener):
    announced: ClassVar[set[str]] = set()

    def __init__(self, what: str) -> None:
        self.what = what

    def on_start(self, _: event.Event) -> None:
        if self.what not in self.announced:
            self.announced.add(self.what)
            message = f"Compiling {self.what}. This happens once and is not counted as solving time."
            if not USE_INTERNALS:
                message += f" With numba {numba.__version__}, which mtpp has not tested, it takes minutes."
            print(message, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass
