"""From the plain arguments of an `Instance` to its checked fields."""

import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from mtpp.errors import InputError, real_number, suggestion
from mtpp.problem.distances import euclidean, rounded, shortest_travel, times_along_shortest_paths
from mtpp.problem.fleet import Fleet
from mtpp.problem.limits import check_size
from mtpp.problem.places import DEFAULTS, Places
from mtpp.problem.validation import (
    Floats,
    Ints,
    Label,
    check_costs,
    checked_labels,
    checked_units,
    depot_position,
    float_array,
    refuse_where,
)

TABLE_ARGUMENTS = ("travel", "prices", "demand", "stock", "coordinates", "times", "places", "vehicles")
NO_TRAVEL = "An instance needs travel costs or coordinates. If nobody has to travel, set free_travel=True."


def is_table(value: Any, argument: str) -> bool:
    """Whether an argument has labels: a DataFrame, a Series, a dict or a list of dicts."""
    if argument not in TABLE_ARGUMENTS:
        return False
    if isinstance(value, Mapping):
        # A dict of the columns of places is the same as the keywords of `with_places`.
        return argument != "places" or not (value.keys() <= DEFAULTS.keys() or _has_single_values(value))
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    # Whoever holds a DataFrame has imported pandas; nobody else should have to.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _has_single_values(table: Mapping[Any, Any]) -> bool:
    """Such a dict can only be one value for all markets in each column, whatever its keys are."""
    return all(isinstance(cell, str) or not isinstance(cell, Iterable) for cell in table.values())


def checked_fields(
    *,
    prices: Any,
    travel: Any = None,
    demand: Any = None,
    stock: Any = None,
    coordinates: Any = None,
    rounding: str = "none",
    shortest_paths: bool = False,
    free_travel: bool = False,
    depot: Label | None = None,
    nodes: Iterable[Label] | None = None,
    products: Iterable[Label] | None = None,
    fleet: Fleet | None = None,
    vehicles: Any = None,
    places: Any = None,
    times: Any = None,
    budget: float | None = None,
) -> dict[str, Any]:
    """Return the fields of an instance, with its depot in front."""
    if isinstance(prices, np.ndarray) and prices.ndim == 2:
        check_size(*prices.shape)  # before the copy
    prices = float_array("prices", prices, (None, None))
    size, product_count = prices.shape
    if size < 2 or product_count < 1:
        raise InputError("An instance needs a depot, at least one market and at least one product.")
    check_size(size, product_count)
    nodes = checked_labels("nodes", nodes, size)
    products = checked_labels("products", products, product_count)
    if coordinates is not None:
        coordinates = float_array("coordinates", coordinates, (size, 2))
        axes = (nodes, ("x", "y"))
        refuse_where(~np.isfinite(coordinates), coordinates, "At {}, {}", axes, "it must be finite")
    travel = _travel_costs(np.zeros((size, size)) if free_travel else travel, coordinates, rounding, nodes)
    if stock is not None:
        stock = float_array("stock", stock, prices.shape)
    demand = checked_units(demands(demand, product_count), "The demand for product {}", (products,))
    prices, stock = _offers(prices, stock, demand, nodes, products)
    if times is not None:
        times = travel_times(times, travel, nodes)
        times = times_along_shortest_paths(travel, times) if shortest_paths else times
    fleet = fleet_with(fleet, vehicles)
    state: dict[str, Any] = {
        "travel": shortest_travel(travel) if shortest_paths else travel,
        "prices": prices,
        "stock": stock,
        "demand": demand,
        "coordinates": coordinates,
        "nodes": nodes,
        "products": products,
        "fleet": fleet,
        "budget": checked_budget(budget),
        "places": Places.default(size),
        "own_times": times,
    }
    first = depot_position(depot, nodes)
    depots = type_depots(fleet, nodes, first)
    if depot is not None and first not in depots:
        raise InputError(f"The depot is {depot!r}, but no vehicle type starts there.")
    if isinstance(places, Places) and len(places.opens) == size:
        state["places"] = places
    elif places is not None:
        markets = np.setdiff1d(np.arange(size), depots)
        state["places"] = state["places"].changed(nodes, markets, place_columns(places))
    return in_front(state, first if first in depots else depots[0])


