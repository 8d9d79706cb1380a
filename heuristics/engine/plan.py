"""Plans and their moves for methods that are written in Python and run on the compiled kernels."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from heuristics.engine import descent
from heuristics.engine.conversion import as_stops, split_routes, to_routes
from heuristics.engine.problem import prepare
from heuristics.engine.routes import empty_snapshot
from heuristics.engine.state import KEPT, empty_state, scale_penalties, set_penalties
from mtpp._numba.jit import load
from mtpp.plan.routes import Routes
from mtpp.solving.run import Run

Kernel = Callable[..., None]

_ANY_ROUTE = -1
# A plan's value must rank the same all through a run, so its penalties are fixed, and high.
_PENALTY_FACTOR = 10.0
# A long move comes back to Python, where it can be stopped, after pricing about this many offers.
_OFFERS_AT_ONCE = 3_000_000
_TRIALS_PER_POSITION = 30


class Moves:
    """The workspace of one run, which makes its plans. Markets are array positions throughout.

    `vehicles` is the number of routes in every plan, idle ones included; `markets` are those within reach.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, prepare(run.instance)
        self.vehicles, self.markets = self.problem.vehicles, np.flatnonzero(self.problem.visit_limit)
        self.state = empty_state(self.problem, run.rng)
        scale_penalties(self.state, _PENALTY_FACTOR)
        self.workspace = descent.Workspace(
            state=self.state, held=empty_snapshot(self.problem), savings=np.zeros(self.problem.nodes)
        )
        self.trials_at_once = _OFFERS_AT_ONCE // (len(self.problem.offer_units) + 1) + 1
        self._ready: set[Kernel] = set()

    def plan(self, routes: Iterable[Iterable[int]] = ()) -> "Plan":
        """Return the plan with these routes, which may be empty or too few.

        `conversion.as_stops` says which vehicle gets each route, and which calls are left out.
        """
        return self.apply(descent.evaluate_held, as_stops(self.problem, routes))

    @contextmanager
    def penalties(self, share: float) -> Iterator[None]:
        """Lower the penalties to a share of themselves. Values from inside and outside do not compare."""
        full = scale_penalties(self.state, share)
        try:
            yield
        finally:
            set_penalties(self.state, full)

    def apply(self, kernel: Kernel, stops: np.ndarray, *arguments: float) -> "Plan":
        """Run a kernel of `descent` on these stops, and return the plan that it leaves."""
        self.call(kernel, stops, *arguments)
        if kernel is not descent.evaluate_held:
            descent.evaluate_held(self.workspace)
        return Plan(self)

    def call(self, kernel: Kernel, stops: np.ndarray, *arguments: float) -> None:
        """Run a kernel of `descent` on these stops, compiling or loading it off the clock."""
        held = self.workspace.held
        held.size = size = len(stops)
        held.stops[:size], held.stops[size] = stops, 0
        if kernel not in self._ready:
            self._ready.add(kernel)
            load(self.run, "the shared moves", kernel, self.workspace, *arguments)
        kernel(self.workspace, *arguments)


