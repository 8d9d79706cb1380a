"""YAML that gives plain values, read as people mean them."""

import re
from typing import Any

import yaml

from mtpp.errors import InputError

# Under these keys 8:30:00 is a clock time, which YAML would turn into seconds.
CLOCK_KEYS = ("max_duration", "opens", "closes", "service")
_MOST_VALUES = 1_000_000


class _Loader(yaml.SafeLoader):
    """YAML with these changes: 1e-4 is a number, 010 is ten, a date is text, and no key may come twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if key.value in CLOCK_KEYS:
                _keep_clock_times(value)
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
        hint += " Indent with spaces, not tabs." * ("\\t" in str(error.problem))
        hint += " Replace the no-break spaces with ordinary ones." * ("\xa0" in text)
        raise InputError(f"{where}{line}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid YAML: {error}") from None
    _check_plain(content, where)
    return content


def _keep_clock_times(node: yaml.Node) -> None:
    waiting, seen = [node], set()
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, yaml.MappingNode):
            waiting.extend(value for _, value in node.value)
        elif isinstance(node, yaml.SequenceNode):
            waiting.extend(node.value)
        elif ":" in node.value:
            node.tag = f"{_TAG}str"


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