def demands(demand: Any, products: int) -> Floats:
    """Return a demand for each product. One number holds for all, and the default is 1."""
    if demand is None or isinstance(demand, Real):
        demand = [1 if demand is None else demand] * products
    return float_array("demand", demand, (products,))


def fleet_with(fleet: Fleet | None, types: Any) -> Fleet:
    """Return the fleet with these vehicle types, if any. Its fields for a single type must not be set."""
    if isinstance(types, Real):
        raise InputError(
            f"vehicles lists vehicle types. For a number, give fleet=mtpp.Fleet(vehicles={types})."
        )
    fleet = fleet or Fleet()
    return fleet if types is None else Fleet(**fleet.settings() | {"types": types})


def type_depots(fleet: Fleet, nodes: tuple[Label, ...], default: int) -> tuple[int, ...]:
    depots = []
    for kind in fleet.types:
        try:
            depots.append(default if kind.depot is None else depot_position(kind.depot, nodes))
        except InputError:
            raise InputError(
                f"The vehicle type {kind.name!r} starts at {kind.depot!r}, which is not one of the places."
                + suggestion(kind.depot, nodes)
            ) from None
    return tuple(depots) or (default,)


def in_front(state: dict[str, Any], first: int) -> dict[str, Any]:
    """Return the fields of an instance with this node moved to the front."""
    if not first:
        return state
    order = [first, *range(first), *range(first + 1, len(state["nodes"]))]
    moved = {"nodes": tuple(state["nodes"][node] for node in order), "places": state["places"].take(order)}
    for name in ("travel", "own_times", "prices", "stock", "coordinates"):
        if state[name] is not None:
            moved[name] = state[name][np.ix_(order, order) if name in ("travel", "own_times") else order]
    return state | moved


def place_columns(table: Any) -> Mapping[Any, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"places must be a DataFrame or a dict, not {table!r:.80}.")
    return table


def travel_times(times: Any, travel: Floats, nodes: tuple[Label, ...]) -> Floats:
    times = float_array("times", times, travel.shape)
    np.fill_diagonal(times, 0.0)
    times[np.isinf(travel)] = np.inf
    place, axes = "The travel time from {} to {}", (nodes, nodes)
    check_costs(times, place, axes, "no road")
    for start, end in np.argwhere(np.isinf(times) & np.isfinite(travel))[:1].tolist():
        raise InputError(
            f"The road from {nodes[start]!r} to {nodes[end]!r} exists, so it needs a time in times."
        )
    return times


def checked_budget(budget: float | None) -> float | None:
    return None if budget is None else real_number("budget", budget)


def _travel_costs(travel: Any, coordinates: Floats | None, rounding: str, nodes: tuple[Label, ...]) -> Floats:
    if travel is not None:
        costs = rounded(float_array("travel", travel, (len(nodes), len(nodes))), rounding)
    elif coordinates is not None:
        costs = euclidean(coordinates, rounding)
    else:
        raise InputError(NO_TRAVEL)
    np.fill_diagonal(costs, 0.0)
    check_costs(costs, "The travel cost from {} to {}", (nodes, nodes), "no road")
    return costs


def _offers(
    prices: Floats, stock: Any, demand: Ints, nodes: tuple[Label, ...], products: tuple[Label, ...]
) -> tuple[Floats, Ints]:
    """Return prices and stocks that agree: a price is finite exactly where there is stock."""
    axes = (nodes, products)
    check_costs(prices, "At {}, the price of product {}", axes, "not sold")
    given = np.inf if stock is None else stock
    given = np.where(np.isposinf(given), np.maximum(demand, 1.0), given)
    units = checked_units(np.where(np.isinf(prices), 0.0, given), "At {}, the stock of product {}", axes)
    prices[units == 0] = np.inf
    return prices, units
