"""Refusing a sweep's parameter values before the first run, as far as their meaning is known."""

import dataclasses
import re
from typing import Any, get_args

from mtpp.dynamic.registry import find_policy
from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.experiments.notebook import load
from mtpp.experiments.notebook_parameters import DRAWING, coerce, listed_types
from mtpp.problem.distances import Rounding
from mtpp.problem.fleet import BASIC_FIELDS, Fleet
from mtpp.problem.limits import MAX_VEHICLES
from mtpp.solving.chains import parse_recipe, split_methods
from mtpp.solving.runner import checked_limits

_FLEET_FIELDS = tuple(field.name for field in dataclasses.fields(Fleet))
_INSTANCE_OPTIONS = {*_FLEET_FIELDS, *DRAWING, "places"}
# A larger instance takes too long to draw for a check alone.
_MOST_NODES_TO_TRY = 200
_LIMITS = ("time_limit", "iterations", "target", "seed", "threads", "solver")


class Validator:
    """Checks values for one notebook, whose code (with its input modules) is `source`."""

    def __init__(self, source: str, defaults: dict[str, Any]) -> None:
        self._source, self._defaults = source, defaults
        self._loads = "notebook.load(" in source and defaults.keys() >= {"nodes", *_INSTANCE_OPTIONS}
        self._checked: set[str] = set()
        self._own_methods = set(re.findall(r"\bmethod\(\s*(?:name\s*=\s*)?[\"']([\w.-]+)[\"']", source))

    def check(self, name: str, value: Any) -> None:
        """Refuse a value that the notebook is sure to refuse."""
        default = self._defaults[name]
        if name in ("method", "methods") and value and ("mtpp" in self._source or _are_methods(default)):
            self._check_methods(value)
        elif name == "policies" and "compare_policies(" in self._source and "policy(" not in self._source:
            for text in split_methods(value if isinstance(value, list) else str(value)) if value else ():
                find_policy(text)
        # A notebook that calls read_parameters gives these names the meaning that they have in mtpp.
        elif "read_parameters(" in self._source:
            value = self._coerced(name, value)
            if value is not None and self._loads:
                _check_instance_option(name, value)
            for item in value if isinstance(value, list) else [value]:
                if item is not None:
                    _check_range(name, item)

    def check_together(self, given: dict[str, Any]) -> None:
        """Refuse the values of one run where they contradict each other."""
        if not self._loads:
            return
        values = {
            name: self._coerced(name, given.get(name)) for name in ("instance", "nodes", *_INSTANCE_OPTIONS)
        }
        if (key := repr(values)) in self._checked:
            return
        self._checked.add(key)
        if not values.pop("instance") and values["nodes"] <= _MOST_NODES_TO_TRY:
            load(**values)
        elif values["types"]:
            fleet = {name: values[name] for name in _FLEET_FIELDS if values[name] is not None}
            Fleet().changed(fleet | {"types": listed_types(values["types"])})

    def _coerced(self, name: str, value: Any) -> Any:
        default = self._defaults.get(name)
        return coerce(name, value, default=default if isinstance(default, list | int | float | str) else None)

    def _check_methods(self, value: Any) -> None:
        texts = split_methods(value if isinstance(value, list) else str(value))
        for text in texts:
            if self._own_methods.intersection(re.findall(r"[\w.-]+", text)):
                continue
            try:
                stages = parse_recipe(text).stages
            except InputError as error:
                own = f" The notebook adds: {', '.join(sorted(self._own_methods))}." * bool(self._own_methods)
                raise InputError(f"{error}{own}") from None
            for method, _ in stages:
                if method.function.__module__ == "__main__":
                    raise InputError(
                        f"{method.name} is defined here, and each run has a fresh kernel. "
                        "Define it in the notebook that the sweep runs."
                    )


def _are_methods(value: Any) -> bool:
    try:
        return isinstance(value, str | list) and bool([parse_recipe(text) for text in split_methods(value)])
    except InputError:
        return False


def _check_range(name: str, value: Any) -> None:
    if name in BASIC_FIELDS:
        Fleet(**{name: value})
    elif name in _LIMITS:
        checked_limits(**{name: value})
    elif name in ("nodes", "products"):
        whole_number(name, value, minimum=2 if name == "nodes" else 1)
    elif name == "budget":
        real_number(name, value)
    elif name == "rounding" and value not in (known := get_args(Rounding)):
        raise InputError(
            f"rounding must be one of {', '.join(known)}, not {value!r}.{suggestion(value, known)}"
        )


def _check_instance_option(name: str, value: Any) -> None:
    """Check a further option of `notebook.load`. In other notebooks these names may mean anything."""
    if name == "types":
        Fleet(types=tuple(listed_types(value)))
    elif name in _FLEET_FIELDS:
        Fleet(vehicles=MAX_VEHICLES).changed({name: value})
    elif name == "places" and not isinstance(value, dict):
        raise InputError(f"places must be written as {{service: 10, ...}}, not {value!r:.80}.")
