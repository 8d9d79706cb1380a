"""Finds the capacity cuts and subset-row cuts that a solution of the master breaks."""

import numpy as np

from mtpp.exact.columns.master import ZERO, Master, MasterRows
from mtpp.formulation import capacity_cuts, loads_needed
from mtpp.problem.validation import Ints
from mtpp.solvers.model import Flags

NEW = np.newaxis
_LEAST_VIOLATION = 0.02
_MOST_CAPACITY_CUTS = 30
_MOST_CUTS_AT_A_MARKET = 4
_MOST_MARKETS_FOR_TRIPLES = 120


def broken_capacity_cuts(master: Master) -> MasterRows | None:
    """Grow a set from each market in use, always by the market that is most closely tied to it."""
    model, point = master.model, master.point
    calls, trips = model.calls.value(point), model.x.value(point)
    (markets,) = np.nonzero(calls > ZERO)
    if not model.instance.capacity_binds or not len(markets):
        return None
    ties = (trips + trips.T)[np.ix_(markets, markets)]
    load = (model.certain_load + model.z.value(point).sum(axis=1))[markets] / model.capacities.max()
    # Each seed grows twice: by its ties alone, and with a liking for heavy markets.
    joining, liking = np.tile(np.arange(len(markets)), 2), np.repeat([0.01, 1.0], len(markets))[:, NEW] * load
    each, entries, attached = np.arange(len(joining)), np.zeros(len(joining)), np.zeros(liking.shape)
    sets = np.zeros((len(joining), len(calls)), dtype=bool)
    best, worst = sets.copy(), np.full(len(joining), _LEAST_VIOLATION)
    # A market that is not in use adds no entries, and what it holds is then no longer outside.
    sets[:, (calls <= ZERO) & ~model.instance.is_depot] = True
    for _ in markets:
        entries += calls[markets[joining]] - attached[each, joining]
        sets[each, markets[joining]] = True
        attached += ties[joining]
        broken = loads_needed(model, sets) - entries
        better = broken > worst + ZERO
        best[better], worst[better] = sets[better], broken[better]
        joining = np.where(sets[:, markets], -np.inf, attached - calls[markets] + liking).argmax(axis=1)
    order = np.argsort(-worst, kind="stable")[: np.count_nonzero(best.any(axis=1))]
    order = order[np.sort(np.unique(best[order], axis=0, return_index=True)[1])][:_MOST_CAPACITY_CUTS]
    if not len(order):
        return None
    return MasterRows.of(
        model, capacity_cuts(model, _without_spare(master, best[order], calls <= ZERO)), is_cut=True
    )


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
    calls = np.zeros((routes.size, routes.home + 1))
    np.put_along_axis(calls, routes.paths, 1.0, axis=1)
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
