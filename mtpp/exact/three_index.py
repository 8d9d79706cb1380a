"""Solves a model with arcs for each vehicle as a plain mixed-integer program."""

import math

import numpy as np

from mtpp.exact.decoding import routes_along
from mtpp.exact.proof import Proof
from mtpp.formulation import PaperModel, tighten
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend, Hooks, stop_if_due
from mtpp.solvers.choice import on_solver
from mtpp.solving.run import Run

# Past this many coefficients the solver's copies of the model take gigabytes.
MAX_COEFFICIENTS = 20_000_000


def solve_paper(instance: Instance, run: Run) -> None:
    proof = Proof(run)
    if (model := _model(instance, run)) is None:
        run.reason = (
            f"The paper's model would have over {MAX_COEFFICIENTS:,} coefficients. Use the method exact."
        )
        return
    run.details["model"] = "paper"
    on_solver(run, model.size, lambda backend: _solve(model, backend, proof))


def solve_by_vehicle(instance: Instance, proof: Proof) -> None:
    """Solve the paper's model with the constraints that tighten it."""
    run = proof.run
    if (model := _model(instance, run)) is None:
        run.reason = "The instance is too large to prove with markets that several vehicles may call at."
        return
    tighten(model)
    run.details["model"] = "by vehicle"
    on_solver(run, model.size, lambda backend: _solve(model, backend, proof))


def _model(instance: Instance, run: Run) -> PaperModel | None:
    nodes = len(instance.nodes)
    size = instance.fleet.vehicles * nodes * (2 * np.count_nonzero(instance.supply) + 6 * nodes)
    if size > MAX_COEFFICIENTS:
        return None
    return PaperModel(instance, between_blocks=lambda: stop_if_due(run))


def _solve(model: PaperModel, backend: Backend, proof: Proof) -> None:
    """Solve until the solver's optimum is a true plan at its true cost, which is nearly always at once."""
    run = backend.run

    def offer(values: Floats) -> None:
        if (routes := _routes(model, values)) is not None:
            run.offer(routes)

    while not run.should_stop():
        hooks = Hooks(cutoff=proof.solver_cutoff, on_solution=offer, on_bound=proof.report_from_solver)
        outcome = backend.solve(model.problem(), hooks)
        run.details["nodes"] = run.details.get("nodes", 0) + outcome.nodes
        if outcome.values is not None:
            offer(outcome.values)
        if not outcome.finished:
            return
        if outcome.values is None or proof.agrees(outcome.objective):
            run.prove()
            return
        _exclude(model, run, outcome.values)


def _routes(model: PaperModel, values: Floats) -> Routes | None:
    routes: list[tuple[int, ...]] = []
    for arcs in np.moveaxis(model.x.value(values) > 0.5, 2, 0):
        route = next(routes_along([(i, j) for i, j in np.argwhere(arcs).tolist()], directed=True), None)
        if route is None:
            return None
        routes += route
    return Routes(routes)


def _exclude(model: PaperModel, run: Run, values: Floats) -> None:
    """Cut off a solution that passed only within the solver's tolerances."""
    driven = model.x.value(values) > 0.5
    routes = _routes(model, values)
    if routes is not None and run.objective(routes) == math.inf:
        # No order of these markets would do, nor fewer of them.
        model.add("a new call", (model.x.sum(axis=0) * ~driven.any(axis=0)).sum() >= 1)
    else:
        model.add("other arcs", (model.x * np.where(driven, 1, -1)).sum() <= driven.sum() - 1)
