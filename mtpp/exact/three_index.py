"""Solves the paper's three-index model as a plain mixed-integer program."""

import math
from collections.abc import Callable

import numpy as np

from mtpp.exact.proof import Proof
from mtpp.formulation import PaperModel, another_call, other_arcs, routes_are_sets
from mtpp.plan.routes import Routes, Trip, routes_of
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats
from mtpp.solvers.backend import Backend, stop_if_due
from mtpp.solvers.choice import on_solver
from mtpp.solvers.guard import Guard, explain_stop
from mtpp.solvers.model import Rows
from mtpp.solving.run import Run

# Past this many coefficients the solver's copies of the model take gigabytes.
MAX_COEFFICIENTS = 20_000_000


def solve_paper(instance: Instance, run: Run, verify: Callable[[], object]) -> None:
    """Solve the paper's model. `verify` takes over where the solver's proof cannot be trusted."""
    proof, nodes = Proof(run), len(instance.nodes)
    for_each_arc = 6 + 5 * instance.time_binds + 4 * (instance.total_returns > 0)
    size = instance.fleet.vehicles * nodes * (2 * np.count_nonzero(instance.supply) + for_each_arc * nodes)
    if size > MAX_COEFFICIENTS:
        run.reason = (
            f"The paper's model would have over {MAX_COEFFICIENTS:,} coefficients. Use the method exact."
        )
        return
    model = PaperModel(instance, between_blocks=lambda: stop_if_due(run))
    run.details["model"] = "paper"
    if (doubt := on_solver(run, lambda backend: _solve(model, backend, proof))) is None:
        run.prove()
        return
    verify()
    run.details |= {"model": "paper", "verified_by": run.details["model"]}
    if not run.proved:
        explain_stop(run, doubt)


def _solve(model: PaperModel, backend: Backend, proof: Proof) -> str | None:
    """Return why the solver's proof is not trusted, or None where it is complete."""
    run = proof.run

    def offer(values: Floats) -> None:
        if (routes := _routes(model, values)) is not None:
            run.offer(routes)

    def exclude(values: Floats) -> Rows:
        routes, driven = _routes(model, values), model.x.value(values) > 0.5
        if routes is not None and routes_are_sets(run.instance) and run.objective(routes) == math.inf:
            return another_call(model, driven)
        return other_arcs(model, driven)

    guard = Guard(model.problem(), backend, proof, offer=offer, exclude=exclude)
    try:
        return None if guard.by_solver() else guard.doubt
    finally:
        run.details["nodes"] = guard.nodes


def _routes(model: PaperModel, values: Floats) -> Routes | None:
    """Follow each vehicle from its depot. Return None where the arcs do not form one route for each."""
    instance, trips = model.instance, []
    for k, arcs in enumerate(np.moveaxis(model.x.value(values) > 0.5, 2, 0)):
        onward, path = {int(i): int(j) for i, j in np.argwhere(arcs)}, [int(model.home[k])]
        while path[-1] in onward:
            path.append(onward.pop(path[-1]))
        if len(path) - 1 != arcs.sum() or not instance.is_depot[path[-1]]:
            return None
        end = None if instance.fleet.destination == "open" else path[-1]
        trips.append(Trip(int(model.types[k]), path[0], tuple(path[1:-1]), end))
    return routes_of(instance, trips)
