"""Finds the capacity cuts and subset-row cuts that a solution of the master breaks."""

import numpy as np

from mtpp.exact.columns.capacity_sets import CapacitySets
from mtpp.exact.columns.master import ZERO, Master, MasterRows
from mtpp.exact.columns.routes import RouteList
from mtpp.exact.heavy_sets import HeavySets
from mtpp.formulation import capacity_cuts, master_residual_cuts
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags

NEW = np.newaxis
_LEAST_VIOLATION = 0.02
_LEAST_RESIDUAL_VIOLATION = 0.005
_MOST_CUTS_AT_A_MARKET = 4
_MOST_MARKETS_FOR_TRIPLES = 120


def broken_capacity_cuts(master: Master, finder: CapacitySets) -> MasterRows | None:
    model, point, routes = master.model, master.point, master.routes_in_use()[0]
    trips = model.x.value(point)
    sets = finder.violated(model.calls.value(point), trips + trips.T, _calls(routes)[:, :-1] > 0)
    return MasterRows.of(model, capacity_cuts(model, sets), is_cut=True) if len(sets) else None


def broken_residual_cuts(master: Master) -> MasterRows | None:
    model, point, instance = master.model, master.point, master.model.instance
    calls, trips = model.calls.value(point), model.x.value(point)
    bought = np.column_stack([model.z.value(point), model.certain_load * calls])
    sets, offers = HeavySets(calls, trips + trips.T, instance.is_depot).residual(
        bought, *model.goods, model.capacities.max(), instance.travel, _LEAST_RESIDUAL_VIOLATION
    )
    return MasterRows.of(model, master_residual_cuts(model, sets, offers), is_cut=True) if len(sets) else None


def _calls(routes: RouteList) -> Floats:
    """Return 1 for each route and each node on it."""
    calls = np.zeros((routes.size, routes.home + 1))
    np.put_along_axis(calls, routes.paths, 1.0, axis=1)
    return calls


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
