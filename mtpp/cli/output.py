"""What commands print: each warning once on standard error, and all of them in the JSON."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mtpp.errors import InputWarning

_shown: list[str] = []


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print warnings without Python's file and line, and keep them for `print_json`."""
    _shown.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def warn(message: str) -> None:
    if message not in _shown:
        _shown.append(message)
        print(f"Warning: {message}", file=sys.stderr)


def shown_warnings() -> list[str]:
    return list(_shown)


def with_warnings(document: dict[str, Any]) -> dict[str, Any]:
    """Add to an object's own warnings all others that the command has shown."""
    for message in document.get("warnings", ()):
        warn(message)
    return document | {"warnings": shown_warnings()}


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(with_warnings(document)), flush=True)
