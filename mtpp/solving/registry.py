"""The methods by name. The zoo, the exact engine and a user's own all come in through `method`."""

import functools
import inspect
import re
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal, TypeVar

from mtpp.errors import InputError, UnsupportedError, suggestion
from mtpp.problem.instance import Instance
from mtpp.solving.plugins import load_plugin

ENTRY_POINT_GROUP = "mtpp.methods"
# A feature outside this set is opt-in, so that no existing method silently ignores a new rule.
STANDARD_FEATURES = frozenset({"fleet", "stocks", "asymmetric", "missing-roads"})
FEATURE_WORDS = {
    "fleet": "more than one vehicle",
    "stocks": "limited stocks",
    "asymmetric": "asymmetric travel costs",
    "missing-roads": "missing roads",
    "budget": "a budget",
    "time": "opening hours or a limit on duration",
    "distance-limit": "a limit on distance",
    "depots": "several depots",
    "vehicle-types": "several vehicle types",
    "rate": "a rate for travel",
    "open-routes": "open routes",
    "min-vehicles": "a least number of vehicles",
    "returns": "returns",
    "charges": "charges for calls",
    "required": "required markets",
}
ALL_FEATURES = frozenset(FEATURE_WORDS)
FURTHER_RULES = ALL_FEATURES - STANDARD_FEATURES - {"budget"}
Role = Literal["search", "construct"]

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Method:
    """A registered method. The fields are those of the `method` decorator."""

    name: str
    function: Callable[..., Any]
    title: str
    source: str
    fidelity: str
    choices: tuple[str, ...]
    exact: bool
    takes_start: bool
    supports: frozenset[str]
    time_limit: float | None
    role: Role | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The function's parameters after `instance` and `run`, with their defaults."""
        parameters = list(inspect.signature(self.function).parameters.values())[2:]
        return {item.name: item.default for item in parameters if item.default is not item.empty}

    def check_supports(self, instance: Instance) -> None:
        """Refuse an instance with a feature that this method does not declare."""
        if missing := instance.features - self.supports:
            words = " or ".join(FEATURE_WORDS[feature] for feature in sorted(missing))
            able = [other.name for other in methods() if instance.features <= other.supports]
            advice = f"These can: {', '.join(able)}." if able else "No registered method can."
            raise UnsupportedError(f"{self.name} cannot handle {words}. {advice}")

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``mtpp methods --json`` prints."""
        plain = ("name", "exact", "title", "source", "fidelity", "choices", "takes_start", "options")
        return {key: getattr(self, key) for key in plain} | {"supports": sorted(self.supports)}


_methods: dict[str, Method] = {}
_installed: set[str] = set()
_loading = threading.RLock()
_load_begun = False


def method(
    name: str,
    *,
    title: str = "",
    source: str = "",
    fidelity: str = "",
    choices: Iterable[str] = (),
    exact: bool = False,
    takes_start: bool = False,
    supports: Iterable[str] = STANDARD_FEATURES,
    time_limit: float | None = None,
    role: Role | None = None,
) -> Callable[[Function], Function]:
    """Register ``function(instance, run, *, option=default, ...)`` under `name`.

    The function returns the routes that it chose, or None where it found none. Defining it again, as
    in a notebook cell that is run twice, replaces it.

    Parameters
    ----------
    title, source
        A few words on the method, and its citation.
    fidelity, choices
        ``"as described"``, or ``"after X"`` with the choices that the source left open.
    exact
        Whether the method can prove optimality and infeasibility.
    takes_start
        Whether it builds on ``run.start``, and so can follow another method in a chain.
    supports
        The features that it handles: fleet, stocks, asymmetric and missing-roads by default; also budget,
        time, distance-limit, depots, vehicle-types, rate, open-routes, min-vehicles, returns, charges and
        required. It is refused on an instance with any other.
    time_limit
        The limit in seconds where the caller gives none.
    role
        What the exact engine may call it for. A ``search`` takes a start and the option ``stall``; a
        ``construct`` method builds one plan quickly.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f'Name the method with letters, digits, - and _, as in @method("mine"), not {name!r}.'
        )
    features = frozenset(supports)
    for feature in sorted(features - FEATURE_WORDS.keys()):
        raise InputError(f"There is no feature {feature!r}.{suggestion(feature, FEATURE_WORDS)}")

    def register(function: Function) -> Function:
        try:
            inspect.signature(function).bind("instance", "run")
        except TypeError:
            raise InputError(f"Method {name!r} must take (instance, run); options need defaults.") from None
        module = function.__module__ or ""
        if not module.startswith(tuple(f"{entry.module}." for entry in _entries())):
            _load_installed()
        if name in _installed and _methods[name].function.__module__ != module:
            raise InputError(f"The name {name!r} belongs to an installed method. Choose another.")
        _methods[name] = Method(
            name=name,
            function=function,
            title=title or (inspect.getdoc(function) or name).splitlines()[0],
            source=source,
            fidelity=fidelity,
            choices=tuple(choices),
            exact=exact,
            takes_start=takes_start,
            supports=features,
            time_limit=time_limit,
            role=role,
        )
        return function

    return register


def methods() -> list[Method]:
    """Return every registered method, the exact ones first."""
    _load_installed()
    return sorted(_methods.values(), key=lambda entry: (not entry.exact, entry.name))


def method_for(role: Role, instance: Instance) -> Method | None:
    """Return the first method in this role that takes the instance, if there is one."""
    able = (entry for entry in methods() if entry.role == role and instance.features <= entry.supports)
    return next(able, None)


def find_method(name: str) -> Method:
    """Return the method of this name, or refuse with the nearest name."""
    _load_installed()
    if name not in _methods:
        known = ", ".join(sorted(_methods))
        raise InputError(
            f"There is no method {name!r}.{suggestion(name, _methods)} The methods are: {known}."
        )
    return _methods[name]


@functools.cache
def _entries() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=ENTRY_POINT_GROUP))


def _load_installed() -> None:
    """Import the packages that announce methods, once."""
    global _load_begun
    with _loading:
        if _load_begun:
            return
        _load_begun = True
        try:
            for entry in _entries():
                try:
                    load_plugin(entry)
                except Exception as error:  # the other plug-ins must still load
                    warnings.warn(f"The methods of {entry.value} did not load: {error!r}", stacklevel=2)
        except KeyboardInterrupt:
            _load_begun = False
            raise
        _installed.update(_methods)
