"""What commands print: each warning once on standard error, and all of them in the JSON."""

import json
import sys
import warnings
from collections.abc import Collection, Iterator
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


def with_warnings(document: dict[str, Any], *, without: Collection[str] = ()) -> dict[str, Any]:
    """Add to an object's own warnings all others that the command has shown, but those `without`."""
    for message in document.get("warnings", ()):
        warn(message)
    return document | {"warnings": [message for message in _shown if message not in without]}


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(with_warnings(document)), flush=True)


def print_result(result: Any, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        print(result, flush=True)
