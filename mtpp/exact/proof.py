"""Compares lower bounds with the best plan of a run."""

import numpy as np

from mtpp.plan.price_ladder import lowest_prices, required_markets
from mtpp.problem.instance import Instance
from mtpp.solvers.incumbent import Incumbent, common_step
from mtpp.solving.run import Run


class Proof(Incumbent):
    """An incumbent that reads its best objective from a run, and passes its bounds on to it."""

    def __init__(self, run: Run) -> None:
        instance, types, self.run = run.instance, run.instance.vehicle_types, run
        roads = instance.travel[np.isfinite(instance.travel)]
        driving = np.append(np.outer(np.unique([kind.rate for kind in types]), roads), instance.places.charge)
        costs = np.append(driving, [kind.fixed_cost for kind in types])
        unavoidable = sum(kind.fixed_cost * kind.count for kind in types) * (not instance.fleet.allow_idle)
        if instance.budget is None:
            costs = np.append(costs, instance.prices[instance.supply > 0])
            unavoidable += float((lowest_prices(instance) * instance.demand).sum())
        small_cost = float(driving[driving > 0].min()) if driving.any() else 0.0
        super().__init__(step=common_step(costs), unavoidable=unavoidable, small_cost=small_cost)
        self.report(unavoidable)

    @property
    def best(self) -> float:
        return self.run.best_objective

    def report(self, bound: float) -> None:
        super().report(bound)
        self.run.raise_bound(min(self.bound, self.best))


def least_driving(instance: Instance) -> float:
    """Return a bound on travel and charges that needs no model: each call takes a road to its market."""
    roads = np.where(np.eye(len(instance.nodes), dtype=bool), np.inf, instance.travel).min(axis=0)
    reached = np.isfinite(roads) & ~instance.is_depot
    if not reached.any():
        return 0.0
    calls = (
        min(kind.rate for kind in instance.vehicle_types) * roads[reached] + instance.places.charge[reached]
    )
    some_call = calls.min() if instance.total_demand else 0.0
    return float(max(calls[required_markets(instance)[reached]].sum(), some_call)) * (1 - 1e-12)
