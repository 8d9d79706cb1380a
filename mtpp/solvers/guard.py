"""The one way to a mixed-integer solver. Its proof is taken only where its tolerances can hide no plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mtpp.errors import SolverError
from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend, Hooks, Limits, SolverRefusal, Stopped, stop_if_due
from mtpp.solvers.conditioning import loosened, wide_costs, within_cutoff
from mtpp.solvers.incumbent import Incumbent
from mtpp.solvers.model import Problem, Rows
from mtpp.solvers.safe_tree import SafeTree

_MOST_EXCLUSIONS = 20
# A solver that is not trusted looks for plans during this share of the time left, and at most this long.
_SHARE_FOR_PLANS = 0.25
_SECONDS_FOR_PLANS = 30.0


@dataclass(eq=False)
class Guard:
    """Proves that no point of a problem beats the incumbent, which improves on the way.

    Every column is bounded. The integer columns decide a plan, and a continuous column that has a cost is a
    whole number at that plan's optimum. The problem may admit points that are no plans.

    Attributes
    ----------
    offer
        Hands the incumbent the best true plan with these integer values, if there is one.
    exclude
        Returns rows that remove a point that has been offered, and remove no better plan.
    separate
        Returns the rows that a point breaks, for a back end that `has_callbacks`.
    ceiling
        No higher bound is reported, for a problem that holds only the plans up to this objective.
    heuristics
        As in `Hooks`.
    doubt
        Why the solver's proof was not taken, if so.
    """

    problem: Problem
    backend: Backend
    incumbent: Incumbent
    offer: Callable[[Floats], object] = field(kw_only=True)
    exclude: Callable[[Floats], Rows] | None = field(default=None, kw_only=True)
    separate: Callable[[Floats], Rows | None] | None = field(default=None, kw_only=True)
    ceiling: float = field(default=math.inf, kw_only=True)
    heuristics: bool = field(default=True, kw_only=True)
    doubt: str | None = field(default=None, init=False)
    nodes: int = field(default=0, init=False)

    def minimise(self) -> None:
        """Complete the proof, by the solver or else by our own tree. Raises `Stopped` at the run's limit."""
        if not self.by_solver():
            self.by_safe_tree()

    def by_solver(self, *, for_plans: bool = True) -> bool:
        """Say whether the solver completes a proof that can be trusted.

        With `for_plans`, one that cannot be trusted is still asked for a plan. That often rules out the
        huge costs, and the rest is solved again.
        """
        exclusions = 0
        while self.incumbent.cutoff > -math.inf:
            stop_if_due(self.backend.run)
            problem, self.doubt = self._conditioned()
            if self.doubt and not for_plans:
                return False
            if self.doubt:
                self._find_plans(problem)
                for_plans = False
            elif (false_point := self._trusted_run(problem)) is None:
                return True
            elif self.exclude is None or exclusions == _MOST_EXCLUSIONS:
                self.doubt = "the solver's optimum meets the rules only within its tolerances"
                return False
            else:
                rows = Rows.stack([self.problem.rows, self.exclude(false_point)], len(problem.cost))
                self.problem, exclusions = self.problem._replace(rows=rows), exclusions + 1
        return True

    def by_safe_tree(self) -> None:
        """Complete the proof without relying on the solver's tolerances, which is much slower."""
        tree = SafeTree(within_cutoff(self.problem, self.incumbent.cutoff), self.backend, self.incumbent)
        try:
            tree.search(self.offer, lambda bound: self.incumbent.report(min(bound, self.ceiling)))
        except Stopped:
            explain_stop(self.backend.run, self.doubt)
            raise
        finally:
            self.nodes += tree.nodes

    def _conditioned(self) -> tuple[Problem, str | None]:
        problem, doubt = loosened(within_cutoff(self.problem, self.incumbent.cutoff))
        return problem, doubt or wide_costs(problem, whole=self.incumbent.whole)

    def _trusted_run(self, problem: Problem) -> Floats | None:
        """Return the solver's optimum where no plan is as good, and None where the proof is complete."""
        hooks = Hooks(
            cutoff=self.incumbent.solver_cutoff,
            on_solution=self.offer,
            on_bound=lambda bound: self.incumbent.report_from_solver(min(bound, self.ceiling)),
            separate=self.separate,
            heuristics=self.heuristics,
        )
        outcome = self.backend.solve(problem, hooks)
        self.nodes += outcome.nodes
        if outcome.values is not None:
            self.offer(outcome.values)
        if not outcome.finished:
            raise Stopped
        return None if self.incumbent.agrees(outcome.objective) else outcome.values

    def _find_plans(self, problem: Problem) -> None:
        """Run the solver for its plans alone, until one of them narrows the numbers enough."""
        run, trusted = self.backend.run, False
        deadline = run.seconds + min(_SHARE_FOR_PLANS * run.remaining, _SECONDS_FOR_PLANS)

        def offer(values: Floats) -> None:
            nonlocal trusted
            self.offer(values)
            trusted = self._conditioned()[1] is None

        hooks = Hooks(
            on_solution=offer, separate=self.separate, give_up=lambda: trusted or run.seconds > deadline
        )
        try:
            outcome = self.backend.solve(problem, hooks)
        except SolverRefusal:
            raise
        except SolverError:  # the same wide numbers can make it fail outright
            return
        self.nodes += outcome.nodes
        if outcome.values is not None:
            self.offer(outcome.values)


def explain_stop(run: Limits, doubt: str | None) -> None:
    """Tell the user why a proof that ran out of time had to do without the solver's."""
    if doubt and run.remaining <= 0:
        run.reason = (
            f"The time limit was reached. The solver's own proof could not be trusted, since {doubt}, "
            "and the slower proof with checked bounds did not finish."
        )


def best_point(
    problem: Problem, backend: Backend, true_cost: Callable[[Floats], float], *, whole: bool
) -> Floats | None:
    """Return a proved optimum of a problem, or None where it has none. Raises `Stopped` at the run's limit.

    `true_cost` gives the least objective with the integer values of a point, or inf where they allow none.
    `whole` says whether that is always a whole number.
    """
    cost, best = problem.cost, None
    least = problem.offset + math.fsum(cost * np.where(cost > 0, problem.lower, problem.upper))
    small_cost = float(np.abs(cost[cost != 0]).min(initial=1.0))
    incumbent = Incumbent(step=float(whole), unavoidable=least, small_cost=small_cost)

    def offer(values: Floats) -> None:
        nonlocal best
        values = np.where(problem.integer, np.rint(values), values)
        if incumbent.improve(true_cost(values)):
            best = values

    Guard(problem, backend, incumbent, offer=offer).minimise()
    return best
