"""Finds the cuts of the formulation that a point of the cut model breaks."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mtpp import formulation
from mtpp._numba.jit import compiling
from mtpp.exact.cuts.flows import Groups, network, short_groups
from mtpp.exact.cuts.paths import barred_paths, overloaded_stretches
from mtpp.exact.heavy_sets import HeavySets, distinct
from mtpp.formulation import CutModel, Cuts
from mtpp.plan.layers import SOURCE
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags
from mtpp.solving.run import Run

ZERO = 1e-7
# Up to this many nodes, plain Python is done before the compiler would be.
TINY = 16
_MOST_OF_A_FAMILY = 40
_MOST_CELLS = 600_000
_RUNGS_AT_ONCE = 3
_FRACTIONAL_FROM = (ZERO, 0.2, 0.4)
_NEARLY_VISITED = (0.999, 0.7, 0.4)


def warm_up(model: CutModel, run: Run) -> None:
    """Compile the flow kernel where the instance is large enough to use it."""
    if len(run.instance.nodes) > TINY and model.routed:
        with compiling(run, "the search for cuts"):
            one, none = np.ones(1), np.zeros(0, dtype=np.int64)
            short_groups(network(np.ones((1, 1))), Groups(none, one, one, none, none, one, one))
            if run.instance.capacity_binds:
                HeavySets.compile()


def violations(model: CutModel, cuts: Cuts, values: Floats) -> Floats:
    """Return by how much the point falls short of each cut."""
    if not len(cuts.lower):
        return cuts.lower
    (used,) = np.nonzero(values[: len(model.tail)] > 0)
    crossing = cuts.sets[:, model.tail[used]] != cuts.sets[:, model.head[used]]
    entries = np.einsum("ij,j->i", crossing, values[used]) / 2
    return cuts.lower - cuts.weight * entries - cuts.terms @ values


def separate(model: CutModel, values: Floats, least: float, *, guide: Floats | None = None) -> Cuts | None:
    """Return cuts that the point breaks by more than `least`, or None.

    A whole-number point that breaks none has no subtour, and pays for what it buys. With a `guide`, only
    the cuts which that point breaks too are found.
    """
    found = []
    for cuts in Separation(model, values if guide is None else guide, least).families():
        broken = violations(model, cuts, values)
        (chosen,) = np.nonzero(broken > least)
        if len(chosen):
            found.append(cuts if len(chosen) == len(broken) else cuts.take(chosen))
    return Cuts.stack(found) if found else None


class Separation:
    """A point as a graph, and a search in it for each family of cuts."""

    def __init__(self, model: CutModel, values: Floats, least: float) -> None:
        # A solver may pass a bound by its tolerance, and a rung with nothing wanted would then look short.
        values = values.clip(0, model.upper)
        self.model, self.values, self.least = model, values, least
        self.nodes = model.graph.size
        self.y = np.where((y := model.y.value(values)) > ZERO, y, 0.0)
        (used,) = np.nonzero(values[: len(model.tail)] > ZERO)
        self.x = np.zeros((self.nodes, self.nodes))
        self.x[model.tail[used], model.head[used]] = values[used]
        self.x += self.x.T
        self.markets = np.setdiff1d(np.flatnonzero(self.y), SOURCE, assume_unique=True)
        self.net = network(self.x / 2)
        self._compiled = len(model.instance.nodes) > TINY

    def families(self) -> Iterator[Cuts]:
        if not self.model.routed:
            yield from self.rungs()
            return
        yield from self.visits()
        if self.model.instance.capacity_binds:
            yield from self.offers()
            yield from self.purchases()
            if self.model.instance.has_limited_stock:
                yield from self.remainders()
            yield from self.loads()
            if self.model.graph.supply.size <= _MOST_CELLS:
                yield from self.residuals()
        else:
            yield from self.prices()
        if not self.model.shared:
            yield from self.matchings()
        if {"time", "distance-limit"} & self.model.instance.features:
            yield from self.paths()
        if formulation.returns_bind(self.model.instance):
            yield from self.returns()

    def visits(self) -> Iterator[Cuts]:
        markets = self.markets
        markets = markets[np.argsort(-self.y[markets], kind="stable")]
        ones, each = np.ones(len(markets)), np.arange(len(markets))
        short, sets = self._short(markets, ones, self.y, each, each + 1, ones, self.y[markets])
        if len(short):
            once = distinct(sets)
            yield formulation.visit_cuts(self.model, sets[once], markets[short[once]])

    def prices(self) -> Iterator[Cuts]:
        ladder, visited = self.model.ladder, self.model.visited.value(self.values)
        above = self.model.w.value(self.values)
        done = np.zeros(len(above), dtype=bool)
        for threshold in (np.inf, *_NEARLY_VISITED * self.model.instance.has_limited_stock):
            taken = visited[ladder.market] >= threshold
            stock = ladder.stock * ~taken
            wanted = ladder.wanted - ladder.below(ladder.stock * taken)
            open_rungs = (wanted > above + ZERO) & ~done
            if threshold < np.inf:
                open_rungs &= wanted < ladder.wanted
            (rungs,) = np.nonzero(open_rungs)
            need = 1 - above[rungs] / wanted[rungs]
            short, sets = self._short(
                ladder.market, stock, visited, ladder.first[rungs], ladder.last[rungs], wanted[rungs], need
            )
            if len(short):
                rungs = rungs[short]
                done[rungs] = True
                held = ladder.stock_by_market(rungs, self.nodes, stock)
                yield formulation.price_cuts(self.model, sets, rungs, held, wanted[rungs])

    def rungs(self) -> Iterator[Cuts]:
        """With no links, the price cuts with an empty set are all that is needed."""
        ladder, visited = self.model.ladder, self.model.visited.value(self.values)
        reached = ladder.below(ladder.stock * visited[ladder.market]) + self.model.w.value(self.values)
        (short,) = np.nonzero(reached < ladder.wanted * (1 - self.least))
        # The lowest short rungs of a product are the likeliest to stay short.
        short = short[
            np.arange(len(short)) - np.searchsorted(ladder.first[short], ladder.first[short]) < _RUNGS_AT_ONCE
        ]
        if len(short):
            stock = ladder.stock_by_market(short, self.nodes)
            yield formulation.price_cuts(self.model, stock < 0, short, stock, ladder.wanted[short])

    def offers(self) -> Iterator[Cuts]:
        z = self.model.z
        excess = z.value(self.values) / np.maximum(z.value(self.model.upper), 1) - self.y[:, np.newaxis]
        market, product = np.nonzero(excess > self.least)
        if len(market):
            yield formulation.offer_cuts(self.model, market, product)

    def purchases(self) -> Iterator[Cuts]:
        demand, bought = self.model.instance.demand, self.model.z.value(self.values)
        product, market = np.nonzero(bought.T > ZERO)
        products, first, counts = np.unique(product, return_index=True, return_counts=True)
        wanted, ones = demand[products] * 1.0, np.ones(len(products))
        short, sets = self._short(
            market.copy(), bought[market, product], np.ones(self.nodes), first, first + counts, wanted, ones
        )
        if len(short):
            yield formulation.purchase_cuts(self.model, sets, products[short])

    def remainders(self) -> Iterator[Cuts]:
        """Take as sold out the offers of which most is bought, as `prices` does with its markets."""
        model, q, z = self.model, self.model.graph.supply.T, self.model.z.value(self.values).T
        prices, done = model.instance.prices[model.graph.place].T, np.zeros(len(z), dtype=bool)
        is_cheap = prices < np.where(z > ZERO, prices, 0.0).max(axis=1, keepdims=True)
        for threshold in _NEARLY_VISITED:
            sold_out = (z >= threshold * q) & (q > 0)
            rest = (model.instance.demand - (q * sold_out).sum(axis=1))[:, np.newaxis]
            (products,) = np.nonzero((rest[:, 0] > 0) & sold_out.any(axis=1) & ~done)
            amounts = (np.minimum(z, rest * self.y) * ~sold_out)[products]
            group, market = np.nonzero(amounts > ZERO)
            ends, ones = group.searchsorted(np.arange(len(products) + 1)), np.ones(len(products))
            entries = market.copy(), amounts[group, market], np.ones(self.nodes)
            short, sets = self._short(*entries, ends[:-1], ends[1:], rest[products, 0] * 1.0, ones)
            if len(products := products[short]):
                done[products] = True
                by_call = (q > rest) & np.where(self.y > 0, z >= rest * self.y, is_cheap)
                yield formulation.remainder_cuts(model, sets, products, sold_out[products], by_call[products])

    def loads(self) -> Iterator[Cuts]:
        instance, graph = self.model.instance, self.model.graph
        spare = instance.supply.sum(axis=0) - instance.demand
        forced = np.maximum(instance.supply - spare, 0).sum(axis=1)[graph.place] * np.minimum(self.y, 1)
        sets = self._heavy_sets(self.model.load.value(self.values) / graph.capacity, forced / graph.capacity)
        yield formulation.load_cuts(self.model, sets)
        sets = self._all_copies(sets)
        yield formulation.vehicle_cuts(self.model, sets[distinct(sets)])

    def residuals(self) -> Iterator[Cuts]:
        model, graph = self.model, self.model.graph
        distance = np.where(graph.usable, graph.distance, np.inf)
        goods = model.z.value(self.values), graph.supply, model.instance.demand
        sets, offers = self._heavy.residual(*goods, graph.capacity.max(), distance, self.least)
        if len(sets):
            yield formulation.residual_cuts(model, sets, offers)

    def returns(self) -> Iterator[Cuts]:
        model, graph = self.model, self.model.graph
        share = graph.returns * self.y / graph.capacity
        unloading = self._heavy_sets(share, share)
        buying = np.zeros_like(unloading)
        stretches = overloaded_stretches(model, self.values, self.least)
        buying, unloading = np.vstack([buying, stretches[0]]), np.vstack([unloading, stretches[1]])
        yield formulation.return_cuts(model, buying, unloading, rounded=False)
        yield formulation.return_cuts(
            model,
            self._all_copies(buying),
            self._all_copies(unloading) & ~self._all_copies(buying),
            rounded=True,
        )

    def paths(self) -> Iterator[Cuts]:
        for layer in range(len(self.model.graph.legs)):
            paths, barred = barred_paths(self.model, layer, self.values, self.least)
            if paths:
                yield formulation.path_cuts(self.model, layer, paths, barred)

    def matchings(self) -> Iterator[Cuts]:
        """Try as handles the connected parts of the fractional links, with the fuller links out as teeth."""
        i, j = np.nonzero(np.triu(self.x))
        trips = self.x[i, j]
        # Out and back along one road is a route, so a link at the source may be no tooth.
        once = (i != SOURCE) | (self.model.instance.fleet.vehicles == 1 and not self.model.directed)
        parts = [(trips > low) & (trips < 1 - low) for low in _FRACTIONAL_FROM]
        if not parts[0].any():
            return
        candidates = np.vstack([_components(i[part], j[part], self.nodes) for part in parts])
        handles, teeth = [], []
        for handle in candidates[distinct(candidates)]:
            border = handle[i] != handle[j]
            (possible,) = np.nonzero(border & once)
            is_tooth = trips[possible] > 0.5
            if len(possible) and is_tooth.sum() % 2 == 0:
                is_tooth[np.abs(trips[possible] - 0.5).argmin()] ^= True
            chosen = possible[is_tooth]
            needed = trips[chosen].sum() - (len(chosen) - 1) / 2
            if len(chosen) and trips[border].sum() / 2 < needed - self.least:
                handles.append(handle)
                teeth.append(np.column_stack([i[chosen], j[chosen]]))
        if handles:
            yield formulation.matching_cuts(self.model, np.array(handles), teeth)

    @cached_property
    def _heavy(self) -> HeavySets:
        return HeavySets(self.y, self.x, np.arange(self.nodes) == SOURCE, compiled=self._compiled)

    @property
    def _kernel(self) -> Any:
        return short_groups if self._compiled else getattr(short_groups, "py_func", short_groups)

    def _short(self, *fields: Any) -> tuple[Ints, Flags]:
        """Return the groups that fall furthest short for the size of their sets, in order, and the sets."""
        groups = Groups(*fields)
        count = len(groups.first)
        # On a large instance an even sample of the groups will do, as long as some of it is short.
        samples = 1 + count * self.nodes // _MOST_CELLS
        for sample in range(samples):
            tried = np.arange(sample, count, samples)
            shortfall, sets = self._kernel(self.net, groups.take(tried))
            if len(short := np.flatnonzero(shortfall > self.least)):
                break
        merit = shortfall[short] / (1 + sets[short].sum(axis=1))
        short = np.sort(short[np.argsort(-merit, kind="stable")[:_MOST_OF_A_FAMILY]])
        return tried[short], sets[short]

    def _heavy_sets(self, load: Floats, forced: Floats) -> Flags:
        """Return sets that may be entered too seldom for their load, or for their forced load rounded up."""
        # The most broken load cut is a least cut, once the network is scaled to carry one unit.
        whole, ones = np.array([max(load.sum(), ZERO)]), np.ones(self.nodes)
        everything = Groups(
            np.arange(self.nodes), load, ones, np.array([0]), np.array([self.nodes]), whole, ones
        )
        _, worst = self._kernel(self.net._replace(capacity=self.net.capacity / whole), everything)
        i, j = np.nonzero(self.x)
        apart = (i != SOURCE) & (j != SOURCE)
        sets = np.vstack(
            [
                worst,
                self._heavy.short_of_vehicles(load, forced, self.least),
                _components(i[apart], j[apart], self.nodes),
            ]
        )
        return sets[distinct(sets)]

    def _all_copies(self, sets: Flags) -> Flags:
        """Add to each set the other copies of its markets."""
        closed, copies = sets.copy(), self.model.graph.copies
        closed[:, copies] = sets[:, copies].any(axis=1, keepdims=True)
        return closed


def _components(i: Ints, j: Ints, nodes: int) -> Flags:
    """Return the sets of nodes that these pairs connect."""
    label = np.arange(nodes)
    while (label[i] != label[j]).any():
        # The higher label of each pair joins the lower, and chains of labels are then halved.
        np.minimum.at(label, np.maximum(label[i], label[j]), np.minimum(label[i], label[j]))
        while (label[label] != label).any():
            label = label[label]
    return np.asarray(label == np.flatnonzero(np.bincount(label) > 1)[:, np.newaxis])
