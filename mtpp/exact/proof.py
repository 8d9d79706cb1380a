"""Compares lower bounds with the best plan of a run."""

import numpy as np

from mtpp.plan.price_ladder import are_whole, lowest_prices
from mtpp.solvers.incumbent import Incumbent
from mtpp.solving.run import Run


class Proof(Incumbent):
    """An incumbent that reads its best objective from a run, and passes its bounds on to it."""

    def __init__(self, run: Run) -> None:
        instance, fleet = run.instance, run.instance.fleet
        self.run = run
        priced = instance.budget is None
        whole = (
            are_whole(instance.travel)
            and fleet.fixed_cost.is_integer()
            and (not priced or are_whole(instance.prices))
        )
        unavoidable = 0.0 if fleet.allow_idle else fleet.fixed_cost * fleet.vehicles
        if priced:
            unavoidable += float((lowest_prices(instance) * instance.demand).sum())
        roads = instance.travel[np.isfinite(instance.travel) & (instance.travel > 0)]
        shortest_road = float(roads.min()) if len(roads) else 0.0
        super().__init__(whole=whole, unavoidable=unavoidable, small_cost=shortest_road)
        self.report(unavoidable)

    @property
    def best(self) -> float:
        return self.run.best_objective

    def report(self, bound: float) -> None:
        super().report(bound)
        self.run.raise_bound(min(self.bound, self.best))
