"""The dynamic problem: other buyers take stock while the purchasers drive.

`mtpp.simulate` runs a policy through a `Scenario`. A policy is a function from a `View` to a `Decision`.
"""

from mtpp.dynamic import policies as _built_in  # noqa: F401  (registers them)
from mtpp.dynamic.checker import check_outcome
from mtpp.dynamic.generator import generate_scenario
from mtpp.dynamic.outcome import Outcome
from mtpp.dynamic.registry import known_policies, policy
from mtpp.dynamic.scenario import Scenario
from mtpp.dynamic.view import Decision, Vehicle, View

__all__ = [
    "Decision",
    "Outcome",
    "Scenario",
    "Vehicle",
    "View",
    "check_outcome",
    "generate_scenario",
    "known_policies",
    "policy",
]
