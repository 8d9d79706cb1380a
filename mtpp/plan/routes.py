"""Routes as array positions, and the way there from the user's labels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from mtpp.errors import PlanError, suggestion
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label, label_in


class Trip(NamedTuple):
    """One route in positions: its vehicle type, its markets and its two ends. An open route has no `end`."""

    type: int
    start: int
    markets: tuple[int, ...]
    end: int | None

    @property
    def path(self) -> tuple[int, ...]:
        """All stops, depots included."""
        return (self.start, *self.markets) if self.end is None else (self.start, *self.markets, self.end)

    def distance(self, instance: Instance) -> float:
        """Return the travel before the vehicle's rate."""
        stops = np.array(self.path)
        return float(instance.travel[stops[:-1], stops[1:]].sum())

    def cost(self, instance: Instance) -> float:
        """Return all that the route costs but its purchases."""
        kind, charges = instance.vehicle_types[self.type], instance.places.charge[list(self.markets)]
        distance = self.distance(instance)
        # A missing road costs inf even at the rate 0.
        return (
            kind.fixed_cost + (kind.rate * distance if distance < np.inf else np.inf) + float(charges.sum())
        )


class Routes(tuple[tuple[int, ...], ...]):
    """For each vehicle that goes out, the array positions of its markets in order, without the depots.

    Methods that work on the arrays of an instance wrap their answer in this type.
    Routes of any other type are read as the user's labels.

    Parameters
    ----------
    types
        For each route, the index of its vehicle type in `instance.vehicle_types`. Needed with several types.
    ends
        For each route, the position of the depot at which it ends; by default the one that it left.
    """

    types: tuple[int, ...] | None = None
    ends: tuple[int | None, ...] | None = None

    def __new__(
        cls,
        routes: Iterable[Iterable[int]] = (),
        *,
        types: Iterable[int] | None = None,
        ends: Iterable[int | None] | None = None,
    ) -> Self:
        plain = [tuple(map(int, route)) for route in routes]
        self = super().__new__(cls, filter(None, plain))
        for name, given in (("types", types), ("ends", ends)):
            if (given := getattr(routes, name, None) if given is None else given) is not None:
                values = [None if value is None else int(value) for value in given]
                if len(values) != len(plain):
                    raise PlanError(f"{name} has {len(values)} entries for {len(plain)} routes.")
                setattr(self, name, tuple(value for value, route in zip(values, plain, strict=True) if route))
        return self

    def trips(self, instance: Instance) -> list[Trip]:
        """Return each route with its vehicle type and both ends."""
        depots, is_open = instance.type_depots, instance.fleet.destination == "open"
        if self and self.types is None and len(depots) > 1:
            raise PlanError("The fleet has several vehicle types, so give Routes(routes, types=[...]).")
        trips = []
        for index, markets in enumerate(self):
            kind, end = self.types[index] if self.types else 0, self.ends[index] if self.ends else None
            if not 0 <= kind < len(depots):
                raise PlanError(f"Route {index + 1} has the type {kind}; the last type is {len(depots) - 1}.")
            trips.append(
                Trip(kind, depots[kind], markets, depots[kind] if end is None and not is_open else end)
            )
        return trips

    def stops(self, instance: Instance) -> tuple[tuple[Label, ...], ...]:
        """Return each route in labels, with its depots. Routes that have no types yet get the first."""
        typed = self if self.types else Routes(self, types=[0] * len(self))
        return tuple(tuple(instance.nodes[node] for node in trip.path) for trip in typed.trips(instance))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Routes) and (self.types, self.ends) != (other.types, other.ends):
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()


