"""Solves a model with arcs for each vehicle as a plain mixed-integer program."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mtpp.exact.proof import Proof
from mtpp.formulation import PaperModel, another_call, other_arcs, routes_are_sets, tighten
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
    proof = Proof(run)
    if (model := _model(instance, run)) is None:
        run.reason = (
            f"The paper's model would have over {MAX_COEFFICIENTS:,} coefficients. Use the method exact."
        )
        return
    run.details["model"] = "paper"

    def solve(backend: Backend) -> str | None:
        with _guarded(model, backend, proof) as guard:
            return None if guard.by_solver() else guard.doubt

    if (doubt := on_solver(run, solve)) is None:
        run.prove()
        return
    verify()
    run.details |= {"model": "paper", "verified_by": run.details["model"]}
    if not run.proved:
        explain_stop(run, doubt)


def solve_by_vehicle(instance: Instance, proof: Proof) -> None:
    """Solve the paper's model with the constraints that tighten it."""
    run = proof.run
    if (model := _model(instance, run)) is None:
        run.reason = "The instance is too large to prove with markets that several vehicles may call at."
        return
    tighten(model)
    run.details["model"] = "by vehicle"

    def solve(backend: Backend) -> None:
        with _guarded(model, backend, proof) as guard:
            guard.minimise()

    on_solver(run, solve)
    run.prove()


def _model(instance: Instance, run: Run) -> PaperModel | None:
    nodes = len(instance.nodes)
    size = instance.fleet.vehicles * nodes * (2 * np.count_nonzero(instance.supply) + 6 * nodes)
    if size > MAX_COEFFICIENTS:
        return None
    return PaperModel(instance, between_blocks=lambda: stop_if_due(run))


@contextmanager
def _guarded(model: PaperModel, backend: Backend, proof: Proof) -> Iterator[Guard]:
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
        yield guard
    finally:
        run.details["nodes"] = run.details.get("nodes", 0) + guard.nodes


def _routes(model: PaperModel, values: Floats) -> Routes | None:
    """Follow each vehicle from its depot. Return None where the arcs do not form one route for each."""
    instance, trips = model.instance, []
    for k, arcs in enumerate(np.moveaxis(model.x.value(values) > 0.5, 2, 0)):
        onward, path = dict(np.argwhere(arcs).tolist()), [int(model.home[k])]
        while path[-1] in onward:
            path.append(onward.pop(path[-1]))
        if len(path) - 1 != arcs.sum() or not instance.is_depot[path[-1]]:
            return None
        end = None if instance.fleet.destination == "open" else path[-1]
        trips.append(Trip(int(model.types[k]), path[0], tuple(path[1:-1]), end))
    return routes_of(instance, trips)
