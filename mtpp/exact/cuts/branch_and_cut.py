"""Solves the cut model: the root on either solver, and the rest in our tree or by the solver's callbacks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mtpp.errors import InputError
from mtpp.exact.cuts.cut_tree import Tree
from mtpp.exact.cuts.relaxation import Relaxation
from mtpp.exact.cuts.rows import cut_rows, sparsest
from mtpp.exact.cuts.separation import TINY, separate, warm_up
from mtpp.exact.decoding import offer_plans
from mtpp.exact.proof import Proof
from mtpp.formulation import CutModel, Cuts
from mtpp.plan.layers import SOURCE
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Backend, Stopped
from mtpp.solvers.choice import on_solver
from mtpp.solvers.guard import Guard
from mtpp.solvers.model import Flags, Problem, Rows
from mtpp.solving.run import Run

_NEIGHBOURS = 5
_NODES_FOR_CLUSTERS = range(TINY + 1, 250)
_CHEAP_OFFERS = 8
_MOST_NODES_BY_VEHICLE = 2000
# The guard sees no cut that comes by callback, and the coefficients of those range up to the demand.
_MOST_UNITS_FOR_CALLBACKS = 10_000


class CutPool:
    """Cuts kept from one solve to the next of one instance. They hold whatever the budget and best plan."""

    def __init__(self) -> None:
        self.cuts: Cuts | None = None
        self.columns = np.zeros(0, dtype=np.int64)
        self._fingerprint: str | None = None

    def __len__(self) -> int:
        return 0 if self.cuts is None else len(self.cuts.lower)

    def claim(self, instance: Instance) -> None:
        """Tie the pool to this instance, or refuse another."""
        fingerprint = instance.with_budget(None).fingerprint
        if self._fingerprint not in (None, fingerprint):
            raise InputError("A pool of cuts serves one instance, in which only the budget may change.")
        self._fingerprint = fingerprint


class CutSearch:
    """The cut model on one solver, in two steps, so that a caller can look at the root bound in between.

    With `by_vehicle`, the model tells all vehicles apart, and settles what shared markets leave open.
    """

    seconds_for_a_root = 1.0

    def __init__(
        self, proof: Proof, backend: Backend, pool: CutPool | None = None, *, by_vehicle: bool = False
    ) -> None:
        self.run, self.backend, self.pool = proof.run, backend, CutPool() if pool is None else pool
        self.model = model = _model(self.run.instance, self.run, by_vehicle=by_vehicle)
        kind = "directed cuts" if model.directed else "undirected cuts"
        self.name = "by vehicle" if by_vehicle else kind if model.routed else "no routing"
        self.tree = Tree(_relaxation(model, backend, self.pool, self.run), proof)
        units = model.instance.total_demand + model.instance.total_returns
        self._may_hand_over = backend.has_callbacks and units <= _MOST_UNITS_FOR_CALLBACKS

    @property
    def bound(self) -> float:
        return max(self.tree.bound, self.tree.root().bound)

    def solve_root(self, pause: Callable[[], bool] = lambda: False) -> bool:
        """Say whether the root completes the proof. Its bound is then ``tree.root().bound``."""
        with self._reporting():
            still_open = self.tree.solve_root(pause)
            self.run.details["root_bound"] = self.run.bound
            self.pool.columns = self.tree.relaxation.columns
            return not still_open

    def search(self, improve: Callable[[], object], pause: Callable[[], bool] | None = None) -> bool:
        """Say whether the tree completes the proof. It fails only on a pause, or on shared markets.

        A solver with callbacks takes the tree over, unless it has to be paused.
        """
        with self._reporting():
            if self._may_hand_over and pause is None and not self.tree.is_paused:
                self._may_hand_over = False
                if _Handover(self.tree).finish(self.backend):
                    return True
            return self.tree.search(improve, pause or (lambda: False))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        relaxation, details = self.tree.relaxation, self.run.details
        details["model"] = self.name
        try:
            yield
        finally:
            self.pool.cuts = Cuts.stack([relaxation.cuts, relaxation.shelf])
            details |= {
                "nodes": self.tree.nodes,
                "linear_programs": relaxation.solves,
                "cuts": len(self.pool),
            }


def branch_and_cut(
    instance: Instance,
    proof: Proof,
    cuts: CutPool | None,
    improve: Callable[[], object],
    *,
    by_vehicle: bool = False,
) -> bool:
    """Say whether the proof is complete. Only where vehicles may meet at a market can it be left open."""
    pool = CutPool() if cuts is None else cuts

    def solve(backend: Backend) -> bool:
        search = CutSearch(proof, backend, pool, by_vehicle=by_vehicle)
        return search.solve_root() or search.search(improve)

    return on_solver(proof.run, solve)


def solve_by_vehicle(instance: Instance, proof: Proof) -> None:
    """Complete a proof that shared markets have left open, with a layer of the cut model for each vehicle."""
    if len(instance.nodes) * instance.fleet.vehicles > _MOST_NODES_BY_VEHICLE:
        proof.run.reason = (
            "The instance is too large to prove with markets that several vehicles may call at."
        )
    elif branch_and_cut(instance, proof, None, lambda: None, by_vehicle=True):
        proof.run.prove()


def root_bound(instance: Instance, run: Run) -> float | None:
    """Return the bound of the cut model once no broken cut is found, or None on running out of time."""
    model = _model(instance, run)

    def solve(backend: Backend) -> float:
        relaxation = _relaxation(model, backend, CutPool(), run)
        while relaxation.solve():
            priced, cuts = relaxation.price(), separate(model, relaxation.values, 1e-5)
            relaxation.shelve_idle_cuts()
            if not relaxation.add_cheap_columns(priced.reduced) and cuts is None:
                return min(priced.bound, run.best_objective)
            if cuts is not None:
                relaxation.add_cuts(cuts)
        return run.best_objective

    try:
        return on_solver(run, solve)
    except Stopped:
        return None


def _model(instance: Instance, run: Run, *, by_vehicle: bool = False) -> CutModel:
    """Build the model, and try the plans that it leaves out: one vehicle at one market."""
    nodes = len(instance.nodes) * (instance.fleet.vehicles if by_vehicle else len(instance.vehicle_types))
    clusters = instance.capacity_binds and instance.fleet.vehicles > 1 and nodes in _NODES_FOR_CLUSTERS
    model = CutModel(instance, by_vehicle=by_vehicle, clusters=clusters)
    warm_up(model, run)
    if instance.fleet.vehicles == 1:
        for market in np.flatnonzero((instance.supply >= instance.demand).all(axis=1) & ~instance.is_depot):
            run.offer(Routes([[int(market)]]))
    return model


def _relaxation(model: CutModel, backend: Backend, pool: CutPool, run: Run) -> Relaxation:
    return Relaxation(model, backend, np.union1d(pool.columns, _first_columns(model, run.best)), pool.cuts)


def _first_columns(model: CutModel, best: Routes | None) -> Ints:
    """Return the links to near neighbours, to the source and of the best plan, and the cheapest offers."""
    instance, graph = model.instance, model.graph
    trips = best.trips(instance) if best else []
    routes = [graph.node_of[graph.type_of.searchsorted(trip.type), list(trip.markets)] for trip in trips]
    near = _least(np.where(graph.usable, graph.distance, np.inf), _NEIGHBOURS, axis=1)
    if instance.fleet.vehicles > 1:
        near[SOURCE] = near[:, SOURCE] = True
    for route in routes:
        near[(SOURCE, *route), (*route, SOURCE)] = True
    near |= near.T & (not model.directed)
    links = np.flatnonzero(near[model.tail, model.head])
    counts = np.arange(len(model.tail), model.integer.sum())
    if not instance.capacity_binds:
        return np.append(links, counts)
    cheap = _least(instance.prices, _CHEAP_OFFERS, axis=0)[graph.place]
    cheap[[node for route in routes for node in route]] = True
    return np.concatenate(
        [links, counts, model.load.columns[:, 0], model.z.columns[cheap & (graph.supply > 0), 0]]
    )


def _least(amounts: Floats, count: int, axis: int) -> Flags:
    """Mark the `count` least amounts along an axis."""
    least, order = np.zeros(amounts.shape, dtype=bool), amounts.argsort(axis=axis, kind="stable")
    np.put_along_axis(least, order.take(range(min(count, amounts.shape[axis])), axis=axis), True, axis=axis)
    return least


class _Handover:
    """What is left after the root, for a solver that takes the cuts by callback in a tree of its own."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.model = tree, tree.model
        self.live = np.flatnonzero(tree.upper)

    def finish(self, backend: Backend) -> bool:
        """Say whether the solver completes the proof."""
        tree, live, proof = self.tree, self.live, self.tree.proof
        whole = tree.relaxation.problem
        base = whole.rows._replace(matrix=whole.rows.matrix[:, live])
        rows = Rows.stack([base, self._rows(tree.relaxation.cuts)], len(live))
        problem = Problem(
            whole.cost[live], tree.lower[live], tree.upper[live], whole.integer[live], rows, whole.offset
        )
        guard = Guard(problem, backend, proof, offer=self._offer, separate=self._broken)
        try:
            return guard.by_solver(for_plans=False)
        finally:
            tree.nodes += guard.nodes

    def _spread(self, values: Floats) -> Floats:
        spread = np.zeros(len(self.model.cost))
        spread[self.live] = values
        return spread

    def _offer(self, values: Floats) -> None:
        offer_plans(self.model, self._spread(values), self.tree.run)

    def _broken(self, values: Floats) -> Rows | None:
        values = self._spread(values)
        is_whole = np.abs(values - np.rint(values))[self.model.integer].max() < 1e-4
        cuts = separate(self.model, values, 1e-5 if is_whole else 1e-2)
        return None if cuts is None else self._rows(cuts)

    def _rows(self, cuts: Cuts) -> Rows:
        return cut_rows(self.model, *sparsest(self.model, cuts, self.live), self.live)
