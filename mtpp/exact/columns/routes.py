"""Lists of routes, and the columns of the master that they make."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack

from mtpp.formulation import RouteMaster
from mtpp.plan.purchasing import cheapest_purchases
from mtpp.plan.routes import Routes, Trip
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags

NEW = np.newaxis


class RouteList(NamedTuple):
    """The kind and the markets of each route. Paths end with `home`, the number of nodes, at least once."""

    kind: Ints
    paths: Ints
    home: int

    @staticmethod
    def of(kinds: list[int], paths: list[tuple[int, ...]], home: int) -> "RouteList":
        table: Any = np.full((len(paths), 1 + max(map(len, paths), default=0)), home, dtype=np.int16)
        for row, path in zip(table, paths, strict=True):
            row[: len(path)] = path
        return RouteList(np.array(kinds, dtype=np.int64), table, home)

    @staticmethod
    def stack(lists: list["RouteList"]) -> "RouteList":
        home, width = lists[0].home, max(routes.paths.shape[1] for routes in lists)
        kind = np.concatenate([routes.kind for routes in lists])
        paths, first = np.full((len(kind), width), home, dtype=np.int16), 0
        for routes in lists:
            paths[first : first + routes.size, : routes.paths.shape[1]] = routes.paths
            first += routes.size
        return RouteList(kind, paths, home)

    @property
    def size(self) -> int:
        return len(self.kind)

    @property
    def stops(self) -> Ints:
        return np.count_nonzero(self.paths != self.home, axis=1)

    def take(self, rows: Ints | Flags) -> "RouteList":
        paths = self.paths[rows]
        return RouteList(self.kind[rows], paths[:, : 1 + (paths != self.home).any(axis=0).sum()], self.home)

    def path(self, row: int) -> tuple[int, ...]:
        return tuple(node for node in self.paths[row].tolist() if node != self.home)

    def keys(self, width: int = 0) -> Ints:
        """Return one sortable value for each route, equal for equal routes of lists of at most this width."""
        table = np.full((self.size, 1 + max(width, self.paths.shape[1])), self.home, dtype=np.int16)
        table[:, 0], table[:, 1 : 1 + self.paths.shape[1]] = self.kind, self.paths
        return table.view(f"V{table.shape[1] * table.itemsize}").ravel()

    def first_of_each(self) -> Ints:
        return np.sort(np.unique(self.keys(), return_index=True)[1])

    def among(self, others: "RouteList") -> Flags:
        width = max(self.paths.shape[1], others.paths.shape[1])
        known = set(others.keys(width).tolist())
        return np.array([key in known for key in self.keys(width).tolist()], dtype=bool)

    def has_cycle(self) -> Flags:
        ordered = np.sort(self.paths, axis=1)
        return np.asarray(((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != self.home)).any(axis=1))

    def in_one_direction(self) -> "RouteList":
        """Turn round the routes whose last market has a lower position than their first."""
        mirrored = self.stops[:, NEW] - 1 - np.arange(self.paths.shape[1])
        backwards = np.take_along_axis(self.paths, np.maximum(mirrored, -1), axis=1)
        return self._replace(paths=np.where(backwards[:, :1] < self.paths[:, :1], backwards, self.paths))

    def tails(self) -> Ints:
        """Return the node before each stop."""
        return np.roll(self.paths, 1, axis=1)

    def trips(self, model: RouteMaster) -> list[Trip]:
        kinds = [model.kinds[kind] for kind in self.kind]
        return [Trip(kind.type, kind.start, self.path(row), kind.end) for row, kind in enumerate(kinds)]


class Purchases(NamedTuple):
    """What the routes of a list buy of the open demand, as parallel arrays."""

    route: Ints
    market: Ints
    group: Ints
    units: Ints


NO_PURCHASES = Purchases(*np.zeros((4, 0), dtype=np.int64))


class Columns(NamedTuple):
    """Routes with their purchases. Each is a column of `points`: what it adds to the master's variables."""

    routes: RouteList
    points: csc_array

    @staticmethod
    def of(model: RouteMaster, routes: RouteList, bought: Purchases) -> "Columns":
        home, each, types = routes.home, np.arange(routes.size), model.type_of[routes.kind]
        start, end = np.array(
            [(kind.start, home if kind.end is None else kind.end) for kind in model.kinds]
        ).T
        route, place = np.nonzero((routes.paths != home) | (routes.tails() != home))
        tail, head = routes.tails()[route, place], routes.paths[route, place]
        call = head != home
        tail, head = (
            np.where(place, tail, start[routes.kind[route]]),
            np.where(call, head, end[routes.kind[route]]),
        )
        road = head != home
        length = np.bincount(route[road], model.instance.travel[tail[road], head[road]], routes.size)
        parts = [
            (model.x.columns[tail[road], head[road], 0], route[road], np.ones(road.sum())),
            (model.y.columns[types[route[call]], head[call], 0], route[call], np.ones(call.sum())),
            (model.v.columns[routes.kind, 0], each, np.ones(routes.size)),
            (model.length.columns[types, 0], each, length),
            (model.z.columns[bought.market, bought.group, 0], bought.route, bought.units),
        ]
        variable, column, amount = map(np.concatenate, zip(*parts, strict=True))
        return Columns(routes, csc_array((amount, (variable, column)), shape=(len(model.cost), routes.size)))

    def take(self, chosen: Ints) -> "Columns":
        return Columns(self.routes.take(chosen), self.points[:, chosen])

    def joined(self, more: "Columns") -> "Columns":
        points = hstack([self.points, more.points], format="csc")
        return Columns(RouteList.stack([self.routes, more.routes]), points)


