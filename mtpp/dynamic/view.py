"""What a policy sees and what it answers. Places and products are positions in the instance's arrays."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtpp.dynamic.scenario import Falls
from mtpp.problem.clock import exceeds
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.run import Run


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """The state of one vehicle.

    Attributes
    ----------
    number, type
        Its index in `View.vehicles`, and that of its type in `instance.vehicle_types`.
    stops
        Its depot, its calls so far, and the place that it is driving to.
    time
        When service starts at the last of its stops. At first, when its depot opens.
    departure
        When it left its depot; None until it has.
    distance, load
        Its travel up to the last of its stops, and the units that it has bought.
    returns
        The markets whose returns it has on board.
    done
        Whether it has made its last decision.
    """

    number: int
    type: int
    stops: tuple[int, ...]
    time: float
    departure: float | None = None
    distance: float = 0.0
    load: int = 0
    returns: frozenset[int] = frozenset()
    done: bool = False

    @property
    def place(self) -> int:
        """Where it is, or is driving to."""
        return self.stops[-1]

    def room(self, instance: Instance) -> int:
        """Return how many units it can load at `place`, after unloading the returns for that place."""
        capacity = instance.vehicle_types[self.type].capacity
        if capacity is None:
            return instance.total_demand
        return capacity - self.load - int(instance.places.returns[list(self.returns - {self.place})].sum())


@dataclass(frozen=True)
class Decision:
    """What a vehicle buys where it is, and where it goes next.

    Attributes
    ----------
    buy
        The units of each product; None for nothing.
    go
        The next market. None ends the route, or leaves the vehicle at home. With the destination ``any``,
        a depot ends it there.
    leave
        At the depot: a later departure, by which a vehicle with a `max_duration` waits less for windows.
    returns
        At the depot: the markets whose returns it takes along.
    """

    buy: Any = None
    go: int | None = None
    _: KW_ONLY
    leave: float | None = None
    returns: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class View:
    """The present, at the moment when one vehicle must decide. It holds copies, and nothing of the future.

    Attributes
    ----------
    instance
        The problem, with the opening stocks.
    vehicle, vehicles
        The vehicle that decides, and all vehicles.
    stock
        What each market holds of each product now.
    needed
        The units of each product that no vehicle has bought yet.
    falls
        The falls so far, with the units that were really taken.
    visits_left
        How many more vehicles may set out for each market.
    run
        The limits of the simulation, and its random numbers `run.rng`.
    memory
        The policy's own notes, kept from one decision to the next.
    """

    instance: Instance
    vehicle: Vehicle
    vehicles: tuple[Vehicle, ...]
    stock: Ints
    needed: Ints
    falls: Falls
    visits_left: Ints
    run: Run
    memory: dict[Any, Any]

    def __post_init__(self) -> None:
        for array in (self.stock, self.needed, self.visits_left, *self.falls):
            array.flags.writeable = False

    @property
    def time(self) -> float:
        return self.vehicle.time

    @property
    def here(self) -> int:
        return self.vehicle.place

    @property
    def room(self) -> int:
        """How many more units the vehicle can load here."""
        return self.vehicle.room(self.instance)

    def available(self, wanted: Any = None) -> Ints:
        """Return the most of `wanted` that the vehicle can buy here; by default, of all that is needed.

        Where it has too little room, the products with the least stock for each unit needed come first.
        """
        units = np.minimum(self.stock[self.here], self.needed)
        units = units if wanted is None else np.minimum(units, wanted)
        order = np.argsort(self.stock.sum(axis=0) / np.maximum(self.needed, 1), kind="stable")
        return within_room(units, self.room, order)

    @cached_property
    def next_markets(self) -> Ints:
        """The markets to which the vehicle can drive now, and from which it can drive straight home."""
        instance, vehicle, places = self.instance, self.vehicle, self.instance.places
        kind, home = instance.vehicle_types[vehicle.type], vehicle.stops[0]
        starts, distance = self.starts, vehicle.distance + instance.travel[self.here]
        able = self.unvisited & ~exceeds(starts, places.closes)
        end = starts + places.service
        if instance.fleet.destination != "open":
            end, distance = end + instance.times[:, home], distance + instance.travel[:, home]
            able &= ~exceeds(end, places.closes[home])
        if kind.max_duration is not None:
            able &= ~exceeds(
                end - (self.time if vehicle.departure is None else vehicle.departure), kind.max_duration
            )
        if kind.max_distance is not None:
            able &= ~exceeds(distance, kind.max_distance)
        return np.flatnonzero(able & np.isfinite(distance))

    @cached_property
    def starts(self) -> Floats:
        """When service would start at each market, if the vehicle drove there next."""
        instance = self.instance
        leaving = self.time + instance.places.service[self.here]
        return np.maximum(leaving + instance.times[self.here], instance.places.opens)

    @cached_property
    def unvisited(self) -> NDArray[np.bool_]:
        """Mark the markets that take another visit, and at which this vehicle has not called."""
        marks = self.visits_left > 0
        marks[list(self.vehicle.stops)] = False
        return marks

    @cached_property
    def consumption(self) -> Floats:
        """The share of each product's stock that other buyers have taken per unit of time, so far.

        It is -ln(1 - taken / (opening stock + 1)) / elapsed, the rate of an exponential decay.
        """
        instance = self.instance
        elapsed = self.time - instance.places.opens[instance.depot_positions].min()
        taken = np.bincount(self.falls.product, self.falls.units, len(instance.products))
        decay = -np.log1p(-taken / (instance.stock.sum(axis=0) + 1))
        return decay / elapsed if elapsed > 0 else np.zeros(len(decay))

    def __repr__(self) -> str:
        place, time = self.instance.nodes[self.here], self.instance.places.shown(self.time)
        return f"vehicle {self.vehicle.number + 1} at {place!r} at {time}, {self.needed.sum()} unit(s) needed"


def within_room(units: Ints, room: int, order: Ints) -> Ints:
    """Return as many of `units` as fit into `room`, taking the products in this order."""
    ordered, kept = units[order], np.empty_like(units)
    kept[order] = np.clip(room - (ordered.cumsum() - ordered), 0, ordered)
    return kept