class Plan:
    """Immutable routes with their cheapest purchases. Every move returns a new plan.

    Attributes
    ----------
    value
        The objective plus penalties for each rule that it breaks.
    feasible, objective
        Whether it keeps every rule; and then its objective, otherwise inf.
    driving, spent
        Travel with fixed costs and charges, and purchases.
    short, overload
        Missing units plus missing required calls, and units past the capacities.
    stops
        All routes in one array, each after a 0 for the border.
    """

    __slots__ = (
        "driving",
        "ends",
        "feasible",
        "moves",
        "objective",
        "overload",
        "short",
        "spent",
        "stops",
        "value",
    )

    def __init__(self, moves: Moves) -> None:
        state, held = moves.state, moves.workspace.held
        self.moves, self.stops = moves, held.stops[: held.size].copy()
        self.ends = held.end.copy()
        self.value, self.feasible = state.value, state.feasible
        self.objective = state.objective if state.feasible else math.inf
        self.driving, self.spent = state.driving, state.spent
        self.short, self.overload = state.purchases.short + state.missed, state.overload

    @property
    def lists(self) -> list[list[int]]:
        """A fresh list of markets for each vehicle, idle ones included."""
        return split_routes(self.stops)

    @property
    def routes(self) -> Routes:
        return to_routes(self.moves.run.instance, self.moves.problem, self.stops, self.ends)

    @property
    def markets(self) -> np.ndarray:
        """The markets in the order of their calls, route after route."""
        return self.stops[self.stops > 0]

    def offer(self) -> bool:
        """Hand the plan to the run if it is feasible and the best so far, and say whether it is."""
        run = self.moves.run
        return self.objective < run.best_objective * (1 - 1e-13) and run.offer(self.routes, self.objective)

    def add(self, market: int, route: int | None = None) -> "Plan":
        """Call at `market` where that is cheapest, on any route or the given one; unchanged if forbidden."""
        if not (0 <= market < self.moves.problem.nodes and 0 <= (route or 0) < self.moves.vehicles):
            raise IndexError(f"There is no market {market} or no route {route}.")
        chosen = _ANY_ROUTE if route is None else int(route)
        return self.moves.apply(descent.add_market, self.stops, int(market), chosen)

    def drop(self, *markets: int) -> "Plan":
        """Take out every call at these markets, whatever that leaves short."""
        kept = np.ones(self.moves.problem.nodes, dtype=bool)
        kept[list(markets)], kept[0] = False, True
        return self.moves.apply(descent.evaluate_held, self.stops[kept[self.stops]])

    def add_savings(self) -> np.ndarray:
        """Return for each node the fall in value from `add`, or -inf where it cannot be added.

        Where the purchases depend on capacity, this and `drop_savings` are estimates that ignore it.
        """
        self.moves.call(descent.list_add_savings, self.stops)
        return self.moves.workspace.savings.copy()

    def drop_savings(self) -> np.ndarray:
        """Return for each node the fall in value from dropping its best call.

        It is -inf where there is no call, or where the drop would leave units short or pass the budget.
        """
        self.moves.call(descent.list_drop_savings, self.stops)
        return self.moves.workspace.savings.copy()

    def repair(self, *, barred: Iterable[int] = (), urgency: float = 4.0, noise: float = 0.0) -> "Plan":
        """Add markets until stock, budget and fleet are satisfied, then work off any overload or gap.

        The result can still be infeasible. `barred` markets are added only for want of any other. The
        market that covers the most demand is worth `urgency` typical legs, give or take a share `noise`.
        """
        moves = self.moves
        # Stops on the way round a missing road are found among those that pay.
        plan = self._filled(barred, urgency, noise, moves.problem.has_missing_roads)
        trials = _TRIALS_PER_POSITION * len(plan.stops)
        for done in range(0, trials, moves.trials_at_once):
            if plan.feasible or (done and moves.run.should_stop()):
                break
            plan = moves.apply(
                descent.reduce_violations, plan.stops, min(moves.trials_at_once, trials - done)
            )
        return plan

    def fill(self, *, barred: Iterable[int] = (), urgency: float = 4.0, noise: float = 0.0) -> "Plan":
        """Add markets as `repair` does, and go on while adding saves. Overload is left as it is."""
        return self._filled(barred, urgency, noise, True)

    def prune(self, *, keep: Iterable[int] = (), noise: float = 0.0) -> "Plan":
        """Drop the call that saves most, capacity aside, while any does no harm; none of those in `keep`."""
        self.moves.state.settled[list(keep)] = KEPT
        return self.moves.apply(descent.prune_held, self.stops, float(noise))

    def resequence(self, *, kicks: int = 0) -> "Plan":
        """Improve the order by 2-opt and 3-opt, iterated over `kicks` double bridges.

        Stops change vehicle only where that cannot change the purchases.
        """
        return self.moves.apply(descent.reorder, self.stops, int(kicks))

    def nudge(self, count: int = 1) -> "Plan":
        """Make random small changes: drop, add, replace by a near market, move or swap between routes."""
        return self.moves.apply(descent.perturb_held, self.stops, int(count))

    def descend(self, *, exchanges: bool = True) -> "Plan":
        """Re-sequence, drop and add until the value stops falling or the run should stop.

        With `exchanges`, also replace markets, and move and swap them between routes.
        """
        moves, plan = self.moves, self
        stretch = max(moves.trials_at_once // _TRIALS_PER_POSITION, 1) if exchanges else 0
        while True:
            swept, begin = moves.apply(descent.sweep, plan.stops, 0, stretch), stretch
            while 0 < begin < len(swept.stops) and not moves.run.should_stop():
                swept, begin = (
                    moves.apply(descent.sweep, swept.stops, begin, begin + stretch),
                    begin + stretch,
                )
            if not swept.value < plan.value:
                return plan
            plan = swept
            if moves.run.should_stop():
                return plan

    def _filled(self, barred: Iterable[int], urgency: float, noise: float, eager: bool) -> "Plan":
        flags = self.moves.state.barred
        flags[list(barred)] = 1
        try:
            return self.moves.apply(descent.fill, self.stops, float(urgency), float(noise), eager)
        finally:
            flags[:] = 0

    def __repr__(self) -> str:
        return f"Plan({self.lists}, value={self.value:g}, feasible={self.feasible})"
