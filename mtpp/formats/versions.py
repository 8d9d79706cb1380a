"""Which format version an instance or a plan needs. One that uses no further rule keeps the first."""

from mtpp.plan.solution import Solution
from mtpp.problem.fleet import BASIC_FIELDS
from mtpp.problem.instance import Instance

NEWEST_FORMAT = 2


def further_rules(instance: Instance) -> list[str]:
    """Name what the instance holds beyond travel, offers, demands, a budget and a basic fleet."""
    settings = [name for name in instance.fleet.settings() if name not in BASIC_FIELDS]
    rules = ["vehicle types" if name == "types" else name for name in settings]
    rules += [f"places.{name}" for name in instance.places.used()]
    return rules + ["travel times"] * instance.has_own_times


def format_version(instance: Instance) -> int:
    return 2 if further_rules(instance) else 1


def plan_version(solution: Solution) -> int:
    """A plan needs version 2 where it shows types, other ends, times, returns or charges."""
    special = any(route.vehicle is not None or route.stops[0] != route.stops[-1] for route in solution.routes)
    return 2 if special or solution.stop_columns() else 1
