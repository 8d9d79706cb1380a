"""Random fleets, opening hours, returns and charges for the generator, scaled to the instance."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtpp.errors import InputError, whole_number
from mtpp.problem.fleet import VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.limits import MAX_VEHICLES
from mtpp.problem.planted import PlantedRoute, plant
from mtpp.problem.validation import Floats, Ints

# In average trips between two places. On the paper's recipe the day is about 480 long.
DAY = 9
SERVICE_RANGE = (0.1, 0.4)
CHARGE_RANGE = (0.0, 0.3)
# As shares of the day.
WINDOW_RANGE = (0.1, 0.35)
REQUIRED_SHARE, RETURNS_SHARE = 0.1, 0.2
# Limits are this many times what the planted plan needs.
LIMIT_MARGIN = 1.1


@dataclass(frozen=True)
class Rules:
    """Which rules to draw; `mtpp.generate` describes them."""

    windows: bool
    service: bool
    times: bool
    route_limits: bool
    returns: bool
    charges: bool
    required: bool

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")

    @property
    def used(self) -> list[str]:
        return [name for name, wanted in vars(self).items() if wanted]


def random_fleet(
    instance: Instance,
    vehicles: int | None,
    capacity: int | None,
    depots: int,
    sizes: int,
    *,
    needs_capacity: bool,
) -> dict[str, Any]:
    """Return the keywords of `with_fleet`. The first nodes are the depots."""
    kinds = max(depots, sizes)
    if vehicles is None:
        vehicles = 1 if kinds == 1 else 2 * kinds
    vehicles = whole_number("vehicles", vehicles, minimum=kinds, maximum=MAX_VEHICLES)
    if kinds == 1:
        if capacity is None and needs_capacity:
            capacity = math.ceil(1.25 * instance.total_demand / vehicles)
        return {"vehicles": vehicles, "capacity": capacity}
    if capacity is not None and sizes > 1:
        raise InputError("capacity is for vehicles of one size. With vehicle_types, each gets its own.")
    counts = [len(share) for share in np.array_split(range(vehicles), kinds)]
    scales = [1 + kind % sizes for kind in range(kinds)]
    if capacity is None:
        capacity = math.ceil(1.6 * instance.total_demand / np.dot(counts, scales))
    trip = _average_trip(instance)
    types = [
        VehicleType(
            f"type {kind + 1}",
            count=count,
            depot=instance.nodes[kind % depots],
            capacity=capacity * scale,
            # A larger vehicle costs more, but less for each unit that it carries.
            fixed_cost=round(0.2 * trip * (1 + scale) / 2) if sizes > 1 else 0,
            rate=(3 + scale) / 4,
        )
        for kind, (count, scale) in enumerate(zip(counts, scales, strict=True))
    ]
    return {"types": types, "allow_idle": True}


def with_random_rules(instance: Instance, rules: Rules, seed: int) -> Instance:
    """Add the chosen rules. Each has its own random numbers, so that one does not change another's."""
    if not rules.used:
        return instance
    rng = dict(zip(vars(rules), np.random.default_rng([seed, 1]).spawn(len(vars(rules))), strict=True))
    size, trip = len(instance.nodes), _average_trip(instance)
    if rules.times:
        # Roads differ in speed, and the two directions of a road do too.
        instance = instance.with_times(
            np.round(instance.travel * rng["times"].uniform(0.7, 1.4, (size, size)))
        )
    if rules.service:
        instance = instance.with_places(service=_amounts(rng["service"], instance, SERVICE_RANGE, trip))
    if rules.charges and not instance.places.charge.any():
        instance = instance.with_places(charge=_amounts(rng["charges"], instance, CHARGE_RANGE, trip))
    required = _some_markets(rng["required"], instance, REQUIRED_SHARE * rules.required)
    instance = instance.with_places(required=np.isin(np.arange(size), required).tolist())
    if not (rules.returns or rules.windows or rules.route_limits):
        return instance
    with_returns = _some_markets(rng["returns"], instance, RETURNS_SHARE * rules.returns)
    routes = _planted_routes(instance, np.union1d(required, with_returns))
    if rules.returns:
        instance = instance.with_places(returns=_returns(rng["returns"], instance, routes, with_returns))
    if rules.windows:
        instance = instance.with_places(**_windows(rng["windows"], instance, routes, trip))
    return _with_limits(instance, routes) if rules.route_limits else instance


