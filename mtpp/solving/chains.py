"""A method as users write it: ``gsh``, ``tabu(tenure=5)``, or a chain such as ``gsh+trh``."""

import ast
import inspect
import math
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

from mtpp.errors import InputError, suggestion
from mtpp.solving.registry import Method, find_method

_WORDS = {"true": True, "false": False, "none": None, "null": None}


class Stage(NamedTuple):
    """One method of a chain, with its options."""

    method: Method
    options: dict[str, Any]


class Recipe(NamedTuple):
    """A checked chain of methods. It carries their functions, so it can be sent to another process."""

    stages: tuple[Stage, ...]

    @property
    def name(self) -> str:
        return "+".join(_stage_name(stage) for stage in self.stages)


def parse_recipe(text: "str | Recipe", options: Mapping[str, Any] | None = None) -> Recipe:
    """Look up and check the methods and options in `text`. `options` go to the last method."""
    if isinstance(text, Recipe):
        stages = list(text.stages)
    elif isinstance(text, str):
        stages = [_parse_stage(part) for part in _split(text, "+")]
    else:
        raise InputError(f"A method is given by its name, such as 'gsh', not {text!r}.")
    stages[-1] = Stage(stages[-1].method, {**stages[-1].options, **(options or {})})
    for stage in stages:
        check_options(stage.method.name, stage.method.function, stage.options)
    for stage in stages[1:]:
        if not stage.method.takes_start:
            raise InputError(f"{stage.method.name} builds its own plan, so it cannot follow another method.")
    return Recipe(tuple(stages))


def split_methods(methods: str | Iterable[str]) -> list[str]:
    """Return a list of method texts from a list, or from text such as ``"gsh,tabu(tenure=5),exact"``."""
    if not isinstance(methods, str):
        return [name for item in methods for name in split_methods(str(item))]
    text = methods.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return [name for part in _split(text, ",") if (name := part.strip("'\" "))]


def _split(text: str, separator: str) -> list[str]:
    """Split at each separator outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _parse_stage(text: str) -> Stage:
    name, options = parse_call(text)
    return Stage(find_method(name), options)


def parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the options in text such as ``tabu(tenure=5)``."""
    match = re.fullmatch(r"([^()\s]+)\s*(?:\((.*)\))?", text)
    if not match:
        raise InputError(f"Cannot read the method {text!r}. Write name, name(option=value) or first+second.")
    options = {}
    for item in filter(None, _split(match[2] or "", ",")):
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"In {text!r}, write each option as name=value, not {item!r}.")
        options[key.strip().replace("-", "_")] = _parse_value(value.strip())
    return match[1], options


def _parse_value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _WORDS.get(text.lower(), text)


def _stage_name(stage: Stage) -> str:
    options = ",".join(f"{key}={value}".replace(", ", ",") for key, value in stage.options.items())
    return f"{stage.method.name}({options})" if options else stage.method.name


def check_options(name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Refuse an option that `function` lacks, or whose value does not fit its annotation."""
    parameters = inspect.signature(function).parameters
    known = [key for key, item in parameters.items() if item.default is not item.empty]
    for key, value in options.items():
        if key not in known:
            listed = f"Its options are: {', '.join(known)}." if known else "It has no options."
            raise InputError(f"{name} has no option {key!r}.{suggestion(key, known)} {listed}")
        if wanted := _mismatch(value, parameters[key].annotation):
            raise InputError(f"The option {key} of {name} must be {wanted}, not {value!r}.")


def _mismatch(value: Any, annotation: Any) -> str | None:
    """Say what the annotation asks for, where `value` is not that. Unknown annotations pass."""
    origin, members = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return None if value in members else "one of " + ", ".join(map(str, members))
    if origin in (typing.Union, types.UnionType):
        wanted = [_mismatch(value, member) for member in members]
        return " or ".join(map(str, wanted)) if all(wanted) else None
    is_number = isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)
    for kind, fits, words in (
        (bool, isinstance(value, bool), "true or false"),
        (int, is_number and isinstance(value, Integral), "a whole number"),
        (float, is_number, "a number"),
        (str, isinstance(value, str), "text"),
        (types.NoneType, value is None, "none"),
    ):
        if annotation is kind and not fits:
            return words
    return None
