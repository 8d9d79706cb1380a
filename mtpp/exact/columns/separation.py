"""Finds the capacity cuts and subset-row cuts that a solution of the master breaks."""

import numpy as np

from mtpp.exact.columns.kernels.capacity_sets import SetSearch, search_sets
from mtpp.exact.columns.master import ZERO, Master, MasterRows
from mtpp.exact.columns.routes import RouteList
from mtpp.formulation import RouteMaster, capacity_cuts, loads_needed
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags

NEW = np.newaxis
_LEAST_VIOLATION = 0.02
_MOST_CAPACITY_CUTS = 30
_MOST_CUTS_AT_A_MARKET = 4
_MOST_MARKETS_FOR_TRIPLES = 120


def set_search(model: RouteMaster, point: Floats, starts: Flags) -> SetSearch:
    instance, left, trips = model.instance, model.left, model.x.value(point)
    calls, nodes = model.calls.value(point), len(instance.nodes)
    return SetSearch(
        nodes=nodes,
        capacity=float(max(model.capacities.max(), 1)),
        calls=np.where(calls > ZERO, calls, 0.0),
        trips=trips + trips.T,
        is_market=~instance.is_depot,
        certain_load=model.certain_load,
        returns=instance.places.returns,
        groups=len(left.demand),
        demand=left.demand,
        supply=left.supply.T,
        largest=left.supply.max(axis=0),
        outside=np.zeros(len(left.demand)),
        starts=len(starts),
        best=starts,
        violation=np.full(len(starts), _LEAST_VIOLATION),
        **{name: np.zeros(nodes) for name in ("inside", "attached", "change", "moved")},
    )


def broken_capacity_cuts(master: Master) -> MasterRows | None:
    """Search from each market in use, from each route in use, and from all that lies off each route."""
    model, point, routes = master.model, master.point, master.routes_in_use()[0]
    if not model.instance.capacity_binds or not routes.size:
        return None
    is_market = ~model.instance.is_depot
    unused = model.calls.value(point) <= ZERO
    on_route = _calls(routes)[:, :-1] > 0
    alone = np.eye(len(unused), dtype=bool)[~unused].repeat(2, axis=0)
    # A market that is not in use adds no entries, and what it holds is then no longer outside.
    search = set_search(model, point, (np.vstack([alone, on_route, ~on_route]) | unused) & is_market)
    search_sets(search, 20 + np.count_nonzero(~unused))
    order = np.argsort(-search.violation, kind="stable")
    order = order[search.violation[order] > _LEAST_VIOLATION]
    if not len(order):
        return None
    sets = search.best[order] != 0
    sets = sets[np.sort(np.unique(sets, axis=0, return_index=True)[1])][:_MOST_CAPACITY_CUTS]
    return MasterRows.of(model, capacity_cuts(model, _without_spare(master, sets, unused)), is_cut=True)


def _calls(routes: RouteList) -> Floats:
    """Return 1 for each route and each node on it."""
    calls = np.zeros((routes.size, routes.home + 1))
    np.put_along_axis(calls, routes.paths, 1.0, axis=1)
    return calls


def _without_spare(master: Master, sets: Flags, unused: Flags) -> Flags:
    """Take out of each set the unused markets without which it needs as many vehicles."""
    needed = loads_needed(master.model, sets)
    for market in np.flatnonzero(unused & sets.any(axis=0)):
        sets[:, market] = False
        sets[:, market] = loads_needed(master.model, sets) < needed
    return sets


def broken_subset_rows(master: Master, most: int, *, full_memory: bool) -> MasterRows | None:
    """Try every three markets that take one call each."""
    routes, amounts = master.routes_in_use()
    calls = _calls(routes)
    split = (amounts < 1 - ZERO) @ calls[:, :-1] * (master.model.instance.visit_limits == 1)
    markets = np.argsort(-split, kind="stable")[: min(np.count_nonzero(split), _MOST_MARKETS_FOR_TRIPLES)]
    calls = calls[:, markets]
    pairs = (calls.T * amounts) @ calls
    all_three = np.tensordot(calls[:, :, NEW] * calls[:, NEW, :], calls * amounts[:, NEW], axes=(0, 0))
    excess = pairs[:, :, NEW] + pairs[:, NEW, :] + pairs[NEW] - 2 * all_three - 1
    triples = np.argwhere(excess > _LEAST_VIOLATION)
    triples = triples[(triples[:, 0] < triples[:, 1]) & (triples[:, 1] < triples[:, 2])]
    chosen = _spread(markets[triples[np.argsort(-excess[tuple(triples.T)], kind="stable")]], most)
    if not chosen:
        return None
    members = np.zeros((len(chosen), routes.home + 1), dtype=bool)
    np.put_along_axis(members, np.array(chosen), True, axis=1)
    if full_memory:
        memory = np.ones_like(members)
    else:
        memory = np.array([_least_memory(master.rows, cut, routes.paths) for cut in members])
    return MasterRows.subset_rows(master.model, members, memory)


def _spread(triples: Ints, most: int) -> list[list[int]]:
    """Take the first triples, but only a few at each market."""
    chosen: list[list[int]] = []
    uses = [0] * (1 + int(triples.max(initial=0)))
    for triple in triples[: 100 * most].tolist():
        if len(chosen) < most and all(uses[market] < _MOST_CUTS_AT_A_MARKET for market in triple):
            chosen.append(triple)
            for market in triple:
                uses[market] += 1
    return chosen


def _least_memory(rows: MasterRows, members: Flags, paths: Ints) -> Flags:
    """Remember what lies between two calls of these paths, and all that an earlier cut on the markets did."""
    seen = members[paths].cumsum(axis=1)
    memory = members | rows.memory[(rows.members == members).all(axis=1)].any(axis=0)
    memory[paths[(seen % 2 == 1) & (seen < seen[:, -1:])]] = True
    return np.asarray(memory)