def _average_trip(instance: Instance) -> float:
    size = len(instance.nodes)
    return float(instance.travel.sum()) / (size * (size - 1))


def _amounts(
    rng: np.random.Generator, instance: Instance, shares: tuple[float, float], trip: float
) -> Floats:
    return np.ceil(trip * rng.uniform(*shares, len(instance.nodes))) * ~instance.is_depot


def _some_markets(rng: np.random.Generator, instance: Instance, share: float) -> Ints:
    markets = instance.market_positions
    return rng.permutation(markets)[: math.ceil(share * len(markets))]


def _planted_routes(instance: Instance, calls: Ints) -> list[PlantedRoute]:
    routes = [
        PlantedRoute(depot, kind.capacity or instance.total_demand)
        for kind, depot in zip(instance.vehicle_types, instance.type_depots, strict=True)
        for _ in range(min(kind.count, len(instance.markets)))
    ]
    plant(routes, instance.travel, instance.supply, instance.demand, instance.market_positions, calls)
    return routes


def _returns(rng: np.random.Generator, instance: Instance, routes: list[PlantedRoute], markets: Ints) -> Ints:
    """Return about half as many units as are bought, and no more than the planted routes can carry."""
    returns = np.zeros(len(instance.nodes), dtype=np.int64)
    returns[markets] = rng.integers(
        1, max(instance.total_demand // len(markets), 1), len(markets), endpoint=True
    )
    for route in routes:
        # `room` is the least on any leg so far; a market's returns ride on all of those legs.
        room, bought = route.capacity, 0
        for market in route.markets:
            returns[market] = min(returns[market], room)
            bought += route.bought.get(market, 0)
            room = min(room - returns[market], route.capacity - bought)
    return returns


def _arrivals(instance: Instance, route: PlantedRoute) -> Floats:
    """Return when a vehicle that leaves at 0 and never waits reaches each market, and then its depot."""
    stops = route.stops
    return np.cumsum(instance.places.service[stops[:-1]] + instance.times[stops[:-1], stops[1:]])


def _windows(
    rng: np.random.Generator, instance: Instance, routes: list[PlantedRoute], trip: float
) -> dict[str, Floats]:
    """Lay each window around a moment at which the planted plan, or a trip to that market alone, can call."""
    size, depots, times = len(instance.nodes), instance.depot_positions, instance.times
    arrivals = [_arrivals(instance, route) for route in routes]
    day = math.ceil(max(DAY * trip, *(LIMIT_MARGIN * each[-1] for each in arrivals)))
    earliest = times[depots].min(axis=0)
    latest = np.maximum(day - instance.places.service - times[:, depots].min(axis=1), earliest)
    moments = rng.uniform(earliest, latest)
    for route, each in zip(routes, arrivals, strict=True):
        moments[route.markets] = each[:-1] + rng.integers(day - each[-1], endpoint=True)
    widths = day * rng.uniform(*WINDOW_RANGE, size)
    opens = np.clip(moments - widths * rng.random(size), 0, day - widths)
    opens, closes = np.floor(opens), np.minimum(np.ceil(opens + widths), day)
    opens[depots], closes[depots] = 0, day
    return {"opens": opens, "closes": closes}


def _with_limits(instance: Instance, routes: list[PlantedRoute]) -> Instance:
    duration = max(_arrivals(instance, route)[-1] for route in routes)
    distance = max(instance.travel[route.stops[:-1], route.stops[1:]].sum() for route in routes)
    limits: dict[str, Any] = {
        "max_duration": math.ceil(LIMIT_MARGIN * duration),
        "max_distance": math.ceil(LIMIT_MARGIN * distance),
    }
    if types := instance.fleet.types:
        return instance.with_fleet(types=[replace(kind, **limits) for kind in types])
    return instance.with_fleet(**limits)
