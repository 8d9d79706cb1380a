"""JSON that every parser accepts, and tags for the values that it has no form for."""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mtpp.errors import InputError
from mtpp.formats.files import decode, read_bytes, refusal, warn_of_loss, write_files


def write_json(document: dict[str, Any], path: Path) -> None:
    """Write a line for each key: readable, without a line for each number."""
    lines = [f" {_text(key)}: {_text(value)}" for key, value in document.items()]
    write_files({path: ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace")})


def _text(value: Any) -> str:
    return json.dumps(value, allow_nan=False, ensure_ascii=False)


def read_json(path: Path, encoding: str | None) -> Any:
    text = decode(path, read_bytes(path), encoding)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 20, 0) : error.pos + 20]
        problem = f"The JSON is damaged or cut off near {near!r}: {error.msg}."
        raise refusal(path, error.lineno, problem) from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply.") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise InputError(f"The key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is given twice.")
    return mapping


def tagged(value: Any, path: Path) -> Any:
    """Return `value` in JSON's own types. NumPy values become plain numbers and lists."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list):
        return [tagged(item, path) for item in value]
    if isinstance(value, tuple):
        return {"$tuple": tagged(list(value), path)}
    if isinstance(value, set | frozenset):
        return {"$set": tagged(sorted(value, key=repr), path)}
    if isinstance(value, dict):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: tagged(item, path) for key, item in value.items()}
        return {"$dict": tagged([list(pair) for pair in value.items()], path)}
    warn_of_loss(path, f"JSON has no form for a {type(value).__name__}, so only its text is kept.", advice="")
    return str(value)


def untagged(value: Any) -> Any:
    if isinstance(value, list):
        return [untagged(item) for item in value]
    if not isinstance(value, dict):
        return value
    for tag, kind in (("$float", float), ("$tuple", tuple), ("$set", frozenset), ("$dict", dict)):
        if tag in value:
            return kind(untagged(value[tag]))
    return {key: untagged(item) for key, item in value.items()}
