"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from mtpp.plan.solution import Solution, plain_number, shown
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Label

RESULT_FORMAT = 1
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Step(NamedTuple):
    """One step of a heuristic, with the routes after it. A negative saving is a rise in cost."""

    action: str
    market: Label | None
    saving: float
    routes: tuple[tuple[Label, ...], ...]


class TracePoint(NamedTuple):
    """The best objective and the best bound at one moment of a solve."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The outcome of one method on one instance.

    Attributes
    ----------
    status
        ``optimal`` and ``infeasible`` are proved; ``feasible`` has a plan; ``unknown`` has neither.
    reason
        Why there is no plan, or why the method stopped early.
    bound
        A proved lower bound on `objective`, from an exact method.
    solver, solver_reason
        The solver that was used, if any, and why that one.
    seconds, compile_seconds
        Wall time of the solve; and, apart from it, of one-off loading and compilation.
    interrupted
        Whether Ctrl-C ended the solve.
    steps, trace, details
        A heuristic's steps; objective and bound against time; and the method's own counts.
    """

    instance: Instance
    method: str
    status: Status
    solution: Solution | None = None
    reason: str | None = None
    bound: float | None = None
    solver: str | None = None
    solver_reason: str | None = None
    seed: int = 0
    seconds: float = 0.0
    compile_seconds: float = 0.0
    interrupted: bool = False
    steps: tuple[Step, ...] = ()
    trace: tuple[TracePoint, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def cost(self) -> float | None:
        return None if self.solution is None else self.solution.cost

    @property
    def objective(self) -> float | None:
        """What is minimised: the cost, or under a budget the cost without the purchases."""
        return None if self.solution is None else self.solution.objective

    @property
    def travel_cost(self) -> float | None:
        return None if self.solution is None else self.solution.travel_cost

    @property
    def purchase_cost(self) -> float | None:
        return None if self.solution is None else self.solution.purchase_cost

    @property
    def fixed_cost(self) -> float | None:
        return None if self.solution is None else self.solution.fixed_cost

    @property
    def visit_cost(self) -> float | None:
        return None if self.solution is None else self.solution.visit_cost

    @property
    def gap(self) -> float | None:
        """The share of the objective that the bound leaves open: 0 when optimal, 0.01 for 1%."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective if self.objective else 0.0

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``mtpp solve --json`` prints."""
        amounts = (
            "cost",
            "travel_cost",
            "purchase_cost",
            "fixed_cost",
            "visit_cost",
            "objective",
            "bound",
            "gap",
        )
        values = {name: getattr(self, name) for name in amounts} | {"budget": self.instance.budget}
        return {
            "format": RESULT_FORMAT,
            "instance": self.instance.name,
            "method": self.method,
            "solver": self.solver,
            "solver_reason": self.solver_reason,
            "status": self.status,
            "reason": self.reason,
            **{name: None if value is None else plain_number(value) for name, value in values.items()},
            "seed": self.seed,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "interrupted": self.interrupted,
            "routes": [route.to_dict() for route in self.solution.routes] if self.solution else [],
            "warnings": list(self.instance.warnings),
        }

    def __repr__(self) -> str:
        lines = [repr(self.instance), f"{self.method}: {self.status} in {self.seconds:.3g} s"]
        if self.solver:
            lines.append(
                f"solver: {self.solver}" + (f" ({self.solver_reason})" if self.solver_reason else "")
            )
        if self.reason:
            lines.append(self.reason)
        if self.instance.budget is not None and self.objective is not None:
            lines.append(f"objective {shown(self.objective)} (the cost without the purchases)")
        if self.bound is not None and self.status != "optimal":
            lines.append(f"bound {shown(self.bound)}" + ("" if self.gap is None else f", gap {self.gap:.2%}"))
        if self.solution:
            lines.append(repr(self.solution))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        from mtpp.plots.html import result_html

        return result_html(self)
