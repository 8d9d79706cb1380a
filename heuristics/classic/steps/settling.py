"""Adjust valid routes to the fleet's true costs, which the single tour could only estimate."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from heuristics.classic.steps.routing import Edit, Layout, RouteLists, count_calls, edited, improve_routes
from heuristics.classic.steps.splitting import fleet_travel, unavoidable_units, with_spares
from heuristics.classic.steps.tour import Move
from mtpp.plan.checker import rounding_slack
from mtpp.plan.purchasing import Basket, cheapest_purchases, fill_by_price
from mtpp.plan.routes import Routes, travel_cost
from mtpp.problem.instance import DEPOT
from mtpp.problem.validation import Floats
from mtpp.solving.run import Run

_IDEAS_EACH = 3

Idea = tuple[float, str, int | None, Edit]  # the estimated saving, the action, its market and its routes


class Settlement:
    """Valid routes with their cheapest purchases, and a descent from them.

    Changes are ranked by an estimate, and kept only if pricing confirms that they save. The work allowed
    is counted, not timed, so that the result does not depend on the machine.
    """

    def __init__(self, run: Run, routes: RouteLists, basket: Basket) -> None:
        self.run, self.instance = run, run.instance
        self._travel = fleet_travel(run.instance, run.instance.travel)
        self._work_left = min(300 + run.instance.prices.size / 400, 5000)
        self._tried: set[int] = set()
        self._routes: RouteLists
        self._adopt(routes, basket)

    def descend(self) -> None:
        """Reroute with the purchases as they are; then try changes that need new ones; and again."""
        while self._work_left > 0 and not self.run.should_stop():
            self._reroute()
            began = self._routes = with_spares(self.instance, self._routes)
            for _, action, market, edit in sorted(self._ideas(), key=lambda idea: -idea[0]):
                if self._work_left <= 0 or self.run.should_stop():
                    break
                if all(self._routes[vehicle] is began[vehicle] for vehicle in edit):
                    self._try(action, market, edited(self._routes, edit))
            if self._routes is began:
                break

    def _adopt(self, routes: RouteLists, basket: Basket) -> None:
        self._routes, self._basket, self.cost = routes, basket, self._cost_of(routes, basket)
        self.run.offer(Routes(routes), self.cost)

    def _cost_of(self, routes: RouteLists, basket: Basket) -> float:
        fixed_cost = self.instance.fleet.fixed_cost
        driving = sum(travel_cost(self.instance, route) + fixed_cost for route in routes if route)
        return driving + basket.cost(self.instance)

    def _try(self, action: str, market: int | None, routes: RouteLists) -> None:
        instance, before, key = self.instance, self.cost, hash(frozenset(map(tuple, routes)))
        calls = count_calls(instance, routes)
        if key in self._tried or calls.max() > instance.fleet.max_visits:
            return
        self._tried.add(key)
        self._work_left -= self._pricing_work(len(routes), calls.sum())
        basket = cheapest_purchases(instance, Routes(routes))
        if basket is not None and self._cost_of(routes, basket) < before - rounding_slack(before):
            self._adopt(routes, basket)
            self.run.step(Move(action, market, before - self.cost), Routes(routes))

    def _pricing_work(self, vehicles: int, stops: int) -> float:
        """Guess the milliseconds of one pricing: a sort, then perhaps an assignment or a linear program."""
        instance, work = self.instance, 0.3 + stops * len(self.instance.products) / 50_000
        if not instance.capacity_binds:
            return work
        if instance.has_limited_stock:
            return work + 3 + len(self._basket.market) * vehicles / 300
        return work + min(instance.total_demand, 2000) ** 2 / 30_000

    def _units(self) -> Floats:
        """Return the units that one call at each market picks up: the most, where there are several."""
        basket, size = self._basket, len(self.instance.nodes)
        calls, call = np.unique(basket.vehicle * size + basket.market, return_inverse=True)
        units = np.zeros(size)
        np.maximum.at(units, calls % size, np.bincount(call, basket.quantity))
        return units

    def _reroute(self) -> None:
        routes = with_spares(self.instance, self._routes)
        shorter = improve_routes(
            routes, self._travel, self.run, self._units() if self.instance.capacity_binds else None
        )
        self._work_left -= sum(map(len, routes)) / 2
        if shorter != routes:
            self._try("reorder", None, shorter)

    def _ideas(self) -> Iterator[Idea]:
        layout = Layout(self._routes, self._travel, self.instance.is_symmetric)
        valuation = _Valuation(self.run, self._routes, self._basket)
        self._work_left -= len(layout.legs) / 2 + len(self._routes) * self.instance.prices.size / 500_000
        for vehicle in range(len(self._routes)):
            if self.run.should_stop():
                return
            yield from valuation.ideas(layout, vehicle)
        if self.instance.capacity_binds:
            yield from self._handovers(layout, valuation.tolls)

    def _handovers(self, layout: Layout, tolls: Floats) -> Iterator[Idea]:
        """Propose moves between vehicles that work only if the purchases are shared out anew."""
        instance, vehicle = self.instance, layout.vehicle
        least, actual = (
            layout.loading(unavoidable_units(instance, self._routes)),
            layout.loading(self._units()),
        )
        room = (instance.fleet.capacity or np.inf) - least.totals[vehicle]
        unhindered = Basket(vehicle, *fill_by_price(instance, np.unique(layout.tail))).cost(instance)
        at_stake = self._basket.cost(instance) - unhindered
        for place in layout.tail.nonzero()[0].tolist():
            if self.run.should_stop():
                return
            relief = layout.shifts(place, actual) * (tolls[vehicle[place]] - tolls[vehicle])
            scores, shifts = (
                layout.savings(place) + np.minimum(relief, at_stake) / 2,
                layout.shifts(place, least),
            )
            scores[(shifts > room) | (-shifts > room[place])] = -np.inf
            edits = layout.best_edits(place, scores, above=rounding_slack(self.cost))
            yield from ((score, "reorder", None, edit) for score, edit in islice(edits, _IDEAS_EACH))


class _Valuation:
    """Estimates of a market's worth to a vehicle. A full one pays its shadow price as a toll a unit."""

    def __init__(self, run: Run, routes: RouteLists, basket: Basket) -> None:
        instance = self.instance = run.instance
        out = np.array([vehicle for vehicle, route in enumerate(routes) if route])
        self.basket = basket = basket._replace(vehicle=out[basket.vehicle])
        self.paid = instance.prices[basket.market, basket.product]
        left = instance.stock.copy()
        np.subtract.at(left, (basket.market, basket.product), basket.quantity)
        self.on_sale = np.where(left > 0, instance.prices, np.inf)
        self.stops = np.array([stop for route in routes for stop in route])
        self.caller = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
        self.calls = count_calls(instance, routes)
        self.tolls, self.worth = np.zeros(len(routes)), np.zeros(len(instance.products))
        next_unit = np.array([self.on_sale[[DEPOT, *route]].min(axis=0) for route in routes])
        # The least tolls at which no vehicle would rather take over another's purchase.
        for _ in routes:
            np.maximum.at(self.worth, basket.product, self.paid + self.tolls[basket.vehicle])
            tolls, self.tolls = self.tolls, np.maximum((self.worth - next_unit).max(axis=1), 0)
            if np.array_equal(tolls, self.tolls):
                break

    def ideas(self, layout: Layout, vehicle: int) -> Iterator[Idea]:
        """Propose markets for this vehicle to add, to drop, and to visit in place of one of its stops."""
        instance, travel, route = self.instance, layout.travel, layout.routes[vehicle]
        is_free = self.calls < instance.fleet.max_visits
        is_free[[DEPOT, *route]] = False
        free, legs = is_free.nonzero()[0], (layout.vehicle == vehicle).nonzero()[0]
        margins = np.maximum(self.worth - self.tolls[vehicle] - self.on_sale[free], 0)
        gains = margins * np.minimum(instance.supply[free], instance.fleet.capacity or np.inf)
        gain = gains.sum(axis=1)
        to, on = travel[layout.tail[legs, np.newaxis], free], travel[free, layout.head[legs, np.newaxis]]
        detours = to + on - layout.legs[legs, np.newaxis]
        for best in _best_few(savings := gain - detours.min(axis=0)):
            at, new = detours[:, best].argmin(), int(free[best])
            yield savings[best], "add", new, {vehicle: [*route[:at], new, *route[at:]]}
        for at, (place, market) in enumerate(zip(legs[1:], route, strict=True)):
            mine = (self.basket.vehicle == vehicle) & (self.basket.market == market)
            product, units = self.basket.product[mine], self.basket.quantity[mine]
            offers = self.on_sale[self.stops[:, np.newaxis], product] + self.tolls[self.caller, np.newaxis]
            offers[(self.stops == market) & (self.caller == vehicle)] = np.inf
            elsewhere = offers.min(axis=0)
            freed = (
                layout.legs[place - 1] + layout.legs[place] + units @ (self.paid[mine] + self.tolls[vehicle])
            )
            saving = freed - units @ elsewhere - travel[layout.tail[place - 1], layout.head[place]]
            if saving > 0:
                yield saving, "drop", market, {vehicle: route[:at] + route[at + 1 :]}
            instead = np.minimum(
                instance.prices[free[:, np.newaxis], product] + self.tolls[vehicle], elsewhere
            )
            savings = (
                freed
                - (instead * units).sum(axis=1)
                + gain
                - gains[:, product].sum(axis=1)
                - to[at]
                - on[at + 1]
            )
            for best in _best_few(savings):
                new = int(free[best])
                yield savings[best], "exchange", new, {vehicle: [*route[:at], new, *route[at + 1 :]]}


def _best_few(savings: Floats) -> list[int]:
    return [best for best in np.argsort(-savings, kind="stable")[:_IDEAS_EACH].tolist() if savings[best] > 0]