def as_routes(instance: Instance, plan: Any) -> Routes:
    """Read a plan: `Routes`, a result, a solution, or a list with a route for each vehicle.

    A route is a list of labels, which may name the depots at its ends or leave them out, or a mapping such
    as ``{"vehicle": "van", "stops": [...]}``. The vehicle type may be left out where the depot decides it.
    """
    if isinstance(plan, Routes):
        return plan
    if hasattr(plan, "solution"):
        if plan.solution is None:
            raise PlanError(f"The result of {plan.method} holds no plan.")
        plan = plan.solution
    routes = getattr(plan, "routes", plan)
    if isinstance(routes, Routes):
        return routes
    if _is_list(routes):
        given = [_vehicle_and_stops(route) for route in routes]
        if all(_is_list(stops) for _, stops in given):
            trips = [_trip(instance, number, *route) for number, route in enumerate(given, start=1)]
            return routes_of(instance, trips)
    example = [[instance.depot, instance.markets[0], instance.depot]]
    raise PlanError(f"A plan is a list of stops for each vehicle, such as {example}, not {plan!r:.80}.")


def routes_of(instance: Instance, trips: Iterable[Trip]) -> Routes:
    """Return trips as `Routes`, with types and ends only where they say something."""
    trips = [trip for trip in trips if trip.markets]
    usual = all(trip.end == (None if instance.fleet.destination == "open" else trip.start) for trip in trips)
    return Routes(
        (trip.markets for trip in trips),
        types=[trip.type for trip in trips] if len(instance.type_depots) > 1 else None,
        ends=None if usual else [trip.end for trip in trips],
    )


def driving_cost(instance: Instance, routes: Routes) -> float:
    """Return all that the routes cost but their purchases."""
    return math.fsum(trip.cost(instance) for trip in routes.trips(instance))


def travel_cost(instance: Instance, route: Iterable[int]) -> float:
    """Return the travel from `instance.depot` through the markets at these positions and back."""
    return Trip(0, instance.depot_position, tuple(route), instance.depot_position).distance(instance)


def position_of(instance: Instance, label: Any) -> int:
    """Return the array position of a node, or refuse a label that the instance does not have."""
    label = label_in(label, instance.position)
    if label not in instance.position:
        raise PlanError(
            f"There is no market {label!r} in {instance.name}.{suggestion(label, instance.nodes)}"
        )
    return instance.position[label]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _vehicle_and_stops(route: Any) -> tuple[Any, Any]:
    if isinstance(route, Mapping):
        return route.get("vehicle"), route.get("stops")
    return getattr(route, "vehicle", None), route


def _trip(instance: Instance, number: int, vehicle: Any, stops: Iterable[Any]) -> Trip:
    markets = [position_of(instance, label) for label in stops]
    start = markets.pop(0) if markets and instance.is_depot[markets[0]] else None
    end = markets.pop() if markets and instance.is_depot[markets[-1]] else None
    kind = _type_of(instance, number, vehicle, start) if markets else 0
    start = instance.type_depots[kind]
    return Trip(
        kind, start, tuple(markets), start if end is None and instance.fleet.destination != "open" else end
    )


def _type_of(instance: Instance, number: int, vehicle: Any, start: int | None) -> int:
    names, depots = [str(kind.name) for kind in instance.vehicle_types], instance.type_depots
    # Where the fleet lists no types, a number only counts the vehicles.
    if vehicle is None or (isinstance(vehicle, int) and not instance.fleet.types):
        possible = [kind for kind, depot in enumerate(depots) if start in (None, depot)]
        if len(possible) > 1:
            raise PlanError(
                f"Route {number} could be driven by {' or '.join(repr(names[kind]) for kind in possible)}. "
                f'Say which, as in {{"vehicle": "{names[possible[0]]}", "stops": [...]}}.'
            )
        return possible[0]
    if str(vehicle) not in names:
        raise PlanError(f"Route {number}: there is no vehicle type {vehicle!r}.{suggestion(vehicle, names)}")
    kind = names.index(str(vehicle))
    if start is not None and start != depots[kind]:
        raise PlanError(
            f"Route {number} starts at {instance.nodes[start]!r}, "
            f"and the depot of {vehicle!r} is {instance.nodes[depots[kind]]!r}."
        )
    return kind
