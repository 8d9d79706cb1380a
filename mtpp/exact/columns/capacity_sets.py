"""Tabu search for sets of markets that too few vehicles enter (after Augerat et al. 1998)."""

import numpy as np

from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes, WholeTable
from mtpp._numba.jit import load
from mtpp._numba.kernels import entry, inner
from mtpp.plan.open_demand import open_demand
from mtpp.problem.validation import Floats
from mtpp.solvers.model import Flags
from mtpp.solving.run import Run

_TENURE = 4
_ZERO = 1e-6
_LEAST_VIOLATION = 0.02
_MOST_SETS = 30
_MOST_SEEDS = 80


class CapacitySets:
    """Finds the sets S with entries(S) < ceil(units that only S can supply, or its returns, / C)."""

    def __init__(self, run: Run) -> None:
        self.instance = instance = run.instance
        self.left = open_demand(instance)
        units = max(instance.total_demand + instance.total_returns, 1)
        self.capacity = max(min(kind.capacity or units, units) for kind in instance.vehicle_types)
        nothing = np.zeros((0, 0))
        load(run, "the search for cuts", search_sets, self._search(np.zeros(0), nothing, nothing > 0), 0)

    def violated(self, calls: Floats, trips: Floats, hints: Flags | None = None) -> Flags:
        """Return the most violated sets, given the trips between each two places in either direction.

        The search starts from the markets in use, and from the `hints` and their complements.
        """
        unused = calls <= _ZERO
        starts = np.eye(len(calls), dtype=bool)[~unused].repeat(2, axis=0)
        starts = starts[:: 1 + len(starts) // _MOST_SEEDS]
        if hints is not None:
            starts = np.vstack([starts, hints, ~hints])
        # A market that is not in use adds no entries, and what it holds is then no longer outside.
        search = self._search(calls * ~unused, trips, (starts | unused) & ~self.instance.is_depot)
        search_sets(search, 20 + int((~unused).sum()))
        order = np.argsort(-search.violation, kind="stable")
        sets = search.best[order[search.violation[order] > _LEAST_VIOLATION]] != 0
        if not len(sets):
            return np.asarray(sets)
        first = np.sort(np.unique(sets, axis=0, return_index=True)[1])
        return self._without_spare(sets[first[:_MOST_SETS]], unused)

    def _without_spare(self, sets: Flags, unused: Flags) -> Flags:
        """Take out of each set the unused markets without which it needs as many vehicles."""
        left, certain = self.left, self.left.certain.sum(axis=1)
        lacking, fixed = left.demand - ~sets @ left.supply.astype(float), sets @ certain
        needed = np.ceil((fixed + lacking.clip(0).sum(axis=1)) / self.capacity)
        for market in np.flatnonzero(unused & (certain == 0) & (self.instance.places.returns == 0)):
            without = lacking - left.supply[market]
            spare = sets[:, market] & (
                np.ceil((fixed + without.clip(0).sum(axis=1)) / self.capacity) == needed
            )
            sets[spare, market], lacking[spare] = False, without[spare]
        return sets

    def _search(self, calls: Floats, trips: Floats, starts: Flags) -> "SetSearch":
        instance, left = self.instance, self.left
        return SetSearch(
            nodes=len(calls),
            capacity=self.capacity,
            calls=calls,
            trips=trips,
            is_market=~instance.is_depot,
            certain_load=left.certain.sum(axis=1),
            returns=instance.places.returns,
            groups=len(left.demand),
            demand=left.demand,
            supply=left.supply.T,
            largest=left.supply.max(axis=0),
            outside=np.zeros(len(left.demand)),
            starts=len(starts),
            best=starts,
            violation=np.full(len(starts), _LEAST_VIOLATION),
            **{name: np.zeros(len(calls)) for name in ("inside", "attached", "change", "moved")},
        )


class SetSearch(Bundle):
    """A fractional point, the offers that are left to choose, and the set at hand."""

    nodes: int
    capacity: float
    calls: Reals
    # The trips between two nodes, in either direction.
    trips: RealTable
    is_market: Wholes
    certain_load: Reals
    returns: Reals
    groups: int
    demand: Reals
    # By group and node, and the largest of each group.
    supply: RealTable
    largest: Reals

    inside: Wholes
    entries: float
    # The units that only the set can supply, and its returns.
    load: float
    unload: float
    # By node: its trips to the set, how `load` changes if it moves in or out, and when it last did.
    attached: Reals
    change: Reals
    moved: Wholes
    # By group, the supply outside the set.
    outside: Reals

    # By start: the most violated set, and by how much. The caller sets the least that is of interest.
    starts: int
    best: WholeTable
    violation: Reals


@entry
def search_sets(search: SetSearch, steps: int) -> None:
    """Start from each row of `best`, and move one market in or out at each step."""
    for start in range(search.starts):
        _empty(search)
        for node in range(search.nodes):
            if search.best[start][node]:
                _move(search, node)
        # The starts differ in how much they prefer load to few entries.
        weight = 0.3 + 0.35 * (start % 3)
        for step in range(steps):
            violation = _violation(search, search.entries, search.load, search.unload)
            if violation > search.violation[start] + 1e-6:
                search.violation[start] = violation
                for node in range(search.nodes):
                    search.best[start][node] = search.inside[node]
            node = _best_move(search, step, weight, search.violation[start])
            if node >= 0:
                _move(search, node)
                search.moved[node] = step


@inner
def _empty(search: SetSearch) -> None:
    search.entries = search.load = search.unload = 0.0
    for node in range(search.nodes):
        search.inside[node], search.attached[node], search.moved[node] = 0, 0.0, -search.nodes - _TENURE
        search.change[node] = search.certain_load[node]
    for group in range(search.groups):
        search.outside[group] = 0.0
        for node in range(search.nodes):
            search.outside[group] += search.supply[group][node]
        _count_changes(search, group, 1.0)


@inner
def _violation(search: SetSearch, entries: float, load: float, unload: float) -> float:
    return float(np.ceil(max(load, unload) / search.capacity) - entries)


@inner
def _best_move(search: SetSearch, step: int, weight: float, record: float) -> int:
    """Return the move that sets a new record, or else the best one that is not tabu."""
    best, best_score = -1, -np.inf
    for node in range(search.nodes):
        if not search.is_market[node]:
            continue
        sign = 1.0 - 2 * search.inside[node]
        entries = search.entries + sign * (search.calls[node] - search.attached[node])
        load, unload = search.load + search.change[node], search.unload + sign * search.returns[node]
        score = weight * max(load, unload) / search.capacity - entries
        violation = _violation(search, entries, load, unload)
        if violation > record + 1e-6:
            score = search.nodes + violation
        elif search.calls[node] == 0 or step - search.moved[node] <= _TENURE + (step + node) % 3:
            continue
        if score > best_score:
            best, best_score = node, score
    return best


@inner
def _move(search: SetSearch, node: int) -> None:
    sign = 1.0 - 2 * search.inside[node]
    search.entries += sign * (search.calls[node] - search.attached[node])
    search.load += search.change[node]
    search.unload += sign * search.returns[node]
    for other in range(search.nodes):
        search.attached[other] += sign * search.trips[node][other]
    undo = -search.change[node]
    for group in range(search.groups):
        if search.supply[group][node]:
            _count_changes(search, group, -1.0)
            search.outside[group] -= sign * search.supply[group][node]
            _count_changes(search, group, 1.0)
    search.inside[node], search.change[node] = 1 - search.inside[node], undo


@inner
def _count_changes(search: SetSearch, group: int, times: float) -> None:
    """Add a group's part to the change of each node."""
    lacking, supply = search.demand[group] - search.outside[group], search.supply[group]
    if lacking + search.largest[group] > 0:
        for node in range(search.nodes):
            after = lacking + (1 - 2 * search.inside[node]) * supply[node]
            search.change[node] += times * (max(after, 0.0) - max(lacking, 0.0))
