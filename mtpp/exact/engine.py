"""Picks the model that suits an instance and carries the proof through."""

import contextlib
import math

import numpy as np

from mtpp.errors import InputError, UnsupportedError
from mtpp.exact.cut_rows import cut_rows, sparsest
from mtpp.exact.ladder import surcharges
from mtpp.exact.proof import Proof
from mtpp.exact.relaxation import Relaxation, Stopped
from mtpp.exact.separation import separate, warm_up
from mtpp.exact.three_index import solve_paper
from mtpp.exact.tree import LEAST_VIOLATION, Tree, plan_at, E
from mtpp.formulation import CutModel, Cuts, new_market_cut
from mtpp.instance import DEPOT, Instance
from mtpp.routes import Routes
from mtpp.run import Run
from mtpp.solvers.backend import Backend, Hooks
from mtpp.solvers.choice import on_solver
from mtpp.solvers.model import Problem, Rows
from mtpp.validation import Floats, Ints

_NEIGHBOURS = E("NB", 5)
_CHEAP_OFFERS = 8


class CutPool:
    """Cuts kept from one solve to the next of one instance. They hold whatever the budget and best plan."""

    def __init__(self) -> None:
        self.cuts: Cuts | None = None
        self.columns = np.zeros(0, dtype=np.int64)
        self._fingerprint: str | None = None

    def __len__(self) -> int:
        return 0 if self.cuts is None else len(self.cuts.lower)

    def claim(self, instance: Instance) -> None:
        fingerprint = instance.with_budget(None).fingerprint
        if self._fingerprint not in (None, fingerprint):
            raise InputError("A pool of cuts serves one instance, in which only the budget may change.")
        self._fingerprint = fingerprint


def prove(instance: Instance, run: Run, *, cuts: CutPool | None = None) -> None:
    """Improve on the run's best plan, if any, until it is proved optimal or the run has to stop.

    Plans, bounds and the proof are reported to `run`. `cuts` is read, and filled for the next solve.
    """
    pool = CutPool() if cuts is None else cuts
    if cuts is not None:
        cuts.claim(instance)
    if instance.fleet.max_visits > 1 and instance.fleet.vehicles > 1:
        solve_paper(instance, run)
        return
    proof = Proof(run)
    warm_up(run)
    _offer_shortest_plans(instance, run)
    model = CutModel(instance)
    run.details["model"] = "directed cuts" if model.directed else "undirected cuts"
    on_solver(run, model.problem().size, lambda backend: _branch_and_cut(model, backend, proof, pool))


def root_bound(instance: Instance, run: Run) -> float | None:
    """Return the bound of the cut model when no broken cut is found any more, or None on running out of time."""
    if instance.fleet.max_visits > 1 and instance.fleet.vehicles > 1:
        raise UnsupportedError("The cut model holds only where no two vehicles may call at one market.")
    warm_up(run)
    _offer_shortest_plans(instance, run)
    model = CutModel(instance)

    def cut(backend: Backend) -> float:
        relaxation = Relaxation(model, backend, _first_columns(model, CutPool(), None), None)
        while relaxation.solve():
            priced, cuts = relaxation.price(), separate(model, relaxation.values, 1e-5)
            relaxation.shelve_idle_cuts()
            if not relaxation.add_cheap_columns(priced.reduced) and cuts is None:
                return min(priced.bound, run.best_objective)
            if cuts is not None:
                relaxation.add_cuts(cuts)
        return run.best_objective

    try:
        return on_solver(run, model.problem().size, cut)
    except Stopped:
        return None


def _offer_shortest_plans(instance: Instance, run: Run) -> None:
    """Try the plans that the cut model leaves out: one vehicle at one market, and staying at home."""
    run.offer(Routes())
    if instance.fleet.vehicles == 1:
        for market in np.flatnonzero((instance.supply >= instance.demand).all(axis=1)):
            if market != DEPOT:
                run.offer(Routes([[market]]))


def _first_columns(model: CutModel, pool: CutPool, best: Routes | None) -> Ints:
    """Return the links to near neighbours, to the depot and of the best plan, and the cheapest offers."""
    instance = model.instance
    near = np.zeros(instance.travel.shape, dtype=bool)
    np.put_along_axis(near, instance.travel.argsort(axis=1)[:, : _NEIGHBOURS + 1], True, axis=1)
    near[DEPOT] |= instance.fleet.vehicles > 1
    near[:, DEPOT] |= instance.fleet.vehicles > 1
    for route in best or ():
        near[(DEPOT, *route), (*route, DEPOT)] = True
    near |= near.T & (not model.directed)
    columns = [pool.columns, np.flatnonzero(near[model.tail, model.head])]
    if instance.capacity_binds:
        cheap = np.zeros(instance.prices.shape, dtype=bool)
        np.put_along_axis(cheap, instance.prices.argsort(axis=0)[:_CHEAP_OFFERS], True, axis=0)
        cheap[[market for route in best or () for market in route]] = True
        columns.append(model.z.columns[cheap & (instance.supply > 0), 0])
    return np.unique(np.concatenate(columns))


def _branch_and_cut(model: CutModel, backend: Backend, proof: Proof, pool: CutPool) -> None:
    run = backend.run
    relaxation = Relaxation(model, backend, _first_columns(model, pool, run.best), pool.cuts)
    tree = Tree(relaxation, proof)
    with contextlib.suppress(Stopped):
        still_open = tree.solve_root()
        run.details["root_bound"] = run.bound
        pool.columns = relaxation.columns
        if still_open and backend.has_callbacks:
            still_open = not _finish_with_callbacks(tree, backend)
        if still_open:
            tree.search()
        run.prove()
    pool.cuts = Cuts.stack([relaxation.cuts, relaxation.shelf])
    run.details |= {"nodes": tree.nodes, "linear_programs": relaxation.solves, "cuts": len(pool)}


def _finish_with_callbacks(tree: Tree, backend: Backend) -> bool:
    """Hand what is left after the root to the solver's own tree. Say whether that completes the proof."""
    model, relaxation, proof, run = tree.model, tree.relaxation, tree.proof, tree.run
    whole = relaxation.problem
    (live,) = np.nonzero(tree.upper)

    def spread(values: Floats) -> Floats:
        full = np.zeros(len(whole.cost))
        full[live] = values
        return full

    def is_whole(values: Floats) -> bool:
        return bool(np.abs(values - np.rint(values))[whole.integer[live]].max(initial=0) < 1e-4)

    def offer(values: Floats) -> None:
        if (routes := plan_at(model, spread(values))) is not None:
            run.offer(routes)

    def as_rows(cuts: Cuts) -> Rows:
        return cut_rows(model, *sparsest(model, cuts, live), live)

    def broken(values: Floats) -> Rows | None:
        cuts = separate(model, spread(values), 1e-4 if is_whole(values) else 1e-2)
        return None if cuts is None else as_rows(cuts)

    rows = Rows.stack(
        [whole.rows._replace(matrix=whole.rows.matrix[:, live]), as_rows(relaxation.cuts)], len(live)
    )
    problem = Problem(
        whole.cost[live], tree.lower[live], tree.upper[live], whole.integer[live], rows, whole.offset
    )
    hooks = Hooks(
        cutoff=proof.solver_cutoff, on_solution=offer, on_bound=proof.report_from_solver, separate=broken
    )
    outcome = backend.solve(problem, hooks)
    tree.nodes += outcome.nodes
    if not outcome.finished:
        raise Stopped
    return outcome.values is None or proof.agrees(outcome.objective)
