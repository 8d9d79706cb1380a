"""When a bound proves a plan optimal. Every rounding of a bound and every tolerance is here."""

import math

import numpy as np

from mtpp.plan.checker import rounding_slack
from mtpp.plan.price_ladder import are_whole, lowest_prices
from mtpp.solving.run import Run

# What a mixed-integer solver's own tolerances may add to its bound, as a share of the avoidable cost.
_SOLVER_ERROR = 1e-7


class Proof:
    """Compares lower bounds with the best plan of a run."""

    def __init__(self, run: Run) -> None:
        instance, fleet = run.instance, run.instance.fleet
        self.run = run
        priced = instance.budget is None
        self.whole = (
            are_whole(instance.travel)
            and fleet.fixed_cost.is_integer()
            and (not priced or are_whole(instance.prices))
        )
        self.unavoidable = 0.0 if fleet.allow_idle else fleet.fixed_cost * fleet.vehicles
        if priced:
            self.unavoidable += float((lowest_prices(instance) * instance.demand).sum())
        roads = instance.travel[np.isfinite(instance.travel) & (instance.travel > 0)]
        self._short_trip = float(roads.min()) if len(roads) else 0.0
        self.report(self.unavoidable)

    @property
    def cutoff(self) -> float:
        """No better plan lies where the lower bound is above this."""
        best = self.run.best_objective
        if best == math.inf:
            return math.inf
        noise = rounding_slack(best) + 1e-9 * min(self._short_trip, best)
        if best - noise <= self.unavoidable:
            return -math.inf
        return best - 1 + min(noise + 1e-6, 0.5) if self.whole else best - noise - math.ulp(best)

    @property
    def solver_cutoff(self) -> float:
        """The cutoff for a mixed-integer solver, with room for its tolerances."""
        best = self.run.best_objective
        return (
            best - 0.5 if self.whole and self._solver_error(best) < 0.4 else best + self._solver_error(best)
        )

    def agrees(self, solver_objective: float) -> bool:
        """Whether the best plan is as good as what a mixed-integer solver calls optimal."""
        slack = rounding_slack(solver_objective) + 1e-3 * self._solver_error(solver_objective)
        return self.run.best_objective <= solver_objective + (0.5 if self.whole else slack)

    def report(self, bound: float) -> None:
        """Pass on a bound that holds for every plan better than the best one."""
        if self.whole and math.isfinite(bound):
            bound = math.ceil(bound - rounding_slack(bound) - 1e-6)
        self.run.raise_bound(min(bound, self.run.best_objective))

    def report_from_solver(self, bound: float) -> None:
        if math.isfinite(bound):
            self.report(bound - self._solver_error(bound))

    def _solver_error(self, value: float) -> float:
        return _SOLVER_ERROR * abs(value - self.unavoidable) + rounding_slack(value)
