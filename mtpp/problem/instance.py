"""The problem: places, travel costs, offers, demands and the fleet."""

import dataclasses
import hashlib
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mtpp.errors import InputError, real_number, suggestion
from mtpp.problem.distances import Rounding, euclidean, rounded, shortest_travel
from mtpp.problem.fleet import Fleet
from mtpp.problem.labelled import aligned, has_labels
from mtpp.problem.limits import check_size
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

if TYPE_CHECKING:
    import pandas as pd

DEPOT = 0


class Instance:
    """An immutable Traveling Purchaser Problem, validated when it is made.

    Arrays are read by position. DataFrames, Series, dicts and graphs are aligned by label.

    Parameters
    ----------
    travel
        Node-by-node travel costs, inf for no road; the diagonal is ignored. Or a DataFrame of from, to and
        cost, or a networkx graph whose edges have a weight.
    prices
        Node-by-product unit prices, inf where a product is not sold (or NaN, in a DataFrame). Or a DataFrame
        of market, product, price and, optionally, stock. The depot sells nothing.
    demand
        Units wanted of each product; 1 each by default.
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
    budget
        The most that purchases may cost. With a budget, travel plus fixed charges is minimised.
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
        budget: float | None = None,
        name: str = "instance",
    ) -> None:
        if prices is None:
            raise InputError("An instance needs prices: a row for each node and a column for each product.")
        if not isinstance(fleet, Fleet | None):
            raise InputError(f"fleet must be an mtpp.Fleet, not {fleet!r}.")
        if any(map(has_labels, (travel, prices, stock, demand, coordinates))):
            travel, prices, stock, demand, coordinates, nodes, products = aligned(
                travel, prices, stock, demand, coordinates, nodes, products, rounding, shortest_paths
            )
        if isinstance(prices, np.ndarray) and prices.ndim == 2:
            check_size(*prices.shape)  # before the copy
        prices = float_array("prices", prices, (None, None))
        size, kinds = prices.shape
        if size < 2 or kinds < 1:
            raise InputError("An instance needs a depot, at least one market and at least one product.")
        check_size(size, kinds)
        nodes = checked_labels("nodes", nodes, size)
        products = checked_labels("products", products, kinds)
        if coordinates is not None:
            coordinates = float_array("coordinates", coordinates, (size, 2))
            axes = (nodes, ("x", "y"))
            refuse_where(~np.isfinite(coordinates), coordinates, "At {}, {}", axes, "it must be finite")
        travel = _travel_costs(travel, coordinates, rounding, nodes)
        if stock is not None:
            stock = float_array("stock", stock, prices.shape)
        if first := depot_position(depot, nodes):
            order = [first, *range(first), *range(first + 1, size)]
            nodes = tuple(nodes[node] for node in order)
            travel, prices = travel[np.ix_(order, order)], prices[order]
            stock = None if stock is None else stock[order]
            coordinates = None if coordinates is None else coordinates[order]
        demand = np.ones(kinds) if demand is None else float_array("demand", demand, (kinds,))
        demand = checked_units(demand, "The demand for product {}", (products,))
        prices, stock = _offers(prices, stock, demand, nodes, products)
        self.__setstate__(
            {
                "travel": shortest_travel(travel) if shortest_paths else travel,
                "prices": prices,
                "stock": stock,
                "demand": demand,
                "coordinates": coordinates,
                "nodes": nodes,
                "products": products,
                "fleet": fleet or Fleet(),
                "budget": _checked_budget(budget),
                "name": str(name),
            }
        )

    def with_fleet(self, **changes: Any) -> Self:
        """Return a copy in which the given fields of the `Fleet` are changed and the others kept."""
        known = [field.name for field in dataclasses.fields(Fleet)]
        for key in changes:
            if key not in known:
                raise InputError(
                    f"A fleet has no {key!r}.{suggestion(key, known)} It has {', '.join(known)}."
                )
        return self._copy(fleet=dataclasses.replace(self.fleet, **changes))

    def with_budget(self, budget: float | None) -> Self:
        """Return a copy whose purchases may cost at most `budget`; None lifts the limit."""
        return self._copy(budget=_checked_budget(budget))

    def with_name(self, name: str) -> Self:
        """Return a copy under another name."""
        return self._copy(name=str(name))

    @property
    def depot(self) -> Label:
        return self.nodes[DEPOT]

    @property
    def markets(self) -> tuple[Label, ...]:
        return self.nodes[1:]

    @cached_property
    def position(self) -> dict[Label, int]:
        """Where each node's label stands in the arrays."""
        return {label: index for index, label in enumerate(self.nodes)}

    @cached_property
    def supply(self) -> Ints:
        """The stock that can be of use: no offer counts for more than the demand."""
        supply = np.minimum(self.stock, self.demand)
        supply.flags.writeable = False
        return supply

    @cached_property
    def total_demand(self) -> int:
        return int(self.demand.sum())

    @property
    def capacity_binds(self) -> bool:
        """Whether one vehicle is too small for the whole demand."""
        return self.fleet.capacity is not None and self.fleet.capacity < self.total_demand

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

    @property
    def features(self) -> frozenset[str]:
        """What a method has to support in order to take this instance."""
        present = {
            "fleet": self.fleet.vehicles > 1,
            "stocks": self.has_limited_stock,
            "asymmetric": not self.is_symmetric,
            "missing-roads": self.has_missing_roads,
            "budget": self.budget is not None,
        }
        return frozenset(feature for feature, needed in present.items() if needed)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the plans and their costs: not the name, nor the coordinates."""
        labels_and_options = (self.nodes, self.products, dataclasses.astuple(self.fleet), self.budget)
        digest = hashlib.sha256(repr(labels_and_options).encode())
        for array in (self.travel, self.prices, self.stock, self.demand):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def offers(self) -> "pd.DataFrame":
        """Return the offers as a table of market, product, price and stock."""
        import pandas as pd

        sellers, goods = np.nonzero(self.stock)
        return pd.DataFrame(
            {
                "market": [self.nodes[market] for market in sellers],
                "product": [self.products[product] for product in goods],
                "price": self.prices[sellers, goods],
                "stock": self.stock[sellers, goods],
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
        self.__dict__.update(state)

    def _copy(self, **changes: Any) -> Self:
        copy = object.__new__(type(self))
        copy.__setstate__(self.__getstate__() | changes)
        return copy


def _checked_budget(budget: float | None) -> float | None:
    return None if budget is None else real_number("budget", budget)


def _travel_costs(travel: Any, coordinates: Floats | None, rounding: str, nodes: tuple[Label, ...]) -> Floats:
    if travel is not None:
        costs = rounded(float_array("travel", travel, (len(nodes), len(nodes))), rounding)
    elif coordinates is not None:
        costs = euclidean(coordinates, rounding)
    else:
        raise InputError("An instance needs travel costs or coordinates.")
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
    rule = "the depot sells nothing, so its prices must be inf. It is the first node, unless depot= is given"
    refuse_where(units[:1] > 0, prices, "At the depot {}, the price of product {}", axes, rule)
    return prices, units
