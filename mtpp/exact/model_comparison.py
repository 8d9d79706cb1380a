"""Looks at the models themselves: what a repair is worth, and how tight a relaxation is."""

import math
from typing import NamedTuple

import numpy as np

from mtpp.errors import InputError, SolverError, suggestion
from mtpp.exact.cuts.branch_and_cut import root_bound
from mtpp.formulation import PaperModel
from mtpp.plan.feasibility import evident_infeasibility
from mtpp.plan.price_ladder import are_whole
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Label
from mtpp.solvers.backend import Backend, Hooks, Stopped
from mtpp.solvers.choice import on_solver
from mtpp.solvers.guard import best_point
from mtpp.solvers.model import Problem
from mtpp.solving.run import Run
from mtpp.solving.runner import checked_limits


class ModelOptimum(NamedTuple):
    """A model's optimum and each vehicle's arcs in labels. Without the repairs they may form no routes."""

    objective: float
    arcs: tuple[tuple[tuple[Label, Label], ...], ...]


def solve_paper_model(
    instance: Instance,
    *,
    flow_conservation: bool = True,
    loops: bool = False,
    solver: str = "auto",
    time_limit: float | None = 60,
) -> ModelOptimum:
    """Solve the paper's model, perhaps with repairs undone, and return what it says without checking it.

    Parameters
    ----------
    flow_conservation
        False leaves out inflow = outflow, as the paper does.
    loops
        True allows an arc from a market to itself, as the paper does.
    """
    run = _run(instance, solver, time_limit)
    model = PaperModel(instance, flow_conservation=flow_conservation, loops=loops)
    problem = model.problem()

    def true_cost(values: Floats) -> float:
        return _objective(problem, values) if problem.admits(values) else math.inf

    whole = are_whole(np.append(problem.cost, problem.offset))
    try:
        values = on_solver(run, lambda backend: best_point(problem, backend, true_cost, whole=whole))
    except Stopped:
        raise _too_slow(run) from None
    if values is None:
        raise InputError(f"The model of {instance.name} has no solution.")
    arcs = tuple(
        tuple((instance.nodes[i], instance.nodes[j]) for i, j in np.argwhere(driven))
        for driven in np.moveaxis(model.x.value(values), 2, 0)
    )
    return ModelOptimum(_objective(problem, values), arcs)


def relaxation_bound(
    instance: Instance, *, model: str = "exact", solver: str = "auto", time_limit: float | None = 60
) -> float:
    """Return the optimum of a model's linear relaxation, unrounded, or inf where it has no solution.

    Parameters
    ----------
    model
        ``paper``, or ``exact`` for the cut model with every broken cut that the engine finds.
    """
    if model not in ("paper", "exact"):
        raise InputError(
            f"model must be paper or exact, not {model!r}.{suggestion(model, ['paper', 'exact'])}"
        )
    run = _run(instance, solver, time_limit)
    if evident_infeasibility(instance):
        return math.inf
    if model == "exact":
        bound = root_bound(instance, run)
    else:
        problem = PaperModel(instance).problem()
        bound = on_solver(run, lambda backend: _linear_optimum(problem, backend))
    if bound is None:
        raise _too_slow(run)
    return bound


def _run(instance: Instance, solver: str, time_limit: float | None) -> Run:
    return Run(instance, **checked_limits(solver=solver, time_limit=time_limit))


def _objective(problem: Problem, values: Floats) -> float:
    return problem.offset + math.fsum(problem.cost * np.rint(values))


def _linear_optimum(problem: Problem, backend: Backend) -> float | None:
    outcome = backend.solve(problem._replace(integer=np.zeros_like(problem.integer)), Hooks())
    return outcome.objective if outcome.finished else None


def _too_slow(run: Run) -> SolverError:
    return SolverError(f"The model of {run.instance.name} was not solved in time. Raise time_limit.")
