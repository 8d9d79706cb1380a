"""The random changes that `repair` tries. Each edits the routes in place, and may break a rule."""

import heapq
import math
import random

import numpy as np

from heuristics.classic.steps.delivery import Delivery
from heuristics.classic.steps.routing import RouteLists, count_calls
from heuristics.classic.steps.splitting import unavoidable_units
from heuristics.classic.steps.tour import Plan
from mtpp.problem.instance import DEPOT
from mtpp.problem.validation import Ints

_ROADS_TRIED = 12
_LARGEST_SUBSET_SUM = 10**6
_MEAN_WIDENINGS = (0.01, 1, 1, 3, 10)  # stops taken off each side of a gap
_TOLLS = (0.5, 10)  # in road lengths, for taking a stop from its place


class Mender:
    """Changes aimed at a gap (a leg with no road), at a load left behind, or at a shortfall of stock."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.instance = plan, plan.instance
        self.random = random.Random(int(plan.run.rng.integers(2**62)))
        self._roads, self._backwards = self.instance.travel, False
        is_road = np.isfinite(self._roads) & (self._roads > 0)
        self.road_length = float(self._roads.mean(where=is_road)) if is_road.any() else 1.0
        self._exits: dict[tuple[int, bool], list[tuple[int, float]]] = {}

    def close_gap(self, routes: RouteLists, vehicle: int, leg: int) -> None:
        """Work on the gap before the vehicle's stop at index `leg`: half of the time, from its far end."""
        change = self.random.choice([self._bridge, self._bridge, self._reconnect])
        if self.random.random() < 0.5:
            change(routes, vehicle, leg)
        else:
            leg = len(routes[vehicle]) - leg
            self._mirror(routes)
            change(routes, vehicle, leg)
            self._mirror(routes)

    def share_load(self, routes: RouteLists, delivery: Delivery) -> None:
        """Send a vehicle with room to a seller of a product that is short; now and then, any to any."""
        aimed = self.random.random() < 0.8
        product = self.random.choice(delivery.short if aimed else self.instance.demand.nonzero()[0].tolist())
        vehicle = self.random.choice(delivery.roomy if aimed and delivery.roomy else range(len(routes)))
        self.bring(routes, self._nearby(self.plan.supply[:, product].nonzero()[0], routes[vehicle]), vehicle)

    def repack(self, routes: RouteLists) -> None:
        """Fill one vehicle to the brim from its own stops and those of two others, by subset sum."""
        units = unavoidable_units(self.instance, routes).astype(int).tolist()
        full, *others = self.random.sample(routes, min(len(routes), 3))
        pool = [stop for route in (full, *others) for stop in route if units[stop]]
        capacity = self.instance.fleet.capacity or 0
        if not others or capacity > _LARGEST_SUBSET_SUM:
            return
        self.random.shuffle(pool)
        loads = [1]  # bit n of loads[i] says that some of the first i stops weigh n
        for stop in pool:
            loads.append((loads[-1] | loads[-1] << min(units[stop], capacity + 1)) & (2 << capacity) - 1)
        load, evicted = loads.pop().bit_length() - 1, []
        for stop, without in zip(reversed(pool), reversed(loads), strict=True):
            if not without >> load & 1:
                load -= units[stop]
                if stop not in full:
                    next(route for route in others if stop in route).remove(stop)
                    self._insert(full, stop)
            elif stop in full:
                full.remove(stop)
                evicted.append(stop)
        for stop in sorted(evicted, key=units.__getitem__, reverse=True):
            self._insert(min(others, key=lambda route: sum(units[stop] for stop in route)), stop)

    def bring(self, routes: RouteLists, market: int, vehicle: int) -> None:
        """Have `vehicle` call at `market`, or cease to. One that gives the market up may get stops for it."""
        route = routes[vehicle]
        if market in route:
            route.remove(market)
            return
        self._insert(route, market)
        donor = self._make_room(routes, market, vehicle)
        if donor is not None and len(route) > 1 and (not routes[donor] or self.random.random() < 0.6):
            for _ in range(1 + (len(route) > 2 and self.random.random() < 0.2)):
                route.remove(stop := self.random.choice([stop for stop in route if stop != market]))
                self._insert(routes[donor], stop)

    def restock(self, routes: RouteLists, gone: np.ndarray) -> None:
        """Add sellers until the stocks meet the demand again; by preference not those that have `gone`."""
        supply, visited = self.plan.supply, count_calls(self.instance, routes) > 0
        shortfall = self.instance.demand - supply[visited].sum(axis=0)
        while short := (shortfall > 0).nonzero()[0].tolist():
            sells = (supply[:, self.random.choice(short)] > 0) & ~visited
            if (sells & ~gone).any() and self.random.random() < 0.7:
                sells &= ~gone
            route = self.random.choice(routes)
            self._insert(route, market := self._nearby(sells.nonzero()[0], route))
            visited[market], shortfall = True, shortfall - supply[market]

    def _mirror(self, routes: RouteLists) -> None:
        routes[:] = [route[::-1] for route in routes]
        self._roads, self._backwards = self._roads.T, not self._backwards

    def _bridge(self, routes: RouteLists, vehicle: int, leg: int) -> None:
        """Widen the gap by a few stops, and cross it by a short path, which may take stops from elsewhere."""
        route, widening = routes[vehicle], self.random.choice(_MEAN_WIDENINGS)
        first, last = (int(self.random.expovariate(1 / widening)) for _ in range(2))
        before, after = route[: max(leg - first, 0)], route[leg + last :]
        routes[vehicle] = before + after
        taken = count_calls(self.instance, routes) >= self.instance.fleet.max_visits
        taken[routes[vehicle]] = True
        tolls = taken * self.random.choice(_TOLLS) * self.road_length
        path = self._path((before or [DEPOT])[-1], (after or [DEPOT])[0], tolls)
        before, after = ([stop for stop in part if stop not in path] for part in (before, after))
        routes[vehicle] = before + path + after
        for stop in path:
            self._make_room(routes, stop, vehicle)

    def _reconnect(self, routes: RouteLists, vehicle: int, leg: int) -> None:
        """Leave the stop before the gap by a road that exists, and go on from where that leads."""
        route = routes[vehicle]
        exits = self._exits_of(route[leg - 1] if leg else DEPOT)
        stop = self.random.choice(exits)[0] if exits else DEPOT
        owners = [other for other, stops in enumerate(routes) if stop in stops or stop == DEPOT]
        if not owners:
            route.insert(leg, stop)
            return
        theirs = routes[owner := self.random.choice(owners)]
        at = len(theirs) if stop == DEPOT else theirs.index(stop)
        if owner != vehicle:
            routes[vehicle], routes[owner] = route[:leg] + theirs[at:], theirs[:at] + route[leg:]
        elif stop == DEPOT:
            route[:] = route[leg:] + route[:leg]
        elif at >= leg and self.random.random() < (0.8 if self.instance.is_symmetric else 0.5):
            route[leg : at + 1] = route[leg : at + 1][::-1]
        elif at < leg and self.instance.is_symmetric:
            route[at + 1 : leg] = route[at + 1 : leg][::-1]
        elif at not in (leg - 1, leg):
            self._move_stretch(route, at, leg)

    def _move_stretch(self, route: list[int], at: int, leg: int) -> None:
        """Move a stretch that begins at index `at` into the gap, ending it where most roads exist."""
        stops = np.array([DEPOT, *route, DEPOT])
        ends = np.arange(at + 1, len(route) + 1 if at > leg else leg)
        joins = [self._roads[stops[ends], stops[leg + 1]], self._roads[stops[at], stops[ends + 1]]]
        end = int(ends[(np.isfinite(joins).sum(axis=0) + self.plan.run.rng.random(len(ends))).argmax()])
        if at > leg:
            route[leg:end] = route[at:end] + route[leg:at]
        else:
            route[at:leg] = route[end:leg] + route[at:end]

    def _path(self, source: int, target: int, tolls: np.ndarray) -> list[int]:
        """Return the markets on a short path, found by A* over blurred lengths plus `tolls`."""
        to_go = self.plan.travel[target] if self._backwards else self.plan.travel[:, target]
        queue: list[tuple[float, float, int, tuple[int, ...]]] = [(0.0, 0.0, source, ())]
        seen = set()
        while queue:
            _, length, node, path = heapq.heappop(queue)
            if node in seen:
                continue
            seen.add(node)
            if self._roads[node, target] < math.inf and node != target:
                return list(path)
            for stop, road in self._exits_of(node):
                if stop not in (DEPOT, target) and stop not in seen:
                    blurred = (road + self.road_length / 10) * (1 + self.random.random())
                    further = length + blurred + tolls[stop]
                    heapq.heappush(queue, (further + to_go[stop], further, stop, (*path, stop)))
        return []

    def _exits_of(self, node: int) -> list[tuple[int, float]]:
        """List where the shortest roads out of `node` lead, with their lengths."""
        if (key := (node, self._backwards)) not in self._exits:
            lengths, ends = self._roads[node], np.append(DEPOT, self.plan.usable.nonzero()[0])
            ends = ends[np.isfinite(lengths[ends]) & (ends != node)]
            ends = ends[lengths[ends].argsort(kind="stable")[:_ROADS_TRIED]]
            self._exits[key] = list(zip(ends.tolist(), lengths[ends].tolist(), strict=True))
        return self._exits[key]

    def _make_room(self, routes: RouteLists, market: int, vehicle: int) -> int | None:
        """Take `market` from another vehicle if it has too many calls, and return that vehicle."""
        others = [other for other, route in enumerate(routes) if other != vehicle and market in route]
        if len(others) < self.instance.fleet.max_visits:
            return None
        routes[donor := self.random.choice(others)].remove(market)
        return donor

    def _nearby(self, markets: Ints, route: list[int]) -> int:
        """Draw one of `markets`, most likely one that is close to the route."""
        distances = self.plan.travel[np.ix_(np.array([DEPOT, *route]), markets)].min(axis=0)
        return int(
            markets[distances.argsort(kind="stable")[int(self.random.expovariate(0.4)) % len(markets)]]
        )

    def _insert(self, route: list[int], market: int) -> None:
        stops, travel, roads = np.array([DEPOT, *route, DEPOT]), self.plan.travel, self._roads
        to, on, past = (stops[:-1], market), (market, stops[1:]), (stops[:-1], stops[1:])
        gaps = np.isinf([roads[to], roads[on]]).sum(axis=0) - np.isinf(roads[past])
        route.insert(np.lexsort((travel[to] + travel[on] - travel[past], gaps))[0], market)
