"""What the exact methods ask of a solver."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from scipy.sparse import csc_array

from mtpp.errors import SolverError
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Problem, Rows

LpStatus = Literal["optimal", "infeasible", "cutoff", "limit", "failed"]


class SolverRefusal(SolverError):
    """A solver is absent or unlicensed, or its licence does not cover the model. Another may do."""


class Stopped(Exception):
    """The run's time is up, its target is reached or the user has interrupted."""


class Limits(Protocol):
    """What a solver reads from a run, and what it notes there."""

    seed: int
    threads: int
    solver: str
    interrupted: bool
    reason: str | None
    solver_used: str | None
    solver_reason: str | None

    @property
    def seconds(self) -> float: ...
    @property
    def remaining(self) -> float: ...
    def should_stop(self) -> bool: ...
    def off_the_clock(self) -> AbstractContextManager[None]: ...


def stop_if_due(run: Limits) -> None:
    if run.should_stop():
        raise Stopped


@dataclass(frozen=True, kw_only=True)
class Hooks:
    """How a mixed-integer solve talks to its caller.

    Attributes
    ----------
    cutoff
        Solutions that cost more are of no interest.
    on_solution, on_bound
        Called with each better solution, and with the lower bound now and then.
    separate
        Returns the constraints that a point breaks, or None. Needs a back end that `has_callbacks`.
    give_up
        Polled like the run's limits, to end this solve alone.
    heuristics
        Whether the solver's own heuristics look for solutions. They waste time where the best is known.
    """

    cutoff: float = math.inf
    on_solution: Callable[[Floats], object] = lambda _: None
    on_bound: Callable[[float], object] = lambda _: None
    separate: Callable[[Floats], Rows | None] | None = None
    give_up: Callable[[], bool] = lambda: False
    heuristics: bool = True


class Outcome(NamedTuple):
    """The end of a mixed-integer solve. Finished without values means that none is within the cutoff."""

    finished: bool
    values: Floats | None
    objective: float
    nodes: int


class LinearProgram(Protocol):
    """A linear program that starts empty, is changed often, and is solved again from its last basis."""

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: csc_array) -> None: ...
    def add_rows(self, rows: Rows) -> None: ...
    def delete_columns(self, positions: Ints) -> None: ...
    def delete_rows(self, positions: Ints) -> None: ...
    def set_bounds(self, positions: Ints, lower: Floats, upper: Floats) -> None: ...
    def solve(self, *, cutoff: float = math.inf, pivots: int | None = None) -> LpStatus: ...
    def objective(self) -> float: ...
    def solution(self) -> tuple[Floats, Floats]:
        """Return the values of the columns and the duals of the rows."""

    def ray(self) -> Floats | None:
        """Return row multipliers that show infeasibility, signed like duals."""

    def keeping_basis(self) -> AbstractContextManager[None]:
        """Come back to the present basis afterwards, where the solver can."""

    def reset(self) -> None:
        """Forget the basis."""


class Backend(Protocol):
    """A solver, open for one run, whose time limit and interruption it obeys."""

    run: Limits
    has_callbacks: bool

    def solve(self, problem: Problem, hooks: Hooks) -> Outcome:
        """Solve a problem. One with integer columns comes only from `Guard`, which judges the answer."""

    def linear_program(self) -> LinearProgram: ...
