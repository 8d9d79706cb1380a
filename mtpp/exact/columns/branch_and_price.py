"""Branch-price-and-cut: the route master in the tree."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtpp._numba.jit import compiling
from mtpp.exact.columns.branching import fractional_split
from mtpp.exact.columns.capacity_sets import CapacitySets
from mtpp.exact.columns.choice import choose_routes, route_choice
from mtpp.exact.columns.generation import Generation
from mtpp.exact.columns.master import ZERO, Master, MasterRows, TooHard
from mtpp.exact.columns.pricing import MOST_SUBSET_ROWS, Paused, Pricing
from mtpp.exact.columns.routes import Columns, RouteList, columns_of_plan
from mtpp.exact.columns.separation import broken_capacity_cuts, broken_residual_cuts, broken_subset_rows
from mtpp.exact.heavy_sets import HeavySets
from mtpp.exact.proof import Proof
from mtpp.exact.tree import BestBoundTree
from mtpp.formulation import RouteMaster
from mtpp.plan.checker import route_fault
from mtpp.plan.clusters import market_clusters
from mtpp.plan.routes import routes_of
from mtpp.solvers.backend import Backend
from mtpp.solvers.model import Flags

# The size of the avoidable cost in the solver's units.
_SOLVER_UNITS = 1e4
_PATHS_TO_LIST, _PATHS_AS_LAST_RESORT = 200_000, 2_000_000
_SMALL_CHOICE = 1500
_LARGEST_POOL = 40_000
# Arcs are fixed and routes listed again once the gap has shrunk to this share.
_NARROW_AGAIN = 0.8
# So many rounds of cuts must close this share of the gap, or it is time to branch.
_PATIENCE = (2, 0.08)
# Subset rows wait until a round of the other cuts closes less than this share.
_SLOW_ROUND = 0.1
_NEW_SUBSET_ROWS = 30
# No subset rows are added once an exact pricing takes this much work.
_SLOW_PRICING = 60_000_000
_COLUMNS_HANDED_DOWN = 500
_SECONDS_FOR_A_ROOT, _CHEAP_PRICING = 12.0, 6_000_000


class Node(NamedTuple):
    """All that a part of the search space inherits.

    `arcs` and `pool` hold the routes that a better plan may use, and `gap` is that at which they were found.
    """

    bound: float
    rows: MasterRows
    columns: Columns
    arcs: Flags
    pool: RouteList | None = None
    gap: float = math.inf
    # Whether some row tells apart two routes through the same markets.
    split_on_roads: bool = False


class RouteTree(BestBoundTree[Node]):
    """A node is left unsettled where pricing runs out of room, or the solver fails."""

    def __init__(self, model: RouteMaster, backend: Backend, proof: Proof) -> None:
        super().__init__(proof)
        self.model, self.backend, self._ceiling = model, backend, _dearest_plan(model)
        typical = _typical_cost(model, self.run.best_objective)
        self.master = Master(model, backend, 2.0 ** round(math.log2(_SOLVER_UNITS / typical)), typical)
        self.pricing = Pricing(model, self.run)
        self.generation = Generation(self.master, self.pricing)
        self._sets = CapacitySets(self.run) if model.instance.capacity_binds else None
        if self._sets and self.pricing.buys:
            with compiling(self.run, "the search for cuts"):
                HeavySets.compile()
        self._clusters = market_clusters(model.instance)
        columns = columns_of_plan(model, self.run.best)
        self._node = Node(proof.unavoidable, self.master.own_rows, columns, self.pricing.all_arcs)
        self._enter(self._node)
        self._at_root = self._root_is_open = True
        # The objective before each round with subset rows, at the node that is being solved.
        self._history: list[float] = []

    @property
    def cutoff(self) -> float:
        """Without a plan, a bound above the cost of any plan shows that there is none."""
        return min(self.proof.cutoff, self._ceiling)

    @property
    def seconds_for_a_root(self) -> float:
        """Exact pricing takes about a hundred times the work of the quickest, which so tells its chances."""
        return _SECONDS_FOR_A_ROOT * (_CHEAP_PRICING / max(self.pricing.quickest_work, _CHEAP_PRICING)) ** 2

    def solve_root(self, pause: Callable[[], bool] = lambda: False) -> bool:
        """Price and cut the root, and say whether that completes the proof. After a pause, call it again."""
        self.pricing.pause = pause
        try:
            self._root_is_open = self._solve()
        except Paused:
            return False
        except TooHard:
            self._root_is_open, self.unsettled = False, self._node.bound
        finally:
            self.run.details["root_bound"] = max(min(self.bound, self.proof.best), self.proof.unavoidable)
            self._describe()
        return not self._root_is_open and self.unsettled == math.inf

    def search(
        self, improve: Callable[[], object] = lambda: None, pause: Callable[[], bool] | None = None
    ) -> bool:
        self.pricing.pause = pause or (lambda: False)
        try:
            return super().search(improve, self.pricing.pause)
        finally:
            self._describe()

    def _describe(self) -> None:
        self.run.details |= {"model": "routes", "nodes": self.nodes, "linear_programs": self.master.solves}

    def root(self) -> Node:
        return self._node

    def children(self, node: Node) -> list[Node]:
        if node.bound > self.cutoff or not self._root_is_open:
            return []
        try:
            if self._at_root:
                return self._split()
            if node is not self._node:
                self.nodes += 1
                self._history = []
                self._enter(node)
            return self._split() if self._solve() else []
        except Paused:
            self._node = self._node._replace(rows=self.master.rows, columns=self.master.columns)
            return [self._node]
        except TooHard:
            self.unsettled = min(self.unsettled, self._node.bound)
            return []

    def _enter(self, node: Node) -> None:
        self._node = node
        self.generation.restrict(node.arcs, node.pool)
        self.master.load(
            node.rows, node.columns.take(np.flatnonzero(self.generation.allows(node.columns.routes)))
        )

    def _solve(self) -> bool:
        """Price and cut until the bound stalls. False means that no better plan is left in the node."""
        master, before = self.master, -math.inf
        while True:
            if self._cuts_before_exact_pricing() and self._tighten(master.objective - before):
                before = master.objective
                continue
            self._priced = self.generation.converge(self.cutoff, self._raise_bound)
            self._offer_solution()
            if self._node.bound > self.cutoff:
                return False
            master.drop_slack_cuts()
            changed = self._narrow()
            if self._choose_routes(_SMALL_CHOICE):
                return False
            if not changed:
                if not self._tighten(master.objective - before):
                    return True
                before = master.objective

    def _cuts_before_exact_pricing(self) -> bool:
        """Where exact pricing is slow, price quickly, and say whether the node looks set to stay open."""
        master, generation = self.master, self.generation
        if (
            not self.pricing.buys
            or generation.pool is not None
            or generation.last_exact_work < _CHEAP_PRICING
        ):
            return False
        generation.converge_roughly()
        master.drop_slack_cuts()
        return master.is_feasible and master.objective <= self.cutoff

    def _raise_bound(self, bound: float) -> None:
        self._node = self._node._replace(bound=max(self._node.bound, bound))
        if self._at_root:
            self.bound = min(self._node.bound, self._ceiling)
            self.proof.report(self.bound)

    def _offer_solution(self) -> None:
        routes, amounts = self.master.routes_in_use()
        counts = np.rint(amounts).astype(int)
        if np.abs(amounts - counts).max(initial=0) <= 10 * ZERO:
            self._offer(routes.take(np.arange(routes.size).repeat(counts)))

    def _offer(self, routes: RouteList) -> None:
        instance, trips = self.model.instance, routes.trips(self.model)
        self.run.offer(routes_of(instance, trips))
        # Pricing is a little more lenient than the checker, so a false route may have replaced a true one.
        if self._node.pool is not None and any(route_fault(instance, trip) for trip in trips):
            self.unsettled = min(self.unsettled, self._node.bound)

    def _limit(self) -> float:
        """Return the most reduced cost that a route of a better plan can have, and price with those duals."""
        self.pricing.use(self._priced.duals, self._node.arcs)
        return (self.cutoff - self._priced.bound) * (1 + 1e-12) + 2 * self._priced.duals.rounding + 1e-300

    def _choose_routes(self, most_variables: float) -> bool:
        """Finish the node by a mixed-integer program, if its pool is so small. Say whether it was."""
        if (pool := self._node.pool) is None:
            return False
        limit = self._limit()
        pool = pool.take(self.pricing.reduced_costs(pool) <= limit)
        if not pool.size:
            self._offer(pool)
            return True
        if (model := route_choice(self.pricing, pool, limit, most_variables)) is None:
            return False
        self.nodes += choose_routes(model, pool, self.backend, self.proof, self.bound_elsewhere, self._offer)
        return True

    def _narrow(self, *, last_resort: bool = False) -> bool:
        """Rule out the arcs and routes that no better plan uses. Say whether to solve again."""
        node, master, gap = self._node, self.master, self.cutoff - self._priced.bound
        if not last_resort and (self.run.best is None or gap > _NARROW_AGAIN * node.gap):
            return False
        limit = self._limit()
        pool: RouteList | None
        if node.pool is not None:
            arcs, pool = node.arcs, node.pool.take(self.pricing.reduced_costs(node.pool) <= limit)
        else:
            paths = _PATHS_AS_LAST_RESORT if last_resort else _PATHS_TO_LIST
            arcs, pool = self.pricing.narrow(limit, paths=paths, ties=not node.split_on_roads)
            pool = None if pool and pool.size > _LARGEST_POOL and not last_resort else pool
        self._node = node._replace(arcs=arcs, pool=pool, gap=gap)
        self.generation.restrict(arcs, pool)
        if pool is not None and node.pool is None:
            # A list of routes is priced as quickly with a cut's full memory, which makes the cut stronger.
            rows = master.rows._replace(memory=master.rows.memory | master.rows.is_subset_row[:, np.newaxis])
            self._enter(self._node._replace(rows=rows, columns=master.columns))
            return True
        return self._drop_forbidden_columns()

    def _forbid_cycles(self) -> bool:
        changed = self.pricing.neighbourhoods.forbid_cycles(self.master.routes_in_use()[0])
        self.generation.restrict(self._node.arcs, self._node.pool)
        return changed and self._drop_forbidden_columns()

    def _drop_forbidden_columns(self) -> bool:
        """Say whether any of them was in use."""
        allowed = self.generation.allows(self.master.columns.routes)
        in_use = bool(self.master.values[~allowed].any())
        self.master.keep_columns(allowed)
        return in_use

    def _tighten(self, last_gain: float) -> bool:
        """Add a round of cuts and forbid cycles, unless that has stopped paying. Say whether it was done."""
        master, history, listed = self.master, self._history, self._node.pool is not None
        gap = min(abs(self.cutoff - master.objective), 0.05 * abs(master.objective - self.model.offset))
        rounds, share = _PATIENCE
        if len(history) >= rounds and master.objective - history[-rounds] <= share * gap:
            return self._has_whole_cycles() and self._forbid_cycles()
        found = [broken_capacity_cuts(master, self._sets)] if self._sets else []
        if self._sets and self.pricing.buys:
            found.append(broken_residual_cuts(master))
        if listed or history or last_gain <= _SLOW_ROUND * gap or not any(found):
            history.append(master.objective)
            if listed or self.generation.last_exact_work < _SLOW_PRICING:
                room = min(MOST_SUBSET_ROWS - int(master.rows.is_subset_row.sum()), _NEW_SUBSET_ROWS)
                found.append(broken_subset_rows(master, room, full_memory=listed))
        forbidden = self._forbid_cycles()
        for rows in filter(None, found):
            master.add_rows(rows)
        return forbidden or any(found)

    def _has_whole_cycles(self) -> bool:
        """Whether routes with cycles are in use where branching may have nothing to split."""
        trips = self.model.x.value(self.master.point)
        trips = trips + trips.T
        return bool(np.abs(trips - np.rint(trips)).max() <= 10 * ZERO)

    def _split(self) -> list[Node]:
        master, self._at_root = self.master, False
        master.solve()
        master.keep_cheapest_columns(_COLUMNS_HANDED_DOWN)
        split = fractional_split(master, self._clusters, self.cutoff)
        if split is None:
            # All sums are whole, and yet this is no plan at that cost. Only single routes can tell more.
            self._narrow(last_resort=True)
            if not self._choose_routes(math.inf):
                raise TooHard
            return []
        node = self._node._replace(
            columns=master.columns, split_on_roads=self._node.split_on_roads or split.on_roads
        )
        return [node._replace(rows=master.rows.joined(row)) for row in split.rows]


def _dearest_plan(model: RouteMaster) -> float:
    """Return more than any plan can cost."""
    instance, types = model.instance, model.instance.vehicle_types
    calls = np.where(instance.is_depot, instance.fleet.vehicles, instance.visit_limits)
    longest = np.where(np.isfinite(instance.travel), instance.travel, 0.0).max(axis=1)
    driving = calls @ (max(kind.rate for kind in types) * longest + instance.places.charge)
    buying = model.left.surcharge.max(axis=0) @ model.left.demand
    return (
        float(model.offset + driving + buying + sum(kind.fixed_cost * kind.count for kind in types)) * 1.01
        + 1
    )


def _typical_cost(model: RouteMaster, best: float) -> float:
    """Return the avoidable cost of the best plan, or without one a guess that huge costs do not sway."""
    if model.offset < best < math.inf:
        return best - model.offset
    instance = model.instance
    roads = instance.travel[np.isfinite(instance.travel)] * max(kind.rate for kind in instance.vehicle_types)
    others = np.delete(model.cost, model.length.columns[:, 0])
    sizes = [float(np.quantile(part[part > 0], 0.25)) for part in (roads, others) if part.any()]
    return len(instance.nodes) * (sum(sizes) or 1.0)
