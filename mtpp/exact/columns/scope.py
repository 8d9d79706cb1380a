"""The instances for which the route master is worth a try. Asking loads no compiler."""

from mtpp.exact.columns.slots import slot_counts
from mtpp.formulation import RouteMaster
from mtpp.problem.instance import Instance

_MOST_NODES = 400
_MOST_ARCS = 2_000_000
_MOST_OFFERS = 1_000_000
_MOST_SLOTS = 5000
_MOST_ROWS = 3000


def route_master(instance: Instance) -> RouteMaster | None:
    """Return the master, or None where pricing or its linear program would be too large."""
    nodes, ends = len(instance.nodes), len(instance.depots) if instance.fleet.destination == "any" else 1
    if nodes > _MOST_NODES or instance.prices.size > _MOST_OFFERS:
        return None
    if len(instance.vehicle_types) * ends * nodes**2 > _MOST_ARCS:
        return None
    model = RouteMaster(instance)
    return model if slot_counts(model)[1].sum() <= _MOST_SLOTS and model.size[1] <= _MOST_ROWS else None


def routes_are_limited(instance: Instance) -> bool:
    """Whether a rule limits each of several routes. Otherwise the cut model is about as strong."""
    by_distance = any(kind.max_distance is not None for kind in instance.vehicle_types)
    return instance.fleet.vehicles > 1 and bool(instance.time_binds or instance.capacity_binds or by_distance)
