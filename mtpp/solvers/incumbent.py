"""When a bound proves the best known objective optimal. Every rounding of a bound is here."""

import math

import numpy as np

from mtpp.plan.checker import rounding_slack
from mtpp.problem.validation import Floats

# What a mixed-integer solver's own tolerances may add to its bound, as a share of the avoidable cost.
_SOLVER_ERROR = 1e-7


def common_step(costs: Floats) -> float:
    """Return the largest of 1, 0.1, 0.01 and 0.001 of which all costs are multiples, or else 0."""
    for scale in (1, 10, 100, 1000):
        scaled = costs * scale
        if (np.abs(scaled - np.rint(scaled)) <= 1e-15 * (scale > 1) * np.abs(scaled)).all():
            return 1 / scale
    return 0.0


class Incumbent:
    """The best true objective so far, and the lower bound that has been proved.

    Parameters
    ----------
    step
        Every true objective is a multiple of this: 1 for whole numbers, and 0 where none is known.
    unavoidable
        A lower bound that is known from the start.
    small_cost
        Objectives that differ by 1e-9 of this count as equal.
    """

    def __init__(self, *, step: float, unavoidable: float, small_cost: float) -> None:
        self.step, self.whole = step, step == 1
        self.unavoidable, self._small_cost = unavoidable, small_cost
        self._best, self.bound = math.inf, unavoidable

    @property
    def best(self) -> float:
        return self._best

    def improve(self, objective: float) -> bool:
        """Keep a true objective if it is the best so far, and say whether it is."""
        better = objective < self._best
        self._best = min(self._best, objective)
        return better

    @property
    def cutoff(self) -> float:
        """No better plan lies where the lower bound is above this."""
        best = self.best
        if best == math.inf:
            return math.inf
        noise = rounding_slack(best) + 1e-9 * min(self._small_cost, abs(best))
        if self.whole:
            noise = min(noise, 0.5)
        if best - noise <= self.unavoidable:
            return -math.inf
        if self.whole:
            return best - 1 + min(noise + 1e-6, 0.5)
        return min(best - noise - math.ulp(best), best - self.step * (1 - 1e-6) + noise)

    @property
    def solver_cutoff(self) -> float:
        """The cutoff for a mixed-integer solver, with room for its tolerances."""
        best = self.best
        return (
            best - 0.5 if self.whole and self._solver_error(best) < 0.4 else best + self._solver_error(best)
        )

    def agrees(self, solver_objective: float) -> bool:
        """Whether the best plan is as good as what a mixed-integer solver calls optimal."""
        slack = rounding_slack(solver_objective) + 1e-3 * self._solver_error(solver_objective)
        return self.best <= solver_objective + (0.5 if self.whole else slack)

    def report(self, bound: float) -> None:
        """Take a bound that holds for every plan better than the best one."""
        if self.whole and math.isfinite(bound):
            bound = math.ceil(bound - rounding_slack(bound) - 1e-6)
        self.bound = max(self.bound, min(bound, self.best))

    def report_from_solver(self, bound: float) -> None:
        if math.isfinite(bound):
            self.report(bound - self._solver_error(bound))

    def _solver_error(self, value: float) -> float:
        return _SOLVER_ERROR * abs(value - self.unavoidable) + rounding_slack(value)
