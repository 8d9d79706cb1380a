"""Proves the best plan with all falls known: first the fewest unmet units, and then the least cost."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mtpp.dynamic.planning.foresight import Foresight
from mtpp.dynamic.planning.plans import keeps_fleet_rules
from mtpp.dynamic.planning.separation import with_cuts
from mtpp.formulation import HindsightModel
from mtpp.plan.checker import route_fault
from mtpp.plan.legs import usable_legs
from mtpp.plan.routes import Trip
from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend, Stopped
from mtpp.solvers.choice import on_solver
from mtpp.solvers.guard import Guard
from mtpp.solvers.incumbent import Incumbent, common_step
from mtpp.solvers.model import Linear, Problem, Rows
from mtpp.solving.run import Run

# The model is built in dense arrays, of about this many cells.
_MOST_CELLS = 5_000_000


@dataclass
class Progress:
    """How far a proof has come. `cost_bound` holds for the plans with the fewest unmet units."""

    unmet_bound: int = 0
    cost_bound: float | None = None
    is_complete: bool = False
    is_too_large: bool = False


def prove_best(foresight: Foresight, run: Run) -> Progress:
    """Improve `foresight.best` until it is proved best, no plan is proved to exist, or the run stops."""
    instance, progress = foresight.instance, Progress()
    if not any(usable_legs(instance, kind).usable.any() for kind in range(len(instance.vehicle_types))):
        if not instance.must_visit.any():
            foresight.keep(foresight.priced([]))
        return Progress(unmet_bound=instance.total_demand, is_complete=True)
    layers = instance.fleet.vehicles if instance.visit_limits.max() > 1 else len(instance.vehicle_types)
    size, steps = len(instance.nodes), 1 + max(map(len, foresight.times))
    progress.is_too_large = layers * size * (10 * size + steps * len(instance.products)) > _MOST_CELLS
    if not progress.is_too_large and not run.should_stop():
        with suppress(Stopped):
            on_solver(run, _Proof(foresight, progress).complete)
    return progress


class _Proof:
    def __init__(self, foresight: Foresight, progress: Progress) -> None:
        self.foresight, self.progress, self.instance = foresight, progress, foresight.instance
        self.model = HindsightModel(foresight.instance, foresight.times, foresight.supplies)
        self.problem = self.model.problem()

    def complete(self, backend: Backend) -> None:
        self._fewest_unmet(backend)
        if self.foresight.best is not None:
            self._least_cost(backend, self.foresight.best.unmet)
        self.progress.is_complete = True

    def _fewest_unmet(self, backend: Backend) -> None:
        instance, model = self.instance, self.model
        within_reach = np.minimum(model.most.max(axis=0).sum(axis=0), instance.demand).sum()
        least = instance.total_demand - int(within_reach)
        incumbent = Incumbent(step=1, unavoidable=least, small_cost=1)
        try:
            self._minimise(self._with_objective(model.unmet.sum()), backend, incumbent, None)
            incumbent.report(incumbent.best)
        finally:
            self.progress.unmet_bound = int(min(incumbent.bound, instance.total_demand))

    def _least_cost(self, backend: Backend, unmet: int) -> None:
        problem = self._with_objective(self.model.spent)
        rows = Rows.stack([problem.rows, self.model.unmet.sum() <= unmet], len(problem.cost))
        small_cost = float(problem.cost[problem.cost > 0].min(initial=1.0))
        incumbent = Incumbent(step=common_step(problem.cost), unavoidable=0.0, small_cost=small_cost)
        try:
            self._minimise(problem._replace(rows=rows), backend, incumbent, unmet)
        finally:
            self.progress.cost_bound = incumbent.bound

    def _with_objective(self, objective: Linear) -> Problem:
        cost = np.bincount(objective.columns, objective.weights, len(self.problem.cost))
        return self.problem._replace(cost=cost.astype(float))

    def _minimise(self, problem: Problem, backend: Backend, incumbent: Incumbent, unmet: int | None) -> None:
        """Minimise the unmet units; or, given how many they are, the cost."""

        def update() -> None:
            if (best := self.foresight.best) is not None:
                incumbent.improve(best.unmet if unmet is None else best.cost)

        def offer(values: Floats) -> None:
            self._offer(np.rint(values))
            update()

        update()
        if incumbent.cutoff > -math.inf:
            problem = with_cuts(self.model, problem, backend)
        Guard(problem, backend, incumbent, offer=offer, exclude=self._exclusion).minimise()

    def _offer(self, values: Floats) -> None:
        layers, trips = self._trips(self.model.x.value(values) > 0.5)
        if any(route_fault(self.instance, trip) for trip in trips) or not keeps_fleet_rules(
            self.instance, trips
        ):
            return
        calls = [
            (layer, market) for layer, trip in zip(layers, trips, strict=True) for market in trip.markets
        ]
        buys = (self.model.buys.value(values) > 0.5) | ~self.model.contested
        self.foresight.keep(
            self.foresight.priced(trips, buys[tuple(np.array(calls, dtype=int).reshape(-1, 2).T)])
        )

    def _trips(self, driven: NDArray[np.bool_]) -> tuple[list[int], list[Trip]]:
        """Follow the arcs from each depot. Return the layer of each trip, and the trips."""
        instance, layers, trips = self.instance, [], []
        for layer, kind in enumerate(self.model.types.tolist()):
            start = instance.type_depots[kind]
            for first in np.flatnonzero(driven[layer, start]).tolist():
                stops = [first]
                while not instance.is_depot[stops[-1]] and len(stops) <= len(instance.nodes):
                    stops.append(int(driven[layer, stops[-1]].argmax()))
                end = None if instance.fleet.destination == "open" else stops[-1]
                layers.append(layer)
                trips.append(Trip(kind, start, tuple(stops[:-1]), end))
        return layers, trips

    def _exclusion(self, values: Floats) -> Rows:
        """Remove these routes with this choice of buyers, whose true best purchases have been offered."""
        choices = self.model.x.sum() + self.model.buys.sum()
        chosen = values[choices.columns] > 0.5
        return (
            Linear(choices.columns, choices.weights * np.where(chosen, 1, -1)) <= chosen @ choices.weights - 1
        )
