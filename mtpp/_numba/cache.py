"""A cache of compiled code outside the package, which notices a change in any kernel that is called."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.types import unliteral

from mtpp._numba.cache_folders import cache_folder, caching_in


def keep_compiled(compiled: Any, function: Callable[..., Any]) -> None:
    """Have numba compile this kernel once for each set of argument types, and keep the code."""
    _ignore_constants(compiled)
    if folder := cache_folder(function.__module__):
        compiled._cache = _Cache(function, folder)


def _ignore_constants(compiled: Any) -> None:
    """Keep numba from compiling a kernel once more for each constant that another kernel passes to it."""
    typed_call = compiled.get_call_template
    compiled.get_call_template = lambda given, named: typed_call(tuple(map(unliteral, given)), named)


class _Cache(FunctionCache):
    """numba's cache in a folder of our choice. A damaged file or a full disk costs only a compilation."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        with caching_in(folder):
            super().__init__(function)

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
