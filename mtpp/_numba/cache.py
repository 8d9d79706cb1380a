"""A cache of compiled code outside the package, which notices a change in any kernel that is called."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.types import unliteral


def keep_compiled(compiled: Any, function: Callable[..., Any]) -> None:
    """Have numba compile this kernel once for each set of argument types, and keep the code."""
    _ignore_constants(compiled)
    if folder := _cache_folder(function.__module__):
        compiled._cache = _Cache(function, folder)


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
            rf"^ *from ({package}\.[\w.]+|mtpp\._numba\.\w+) import", found[module].decode(), re.MULTILINE
        ):
            _sources(imported, found)
    return found
