"""Where compiled code is kept: outside the package, in a folder for each state of the sources."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba


@contextmanager
def caching_in(folder: str) -> Iterator[None]:
    """Have the caches that numba sets up meanwhile use this folder."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        yield
    finally:
        config.CACHE_DIR = usual


@functools.cache
def cache_folder(module: str) -> str | None:
    """Return a writable folder for this module's compiled code, or None where there is none.

    numba notices a change only in a kernel's own file, and would keep stale code for the kernels that it
    calls. So the folder is named after the sources of all that the module imports from its package, and after
    those of this folder.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    digest = hashlib.sha256()
    own = [file.read_bytes() for file in Path(__file__).parent.glob("*.py")]
    for source in sorted([*own, *_sources(module, {}).values()]):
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
        # Only imports at the top count. A later one may not have run yet, and the name must not vary.
        for imported in re.findall(
            rf"^from ({package}\.[\w.]+) import", found[module].decode(), re.MULTILINE
        ):
            _sources(imported, found)
    return found
