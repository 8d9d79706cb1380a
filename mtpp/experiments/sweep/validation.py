"""Refusing a sweep's parameter values before the first run, as far as their meaning is known."""

import re
from typing import Any

from mtpp.errors import InputError, real_number, suggestion, whole_number
from mtpp.experiments.notebook import coerce
from mtpp.problem.fleet import Fleet
from mtpp.solving.chains import parse_recipe, split_methods
from mtpp.solving.runner import checked_limits

_FLEET = ("vehicles", "capacity", "fixed_cost", "max_visits", "allow_idle")
_LIMITS = ("time_limit", "iterations", "target", "seed", "threads", "solver")
_ROUNDINGS = ("floor", "nearest", "none")


class Validator:
    """Checks values for one notebook, whose code (with its input modules) is `source`."""

    def __init__(self, source: str, defaults: dict[str, Any]) -> None:
        self._source, self._defaults = source, defaults
        self._own_methods = set(re.findall(r"\bmethod\(\s*(?:name\s*=\s*)?[\"']([\w.-]+)[\"']", source))

    def check(self, name: str, value: Any) -> None:
        """Refuse a value that the notebook is sure to refuse."""
        default = self._defaults[name]
        if name in ("method", "methods") and value and ("mtpp" in self._source or _are_methods(default)):
            self._check_methods(value)
        # A notebook that calls read_parameters gives these names the meaning that they have in mtpp.
        elif "read_parameters(" in self._source:
            value = coerce(name, value, default=default if isinstance(default, list | int | float) else None)
            for item in value if isinstance(value, list) else [value]:
                if item is not None:
                    _check_range(name, item)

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
    if name in _FLEET:
        Fleet(**{name: value})
    elif name in _LIMITS:
        checked_limits(**{name: value})
    elif name in ("nodes", "products"):
        whole_number(name, value, minimum=2 if name == "nodes" else 1)
    elif name == "budget":
        real_number(name, value)
    elif name == "rounding" and value not in _ROUNDINGS:
        raise InputError(
            f"rounding must be floor, nearest or none, not {value!r}.{suggestion(value, _ROUNDINGS)}"
        )
