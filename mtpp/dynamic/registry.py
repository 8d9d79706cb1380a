"""The policies by name. The built-in ones and a user's own all come in through `policy`."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mtpp.dynamic.view import View
from mtpp.errors import InputError, UnsupportedError, suggestion
from mtpp.problem.instance import Instance
from mtpp.solving.chains import check_options, parse_call
from mtpp.solving.registry import ALL_FEATURES, FEATURE_WORDS, Function

# The rules that no simulation honours, and why.
REFUSED_RULES = {
    "budget": "it takes the purchases out of the objective, and outcomes are ranked by their whole cost",
    "min-vehicles": "min_vehicles sends vehicles out, and in a simulation any vehicle may stay at home",
}
SIMULATED_FEATURES = ALL_FEATURES - REFUSED_RULES.keys()
# A policy that only picks from `View.next_markets` keeps every other rule.
DEFAULT_FEATURES = SIMULATED_FEATURES - {"returns", "required"}


@dataclass(frozen=True, kw_only=True)
class Policy:
    """A registered policy, with the options that a caller chose."""

    name: str
    function: Callable[..., Any]
    title: str
    supports: frozenset[str]
    takes_start: bool
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name with its options, as a user would type it."""
        options = ",".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    def decide(self, view: View) -> Any:
        return self.function(view, **self.options)

    def check_supports(self, instance: Instance) -> None:
        """Refuse an instance with a rule that the simulator or this policy cannot honour."""
        features = instance.with_fleet(allow_idle=True).features
        for rule in sorted(features & REFUSED_RULES.keys()):
            raise UnsupportedError(
                f"A simulation cannot honour {FEATURE_WORDS[rule]}: {REFUSED_RULES[rule]}."
            )
        if missing := features - self.supports:
            words = " or ".join(FEATURE_WORDS[feature] for feature in sorted(missing))
            able = [other.name for other in known_policies() if features <= other.supports]
            raise UnsupportedError(f"{self.name} cannot handle {words}. These can: {', '.join(able)}.")


_policies: dict[str, Policy] = {}


def policy(
    name: str, *, title: str = "", supports: Iterable[str] = DEFAULT_FEATURES, takes_start: bool = False
) -> Callable[[Function], Function]:
    """Register ``function(view, *, option=default, ...)`` under `name`.

    The function is called with a `View` when a vehicle's depot opens and whenever its service starts at a
    market. It returns a `Decision`. Defining it again, as in a notebook cell that is run twice, replaces it.

    Parameters
    ----------
    title
        A few words on the policy; the first line of its docstring by default.
    supports
        The features that it handles, named as for `mtpp.method`. By default, all that can be simulated
        except returns and required markets, which a policy must plan for.
    takes_start
        Whether it uses the caller's plan, ``view.run.start``.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f'Name the policy with letters, digits, - and _, as in @policy("mine"), not {name!r}.'
        )
    features = frozenset(supports)
    for feature in sorted(features - ALL_FEATURES):
        raise InputError(f"There is no feature {feature!r}.{suggestion(feature, ALL_FEATURES)}")

    def register(function: Function) -> Function:
        try:
            inspect.signature(function).bind("view")
        except TypeError:
            raise InputError(f"Policy {name!r} must take (view); options need defaults.") from None
        if name in _policies and _is_built_in(_policies[name].function) and not _is_built_in(function):
            raise InputError(f"The name {name!r} belongs to a built-in policy. Choose another.")
        _policies[name] = Policy(
            name=name,
            function=function,
            title=title or (inspect.getdoc(function) or name).splitlines()[0],
            supports=features,
            takes_start=takes_start,
        )
        return function

    return register


def known_policies() -> list[Policy]:
    """Return every registered policy, the built-in ones first."""
    return list(_policies.values())


def find_policy(text: str, options: Mapping[str, Any] | None = None) -> Policy:
    """Look up a name such as ``replan`` or ``trade-off(weight=0.8)``, and check its options."""
    if not isinstance(text, str):
        raise InputError(
            f"A policy is given by its name, such as 'replan', not {text!r:.80}. "
            'Name a function of your own with @mtpp.policy("mine").'
        )
    name, written = parse_call(text.strip())
    if (found := _policies.get(name)) is None:
        hint, known = suggestion(name, _policies), ", ".join(_policies)
        raise InputError(f"There is no policy {name!r}.{hint} The policies are: {known}.")
    chosen = {**written, **(options or {})}
    check_options(found.name, found.function, chosen)
    return replace(found, options=chosen)


def _is_built_in(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith(f"{__package__}.")
