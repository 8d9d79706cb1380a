"""Combine routes from many good plans into a better plan, by set partitioning (Rochat and Taillard 1995)."""

import math

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from heuristics.engine.problem import Problem
from mtpp.formulation import partition_routes
from mtpp.plan.routes import Trip, routes_of
from mtpp.problem.places import NO_MARKET
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers import model
from mtpp.solvers.backend import Hooks
from mtpp.solvers.highs import Highs
from mtpp.solving.run import Run

_MOST_NODES = 300  # past this, a pool holds too few of the good routes
_MOST_STOPS = 300_000  # in all the plans that are kept
_FIRST_CHOICE = 600  # routes that the integer program may choose from


def can_recombine(problem: Problem) -> bool:
    """Say whether it is worth a try, and any valid routes that call once at each market make a plan."""
    independent = not (problem.shared_markets or problem.needs_flow or problem.network.ends)
    return independent and problem.all_forced and problem.fewest_routes > 1 and problem.nodes <= _MOST_NODES


class RoutePool:
    """The valid plans that a search has passed through, as the engine's stops."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self.run, self.problem = run, problem
        self.plans: list[tuple[float, Ints]] = []
        self.choice = _FIRST_CHOICE
        self._keys = run.rng.integers(2**63, size=problem.nodes + problem.vehicles, dtype=np.uint64)

    def add(self, stops: Ints, objective: float) -> None:
        self.plans.append((objective, stops.copy()))
        if len(self.plans) * len(stops) > 2 * _MOST_STOPS:
            self._keep_best()

    def recombine(self, seconds: float) -> None:
        """Spend up to this time on a plan that is better than the best in the pool, and offer it."""
        run, deadline = self.run, self.run.seconds + seconds
        self._keep_best()
        vehicles, calls, cost, best = self._distinct_routes()
        whole = partition_routes(run.instance, self.problem.fleet.kind[vehicles], calls, cost).problem()
        chosen = _most_promising(whole, best, self.choice, seconds)
        if not len(chosen):
            return

        def offer(values: Floats) -> None:
            trips = [self._trip(vehicles[p], calls, p) for p in chosen[values > 0.5]]
            run.offer(routes_of(run.instance, trips))

        kinds = self.problem.fleet.kind[vehicles[chosen]]
        problem = partition_routes(run.instance, kinds, calls[:, chosen], cost[chosen]).problem()
        hooks = Hooks(cutoff=best * (1 - 1e-9), on_solution=offer, give_up=lambda: run.seconds > deadline)
        outcome = Highs(run).solve(problem, hooks)
        if outcome.values is not None:
            offer(outcome.values)
        if not outcome.finished:
            self.choice = self.choice * 2 // 3
        elif deadline - run.seconds > seconds / 2 and len(chosen) == self.choice:
            self.choice = self.choice * 3 // 2

    def _keep_best(self) -> None:
        self.plans.sort(key=lambda plan: plan[0])
        del self.plans[_MOST_STOPS // len(self.plans[0][1]) + 1 :]

    def _distinct_routes(self) -> tuple[Ints, csc_array, Floats, float]:
        """Return the cheapest route for each type and set of markets, and the driving cost of the best plan.

        A route is a vehicle, a column that numbers its calls from 1, and its cost.
        """
        instance, fleet = self.run.instance, self.problem.fleet
        stops = np.concatenate([stops for _, stops in self.plans])
        borders = np.flatnonzero(stops == NO_MARKET)
        vehicles, sizes = np.arange(len(borders)) % len(fleet.kind), np.diff(borders, append=len(stops))
        tails, heads = stops.copy(), np.roll(stops, -1)
        tails[borders] = heads[borders + sizes - 1] = fleet.depot[vehicles]
        legs = instance.travel[tails, heads]
        if instance.fleet.destination == "open":
            legs[borders + sizes - 1] = 0.0
        cost = fleet.fixed_cost[vehicles] + fleet.rate[vehicles] * np.add.reduceat(legs, borders)
        cost[sizes == 1] = 0.0
        names = np.add.reduceat(self._keys[stops], borders) + self._keys[-1 - fleet.kind[vehicles]]
        by_cost = np.flatnonzero(sizes > 1)[cost[sizes > 1].argsort()]
        kept = by_cost[np.unique(names[by_cost], return_index=True)[1]]
        order = np.arange(len(stops)) - np.repeat(borders, sizes)
        shape = (self.problem.nodes, len(borders))
        calls = csc_array((order, stops, np.append(borders, len(stops))), shape=shape)[:, kept]
        calls.eliminate_zeros()
        return vehicles[kept], calls, cost[kept], math.fsum(cost[: len(fleet.kind)])

    def _trip(self, vehicle: int, calls: csc_array, route: int) -> Trip:
        fleet, column = self.problem.fleet, slice(*calls.indptr[route : route + 2])
        markets, depot = calls.indices[column][calls.data[column].argsort()], int(fleet.depot[vehicle])
        end = None if self.run.instance.fleet.destination == "open" else depot
        return Trip(int(fleet.kind[vehicle]), depot, tuple(markets.tolist()), end)


def _most_promising(problem: model.Problem, best: float, count: int, seconds: float) -> Ints:
    """Return the routes of least reduced cost, without those that cannot be in a plan below `best`."""
    (matrix, lower, upper), scale = problem.rows, problem.cost_scale
    equal = lower == upper
    sign = np.where(np.isfinite(upper), 1.0, -1.0)[~equal]
    relaxed = linprog(
        problem.cost * scale,
        A_ub=matrix[~equal] * sign[:, np.newaxis],
        b_ub=sign * np.where(np.isfinite(upper), upper, lower)[~equal],
        A_eq=matrix[equal],
        b_eq=upper[equal],
        method="highs-ds",
        options={"time_limit": seconds, "presolve": False},
    )
    if not relaxed.success:
        return np.zeros(0, dtype=np.int64)
    reduced = relaxed.lower.marginals / scale
    chosen = reduced.argsort()[:count]
    return chosen[relaxed.fun / scale + reduced[chosen] < best * (1 - 1e-9)]