def best_purchases(model: RouteMaster, routes: RouteList, profit: Floats) -> Purchases:
    """Fill each vehicle with the units that earn most. `profit` is by node and group, for one unit.

    Like the labels, this leaves out the room that returns take.
    """
    left, paths = model.left, routes.paths[:, :-1]
    if not len(left.demand) or not routes.size:
        return NO_PURCHASES
    stock = np.vstack([left.supply * (profit >= 0), np.zeros_like(left.demand)])
    profit = np.where(stock > 0, np.vstack([profit, profit[:1]]), -1.0)
    # The sellers of each group on each route, the best first. Without limited stocks one is enough.
    if model.instance.has_limited_stock:
        order = np.argsort(-profit[paths], axis=1, kind="stable")
    else:
        order = profit[paths].argmax(axis=1)[:, NEW]
    sellers, groups = paths[np.arange(routes.size)[:, NEW, NEW], order], np.arange(len(left.demand))
    units = _first_units(stock[sellers, groups], left.demand).reshape(routes.size, -1)
    best_first = np.argsort(-profit[sellers, groups].reshape(routes.size, -1), axis=1, kind="stable")
    room = model.capacities[model.type_of[routes.kind]] - np.append(model.certain_load, 0)[paths].sum(axis=1)
    if not model.instance.capacity_binds:
        room = np.full(routes.size, left.demand.sum())
    units = _first_units(np.take_along_axis(units, best_first, axis=1), room[:, NEW])
    route, place = np.nonzero(units)
    rank, group = np.divmod(best_first[route, place], len(groups))
    return Purchases(route, sellers[route, rank, group], group, units[route, place])


def _first_units(offered: Ints, wanted: Ints) -> Ints:
    """Take from the offers along the second axis, in order, until there is enough."""
    return np.clip(wanted - (offered.cumsum(axis=1) - offered), 0, offered)


def columns_of_plan(model: RouteMaster, plan: Routes | None) -> Columns:
    instance, left = model.instance, model.left
    trips = plan.trips(instance) if plan else []
    kinds = [model.kinds.index((trip.type, trip.start, trip.end)) for trip in trips]  # type: ignore[arg-type]
    routes = RouteList.of(kinds, [trip.markets for trip in trips], len(instance.nodes))
    if not plan or (basket := cheapest_purchases(instance, plan)) is None:
        return Columns.of(model, routes, NO_PURCHASES)
    units = basket.quantity - left.certain[basket.market, basket.product]
    bought = Purchases(basket.vehicle, basket.market, left.group[basket.product], units)
    routes = routes.in_one_direction() if model.is_reversible else routes
    return Columns.of(model, routes, Purchases(*(part[units > 0] for part in bought)))
