"""What a method gets with the instance: its limits, its random numbers and a place to report."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mtpp.errors import MtppError, PlanError
from mtpp.plan.checker import evaluate, objective_of, rounding_slack
from mtpp.plan.routes import Routes, as_routes
from mtpp.plan.solution import shown
from mtpp.problem.instance import Instance
from mtpp.solving.chains import Recipe, parse_recipe
from mtpp.solving.progress import Progress
from mtpp.solving.result import Step, TracePoint


class Move(Protocol):
    """What `Run.step` needs to know of a move. `market` is an array position."""

    @property
    def action(self) -> str: ...
    @property
    def market(self) -> int | None: ...
    @property
    def saving(self) -> float: ...


@dataclass(eq=False, repr=False)
class Run:
    """One solve in progress.

    A method reads the fields down to `start`, polls `should_stop`, and calls `offer` with each better
    plan, so that Ctrl-C loses nothing. It may set `solver_used`, `solver_reason`, `reason` and `details`.
    """

    instance: Instance
    time_limit: float | None = None
    iterations: int | None = None
    target: float | None = None
    seed: int = 0
    threads: int = 1
    solver: str = "auto"
    progress: bool = False
    start: Routes | None = None
    # Ends the run like a time limit, but does not ask a search to use all that time.
    time_cap: float = math.inf

    best: Routes | None = field(default=None, init=False)
    best_objective: float = field(default=math.inf, init=False)
    bound: float | None = field(default=None, init=False)
    proved: bool = field(default=False, init=False)
    interrupted: bool = field(default=False, init=False)
    reason: str | None = field(default=None, init=False)
    solver_used: str | None = field(default=None, init=False)
    solver_reason: str | None = field(default=None, init=False)
    compile_seconds: float = field(default=0.0, init=False)
    steps: list[Step] = field(default_factory=list, init=False)
    trace: list[TracePoint] = field(default_factory=list, init=False)
    details: dict[str, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._began = time.perf_counter()
        self._progress = Progress(self.progress)
        self._parent: Run | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of randomness that a method should use."""
        return np.random.default_rng(self.seed)

    @property
    def seconds(self) -> float:
        """Wall time so far, without one-off loading and compilation."""
        return time.perf_counter() - self._began - self.compile_seconds

    @property
    def remaining(self) -> float:
        """Seconds left; inf with no time limit."""
        limit = self.time_cap if self.time_limit is None else min(self.time_limit, self.time_cap)
        return max(limit - self.seconds, 0.0)

    @property
    def reached_target(self) -> bool:
        return self.target is not None and self.best_objective <= self.target + rounding_slack(self.target)

    def should_stop(self) -> bool:
        """Whether time is up, the target is reached or the user has interrupted. Also shows progress."""
        self._show_progress()
        self.interrupted |= self._parent is not None and self._parent.interrupted
        return self.interrupted or self.reached_target or self.remaining <= 0

    def objective(self, routes: Any) -> float:
        """Return the objective of `routes` with the cheapest purchases, or inf where they break a rule."""
        return objective_of(self.instance, routes)

    def offer(self, routes: Any, objective: float | None = None) -> bool:
        """Keep `routes` if they are the best so far, and say whether they are.

        Passing their `objective` saves pricing them now; the final plan is priced and checked anyway.
        """
        routes = as_routes(self.instance, routes)
        value = self.objective(routes) if objective is None else float(objective)
        if not value < self.best_objective:
            return False
        self.best, self.best_objective = routes, value
        self._mark()
        if self._parent:
            self._parent.offer(routes, value)
        return True

    def step(self, move: Move, routes: Routes) -> None:
        """Record a move and the routes after it, which need not be a whole plan yet."""
        market = None if move.market is None else self.instance.nodes[move.market]
        self.steps.append(Step(move.action, market, float(move.saving), routes.stops(self.instance)))

    def raise_bound(self, bound: float) -> None:
        """Report a proved lower bound on the optimal objective."""
        if math.isfinite(bound) and (self.bound is None or bound > self.bound):
            self.bound = float(bound)
            self._mark()

    def prove(self) -> None:
        """Declare that no plan beats the best one offered or returned; with none, that no plan exists."""
        self.proved = True

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Count the time inside as one-off loading or compilation, outside `seconds` and the limit."""
        began, counted = time.perf_counter(), self.compile_seconds
        try:
            yield
        finally:
            self._pause(time.perf_counter() - began - (self.compile_seconds - counted))

    def delegate(
        self,
        method: str | Recipe,
        *,
        time_limit: float | None = None,
        iterations: int | None = None,
        start: Routes | None = None,
        seed: int | None = None,
    ) -> Routes | None:
        """Run another method within this run's time, and return its best routes, which are offered here."""
        limit = min(self.remaining, math.inf if time_limit is None else time_limit)
        child = Run(
            self.instance,
            time_limit=limit if math.isfinite(limit) else None,
            iterations=iterations,
            target=self.target,
            seed=self.seed if seed is None else seed,
            threads=self.threads,
            solver=self.solver,
            start=start,
        )
        child._parent = self
        try:
            child.execute(parse_recipe(method))
        finally:
            self.interrupted |= child.interrupted
        return child.best

    def execute(self, recipe: Recipe) -> None:
        """Run a chain of methods, each from the best plan so far and with a fair share of the time left."""
        for stage in recipe.stages:
            stage.method.check_supports(self.instance)
        if self.start is not None:
            self.offer(self.start)
        whole_limit = self.time_limit
        try:
            for done, (method, options) in enumerate(recipe.stages):
                if whole_limit is None:
                    self.time_limit = None if method.time_limit is None else self.seconds + method.time_limit
                else:
                    self.time_limit = self.seconds + (whole_limit - self.seconds) / (
                        len(recipe.stages) - done
                    )
                self._accept(method.name, method.function(self.instance, self, **options))
                if self.proved and not method.exact:
                    raise MtppError(f"{method.name} claims a proof, and is not registered with exact=True.")
                if self.proved or self.interrupted or self.reached_target:
                    break
                self.start = self.best
        finally:
            if whole_limit is not None:
                self.time_limit = whole_limit

    def _accept(self, name: str, plan: Any) -> None:
        """Take what a method returned. An invalid plan raises, since it is a fault in the method."""
        if plan is None:
            return
        try:
            routes = as_routes(self.instance, plan)
            if routes != self.best and not self.offer(routes) and self.objective(routes) == math.inf:
                evaluate(self.instance, routes)  # raises, naming the broken rule
        except PlanError as error:
            raise PlanError(f"{name} returned a false plan. {error}") from None

    def _pause(self, seconds: float) -> None:
        self.compile_seconds += seconds
        if self._parent:
            self._parent._pause(seconds)

    def _mark(self) -> None:
        objective = None if self.best is None else self.best_objective
        self.trace.append(TracePoint(self.seconds, objective, self.bound))

    def _show_progress(self) -> None:
        if self._parent:
            self._parent._show_progress()
        self._progress.show(self.seconds, self._state)

    def _state(self) -> str:
        best = "no plan yet" if self.best is None else f"best {shown(self.best_objective)}"
        return best if self.bound is None else f"{best}, bound {shown(self.bound)}"
