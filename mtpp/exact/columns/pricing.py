"""Lists the sets of markets that one vehicle could visit at a low reduced cost."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from mtpp.formulation import most_load
from mtpp.plan.price_ladder import lowest_prices
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import stop_if_due
from mtpp.solvers.model import Flags
from mtpp.solving.run import Run

_CELLS_AT_ONCE = 1_000_000
_BEAM = 100
# Paths of one length, times the nodes that each could go on to.
_MOST_EXTENSIONS = 15_000_000


class Duals(NamedTuple):
    """What a unit of each product earns, what a call at each node costs, and what going out earns."""

    product: Floats
    market: Floats
    vehicle: float


class RouteList(NamedTuple):
    """Routes in their best order. Short ones are padded with the depot."""

    paths: Ints
    travel: Floats

    def take(self, rows: Ints) -> "RouteList":
        return RouteList(self.paths[rows], self.travel[rows])

    @staticmethod
    def merge(lists: list["RouteList"]) -> "RouteList":
        """Join the lists, keeping the shortest route through each set of markets."""
        width = max(paths.shape[1] for paths, _ in lists)
        paths = np.vstack([np.pad(paths, ((0, 0), (0, width - paths.shape[1]))) for paths, _ in lists])
        travel = np.concatenate([travel for _, travel in lists])
        return RouteList(paths, travel).take(_cheapest_of_each(np.sort(paths, axis=1), travel))


_AT_THE_DEPOT = RouteList(np.zeros((1, 0), dtype=np.int64), np.zeros(1))
_NO_ROUTES = RouteList(np.zeros((0, 1), dtype=np.int64), np.zeros(0))


class RoutePricing:
    """Reduced costs of routes, where every offer can fill its product's demand.

    A vehicle fills its capacity with the units that earn most over their price on its route.
    """

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.capacity = most_load(instance)
        self.product_of_unit = np.arange(len(instance.demand)).repeat(
            np.minimum(instance.demand, self.capacity)
        )
        self.surcharge = instance.prices - lowest_prices(instance)
        self._by_unit = self.surcharge[:, self.product_of_unit]
        # A charge that every plan pays is left out, like the lowest prices.
        self.charge = instance.fleet.fixed_cost * instance.fleet.allow_idle

    def profits(self, paths: Ints, duals: Duals) -> Floats:
        """Return what each unit would earn on each route."""
        lowest = self._by_unit[paths[:, 0]]
        for stop in paths.T[1:]:
            np.minimum(lowest, self._by_unit[stop], out=lowest)
        return np.subtract(duals.product[self.product_of_unit], lowest, out=lowest)

    def best_load(self, profits: Floats) -> Floats:
        """Return the profits of a full vehicle's best units, the least first; 0 for room left empty."""
        return np.maximum(np.partition(profits, -self.capacity, axis=1)[:, -self.capacity :], 0.0)

    def reduced_costs(self, routes: RouteList, duals: Duals) -> Floats:
        step = _CELLS_AT_ONCE // len(self.product_of_unit) + 1
        reduced = routes.travel + duals.market[routes.paths].sum(axis=1) + self.charge - duals.vehicle
        for first in range(0, len(reduced), step):
            stop_if_due(self.run)
            profits = self.profits(routes.paths[first : first + step], duals)
            reduced[first : first + step] -= self.best_load(profits).sum(axis=1)
        return reduced

    def promising_routes(self, duals: Duals, limit: float, longest: int) -> RouteList:
        """Return some routes of up to `longest` markets whose reduced cost is at most `limit`."""
        found = [_NO_ROUTES]
        to_finish, allowance = self._limits(duals, limit)
        paths = _AT_THE_DEPOT
        for _ in range(longest):
            paths = self._extended(paths, self._possible(paths, duals, to_finish, allowance))
            reduced = self.reduced_costs(closed := self._closed(paths), duals)
            found.append(closed.take(np.flatnonzero(reduced <= limit)))
            paths = paths.take(np.argsort(reduced, kind="stable")[:_BEAM])
        return RouteList.merge(found)

    def all_routes(self, duals: Duals, limit: float) -> RouteList | None:
        """Return every route whose reduced cost is at most `limit`, or None on meeting too many paths."""
        found = [_NO_ROUTES]
        to_finish, allowance = self._limits(duals, limit)
        paths, most = _AT_THE_DEPOT, _MOST_EXTENSIONS // max(len(self.instance.nodes), 50)
        while (possible := self._possible(paths, duals, to_finish, allowance)).any():
            if possible.sum() > 3 * most or len((paths := self._extended(paths, possible)).travel) > most:
                return None
            closed = self._closed(paths)
            found.append(closed.take(np.flatnonzero(self.reduced_costs(closed, duals) <= limit)))
        return RouteList.merge(found)

    def _limits(self, duals: Duals, limit: float) -> tuple[Floats, float]:
        """Return the least cost of getting home by each next stop, and the most that a route may cost."""
        step = self.instance.travel + duals.market
        home = dijkstra(csgraph_from_dense(step.T, null_value=np.inf), indices=DEPOT)
        everywhere = self.profits(np.arange(len(step))[np.newaxis], duals)
        return step + home, limit + duals.vehicle - self.charge + self.best_load(everywhere).sum()

    def _possible(self, paths: RouteList, duals: Duals, to_finish: Floats, allowance: float) -> Flags:
        """Mark the markets that each open path can afford next."""
        stop_if_due(self.run)
        left = allowance - paths.travel - duals.market[paths.paths].sum(axis=1)
        possible = to_finish[_last(paths.paths)] <= left[:, np.newaxis]
        possible[:, DEPOT] = False
        np.put_along_axis(possible, paths.paths, False, axis=1)
        return possible

    def _extended(self, paths: RouteList, possible: Flags) -> RouteList:
        """Go on to these markets. Of paths through the same markets to the same end, keep the shortest."""
        parent, market = np.nonzero(possible)
        driven = paths.travel[parent] + self.instance.travel[_last(paths.paths)[parent], market]
        kept = _cheapest_of_each(np.column_stack([np.sort(paths.paths, axis=1)[parent], market]), driven)
        return RouteList(np.column_stack([paths.paths[parent[kept]], market[kept]]), driven[kept])

    def _closed(self, paths: RouteList) -> RouteList:
        return paths._replace(travel=paths.travel + self.instance.travel[_last(paths.paths), DEPOT])


def _last(paths: Ints) -> Ints:
    return paths[:, -1] if paths.shape[1] else np.full(len(paths), DEPOT)


def _cheapest_of_each(keys: Ints, cost: Floats) -> Ints:
    """Return, for each different row of keys, where it costs least."""
    order = np.lexsort((cost, *keys.T.astype(np.int16)))
    first = np.ones(len(order), dtype=bool)
    first[1:] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    return order[first]
