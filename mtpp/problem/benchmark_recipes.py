"""The instances of `mtpp.benchmark`. docs/benchmark-set.md gives the recipe in words.

Published values depend on every number here. So the random numbers come from a standard hash function, all
arithmetic is on whole numbers, and nothing is shared with `mtpp.generate`, which may change.
"""

import functools
import hashlib
import math
from collections.abc import Callable

import numpy as np

from mtpp.errors import InputError, suggestion
from mtpp.problem.fleet import VehicleType
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Ints

# Where a path is expected, this marks an instance of the benchmark, or a filter.
PREFIX = "benchmark:"
# The number of nodes, and the vehicles that go with it.
SIZES = {20: 2, 25: 3, 30: 3, 50: 4, 100: 5, 200: 8, 500: 10}
_MOST_PRODUCTS = 200
_SIDE = 1000
_DEPOTS = {1: [(500, 500)], 3: [(200, 250), (800, 250), (500, 800)]}
_DAY = 4000


class _Draft:
    """The random parts of one instance. Each part has its own numbers, which depend on the name alone."""

    def __init__(self, name: str, nodes: int) -> None:
        self.name, self.nodes, self.vehicles = name, nodes, SIZES[nodes]
        self.products = min(nodes, _MOST_PRODUCTS)

    def draw(self, part: str, low: int, high: int, *shape: int) -> Ints:
        """Return whole numbers from `low` to `high`, both included; by default one for each node."""
        shape = shape or (self.nodes,)
        stream = hashlib.shake_128(f"{self.name}/{part}".encode()).digest(4 * math.prod(shape))
        return low + np.frombuffer(stream, "<u4").astype(np.int64).reshape(shape) % (high - low + 1)

    def town(self, *, depots: int = 1, stocks: bool = False, one_way: bool = False) -> Instance:
        """Return the places and offers, for one purchaser."""
        points = self.draw("points", 0, _SIDE, self.nodes, 2)
        points[:depots] = _DEPOTS[depots]
        sold = np.zeros((self.nodes, self.products), dtype=bool)
        keys = self.draw("sellers", 0, 2**32 - 1, self.nodes - depots, self.products)
        ranks = keys.argsort(axis=0, kind="stable").argsort(axis=0, kind="stable")
        sold[depots:] = ranks < self.draw("seller counts", 3, 4 + self.nodes // 5, self.products)
        prices = np.where(sold, self.draw("prices", 20, 120, *sold.shape), np.inf)
        stock = demand = None
        if stocks:
            stock = sold * self.draw("stock", 1, 4, *sold.shape)
            demand = np.minimum(self.draw("demand", 2, 5, self.products), stock.sum(axis=0) - 1)
        town = Instance(prices=prices, stock=stock, demand=demand, coordinates=points, rounding="nearest")
        if not one_way:
            return town
        travel = town.travel * self.draw("detours", 100, 150, self.nodes, self.nodes) // 100
        travel[1:, 1:][self.draw("closed roads", 1, 10, self.nodes - 1, self.nodes - 1) == 1] = np.inf
        return Instance(travel, prices, coordinates=points)

    def capacity(self, town: Instance, percent: int) -> int:
        """Return the capacity with which the vehicles together carry this share of the demand."""
        return -(-town.total_demand * percent // (100 * self.vehicles))

    def fleet(self, town: Instance, percent: int) -> Instance:
        return town.with_fleet(vehicles=self.vehicles, capacity=self.capacity(town, percent))

    def free_fleet(self, town: Instance) -> Instance:
        """Give the town twice the vehicles, which may stay at home and have no load limit."""
        return town.with_fleet(vehicles=2 * self.vehicles, allow_idle=True)

    def some_markets(self, part: str, town: Instance, one_in: int) -> Ints:
        """Return 1 for this share of the markets, and 0 for the other nodes."""
        order = self.draw(part, 0, 2**32 - 1, len(town.markets)).argsort(kind="stable")
        return np.bincount(town.market_positions[order[: self.nodes // one_in]], minlength=self.nodes)

    def with_service(self, town: Instance) -> Instance:
        times = town.travel * self.draw("speeds", 80, 120, self.nodes, self.nodes) // 100
        return town.with_times(times).with_places(service=self.draw("service", 20, 60) * ~town.is_depot)

    def with_windows(self, town: Instance) -> Instance:
        """Every market closes late enough, and opens early enough, for a trip from its nearest depot."""
        opens = self.draw("opens", 200, 2200)
        closes = opens + self.draw("widths", 700, 1400)
        return self.with_service(town).with_places(
            opens=opens * ~town.is_depot, closes=np.where(town.is_depot, _DAY, closes)
        )

    def with_returns(self, town: Instance) -> Instance:
        return town.with_places(returns=self.some_markets("returning", town, 8) * self.draw("returns", 2, 6))

    def with_charges(self, town: Instance) -> Instance:
        required = self.some_markets("required", town, 10) > 0
        return town.with_places(
            charge=self.draw("charges", 0, 150) * ~town.is_depot, required=required.tolist()
        )


def _shared(draft: _Draft) -> Instance:
    """Small vehicles, and a discounter with more bargains than one of them can carry."""
    town = draft.town()
    prices = town.prices.copy()
    bargains = draft.products * 3 // 4
    prices[1, :bargains] = draft.draw("bargains", 10, 40, bargains)
    town = Instance(town.travel, prices, coordinates=town.coordinates)
    return draft.fleet(town, 100).with_fleet(max_visits=3)


def _fleet_size(draft: _Draft) -> Instance:
    town = draft.town()
    return draft.free_fleet(town).with_fleet(
        capacity=draft.capacity(town, 160), fixed_cost=200, min_vehicles=draft.vehicles
    )


def _limits(draft: _Draft) -> Instance:
    town = draft.free_fleet(draft.with_service(draft.town()))
    return town.with_fleet(max_distance=1500, max_duration=1700)


def _depots(draft: _Draft, destination: str) -> Instance:
    town = draft.town(depots=3)
    count, capacity = -(-draft.vehicles // 2), draft.capacity(town, 120)
    types = [VehicleType(f"van {depot}", count=count, depot=depot, capacity=capacity) for depot in (1, 2, 3)]
    return town.with_fleet(types=types, allow_idle=True, destination=destination)


def _mixed(draft: _Draft, town: Instance, depots: tuple[int, int, int] = (1, 1, 1)) -> Instance:
    capacity, count = draft.capacity(town, 100), -(-draft.vehicles // 2)
    types = [
        VehicleType("bike", count=count, depot=depots[0], capacity=capacity // 2, rate=0.5),
        VehicleType("van", count=count, depot=depots[1], capacity=capacity, fixed_cost=100),
        VehicleType("truck", count=count, depot=depots[2], capacity=2 * capacity, fixed_cost=200, rate=1.5),
    ]
    return town.with_fleet(types=types, allow_idle=True)


def _budget(draft: _Draft) -> Instance:
    town = draft.town()
    return town.with_budget(int(town.prices.min(axis=0).sum()) * 125 // 100)


def _combined(draft: _Draft) -> Instance:
    town = _mixed(draft, draft.town(depots=3, stocks=True), depots=(1, 2, 3))
    town = draft.with_charges(draft.with_returns(draft.with_windows(town)))
    return town.with_fleet(max_visits=2, destination="any")


FAMILIES: dict[str, Callable[[_Draft], Instance]] = {
    "single": lambda draft: draft.town(),
    "scarce": lambda draft: draft.town(stocks=True),
    "budget": _budget,
    "loose": lambda draft: draft.fleet(draft.town(), 160),
    "tight": lambda draft: draft.fleet(draft.town(), 100),
    "stocks": lambda draft: draft.fleet(draft.town(stocks=True), 130),
    "shared": _shared,
    "fleetsize": _fleet_size,
    "oneway": lambda draft: draft.fleet(draft.town(one_way=True), 130),
    "windows": lambda draft: draft.free_fleet(draft.with_windows(draft.town())),
    "limits": _limits,
    "depots": lambda draft: _depots(draft, "own"),
    "nonfixed": lambda draft: _depots(draft, "any"),
    "open": lambda draft: draft.fleet(draft.town(), 130).with_fleet(destination="open"),
    "mixed": lambda draft: _mixed(draft, draft.town()),
    "returns": lambda draft: draft.with_returns(draft.fleet(draft.town(), 130)),
    "charges": lambda draft: draft.with_charges(draft.fleet(draft.town(), 160)),
    "combined": _combined,
}
# The family and the number of nodes behind each name.
RECIPES = {f"{family}-{nodes}": (family, nodes) for family in FAMILIES for nodes in SIZES}


@functools.cache
def benchmark_instance(name: str) -> Instance:
    """Return the instance of this name, such as ``tight-50``."""
    if name not in RECIPES:
        hint = suggestion(name, RECIPES)
        if set(name) & set("*?[,=") or name in FAMILIES:
            hint = " Name one, such as tight-50: a filter is for comparisons and sweeps."
        raise InputError(f"The benchmark has no instance {name!r}.{hint}")
    family, nodes = RECIPES[name]
    return FAMILIES[family](_Draft(name, nodes)).with_name(name)


def after_prefix(source: object) -> str | None:
    """Return what follows ``benchmark:`` in a path or a text, and None if it does not begin so."""
    return str(source).removeprefix(PREFIX) if str(source).startswith(PREFIX) else None
