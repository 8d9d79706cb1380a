"""Finds sets of markets that are entered too seldom for what is bought in them, for both exact models."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from mtpp._numba.jit import kernel
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags

NEW = np.newaxis
_ZERO = 1e-6
# A growth takes the square of the markets in steps.
_MOST_SEEDS, _MOST_STEPS = 100, 5_000_000
_MOST_RESIDUAL_CUTS = 10


class HeavySets:
    """A fractional point: the `calls` at each node, and the `trips` between two in either direction.

    Unless `compiled`, the kernels run as plain Python.
    """

    def __init__(self, calls: Floats, trips: Floats, is_depot: Flags, *, compiled: bool = True) -> None:
        self.nodes, self._is_depot, self._compiled = len(calls), is_depot, compiled
        self.markets = markets = np.flatnonzero((calls > 0) & ~is_depot)
        self.x, self.y = trips[np.ix_(markets, markets)], calls[markets]

    @staticmethod
    def compile() -> None:
        point, ones = HeavySets(np.ones(1), np.zeros((1, 1)), np.zeros(1, dtype=bool)), np.ones((1, 1))
        point.residual(ones, ones, ones[0], 1, ones, math.inf)

    def short_of_vehicles(self, load: Floats, forced: Floats, least: float) -> Flags:
        """Return the sets whose entries fall furthest short of their `load`, or of `forced` rounded up.

        Both are counted in vehicles.
        """
        order, entries = self._grown(load[self.markets])
        stops = self.markets[order]
        broken = (
            np.array([load[stops].cumsum(axis=1), np.ceil(forced[stops].cumsum(axis=1) - _ZERO)]) - entries
        )
        kind, seed = np.nonzero(broken.max(axis=2, initial=0.0) > least)
        if not len(seed):
            return np.zeros((0, self.nodes), dtype=bool)
        return self._spread(order[seed].argsort(axis=1) <= broken[kind, seed].argmax(axis=1)[:, NEW])

    def residual(
        self, z: Floats, supply: Any, demand: Any, capacity: float, distance: Floats, least: float
    ) -> tuple[Flags, Flags]:
        """Return the sets and the offers of the residual capacity cuts that the purchases `z` break most.

        A market that is not in use goes with the nearest that is, or with the nearest depot, which is in no
        set. Otherwise a call there instead would be an easy way round the cut.
        """
        markets, x, y = self.markets, self.x, self.y
        market, product = np.nonzero(z[markets] > _ZERO)
        offers, start = (markets[market], product), market.searchsorted(np.arange(len(markets) + 1))
        load = z[markets].sum(axis=1)
        bought = Purchases(
            start, product.copy(), z[offers], supply[offers] * 1.0, load, demand * 1.0, float(capacity)
        )
        excess, inside = self._run(residual_sets, x, y, bought, *self._grown(load / capacity))
        (broken,) = np.nonzero(excess > least * capacity)
        broken = broken[distinct(inside[broken])]
        inside = inside[broken[np.argsort(-excess[broken], kind="stable")[:_MOST_RESIDUAL_CUTS]]]
        in_use = np.append(np.flatnonzero(self._is_depot), markets)
        nearest = in_use[distance[:, in_use].argmin(axis=1)]
        nearest[in_use] = in_use
        sets = self._spread(inside)[:, nearest]
        part = ((inside @ y - ((inside @ x) * inside).sum(axis=1) / 2) % 1)[:, NEW]
        by_offer = (z - part[..., NEW] * supply).clip(0) * sets[..., NEW]
        whole = sets @ z - part * demand >= by_offer.sum(axis=1) - _ZERO
        return sets, (by_offer > 0) | (whole[:, NEW] & sets[..., NEW] & (supply > 0))

    def _grown(self, load: Floats) -> tuple[Ints, Floats]:
        seeds = np.arange(0, len(load), 1 + max(len(load) // _MOST_SEEDS, len(load) ** 3 // _MOST_STEPS))
        order, entries = self._run(grown_sets, self.x, self.y, load, seeds)
        return order, entries

    def _spread(self, inside: Flags) -> Flags:
        sets = np.zeros((len(inside), self.nodes), dtype=bool)
        sets[:, self.markets] = inside
        return sets

    def _run(self, function: Any, *arguments: Any) -> Any:
        return (function if self._compiled else getattr(function, "py_func", function))(*arguments)


def distinct(sets: Flags) -> Ints:
    """Return where each different set first stands."""
    first: dict[bytes, int] = {}
    for index, members in enumerate(sets):
        first.setdefault(members.tobytes(), index)
    return np.array(list(first.values()), dtype=np.int64)


class Purchases(NamedTuple):
    """The offers ``start[i]:start[i + 1]`` are those of market i of which a point buys some `units`."""

    start: Ints
    product: Ints
    units: Floats
    stock: Floats
    load: Floats
    demand: Floats
    capacity: float


@kernel
def grown_sets(x: Floats, y: Floats, load: Floats, seeds: Ints) -> tuple[Ints, Floats]:
    """Grow a set from each seed, by the market that adds most `load` for the fewest entries.

    Return the order in which the markets join, and the entries of the set after each.
    """
    size = len(y)
    order, entries = np.empty((len(seeds), size), dtype=np.int64), np.empty((len(seeds), size))
    attached, inside = np.empty(size), np.empty(size, dtype=np.bool_)
    for row in range(len(seeds)):
        for market in range(size):
            attached[market], inside[market] = 0.0, False
        joining, total = seeds[row], 0.0
        for step in range(size):
            total += y[joining] - attached[joining]
            order[row, step], entries[row, step], inside[joining] = joining, total, True
            joined, best = joining, -np.inf
            for market in range(size):
                attached[market] += x[joined, market]
                gain = attached[market] - y[market] + load[market] if attached[market] > 0 else -2.0
                if gain > best and not inside[market]:
                    joining, best = market, gain
    return order, entries


@kernel
def residual_sets(
    x: Floats, y: Floats, bought: Purchases, order: Ints, entries: Floats
) -> tuple[Floats, Flags]:
    """Take the best set of each growth, and move single markets in or out while that helps.

    Return by how many units each set breaks its residual capacity cut, and the sets.
    """
    size, work = len(y), np.empty((2, len(bought.demand)))
    excess, sets = np.empty(len(order)), np.zeros((len(order), size), dtype=np.bool_)
    for row in range(len(order)):
        inside, last = sets[row], size - 1
        excess[row] = -np.inf
        for step in range(size):
            inside[order[row, step]] = True
            units = _excess(bought, inside, entries[row, step], excess[row], work)
            if units > excess[row]:
                excess[row], last = units, step
        for step in range(last + 1, size):
            inside[order[row, step]] = False
        excess[row] = _improve(x, y, bought, inside, entries[row, last], excess[row], work)
    return excess, sets


@register_jitable
def _improve(
    x: Floats, y: Floats, bought: Purchases, inside: Flags, entries: float, best: float, work: Floats
) -> float:
    improved = True
    while improved:
        improved = False
        for market in range(len(y)):
            added = y[market]
            for other in range(len(y)):
                added -= x[market, other] * inside[other]
            changed = entries - added if inside[market] else entries + added
            inside[market] = not inside[market]
            units = _excess(bought, inside, changed, best, work)
            if units > best + _ZERO * bought.capacity:
                entries, best, improved = changed, units, True
            else:
                inside[market] = not inside[market]
    return best


@register_jitable
def _excess(bought: Purchases, inside: Flags, entries: float, to_beat: float, work: Floats) -> float:
    """Return the excess over the set's most broken cut (Atamtürk and Rajan 2002), or -inf if it is no gain.

    That cut takes each product, or else each of its offers, of which more is bought than the fractional
    part of the entries.
    """
    full = math.floor(entries + _ZERO)
    part, load = entries - full, 0.0
    for market in range(len(inside)):
        load += bought.load[market] * inside[market]
    if full < 1 or part < _ZERO or (1 - part) * (load - full * bought.capacity) <= to_beat:
        return -np.inf
    for product in range(len(bought.demand)):
        work[0, product], work[1, product] = -part * bought.demand[product], 0.0
    for market in range(len(inside)):
        for offer in range(bought.start[market], bought.start[market + 1] if inside[market] else 0):
            work[0, bought.product[offer]] += bought.units[offer]
            work[1, bought.product[offer]] += max(bought.units[offer] - part * bought.stock[offer], 0.0)
    total = -full * bought.capacity * (1 - part)
    for product in range(len(bought.demand)):
        total += max(work[0, product], work[1, product])
    return float(total)
