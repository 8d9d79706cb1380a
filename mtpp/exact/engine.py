"""Picks the models that suit an instance and carries the proof through."""

import contextlib

from mtpp.exact.columns.scope import route_master, routes_are_limited
from mtpp.exact.cuts.branch_and_cut import CutPool, CutSearch, solve_by_vehicle
from mtpp.exact.cuts.separation import TINY
from mtpp.exact.primal import SECONDS_WITHOUT_COMPILING, PrimalHeuristics
from mtpp.exact.proof import Proof, least_driving
from mtpp.exact.time_sharing import Candidate, Search, share_time
from mtpp.formulation import RouteMaster
from mtpp.problem.instance import Instance
from mtpp.solvers.backend import Backend, Stopped
from mtpp.solvers.choice import on_solver
from mtpp.solving.run import Run

__all__ = ["CutPool", "prove"]

# The models hold a few numbers for each pair of nodes, which past this size take gigabytes.
MAX_NODES = 2000
# Where the route master suits, it often needs less time for the proof than the cut model for its root.
_SECONDS_FOR_A_FIRST_BOUND = 0.02


def prove(instance: Instance, run: Run, *, cuts: CutPool | None = None, search: bool = False) -> None:
    """Improve on the run's best plan, if any, until it is proved optimal or the run has to stop.

    Plans, bounds and the proof are reported to `run`. `cuts` is read, and filled for the next solve.
    """
    if cuts is not None:
        cuts.claim(instance)
    proof, heuristics = Proof(run), PrimalHeuristics(run, search)
    proof.report(proof.unavoidable + least_driving(instance))
    if len(instance.nodes) * len(instance.vehicle_types) > MAX_NODES:
        heuristics.run_to_the_end()
        run.reason = f"A proof is tried for at most {MAX_NODES:,} nodes, counted once for each vehicle type."
        return
    heuristics.start()
    if run.should_stop():
        return
    with contextlib.suppress(Stopped):
        if on_solver(run, lambda backend: share_time(_candidates(proof, backend, cuts), proof, heuristics)):
            run.prove()
        else:
            solve_by_vehicle(instance, proof)


def _candidates(proof: Proof, backend: Backend, cuts: CutPool | None) -> list[Candidate]:
    """Return the models that are worth a try. The cut model starts, since it soon has a bound."""
    instance = proof.run.instance

    def by_cuts() -> Search:
        return CutSearch(proof, backend, cuts)

    if not routes_are_limited(instance) or not (master := route_master(instance)):
        return [Candidate(by_cuts, pausable=not backend.has_callbacks)]
    first_turn = SECONDS_WITHOUT_COMPILING if len(instance.nodes) <= TINY else _SECONDS_FOR_A_FIRST_BOUND
    return [Candidate(by_cuts, first_turn=first_turn), Candidate(lambda: _route_tree(master, backend, proof))]


def _route_tree(master: RouteMaster, backend: Backend, proof: Proof) -> Search:
    with proof.run.off_the_clock():
        from mtpp.exact.columns.branch_and_price import RouteTree
    return RouteTree(master, backend, proof)
