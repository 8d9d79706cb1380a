"""The sweep file: its YAML, its keys and the shape of their values."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mtpp.errors import InputError, real_number, suggestion
from mtpp.formats.files import decode

SWEEP_FORMAT = 1
DEFAULT_TIMEOUT = 3600.0
_KEYS = ("format", "notebook", "parameters", "grid", "cases", "inputs", "timeout")
_MOST_VALUES = 1_000_000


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


class _Loader(yaml.SafeLoader):
    """YAML without its traps: 1e-4 is a number, 010 is ten, a date is text, and no key may come twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def whole_number(self, node: yaml.ScalarNode) -> int:
        return int(node.value) if node.value.lstrip("+-").isdecimal() else self.construct_yaml_int(node)


_TAG = "tag:yaml.org,2002:"
_Loader.add_implicit_resolver(f"{_TAG}int", re.compile(r"^[-+]?\d+$"), list("-+0"))
_Loader.add_implicit_resolver(
    f"{_TAG}float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)
_Loader.add_constructor(f"{_TAG}int", _Loader.whole_number)
_Loader.add_constructor(f"{_TAG}timestamp", _Loader.construct_yaml_str)


def parse_yaml(text: str, where: str) -> Any:
    """Return the plain values in `text`, or refuse it with the line at fault."""
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Put a glob in quotes." if "alias" in f"{error.context} {error.problem}" else ""
        raise InputError(f"{where}{line}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid YAML: {error}") from None
    _check_plain(content, where)
    return content


def read_sweep_file(path: Path) -> SweepFile:
    """Read a sweep file and check its shape."""
    try:
        raw = path.read_bytes()
        content = parse_yaml(decode(path, raw, None), str(path)) if raw.strip() else None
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


def _check_plain(content: Any, where: str) -> None:
    """Refuse what JSON cannot hold. Aliases can make a short file endless, hence the count."""
    waiting = [content]
    for _ in range(_MOST_VALUES):
        if not waiting:
            return
        value = waiting.pop()
        if isinstance(value, dict):
            if odd := [key for key in value if not isinstance(key, str)]:
                raise InputError(f"{where}: the name {odd[0]!r} must be text; put it in quotes.")
            waiting.extend(value.values())
        elif isinstance(value, list):
            waiting.extend(value)
        elif not isinstance(value, str | int | float | None):
            raise InputError(f"{where}: {value!r:.80} is not a number, text, list or mapping.")
        if len(waiting) > _MOST_VALUES:
            break
    raise InputError(f"{where} holds more than {_MOST_VALUES:,} values.")
