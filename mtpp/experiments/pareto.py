"""`pareto`: the front of travel against purchases, as a series of solves under different budgets."""

import dataclasses
import functools
import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from mtpp.errors import InputError
from mtpp.plan.checker import rounding_slack
from mtpp.plan.feasibility import evident_infeasibility, least_purchase_cost
from mtpp.plan.routes import as_routes
from mtpp.problem.instance import Instance
from mtpp.solving.chains import Recipe, Stage, parse_recipe
from mtpp.solving.front import Front, point_of
from mtpp.solving.interrupts import note_interrupt
from mtpp.solving.progress import Progress
from mtpp.solving.result import Result
from mtpp.solving.run import Run
from mtpp.solving.runner import checked_limits, conduct, no_plan_exists

DEFAULT_TIME_LIMIT = 60.0
# A heuristic gives one point at most this share of the time, so that a large front gets many.
_SHARE_OF_ONE_POINT = 1 / 30
# Purchases that differ by less than this share count as equal, where prices lie on no decimal grid.
_RESOLUTION = 1e-9
_INTERRUPTED = "it was interrupted"


def pareto(
    instance: Instance,
    *,
    method: str = "exact",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    solver: str = "auto",
    keep_cuts: bool = True,
    progress: bool = True,
) -> Front:
    """Find the plans that trade travel (with fixed costs and charges for calls) against purchases.

    An exact method finds every non-dominated pair, those inside the convex hull too. At the time limit
    or on Ctrl-C the points so far are returned. A budget on the instance limits the purchases.

    Parameters
    ----------
    method
        Any method that supports a budget: ``exact`` for a proof, ``search`` for large instances.
    time_limit
        Seconds for the whole front; 60 by default, and inf for no limit.
    iterations
        The iteration limit of each heuristic solve.
    keep_cuts
        Whether ``exact`` keeps its cuts from point to point.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"pareto takes an Instance, not {instance!r:.80}. Read a file with mtpp.read first.")
    limits = checked_limits(
        time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, solver=solver
    )
    recipe = parse_recipe(method)
    for stage in recipe.stages:
        stage.method.check_supports(instance.with_budget(0))
    if reason := evident_infeasibility(instance):
        return Front(instance, (), True, reason, 0.0)
    limits["time_limit"] = limits["time_limit"] or DEFAULT_TIME_LIMIT
    search = _FrontSearch(instance, _keeping_cuts(recipe) if keep_cuts else recipe, limits, progress)
    try:
        search.explore()
    except KeyboardInterrupt:
        search.stopped = _INTERRUPTED
    if search.stopped == _INTERRUPTED:
        note_interrupt(announce=progress)
    return search.front()


class _Range(NamedTuple):
    """Purchase costs that may hold further points. On a heap, the widest range comes first."""

    minus_width: float
    low: float
    high: float
    halve: bool


class _FrontSearch:
    """The shortest plan under a budget is also the shortest for every budget down to its own purchases.

    An exact method works down from the highest purchase cost, with one solve for each point. A heuristic
    halves the widest open range, so that its points are spread over the whole front whenever it is stopped.
    """

    def __init__(self, instance: Instance, recipe: Recipe, limits: dict[str, Any], progress: bool) -> None:
        self.instance, self.recipe, self.limits = instance, recipe, limits
        self.exact = recipe.stages[-1].method.exact
        self.clock = Run(instance, time_limit=limits["time_limit"])
        self.progress = Progress(progress)
        self.found: list[Result] = []
        self.open: list[_Range] = []
        self.stopped: str | None = None
        self.no_plan: str | None = None
        self.price_step = _price_step(instance)

    def explore(self) -> None:
        prices = self.instance.prices
        highest = float(prices.max(axis=0, where=np.isfinite(prices), initial=0) @ self.instance.demand)
        budget = highest if self.instance.budget is None else self.instance.budget
        least = least_purchase_cost(self.instance)
        self.open.append(_Range(0, least, budget, halve=False))
        while self.open and not self.stopped:
            _, low, high, halve = heapq.heappop(self.open)
            # A heuristic solves for the least purchases right after it has the shortest plan.
            budget = high if not halve else low if low == least else self._on_grid((low + high) / 2, low)
            result = self._solve(budget)
            spent = -math.inf if result.purchase_cost is None else result.purchase_cost
            if result.solution:
                self._reopen(low, spent - self._step(spent), halve=not self.exact)
            if budget < high:
                self._reopen(budget + self._step(budget), high, halve=budget == least or spent >= low)
            if result.interrupted:
                self.stopped = _INTERRUPTED
            elif self.exact and result.status not in ("optimal", "infeasible"):
                self.stopped = "the time limit was reached" if self.clock.remaining <= 0 else result.reason
                self.stopped = self.stopped or "a point was left unproved"
            elif self.open and self.clock.remaining <= 0:
                self.stopped = "the time limit was reached"
            self.progress.show(self.clock.seconds, lambda: f"{len(_non_dominated(self.found))} points")

    def front(self) -> Front:
        results = tuple(map(_under_own_budget, _non_dominated(self.found)))
        reason = None if results else self.no_plan
        if self.stopped:
            reason = f"The front is incomplete: {self.stopped.rstrip('.')}."
        elif results and not self.exact:
            reason = "A heuristic found these points, so the front may be incomplete and is not proved."
        return Front(self.instance, results, self.exact and not self.stopped, reason, self.clock.seconds)

    def _solve(self, budget: float) -> Result:
        instance, seconds = self.instance.with_budget(budget), self.clock.remaining
        if not self.exact:
            seconds = min(seconds, self.limits["time_limit"] * _SHARE_OF_ONE_POINT)
        within = [result for result in self.found if point_of(result).purchases <= budget]
        start = None
        if within and self.recipe.stages[0].method.takes_start:
            start = as_routes(instance, min(within, key=point_of))
        limits: dict[str, Any] = self.limits | {"time_limit": seconds if self.exact else None}
        result = conduct(self.recipe, Run(instance, start=start, time_cap=seconds, **limits))
        self.clock.compile_seconds += result.compile_seconds
        if result.solution:
            self.found.append(result)
        else:
            # The first budget binds only if it is the user's own, so the reason must not name it otherwise.
            self.no_plan = no_plan_exists(self.instance) if result.status == "infeasible" else result.reason
        return result

    def _reopen(self, low: float, high: float, *, halve: bool) -> None:
        if high >= 0 and low <= high + rounding_slack(high):
            heapq.heappush(self.open, _Range(low - high, low, high, halve))

    def _step(self, purchases: float) -> float:
        return max(self.price_step, _RESOLUTION * purchases) or _RESOLUTION

    def _on_grid(self, purchases: float, origin: float) -> float:
        step = self.price_step
        return origin + math.floor((purchases - origin) / step) * step if step else purchases


def _price_step(instance: Instance) -> float:
    """Return the least amount by which two purchase costs can differ, or 0 where the prices show none."""
    prices = np.unique(instance.prices[instance.supply > 0])
    for scale in 10.0 ** np.arange(7):
        whole = np.rint(prices * scale)
        if np.allclose(prices * scale, whole, rtol=1e-14, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
    return 0.0


def _non_dominated(results: list[Result]) -> list[Result]:
    kept: list[Result] = []
    for result in sorted(results, key=lambda result: point_of(result)[::-1]):
        travel = point_of(result).travel
        if not kept or travel < point_of(kept[-1]).travel - rounding_slack(travel):
            if kept and math.isclose(point_of(result).purchases, point_of(kept[-1]).purchases, rel_tol=1e-12):
                kept.pop()
            kept.append(result)
    return kept[::-1]


def _under_own_budget(result: Result) -> Result:
    """Tighten the budget to the plan's purchases, which keeps the plan, its bound and its proof valid."""
    assert result.solution is not None
    spent = result.solution.purchase_cost
    solution = dataclasses.replace(result.solution, budget=spent)
    return dataclasses.replace(result, instance=result.instance.with_budget(spent), solution=solution)


def _keeping_cuts(recipe: Recipe) -> Recipe:
    """Give `exact` one pool of cuts for all its solves."""
    method, options = recipe.stages[-1]
    if method.name != "exact":
        return recipe
    from mtpp.exact import exact_with_cuts
    from mtpp.exact.engine import CutPool

    pooled = dataclasses.replace(method, function=functools.partial(exact_with_cuts, cuts=CutPool()))
    return Recipe((*recipe.stages[:-1], Stage(pooled, options)))
