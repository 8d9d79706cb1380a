"""Which format version an instance needs. One that uses no further rule keeps the first."""

from mtpp.problem.fleet import BASIC_FIELDS
from mtpp.problem.instance import Instance


def further_rules(instance: Instance) -> list[str]:
    """Name what the instance holds beyond travel, offers, demands, a budget and a basic fleet."""
    settings = [name for name in instance.fleet.settings() if name not in BASIC_FIELDS]
    rules = ["vehicle types" if name == "types" else name for name in settings]
    rules += [f"places.{name}" for name in instance.places.used()]
    return rules + ["travel times"] * instance.has_own_times


def format_version(instance: Instance) -> int:
    return 2 if further_rules(instance) else 1
