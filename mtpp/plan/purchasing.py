"""The cheapest purchases for given routes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mtpp.errors import SolverError
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints

# Past this many unit-by-slot cells the linear program is quicker than the assignment.
_LARGEST_ASSIGNMENT = 4_000_000


class Basket(NamedTuple):
    """Purchases as parallel arrays of positions and units."""

    vehicle: Ints
    market: Ints
    product: Ints
    quantity: Ints

    def cost(self, instance: Instance) -> float:
        return float((instance.prices[self.market, self.product] * self.quantity).sum())


class Sections(NamedTuple):
    """The routes cut before each market with returns, where room becomes free.

    What a vehicle buys in a section and in its earlier ones together may not pass the section's `room`.
    Without returns a route is one section, and its order plays no part in what it can buy.
    """

    vehicle: Ints
    markets: list[Ints]
    room: Ints

    @staticmethod
    def of(instance: Instance, routes: Routes) -> "Sections":
        vehicles, markets, rooms = [], [], []
        for vehicle, trip in enumerate(routes.trips(instance)):
            stops, capacity = np.array(trip.markets), instance.vehicle_types[trip.type].capacity
            returns = instance.places.returns[stops]
            on_board = returns.sum() - returns.cumsum()
            firsts = [0, *(returns[1:].nonzero()[0] + 1).tolist()]
            for first, last in pairwise([*firsts, len(stops)]):
                vehicles.append(vehicle)
                markets.append(stops[first:last])
                room = instance.total_demand if capacity is None else capacity - int(on_board[first])
                rooms.append(min(room, instance.total_demand))
        return Sections(np.array(vehicles), markets, np.array(rooms))

    @property
    def limits(self) -> Any:
        """Mark, in a row for each section, the sections whose purchases count against its room."""
        return np.tril(self.vehicle[:, np.newaxis] == self.vehicle)


def cheapest_purchases(instance: Instance, routes: Routes) -> Basket | None:
    """Buy the whole demand at least cost along `routes`, or return None where that is impossible.

    Each product is filled from its cheapest sellers. Where that overloads a vehicle, the problem is a
    minimum-cost flow from the products through the offers to the vehicles' `Sections`.
    """
    basket = fill_routes(instance, routes)
    if basket.quantity.sum() < instance.total_demand:
        return None
    if not instance.capacity_binds or not routes:
        return basket
    sections = Sections.of(instance, routes)
    section_of = _first_to_call(instance, sections.markets)
    bought = np.bincount(section_of[basket.market], basket.quantity, len(sections.room))
    if ((sections.limits @ bought if instance.total_returns else bought) <= sections.room).all():
        return basket
    if sections.room.min() < 0 or sections.room.sum() < instance.total_demand:
        return None
    options = _useful_offers(instance, sections)
    cells = instance.total_demand * int(sections.room.sum())
    if not instance.has_limited_stock and len(sections.room) == len(routes) and cells <= _LARGEST_ASSIGNMENT:
        return _assign_units(instance, options, sections.room)
    flow = _cheapest_flow(instance, options, sections)
    return flow and flow._replace(vehicle=sections.vehicle[flow.vehicle])


def fill_routes(instance: Instance, routes: Routes) -> Basket:
    """Fill each demand as far as the routes' markets can, cheapest first, whatever the vehicles can carry."""
    carrier = _first_to_call(instance, routes)
    market, product, quantity = fill_by_price(instance, np.flatnonzero(carrier >= 0))
    return Basket(carrier[market], market, product, quantity)


def _first_to_call(instance: Instance, routes: Sequence[Any]) -> Ints:
    """Return for each node the first of the routes that calls there, or -1."""
    first = np.full(len(instance.nodes), -1)
    for number in reversed(range(len(routes))):
        first[list(routes[number])] = number
    return first


def fill_by_price(instance: Instance, markets: Ints) -> tuple[Ints, Ints, Ints]:
    """Fill each demand as far as `markets` can, cheapest first. Return markets, products and units."""
    if not len(markets):
        return markets, markets, markets
    prices = instance.prices[markets]
    if instance.has_limited_stock:
        sellers = markets[np.argsort(prices, axis=0, kind="stable")]
    else:
        sellers = markets[prices.argmin(axis=0)][np.newaxis]
    supply = np.take_along_axis(instance.supply, sellers, axis=0)
    still_wanted = instance.demand - (supply.cumsum(axis=0) - supply)
    units = np.clip(still_wanted, 0, supply)
    rank, product = np.nonzero(units)
    return sellers[rank, product], product, units[rank, product]


def _useful_offers(instance: Instance, sections: Sections) -> Basket:
    """List what each section would buy if it were alone, with each offer's whole supply as its quantity.

    No other offer is needed: while a section buys a dearer one, one of these has stock left.
    The column `vehicle` holds the number of the section.
    """
    parts = [fill_by_price(instance, markets) for markets in sections.markets]
    vehicle = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    market, product, _ = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Basket(vehicle, market, product, instance.supply[market, product])


def _assign_units(instance: Instance, options: Basket, room: Ints) -> Basket | None:
    """With ample stocks, the flow is an assignment of the units wanted to the vehicles' slots."""
    from scipy.optimize import linear_sum_assignment

    option = np.full((len(instance.products), len(room)), -1)
    option[options.product, options.vehicle] = np.arange(len(options.vehicle))
    option = option.repeat(instance.demand, axis=0).repeat(room, axis=1)
    prices = np.append(instance.prices[options.market, options.product], np.inf)
    try:
        units, slots = linear_sum_assignment(prices[option])
    except ValueError:  # scipy's way to say that no assignment exists
        return None
    return _bought(options, np.bincount(option[units, slots], minlength=len(options.vehicle)))


def _cheapest_flow(instance: Instance, options: Basket, sections: Sections) -> Basket | None:
    """Solve the flow as a linear program, whose vertices are whole numbers."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    columns = np.arange(len(options.vehicle))

    def sums(group: Ints, groups: int) -> csr_array:
        return csr_array((np.ones(len(columns)), (group, columns)), shape=(groups, len(columns)))

    product_count = len(instance.products)
    offers, offer, users = np.unique(
        options.market * product_count + options.product, return_inverse=True, return_counts=True
    )
    shared = np.flatnonzero(users > 1)
    # Only price differences matter; scaling them keeps the solver's tolerances meaningful. The shift
    # keeps the objective away from 0, where HiGHS would take the rounding in large amounts for a failure.
    prices = instance.prices[options.market, options.product] - instance.prices.min(axis=0)[options.product]
    flow = linprog(
        1e4 * (1 + prices / (prices.max() or 1.0)),
        A_ub=vstack(
            [
                csr_array(sections.limits) @ sums(options.vehicle, len(sections.room)),
                sums(offer, len(offers))[shared],
            ]
        ),
        b_ub=np.append(sections.room, instance.supply.ravel()[offers[shared]]),
        A_eq=sums(options.product, product_count),
        b_eq=instance.demand,
        bounds=np.column_stack([np.zeros(len(columns)), options.quantity]),
        method="highs-ds",
        options={"dual_feasibility_tolerance": 1e-9},
    )
    if flow.status == 2:
        return None
    if not flow.success:
        raise SolverError(f"Pricing the routes failed: {flow.message}")
    return _bought(options, np.rint(flow.x).astype(np.int64))


def _bought(options: Basket, quantity: Ints) -> Basket:
    used = quantity > 0
    return Basket(options.vehicle[used], options.market[used], options.product[used], quantity[used])
