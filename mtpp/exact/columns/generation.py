"""Proofs for fleets whose routes are short, by choosing among whole routes.

Column generation over routes with their loads gives a bound that is nearly exact. Every route that could then
still be in a better plan is listed, and a small mixed-integer program chooses among them.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array

from mtpp.exact.columns.pricing import Duals, RouteList, RoutePricing
from mtpp.exact.proof import Proof
from mtpp.formulation import RouteModel, fleet_sizes
from mtpp.plan.purchasing import cheapest_purchases
from mtpp.plan.routes import Routes, travel_cost
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Backend, stop_if_due
from mtpp.solvers.guard import Guard
from mtpp.solvers.model import Flags, Rows

_LONGEST_ROUTE = 7
_MOST_UNITS = 1000
_MOST_ROUNDS = 1000
_NEW_COLUMNS = 40
_FIRST_ROUTES = 30
_MOST_ROUTES = 5000


def routes_are_short(instance: Instance, plan: Routes | None) -> bool:
    """Whether `RouteGeneration` holds for this instance, and the plan suggests that it will get through."""
    return (
        instance.capacity_binds
        and instance.budget is None
        and not instance.has_limited_stock
        and np.minimum(instance.demand, instance.fleet.capacity or 0).sum() <= _MOST_UNITS
        and plan is not None
        and max(map(len, plan)) <= _LONGEST_ROUTE
    )


class RouteGeneration:
    """The linear program over routes with their loads, which starts from the run's best plan."""

    def __init__(self, backend: Backend, proof: Proof) -> None:
        self.backend, self.proof, self.run = backend, proof, proof.run
        self.instance = instance = proof.run.instance
        self.pricing = RoutePricing(instance, self.run)
        self.sizes = fleet_sizes(instance)
        self.unit = (self.run.best_objective - proof.unavoidable) / 1000
        self.noise = 1e-6 * self.unit
        # Rows: the demands, the visits negated, and the least and the negated greatest number of vehicles.
        visits = np.full(len(instance.nodes), -instance.fleet.max_visits)
        self.sides = np.concatenate([instance.demand, visits, [self.sizes[0], -self.sizes[1]]]) * 1.0
        self.lp = backend.linear_program()
        self.lp.add_rows(Rows(csr_array((len(self.sides), 0)), self.sides, np.full(len(self.sides), np.inf)))

    def prove(self) -> bool:
        """Say whether the best plan is proved. False means that there are too many routes to list."""
        if (duals := self._generate()) is None:
            stop_if_due(self.run)
            return False
        fleet = self.instance.fleet
        base = self.proof.unavoidable + float((duals.product * self.instance.demand).sum())
        base += min(duals.vehicle * size for size in self.sizes) - fleet.max_visits * duals.market.sum()
        # A plan costs at least `base` plus its routes' reduced costs, and none of these is below -noise.
        base -= 2 * self.noise * fleet.vehicles
        self.proof.report(base)
        self.run.details["root_bound"] = self.run.bound
        reach = 5 * self.unit
        while base <= self.proof.cutoff:
            is_last = reach >= self.proof.cutoff - base
            reach = min(reach, self.proof.cutoff - base)
            routes = self.pricing.all_routes(duals, reach + self.noise)
            if routes is None or len(routes.travel) > _MOST_ROUTES:
                return False
            if len(routes.travel) >= (1 if is_last else _FIRST_ROUTES):
                if not self._choose(routes, duals, reach + self.noise, base + reach):
                    return False
                self.proof.report(base + reach)
                is_last |= base + reach >= self.proof.cutoff
            if is_last:
                break
            reach *= 2
        return True

    def _generate(self) -> Duals | None:
        """Add routes until none has a negative reduced cost, and return the duals."""
        pricing, known = self.pricing, self._add_best_plan()
        longest = known.paths.shape[1] + 2
        for _ in range(_MOST_ROUNDS):
            if self.lp.solve() != "optimal":
                break
            duals = self._duals()
            reduced = pricing.reduced_costs(known, duals)
            if reduced.min() >= -self.noise:
                known = RouteList.merge([known, pricing.promising_routes(duals, self.unit, longest)])
                reduced = pricing.reduced_costs(known, duals)
            if reduced.min() >= -self.noise:
                if (missed := pricing.all_routes(duals, -self.noise)) is None:
                    break
                if not len(missed.travel):
                    return duals
                known = RouteList.merge([known, missed])
                reduced = pricing.reduced_costs(known, duals)
            best = np.argsort(reduced, kind="stable")[:_NEW_COLUMNS]
            routes = known.take(best[reduced[best] <= -self.noise / 2])
            self._add(routes, self._best_loads(routes, duals))
        return None

    def _add_best_plan(self) -> RouteList:
        plan = self.run.best
        assert plan
        basket, width = cheapest_purchases(self.instance, plan), max(map(len, plan))
        assert basket
        paths = np.array([route + (DEPOT,) * (width - len(route)) for route in plan])
        routes = RouteList(paths, np.array([travel_cost(self.instance, route) for route in plan]))
        loads = np.zeros((len(plan), len(self.instance.products)))
        np.add.at(loads, (basket.vehicle, basket.product), basket.quantity)
        self._add(routes, loads)
        return routes

    def _best_loads(self, routes: RouteList, duals: Duals) -> Floats:
        profits = self.pricing.profits(routes.paths, duals)
        units = np.argsort(-profits, axis=1, kind="stable")[:, : self.pricing.capacity]
        loads = np.zeros((len(profits), len(self.instance.products)))
        each = np.arange(len(profits))[:, np.newaxis]
        np.add.at(loads, (each, self.pricing.product_of_unit[units]), profits[each, units] > 0)
        return loads

    def _add(self, routes: RouteList, loads: Floats) -> None:
        prices = np.where(loads > 0, self.pricing.surcharge[routes.paths].min(axis=1), 0.0)
        cost = routes.travel + self.pricing.charge + (prices * loads).sum(axis=1)
        ones = np.ones(len(cost))
        matrix = csc_array(np.column_stack([loads, -1.0 * self._calls(routes.paths), ones, -ones]).T)
        self.lp.add_columns(cost / self.unit, 0 * ones, np.inf * ones, matrix)

    def _calls(self, paths: Ints) -> Flags:
        calls = np.zeros((len(paths), len(self.instance.nodes)), dtype=bool)
        np.put_along_axis(calls, paths, paths != DEPOT, axis=1)
        return calls

    def _duals(self) -> Duals:
        duals = np.maximum(self.lp.solution()[1], 0.0) * self.unit
        product, market = np.split(duals[:-2], [len(self.instance.products)])
        market[DEPOT] = 0.0
        return Duals(product, market, float(duals[-2] - duals[-1]))

    def _choose(self, routes: RouteList, duals: Duals, reach: float, ceiling: float) -> bool:
        """Find the best plan on these routes, which hold every plan up to `ceiling`. False is a doubt."""
        pricing, proof = self.pricing, self.proof
        prices = pricing.surcharge[routes.paths].min(axis=1)
        # A unit that earns less than the least of the best load adds the difference to the reduced cost.
        least = pricing.best_load(pricing.profits(routes.paths, duals))[:, :1]
        loss = least - (duals.product - prices)
        prices[loss > reach - pricing.reduced_costs(routes, duals)[:, np.newaxis]] = np.inf
        model = RouteModel(self.instance, self._calls(routes.paths), routes.travel, prices)

        def offer(values: Floats) -> None:
            driven = routes.paths.repeat(np.rint(model.r.value(values)).astype(int), axis=0)
            self.run.offer(Routes(path[path != DEPOT] for path in driven))

        guard = Guard(model.problem(), self.backend, proof, offer=offer, ceiling=ceiling)
        guard.minimise()
        self.run.details |= {"routes": len(routes.travel), "nodes": guard.nodes}
        return True
