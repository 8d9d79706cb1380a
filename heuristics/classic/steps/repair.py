"""A seeded walk that mends routes which use a missing road or cannot carry the demand."""

import importlib
import math

import numpy as np

from heuristics.classic.steps.delivery import Delivery, largest_delivery
from heuristics.classic.steps.mending import Mender
from heuristics.classic.steps.routing import RouteLists, count_calls
from heuristics.classic.steps.tour import Plan
from mtpp.problem.instance import DEPOT

_TEMPERATURE = 0.35
_PATIENCE_PER_MARKET, _LEAST_PATIENCE, _MOST_PATIENCE = 100, 300, 6000
_AIMLESS_SHARE, _ROAD_SHARE, _REPACKING_SHARE = 0.1, 0.6, 0.4


def repair(plan: Plan, routes: RouteLists) -> RouteLists | None:
    """Return valid routes near `routes`, or None once many changes in a row have brought them no nearer."""
    if plan.costs_are_true:
        return routes
    with plan.run.off_the_clock():
        importlib.import_module("scipy.sparse.csgraph")
    return _Walk(plan).mend(routes)


class _Walk:
    """Each change aims at one fault. One that leaves more faults than before is seldom kept."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.instance, self.fleet = plan, plan.instance, plan.instance.fleet
        self.mender = Mender(plan)
        self.random, self.markets = self.mender.random, plan.usable.nonzero()[0].tolist()
        self._deliveries: dict[int, Delivery] = {}

    def mend(self, routes: RouteLists) -> RouteLists | None:
        routes = self._with_a_spare(routes)
        faults = fewest = self._faults(routes)
        patience = left = min(max(_PATIENCE_PER_MARKET * len(self.markets), _LEAST_PATIENCE), _MOST_PATIENCE)
        while faults and left and not self.plan.run.should_stop():
            left -= 1
            changed = self._with_a_spare(self._changed(routes))
            if changed == routes or not self._keeps_the_rules(changed):
                continue
            # The longer nothing helps, the bolder the walk.
            heat = _TEMPERATURE * (1 + 3 * (1 - left / patience) ** 2)
            allowed = faults + heat * self.random.expovariate(1)
            if (found := self._faults(changed, allowed)) <= allowed:
                routes, faults = changed, found
                if faults < 0.95 * fewest:
                    fewest, left = faults, patience
        return None if faults else [route for route in routes if route]

    def _changed(self, routes: RouteLists) -> RouteLists:
        gaps, delivery, chance = self._gaps(routes), self._delivery(routes), self.random.random()
        changed = [list(route) for route in routes]
        if chance < _AIMLESS_SHARE:
            self.mender.bring(changed, self.random.choice(self.markets), self.random.randrange(len(routes)))
        elif gaps and (chance < _AIMLESS_SHARE + _ROAD_SHARE or not delivery.missing):
            vehicle, leg, _ = self.random.choice(gaps)
            self.mender.close_gap(changed, vehicle, leg)
        elif self.random.random() < _REPACKING_SHARE:
            self.mender.repack(changed)
        else:
            self.mender.share_load(changed, delivery)
        gone = (count_calls(self.instance, routes) > 0) & (count_calls(self.instance, changed) == 0)
        if gone.any():
            self.mender.restock(changed, gone)
        return changed

    def _faults(self, routes: RouteLists, allowed: float = math.inf) -> float:
        """Score the missing roads, the wider the worse, and the units left behind. Valid routes score 0."""
        widths = (length / self.mender.road_length for *_, length in self._gaps(routes))
        faults = sum(1 + math.log1p(width) / 2 for width in widths)
        if faults <= allowed and (missing := self._delivery(routes).missing):
            faults += 1 + math.log(missing) * math.sqrt(len(routes))
        return faults

    def _gaps(self, routes: RouteLists) -> list[tuple[int, int, float]]:
        """List the vehicle, the index of the next stop and the length of the way round each missing road."""
        gaps = []
        for vehicle, route in enumerate(routes if self.instance.has_missing_roads else ()):
            stops = np.array([DEPOT, *route, DEPOT])
            for leg in np.isinf(self.instance.travel[stops[:-1], stops[1:]]).nonzero()[0].tolist():
                gaps.append((vehicle, leg, self.plan.travel[stops[leg], stops[leg + 1]]))
        return gaps

    def _delivery(self, routes: RouteLists) -> Delivery:
        if not self.instance.capacity_binds:
            return Delivery(0, [], [])
        key = hash(tuple(map(frozenset, routes)))
        if key not in self._deliveries:
            self._deliveries[key] = largest_delivery(self.instance, routes)
        return self._deliveries[key]

    def _with_a_spare(self, routes: RouteLists) -> RouteLists:
        return [*filter(None, routes), []][: self.fleet.vehicles] if self.fleet.allow_idle else routes

    def _keeps_the_rules(self, routes: RouteLists) -> bool:
        return (
            (any(routes) if self.fleet.allow_idle else all(routes))
            and all(len(set(route)) == len(route) for route in routes)
            and count_calls(self.instance, routes).max() <= self.fleet.max_visits
        )
