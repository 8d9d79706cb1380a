"""The problem: places, travel costs, offers, demands and the fleet."""

import dataclasses
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from mtpp.errors import InputError, warn_of_input
from mtpp.problem.construction import (
    checked_budget,
    checked_fields,
    in_front,
    is_table,
    place_columns,
    travel_times,
    type_depots,
)
from mtpp.problem.distances import Rounding
from mtpp.problem.fingerprint import fingerprint_of
from mtpp.problem.fleet import TYPE_FIELDS, Fleet, VehicleType
from mtpp.problem.graphs import EdgeTimes, EdgeValue, graph_arguments
from mtpp.problem.places import Places
from mtpp.problem.validation import Floats, Ints, Label, refuse_where

if TYPE_CHECKING:
    import pandas as pd

# `instance.depot` is kept in front. Other packages ask the instance where the depots are.
DEPOT = 0


class Instance:
    """An immutable Traveling Purchaser Problem, validated when it is made.

    Arrays are read by position. DataFrames, Series and dicts are read as the tables of a file are, and
    so are aligned by label, as are graphs. What they hold and is not used is named in `warnings`.

    Parameters
    ----------
    travel
        Node-by-node travel costs, inf for no road; the diagonal is ignored. Or a DataFrame of from, to and
        cost, or a networkx graph whose edges have a weight.
    prices
        Node-by-product unit prices, inf where a product is not sold (or NaN, in a DataFrame). Or a DataFrame
        of market, product, price and, optionally, stock. The depot sells nothing.
    demand
        Units wanted of each product, or one number for all; 1 each by default.
    stock
        Node-by-product units on offer. With inf, or by default, an offer can fill the whole demand.
    coordinates
        An x and y for each node, or a DataFrame of latitude and longitude. They give the travel costs where
        `travel` is left out: straight lines, or great-circle kilometres.
    rounding
        How travel costs are rounded.
    shortest_paths
        Replace each travel cost by that of the shortest path.
    depot
        The label of the depot, which is moved to the front; the first node by default.
    nodes, products
        Labels, whole numbers or text; those of the labelled arguments, or 1, 2, ... by default. With a graph
        and `shortest_paths`, `nodes` may pick the places that matter out of a large road network.
    fleet
        The purchasers; one with no load limit by default.
    vehicles
        The vehicle types, as a table or a list of `VehicleType`. The places that they name are the depots.
    places
        Opening hours, service times, charges, required calls and returns: see `with_places`.
    times
        Travel times, in any form of `travel`; the travel costs by default.
    settings
        The table `settings`: fields of the fleet, ``depot``, ``budget`` and ``free_travel``.
    free_travel
        Nobody has to travel, as with online shops. No travel costs or coordinates are needed.
    cost_attribute, time_attribute
        For a graph, the edge attributes that are its cost and its time, or functions of an edge's attributes.
    ignore
        Columns or rows of the tables to leave out without a warning.
    budget
        The most that purchases may cost. With a budget, the other costs are minimised.
    """

    travel: Floats
    prices: Floats
    stock: Ints
    demand: Ints
    coordinates: Floats | None
    nodes: tuple[Label, ...]
    products: tuple[Label, ...]
    fleet: Fleet
    budget: float | None
    name: str
    places: Places
    own_times: Floats | None
    warnings: tuple[str, ...]
    _edge_times: EdgeTimes

    def __init__(
        self,
        travel: Any = None,
        prices: Any = None,
        *,
        demand: Any = None,
        stock: Any = None,
        coordinates: Any = None,
        rounding: Rounding = "none",
        shortest_paths: bool = False,
        depot: Label | None = None,
        nodes: Iterable[Label] | None = None,
        products: Iterable[Label] | None = None,
        fleet: Fleet | None = None,
        vehicles: Any = None,
        places: Any = None,
        times: Any = None,
        settings: Any = None,
        free_travel: bool = False,
        cost_attribute: EdgeValue = None,
        time_attribute: EdgeValue = None,
        ignore: str | Iterable[str] = (),
        budget: float | None = None,
        name: str = "instance",
    ) -> None:
        if prices is None:
            raise InputError("An instance needs prices: a row for each node and a column for each product.")
        if not isinstance(fleet, Fleet | None):
            raise InputError(f"fleet must be an mtpp.Fleet, not {fleet!r}.")
        if not isinstance(free_travel, bool | np.bool_):
            raise InputError(f"free_travel must be True or False, not {free_travel!r}.")
        given = {
            "travel": travel,
            "prices": prices,
            "demand": demand,
            "stock": stock,
            "coordinates": coordinates,
        }
        given |= {"rounding": rounding, "shortest_paths": shortest_paths, "free_travel": free_travel}
        given |= {"depot": depot, "nodes": nodes, "products": products, "fleet": fleet, "budget": budget}
        given |= {"vehicles": vehicles, "places": places, "times": times}
        given = graph_arguments(given, cost_attribute, time_attribute)
        warnings: tuple[str, ...] = ()
        if free_travel and given["travel"] is not None and not is_table(travel, "travel"):
            warnings = ("travel: Its costs are not used, because travel is free.",)
        if settings is not None or any(is_table(value, key) for key, value in given.items()):
            given, about_tables = _reader().read_arguments(given, settings, ignore)
            warnings += about_tables
        edge_times = EdgeTimes.of(travel, time_attribute)
        self.__setstate__(checked_fields(**given) | {"name": str(name), "_edge_times": edge_times})
        self._check_depots()
        self.__dict__["warnings"] = self._warned_of(warnings).warnings

    def with_fleet(self, **changes: Any) -> Self:
        """Return a copy in which the given fields of the `Fleet` are changed and the others kept.

        With ``types=[...]`` the places that the types name become the depots. If the present depot is not
        one of them, the first of them moves to the front of the nodes. `types` may also be a table.
        """
        warnings: tuple[str, ...] = ()
        if is_table(changes.get("types"), "vehicles"):
            changes["types"], warnings = _reader().read_vehicle_table(self, changes["types"])
        fleet = self.fleet.changed(changes)
        depots = type_depots(fleet, self.nodes, DEPOT)
        copy = self._copy(
            **in_front(self.__getstate__() | {"fleet": fleet}, 0 if DEPOT in depots else depots[0])
        )
        copy._check_depots()
        return copy._warned_of(warnings)

    def with_places(self, table: Any = None, /, *, ignore: str | Iterable[str] = (), **columns: Any) -> Self:
        """Return a copy in which the given cells of the table `places` are changed and the others kept.

        The columns are ``opens``, ``closes``, ``service``, ``charge``, ``required`` and ``returns``. Each is
        a dict by label, a list with a value for each node, or one value for all markets; `required` may also
        list labels. None restores the default. Times are numbers, or clock times such as ``"08:30"``.

        `table` is a DataFrame or dict with a column ``place``, a dict of such columns, or a dict of rows
        such as ``{"Mill": {"opens": "08:00"}}``.
        """
        places, warnings = self.places, ()
        if is_table(table, "places"):
            places, warnings = _reader().read_place_table(self, table, ignore)
        elif table is not None:
            places = places.changed(self.nodes, self.market_positions, place_columns(table))
        places = places.changed(self.nodes, self.market_positions, columns)
        places.check(self.nodes, self.depot_positions)
        return self._copy(places=places)._warned_of(warnings)

    def with_times(self, times: Any) -> Self:
        """Return a copy with these travel times, as an array or a table; with None they are the costs."""
        times, warnings = _reader().read_time_table(self, times) if is_table(times, "times") else (times, ())
        own_times = None if times is None else travel_times(times, self.travel, self.nodes)
        return self._copy(own_times=own_times, _edge_times=EdgeTimes())._warned_of(warnings)

    def with_warnings(self, *messages: str) -> Self:
        """Return a copy that also carries these warnings about its input."""
        return self._copy(warnings=tuple(dict.fromkeys((*self.warnings, *messages))))

    def with_budget(self, budget: float | None) -> Self:
        """Return a copy whose purchases may cost at most `budget`; None lifts the limit."""
        return self._copy(budget=checked_budget(budget))

    def with_name(self, name: str) -> Self:
        """Return a copy under another name."""
        return self._copy(name=str(name))

    @property
    def depot(self) -> Label:
        """The depot; with several, the one of the vehicle types that name none."""
        return self.nodes[DEPOT]

    @property
    def depot_position(self) -> int:
        return DEPOT

    @cached_property
    def type_depots(self) -> tuple[int, ...]:
        """The position of each vehicle type's depot."""
        return type_depots(self.fleet, self.nodes, DEPOT)

    @cached_property
    def vehicle_types(self) -> tuple[VehicleType, ...]:
        """The fleet as types with their depots. A fleet that lists none is one type without a name."""
        fleet = self.fleet
        fields = {name: getattr(fleet, name) for name in TYPE_FIELDS}
        types = fleet.types or (VehicleType(None, count=fleet.vehicles, **fields),)
        return tuple(
            dataclasses.replace(kind, depot=self.nodes[depot])
            for kind, depot in zip(types, self.type_depots, strict=True)
        )

    @cached_property
    def is_depot(self) -> NDArray[np.bool_]:
        return _frozen(np.bincount(self.type_depots, minlength=len(self.nodes)) > 0)

    @cached_property
    def depot_positions(self) -> Ints:
        return _frozen(np.flatnonzero(self.is_depot))

    @cached_property
    def market_positions(self) -> Ints:
        return _frozen(np.flatnonzero(~self.is_depot))

    @cached_property
    def depots(self) -> tuple[Label, ...]:
        return tuple(self.nodes[depot] for depot in self.depot_positions.tolist())

    @cached_property
    def markets(self) -> tuple[Label, ...]:
        return tuple(self.nodes[market] for market in self.market_positions.tolist())

    @property
    def times(self) -> Floats:
        """The travel times; inf where there is no road."""
        return self.travel if self.own_times is None else self.own_times

    @property
    def has_own_times(self) -> bool:
        return self.own_times is not None

    @cached_property
    def must_visit(self) -> NDArray[np.bool_]:
        """Mark the markets that are required or have returns."""
        return _frozen(self.places.required | (self.places.returns > 0))

    @cached_property
    def visit_limits(self) -> Ints:
        """How many vehicles may call at each node: none at a depot, and one where there are returns."""
        visits = min(self.fleet.max_visits, self.fleet.vehicles)
        return _frozen(np.where(self.places.returns > 0, 1, visits) * ~self.is_depot)

    @cached_property
    def position(self) -> dict[Label, int]:
        """Where each node's label stands in the arrays."""
        return {label: index for index, label in enumerate(self.nodes)}

    @cached_property
    def supply(self) -> Ints:
        """The stock that can be of use: no offer counts for more than the demand."""
        return _frozen(np.minimum(self.stock, self.demand))

    @cached_property
    def total_demand(self) -> int:
        return int(self.demand.sum())

    @cached_property
    def total_returns(self) -> int:
        return int(self.places.returns.sum())

    @cached_property
    def capacity_binds(self) -> bool:
        """Whether some vehicle is too small for the whole demand together with all returns."""
        units = self.total_demand + self.total_returns
        return any(kind.capacity is not None and kind.capacity < units for kind in self.vehicle_types)

    @cached_property
    def time_binds(self) -> bool:
        """Whether a route can be late or last too long."""
        limited = any(kind.max_duration is not None for kind in self.vehicle_types)
        return limited or bool(np.isfinite(self.places.closes).any())

    @cached_property
    def has_limited_stock(self) -> bool:
        """Whether some offer cannot fill its product's demand (the capacitated TPP)."""
        return bool(((self.stock > 0) & (self.stock < self.demand)).any())

    @cached_property
    def is_symmetric(self) -> bool:
        return bool(np.array_equal(self.travel, self.travel.T))

    @cached_property
    def has_missing_roads(self) -> bool:
        return bool(np.isinf(self.travel).any())

    @cached_property
    def features(self) -> frozenset[str]:
        """What a method has to support in order to take this instance."""
        present = {
            "fleet": self.fleet.vehicles > 1,
            "stocks": self.has_limited_stock,
            "asymmetric": not self.is_symmetric,
            "missing-roads": self.has_missing_roads,
            "budget": self.budget is not None,
            "time": self.time_binds,
            "distance-limit": any(kind.max_distance is not None for kind in self.vehicle_types),
            "depots": len(self.depots) > 1,
            "vehicle-types": len(self.vehicle_types) > 1,
            "rate": any(kind.rate != 1 for kind in self.vehicle_types),
            "open-routes": self.fleet.destination == "open",
            "min-vehicles": self.fleet.allow_idle and self.fleet.min_vehicles > 1,
            "returns": self.total_returns > 0,
            "charges": bool(self.places.charge.any()),
            "required": bool(self.places.required.any()),
        }
        return frozenset(feature for feature, needed in present.items() if needed)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the plans and their costs: not the name, nor the coordinates."""
        return fingerprint_of(self)

    def offers(self) -> "pd.DataFrame":
        """Return the offers as a table of market, product, price and stock."""
        import pandas as pd

        markets, products = np.nonzero(self.stock)
        return pd.DataFrame(
            {
                "market": [self.nodes[market] for market in markets],
                "product": [self.products[product] for product in products],
                "price": self.prices[markets, products],
                "stock": self.stock[markets, products],
            }
        )

    def __repr__(self) -> str:
        budget = "" if self.budget is None else f", budget {self.budget:.12g}"
        return (
            f"{self.name}: {len(self.markets)} markets, {len(self.products)} products, {self.fleet}{budget}"
        )

    def _repr_html_(self) -> str:
        from mtpp.plots.html import instance_html

        return instance_html(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(
            f"An instance is immutable: use with_fleet() or make a new one to change {name}."
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        # The fields alone: cached values would go stale in a changed copy.
        return {field: self.__dict__[field] for field in Instance.__annotations__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        # A pickle from an earlier release lacks the later fields.
        places = state.get("places") or Places.default(len(state["nodes"]))
        later = {"places": places, "own_times": None, "warnings": (), "_edge_times": EdgeTimes()}
        self.__dict__.update(later | state)

    def _warned_of(self, messages: tuple[str, ...]) -> Self:
        """Raise and keep these warnings, and those about a graph's times once the rules make them matter."""
        messages += tuple(text for text in self._edge_times.warnings(self) if text not in self.warnings)
        warn_of_input(messages)
        return self.with_warnings(*messages) if messages else self

    def _check_depots(self) -> None:
        depots = self.depot_positions
        if len(depots) == len(self.nodes):
            raise InputError("Every place is the depot of a vehicle type, which leaves no market.")
        rule = "the depot sells nothing, so its prices must be inf"
        if not self.fleet.types:
            rule += ". It is the first node, unless depot= is given"
        place, axes = "At the depot {}, the price of product {}", (self.depots, self.products)
        refuse_where(self.stock[depots] > 0, self.prices[depots], place, axes, rule)
        self.places.check(self.nodes, depots)

    def _copy(self, **changes: Any) -> Self:
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__() | changes)
        return copy


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _reader() -> Any:
    # Tables have one reader, and it lives with the file formats, which import this module.
    from mtpp.formats.tables import arguments

    return arguments
