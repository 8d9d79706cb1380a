"""Picks the models that suit an instance and carries the proof through."""

import contextlib
import math

from mtpp.exact.columns.scope import route_master, routes_are_limited
from mtpp.exact.cuts.branch_and_cut import CutPool, CutSearch, solve_by_vehicle
from mtpp.exact.cuts.separation import TINY
from mtpp.exact.proof import Proof
from mtpp.exact.race import Entrant, Search, race
from mtpp.formulation import RouteMaster
from mtpp.problem.instance import Instance
from mtpp.solvers.backend import Backend, Stopped
from mtpp.solvers.choice import on_solver
from mtpp.solving.registry import method_for
from mtpp.solving.run import Run

__all__ = ["CutPool", "prove"]

# The models hold a few numbers for each pair of nodes, which past this size take gigabytes.
MAX_NODES = 2000
_SHORT_ROUTE = 7
_SEARCH_SHARE = 0.3
_ITERATIONS_FOR_EACH_NODE = 40


def prove(instance: Instance, run: Run, *, cuts: CutPool | None = None, search: bool = False) -> None:
    """Improve on the run's best plan, if any, until it is proved optimal or the run has to stop.

    Plans, bounds and the proof are reported to `run`. `cuts` is read, and filled for the next solve.
    """
    if cuts is not None:
        cuts.claim(instance)
    proof, heuristics = Proof(run), _Heuristics(run, search)
    if len(instance.nodes) * len(instance.vehicle_types) > MAX_NODES:
        heuristics.run_to_the_end()
        run.reason = f"A proof is tried for at most {MAX_NODES:,} nodes, counted once for each vehicle type."
        return
    heuristics.start()
    if run.should_stop():
        return
    with contextlib.suppress(Stopped):
        if on_solver(run, lambda backend: race(_entrants(proof, backend, cuts), proof, heuristics.improve)):
            run.prove()
        else:
            solve_by_vehicle(instance, proof)


def _entrants(proof: Proof, backend: Backend, cuts: CutPool | None) -> list[Entrant]:
    """Return the models that are worth a try, the one that is likely to be quicker first."""
    run, instance = proof.run, proof.run.instance
    by_cuts = Entrant(lambda: CutSearch(proof, backend, cuts))
    # A tiny proof is done before pricing would be compiled.
    if (
        len(instance.nodes) <= TINY
        or not routes_are_limited(instance)
        or not (master := route_master(instance))
    ):
        return [by_cuts]
    by_routes = Entrant(lambda: _route_tree(master, backend, proof))
    nothing_to_choose = not len(master.left.demand)
    short = run.best and max(map(len, run.best)) <= _SHORT_ROUTE and not instance.has_limited_stock
    routes_first = (nothing_to_choose or short) and instance.fleet.vehicles > 1 and instance.budget is None
    return [by_routes, by_cuts] if routes_first else [by_cuts, by_routes]


def _route_tree(master: RouteMaster, backend: Backend, proof: Proof) -> Search:
    with proof.run.off_the_clock():
        from mtpp.exact.columns.branch_and_price import RouteTree
    return RouteTree(master, backend, proof)


class _Heuristics:
    """Calls on the installed heuristics for plans. Effort is counted in iterations, so results repeat."""

    def __init__(self, run: Run, wanted: bool) -> None:
        self.run, instance = run, run.instance
        # A tiny proof is done before any heuristic would be compiled.
        wanted = wanted and len(instance.nodes) > TINY
        self.search = method_for("search", instance) if wanted else None
        self.construct = method_for("construct", instance) if wanted else None
        self.stall = _ITERATIONS_FOR_EACH_NODE * len(instance.nodes) * min(instance.fleet.vehicles, 3)

    def start(self) -> None:
        if self.search:
            self.improve()
        elif self.construct:
            self.run.delegate(self.construct.name)

    def improve(self) -> None:
        """Search from the best plan, and twice as long the next time."""
        run = self.run
        if self.search and not run.should_stop():
            run.delegate(
                f"{self.search.name}(stall={self.stall})",
                time_limit=_SEARCH_SHARE * run.remaining,
                start=run.best,
            )
            self.stall *= 2

    def run_to_the_end(self) -> None:
        if self.search:
            limit = self.run.remaining
            self.run.delegate(
                self.search.name, time_limit=limit if math.isfinite(limit) else None, start=self.run.best
            )
