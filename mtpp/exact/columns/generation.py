"""Column generation at one node: quick pricing while it finds columns, and exact pricing for the bound."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtpp.exact.columns.master import Duals, Master, TooHard
from mtpp.exact.columns.pricing import Paused, Pricing
from mtpp.exact.columns.routes import RouteList
from mtpp.problem.validation import Floats
from mtpp.solvers.model import Flags

# In the solver's units, and above its own tolerance, so that it makes use of every column that it gets.
_WORTH_ADDING = 1e-6
# The levels of quick pricing, as the arguments of `cheapest_routes`.
_QUICK = ((1, 8), (8, 12))
_NEW_COLUMNS = 60
_MOST_COLUMNS, _COLUMNS_KEPT = 1500, 700
_MOST_KNOWN = 3000
_SMOOTHING = 0.7
_HIGHEST_PENALTY = 1e12


class Priced(NamedTuple):
    """Duals, and the bound that exact pricing proved with them."""

    bound: float
    duals: Duals


class Generation:
    """Solves the master over all routes on the open `arcs`, or over those of the `pool` once there is one."""

    def __init__(self, master: Master, pricing: Pricing) -> None:
        self.master, self.pricing, self.model = master, pricing, master.model
        self.arcs: Flags = pricing.all_arcs
        self.pool: RouteList | None = None
        # Routes that were useful lately, which other purchases may make useful again.
        self.known = RouteList.of([], [], pricing.home)
        self.last_exact_work = 0
        self._tolerance = _WORTH_ADDING / master.scale

    def restrict(self, arcs: Flags, pool: RouteList | None) -> None:
        self.arcs, self.pool = arcs, pool
        self.known = self.known.take(self.allows(self.known))

    def allows(self, routes: RouteList) -> Flags:
        if self.pool is not None:
            return routes.among(self.pool)
        tails = routes.tails()
        padding = (tails == routes.home) & (routes.paths == routes.home)
        on_arcs = (self.arcs[routes.kind[:, np.newaxis], tails, routes.paths] | padding).all(axis=1)
        return np.asarray(on_arcs & self.pricing.neighbourhoods.allow(routes))

    def converge(self, cutoff: float, on_bound: Callable[[float], object]) -> Priced:
        """Add columns until none is left, or the bound is above the cutoff."""
        master = self.master
        while True:
            self.converge_roughly()
            priced, added = self._price_exactly()
            on_bound(priced.bound)
            if priced.bound > cutoff or (not added and master.is_feasible):
                master.solve()
                return priced
            if not added:
                self._raise_penalty()

    def converge_roughly(self) -> None:
        """Add columns until quick pricing finds none. This proves nothing."""
        master, centre = self.master, None
        while True:
            if self.pricing.pause():
                raise Paused
            master.solve()
            if len(master.values) > _MOST_COLUMNS:
                master.keep_cheapest_columns(_COLUMNS_KEPT)
            # The duals swing from one solve to the next. Their running mean finds columns that last longer.
            if centre is not None:
                centre = _SMOOTHING * centre + (1 - _SMOOTHING) * master.multipliers
                if self._price_quickly(centre, _QUICK[:1]):
                    continue
            centre = master.multipliers
            if not self._price_quickly(centre, _QUICK):
                return

    def _price_quickly(self, multipliers: Floats, levels: tuple[tuple[int, int], ...]) -> bool:
        pricing = self.pricing
        pricing.use(Duals.of(self.model, self.master.rows, multipliers), self.arcs)
        if self.known.size and self._add(self.known, pricing.reduced_costs(self.known), remember=False):
            return True
        if self.pool is not None:
            return self._add(self.pool, pricing.reduced_costs(self.pool))
        return any(self._add(*pricing.cheapest_routes(*level)) for level in levels)

    def _price_exactly(self) -> tuple[Priced, bool]:
        """Return the Lagrangian bound: no vehicle can do better than the best route of its type."""
        pricing, model, before = self.pricing, self.model, self.pricing.work
        duals = pricing.duals
        if self.pool is None:
            routes, reduced = pricing.cheapest_routes()
        else:
            routes, reduced = self.pool, pricing.reduced_costs(self.pool)
        self.last_exact_work = pricing.work - before
        least = np.zeros(len(model.counts))
        np.minimum.at(least, model.type_of[routes.kind], reduced)
        vehicles = np.minimum(model.counts, model.instance.visit_limits.sum())
        bound = duals.base + float(vehicles @ (least * (1 + 1e-14) - duals.rounding))
        return Priced(bound if math.isfinite(bound) else -math.inf, duals), self._add(routes, reduced)

    def _add(self, routes: RouteList, reduced: Floats, *, remember: bool = True) -> bool:
        (negative,) = np.nonzero(reduced < -self._tolerance)
        if not len(negative):
            return False
        best = routes.take(negative[np.argsort(reduced[negative], kind="stable")[: 4 * _NEW_COLUMNS]])
        best = best.take(best.first_of_each())
        if remember and self.pricing.buys:
            known = RouteList.stack([best, self.known])
            self.known = known.take(known.first_of_each()[:_MOST_KNOWN])
        columns = self.pricing.columns(best.take(np.arange(min(best.size, _NEW_COLUMNS))))
        return self.master.add_columns(columns, self._tolerance) > 0

    def _raise_penalty(self) -> None:
        master = self.master
        master.penalty *= 30
        if master.penalty * master.scale > _HIGHEST_PENALTY:
            raise TooHard
        master.load(master.rows, master.columns)
