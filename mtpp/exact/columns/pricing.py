"""Finds the routes of low reduced cost: some quickly, the best for certain, or all within a limit."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mtpp._numba.jit import load
from mtpp.exact.columns.graphs import Neighbourhoods, route_graph, with_home
from mtpp.exact.columns.kernels.cuts import BITS, REMAINDERS
from mtpp.exact.columns.kernels.enumeration import Inspection, Listing, inspect, list_routes
from mtpp.exact.columns.kernels.labelling import DONE, PAUSED, Sweep, advance
from mtpp.exact.columns.kernels.labels import Labels
from mtpp.exact.columns.master import Duals, TooHard
from mtpp.exact.columns.routes import Columns, RouteList, best_purchases
from mtpp.exact.columns.slots import slots_of
from mtpp.exact.columns.workspace import CUT_WORDS, Workspace
from mtpp.formulation import RouteMaster
from mtpp.plan.reach import reachable_markets
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import stop_if_due
from mtpp.solvers.model import Flags
from mtpp.solving.run import Run

MOST_SUBSET_ROWS = CUT_WORDS * BITS
# Work is counted in the kernels' simplest steps. This many take some hundredths of a second.
_WORK_BETWEEN_CHECKS = 10_000_000
# A pause loses the work of a run, so it waits until a run has taken this much, and then twice as much.
_WORK_TO_FINISH = 500_000_000
_MOST_FOUND = 150
_BIT = 1 << np.arange(BITS)


class Paused(Exception):
    """Pricing was asked to pause. What it has done since the last duals is lost."""


class Pricing:
    """The pricing problems of all kinds of route, for the duals last given to `use`."""

    def __init__(self, model: RouteMaster, run: Run) -> None:
        self.model, self.run, instance = model, run, model.instance
        usable, self.home = reachable_markets(instance), len(instance.nodes)
        self.graphs = [route_graph(model, kind, usable) for kind in model.kinds]
        self.all_arcs = np.array([graph.arcs for graph in self.graphs])
        self.slots = slots_of(model)
        self.buys = len(self.slots.group) > 0
        # A second call pays only where calls earn something, or where it finds new stock.
        self.neighbourhoods = Neighbourhoods(instance.travel, usable, model.needed | self.slots.rank.any())
        self.space = Workspace(self.home + 1, len(self.slots.group), self.neighbourhoods.memory)
        self._is_mirrored = model.is_reversible and not self.buys
        self.work = 0
        # The most work that one pricing of the quickest sort has taken.
        self.quickest_work = 0
        self._work_to_finish = _WORK_TO_FINISH
        self.pause: Callable[[], bool] = lambda: False
        self._halfway = [graph.halfway[0] for graph in self.graphs]
        self._loaded = -1
        what = "the pricing of routes"
        load(run, what, advance, self.space.forward, 0)
        load(run, what, list_routes, self.space.listing(1), 0)
        load(run, what, inspect, self._inspection(RouteList.of([], [], self.home)))

    def use(self, duals: Duals, arcs: Flags) -> None:
        """Price with these duals from now on, and on these arcs of each kind's graph."""
        self.duals, self.arcs = duals, arcs
        z = self.model.z
        self.profit = np.where(self.model.left.supply > 0, -duals.reduced[z.columns[..., 0]], -1.0)
        if self.buys:
            self.slots.write(self.space.offers, self.profit)
        self._write_cuts()

    def columns(self, routes: RouteList) -> Columns:
        """Return the routes with their best purchases."""
        return Columns.of(self.model, routes, best_purchases(self.model, routes, self.profit))

    def reduced_costs(self, routes: RouteList) -> Floats:
        return self.inspect(routes)[0]

    def inspect(self, routes: RouteList) -> tuple[Floats, Floats]:
        """Return each route's reduced cost with its best purchases, and the margin of those."""
        reduced, margin = np.zeros((2, routes.size))
        for kind in range(len(self.graphs)):
            if (chosen := routes.kind == kind).any():
                self._load(kind)
                inspect(given := self._inspection(routes if chosen.all() else routes.take(chosen)))
                reduced[chosen], margin[chosen] = given.reduced, given.margin
        self.work += routes.paths.size * (2 + self.space.offers.slots // 4)
        return reduced, margin

    def cheapest_routes(self, most_cheaper: int = 0, neighbours: int = 0) -> tuple[RouteList, Floats]:
        """Return routes of negative reduced cost, and those costs. By default, the best of each kind too.

        Pricing is quicker, and may miss routes, if a path is dropped once `most_cheaper` cheaper ones have
        reached its node, or if each market keeps only the arcs to so many `neighbours`.
        """
        lists, costs, before = [], [], self.work
        for kind in range(len(self.graphs)):
            self._load(kind, neighbours)
            while (sweep := self._meet(kind, most_cheaper, exact=not (most_cheaper or neighbours))) is None:
                self._grow()
            best = np.argsort(sweep.found_value[: sweep.found], kind="stable")[:_MOST_FOUND]
            lists.append(self._routes(kind, sweep, sweep.found_label[best], sweep.found_mate[best]))
            costs.append(sweep.found_value[best])
        if most_cheaper == 1:
            self.quickest_work = max(self.quickest_work, self.work - before)
        return RouteList.stack(lists), np.concatenate(costs)

    def narrow(self, limit: float, *, paths: int, ties: bool) -> tuple[Flags, RouteList | None]:
        """Return the arcs that routes within a limit of reduced cost use, and those routes.

        The routes are None if it takes more than so many `paths` to list them. Of routes through the same
        markets only the cheapest are listed, and with `ties` only one of those.
        """
        arcs = self.arcs.copy()
        lists: list[RouteList] = []
        for kind in range(len(self.graphs)):
            self._load(kind)
            while not self._find_ways_home(kind, limit):
                self._grow()
            if not self.buys:
                arcs[kind] = self.space.forward.passed != 0
            if len(lists) == kind and (routes := self._list(kind, limit, paths, ties)) is not None:
                lists.append(routes)
        if self.model.is_reversible:
            arcs = (arcs | arcs.transpose(0, 2, 1)) & self.arcs
        return arcs, RouteList.stack(lists) if len(lists) == len(self.graphs) else None

    def _meet(self, kind: int, most_cheaper: int, *, exact: bool) -> Sweep | None:
        """Grow labels from both ends and join them. Return the sweep with the routes, if room suffices."""
        space, halfway, span = self.space, self._halfway[kind], self.space.forward_graph.span
        sweep = partial(self._sweep, most_cheaper=most_cheaper)
        if self._is_mirrored:
            return space.both_ways if sweep(space.both_ways, halfway=span / 2, collects=True) else None
        if self.buys:
            # Baskets are too large to join, so the backward labels buy nothing and only bound the rest.
            done = sweep(space.backward) and sweep(space.forward, collects=True, checked_from=-math.inf)
        else:
            done = sweep(space.backward, halfway=span - halfway)
            done = done and sweep(space.forward, halfway=halfway, collects=True)
            if done and exact:
                self._balance(kind)
        return space.forward if done else None

    def _balance(self, kind: int) -> None:
        """Move the meeting point away from the direction that had more labels."""
        _, low, high = self.graphs[kind].halfway
        labels = self.space.forward.labels
        reached = labels.settled_progress[:, : labels.settled.max()] <= self._halfway[kind]
        forward = (reached & (np.arange(reached.shape[1]) < labels.settled[:, np.newaxis])).sum()
        backward = self.space.backward.labels.settled.sum()
        shift = 0.05 * (high - low) * (backward - forward) / (backward + forward)
        self._halfway[kind] = float(np.clip(self._halfway[kind] + shift, low, high))

    def _find_ways_home(self, kind: int, limit: float) -> bool:
        """Settle the backward labels of all routes within the limit, and mark the arcs of those routes."""
        space, halfway = self.space, self._halfway[kind]
        if self.buys:
            return self._sweep(space.backward)
        space.forward.passed[:] = 0
        return (
            self._sweep(space.forward, halfway=halfway)
            and self._sweep(
                space.backward, checked_from=space.forward_graph.span - halfway + 1e-6, limit=limit
            )
            and self._sweep(space.forward, checked_from=-math.inf, limit=limit)
        )

    def _list(self, kind: int, limit: float, paths: int, ties: bool) -> RouteList | None:
        listing = self.space.listing(paths + self.home + 1)
        listing.limit, listing.most_gain = limit, self._most_gain
        if self.model.order_limits_purchases:
            listing.least_saving = math.inf
        else:
            listing.least_saving = 0.0 if ties else 1e-9 * self.space.forward_graph.true_cost.max() + 1e-300
        if not self._finish(list_routes, listing):
            return None
        last = listing.found_label[: listing.found]
        routes = self._routes(kind, listing, last, np.zeros_like(last))
        cost = (
            listing.true_cost[last] + self.space.forward_graph.true_cost[listing.labels.node[last], self.home]
        )
        # The paths that end at different markets have not been compared yet.
        sets = routes._replace(paths=np.sort(routes.paths, axis=1)).keys()
        order = np.argsort(cost, kind="stable")
        _, cheapest, same = np.unique(sets[order], return_index=True, return_inverse=True)
        kept = cost[order] - cost[order[cheapest]][same] < listing.least_saving
        kept[cheapest] = True
        routes = routes.take(order[kept])
        return routes.take(routes.first_of_each())

    def _sweep(
        self,
        sweep: Sweep,
        *,
        halfway: float = math.inf,
        collects: bool = False,
        checked_from: float = math.inf,
        limit: float = 0.0,
        most_cheaper: int = 0,
    ) -> bool:
        sweep.halfway, sweep.collects, sweep.checked_from = halfway, collects, checked_from
        sweep.limit, sweep.most_cheaper, sweep.most_gain = limit, most_cheaper, self._most_gain
        return self._finish(advance, sweep)

    def _finish(self, kernel: Callable[[Any, int], int], task: Any) -> bool:
        """Run a kernel from the start, in slices between which the limits are checked."""
        task.labels.count, state, before = 0, PAUSED, self.work
        while state == PAUSED:
            stop_if_due(self.run)
            if task.labels.count and self.pause() and self.work - before > self._work_to_finish:
                self._work_to_finish *= 2
                raise Paused
            task.labels.work = 0
            state = kernel(task, _WORK_BETWEEN_CHECKS)
            self.work += task.labels.work
        return state == DONE

    def _grow(self) -> None:
        if not self.space.grow():
            raise TooHard

    def _load(self, kind: int, neighbours: int = 0) -> None:
        """Write one kind's graph with its reduced costs."""
        space, graph, model, reduced = self.space, self.graphs[kind], self.model, self.duals.reduced
        if self._loaded != kind:
            for bundle, fields in (
                (space.forward_graph, graph.forward),
                (space.backward_graph, graph.backward),
            ):
                for name, value in fields.items():
                    if isinstance(value, np.ndarray):
                        getattr(bundle, name)[:] = value
                    else:
                        setattr(bundle, name, value)
            self._loaded = kind
        vehicle = model.kinds[kind].type
        cost = with_home(reduced[model.x.columns[..., 0]], model.kinds[kind])
        cost += reduced[model.length.columns[vehicle, 0]] * graph.travel
        call = np.append(reduced[model.y.columns[vehicle, :, 0]], reduced[model.v.columns[kind, 0]])
        cost[~self.arcs[kind]] = np.inf
        # With half of each call's cost on either side, a path costs the same in both directions.
        halved = cost + (call[:, np.newaxis] + call) / 2
        cost = halved if self._is_mirrored else cost + call
        if 0 < neighbours < self.home and not self.buys:
            cost[:-1, :-1][~_cheapest_arcs(halved[:-1, :-1], neighbours)] = np.inf
        space.forward_graph.cost[:], space.backward_graph.cost[:] = cost, cost.T
        open_markets = self.arcs[kind].any(axis=0)[:-1]
        self._most_gain = self.slots.most_gain(self.profit[open_markets], graph.forward["capacity"])

    def _write_cuts(self) -> None:
        rows, cuts = self.duals.rows, self.space.cuts
        (active,) = np.nonzero(rows.is_subset_row & (self.duals.multipliers != 0))
        cuts.words = -(-len(active) // BITS)
        for word in range(cuts.words):
            chosen = active[word * BITS : (word + 1) * BITS]
            bits = _BIT[: len(chosen)]
            cuts.member[:, word], cuts.remembered[:, word] = (
                bits @ rows.members[chosen],
                bits @ rows.memory[chosen],
            )
            cuts.penalty[word, bits % REMAINDERS] = -self.duals.multipliers[chosen]

    def _inspection(self, routes: RouteList) -> Inspection:
        return Inspection(
            labels=self.space.forward.labels,
            count=routes.size,
            width=routes.paths.shape[1],
            paths=routes.paths.ravel(),
            reduced=np.zeros(routes.size),
            margin=np.zeros(routes.size),
        )

    def _routes(self, kind: int, task: Sweep | Listing, last: Ints, mates: Ints) -> RouteList:
        """Return the routes that these forward labels make with these backward ones."""
        paths = np.hstack([_nodes_back(task.labels, last)[:, ::-1], _nodes_back(task.others, mates)])
        paths = np.take_along_axis(paths, np.argsort(paths == self.home, axis=1, kind="stable"), axis=1)
        routes = RouteList(np.full(len(last), kind), paths, self.home).take(np.arange(len(last)))
        return routes.in_one_direction() if self.model.is_reversible else routes


def _cheapest_arcs(cost: Floats, count: int) -> Flags:
    """Mark the cheapest arcs out of each node, and into it."""
    out, into = np.partition(cost, count, axis=1)[:, [count]], np.partition(cost, count, axis=0)[count]
    return np.asarray((cost <= out) | (cost <= into))


def _nodes_back(labels: Labels, last: Ints) -> Ints:
    """Return the nodes from each label back to the first, which is repeated to fill the row."""
    steps = [last]
    while steps[-1].any():
        steps.append(np.maximum(labels.parent[steps[-1]], 0))
    return np.column_stack([labels.node[step].astype(np.int16) for step in steps])
