"""The sweep file: its keys and the shape of their values."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtpp.errors import InputError, real_number, suggestion, warn_of_input
from mtpp.experiments.plain_yaml import parse_yaml
from mtpp.formats.files import decode, evident_encoding
from mtpp.formats.tables.code_pages import best_code_page, is_utf8

SWEEP_FORMAT = 1
DEFAULT_TIMEOUT = 3600.0
_KEYS = ("format", "notebook", "parameters", "grid", "cases", "inputs", "timeout")


@dataclass(frozen=True, kw_only=True)
class SweepFile:
    """A sweep as written. Each of the `cases` is run with each combination of the `grid`."""

    path: Path
    notebook: str
    parameters: dict[str, Any]
    grid: dict[str, list[Any]]
    cases: list[dict[str, Any]]
    inputs: list[str]
    timeout: float


def read_sweep_file(path: Path) -> SweepFile:
    """Read a sweep file and check its shape."""
    try:
        raw = path.read_bytes()
        content = parse_yaml(_text(path, raw), str(path)) if raw.strip() else None
    except OSError as error:
        raise InputError(f"Cannot read the sweep {path}: {error.strerror}.") from None
    try:
        return _sweep_file(path, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_timeout(seconds: Any) -> float:
    """Return the time-out of a run in seconds; inf is none."""
    if seconds != math.inf and real_number("timeout", seconds) == 0:
        raise InputError("timeout must be more than 0 seconds.")
    return float(seconds)


def _text(path: Path, content: bytes) -> str:
    codec = evident_encoding(content)
    if codec is None and not is_utf8(content) and (codec := best_code_page(content)):
        warn_of_input(
            [f"{path}: It is not Unicode, and is read as {codec}. If that is wrong, save it as UTF-8."]
        )
    try:
        content.decode(codec or "utf-8")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: This is not {error.encoding} text. Save it as UTF-8."
        ) from None
    return decode(path, content, codec)


def _sweep_file(path: Path, content: Any) -> SweepFile:
    if not isinstance(content, dict):
        raise InputError("a sweep has the keys notebook, parameters and grid.")
    if content.get("format", SWEEP_FORMAT) != SWEEP_FORMAT:
        raise InputError(f"this version of mtpp reads format {SWEEP_FORMAT}, not {content['format']!r}.")
    for key in content:
        if key not in _KEYS:
            raise InputError(
                f"there is no key {key!r}.{suggestion(key, _KEYS)} The keys are: {', '.join(_KEYS)}."
            )
    given = {key: value for key, value in content.items() if value is not None}
    if not isinstance(given.get("notebook"), str):
        raise InputError("name the notebook to run, as in 'notebook: compare.ipynb'.")
    cases, inputs = given.get("cases", [{}]), given.get("inputs", [])
    inputs = [inputs] if isinstance(inputs, str) else inputs
    if not isinstance(cases, list) or not cases:
        raise InputError("cases must be a list such as [{nodes: 10, vehicles: 1}, {nodes: 20, vehicles: 2}].")
    if not isinstance(inputs, list) or not all(isinstance(item, str) for item in inputs):
        raise InputError("inputs must be a list of files, folders or globs.")
    sweep = SweepFile(
        path=path,
        notebook=given["notebook"],
        parameters=_mapping("parameters", given.get("parameters", {})),
        grid={name: _axis(name, values) for name, values in _mapping("grid", given.get("grid", {})).items()},
        cases=[_mapping("each of the cases", case) for case in cases],
        inputs=inputs,
        timeout=checked_timeout(given.get("timeout", DEFAULT_TIMEOUT)),
    )
    for section, names in (("parameters", sweep.parameters), *(("cases", case) for case in sweep.cases)):
        if twice := [name for name in names if name in sweep.grid]:
            raise InputError(f"{twice[0]} is both in {section} and in the grid. Give it once.")
    return sweep


def _mapping(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be written as {{name: value, ...}}, not {value!r:.80}.")
    return value


def _axis(name: str, values: Any) -> list[Any]:
    if name == "instance" and isinstance(values, str):
        return [values]
    if not isinstance(values, list) or not values:
        raise InputError(f"in the grid, {name} needs a list of values, such as [1, 2], not {values!r:.80}.")
    seen = set()
    for text in (json.dumps(value, sort_keys=True) for value in values):
        if text in seen:
            raise InputError(f"in the grid, {name} has the value {text} twice.")
        seen.add(text)
    return values
