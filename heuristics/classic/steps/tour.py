"""A tour under construction: its stops, its purchases and the record of its steps."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heuristics.classic.steps.estimates import SEEN_FEATURES, bridged, haulage, leg_costs, offers_and_demand
from heuristics.classic.steps.ladder import PriceLadder
from mtpp.plan.checker import rounding_slack
from mtpp.plan.reach import reachable_markets
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.run import Run


class Move(NamedTuple):
    """A step and the money that it saves. The market takes or leaves the index `place` in `Tour.stops`."""

    action: str
    market: int | None
    saving: float
    place: int = 0


class Tour:
    """One tour with no limit on load or time, for `finishing.complete` to finish; or the routes of a plan.

    Attributes
    ----------
    stops
        Array positions, with `depot` at both ends and between routes.
    roads, travel
        The cost of each leg as the heuristic sees it. A missing road is inf, and in `travel` a way round.
    prices, supply, demand
        The offers and the demand as the heuristic sees them: see `estimates`.
    is_given
        Whether it began as a valid plan (`start`, or else `run.start`), and so must stay one.
    """

    def __init__(self, instance: Instance, run: Run, start: Routes | None = None) -> None:
        start = start or run.start
        self.instance, self.run, self.is_given = instance, run, bool(start)
        self.depot, self.usable = instance.depot_position, reachable_markets(instance)
        self.roads = leg_costs(instance)
        self.travel = bridged(self.roads, run) if instance.has_missing_roads else self.roads
        self._real_prices, self.supply, self.demand = offers_and_demand(instance, self.usable)
        self.prices, self._has_haulage = self._real_prices, instance.capacity_binds and not start
        if self._has_haulage:
            self.prices = self.prices + haulage(instance, self.round_trips)[:, np.newaxis]
        self.ladder = PriceLadder(self.prices, self.supply, self.demand)
        self.costs_are_true = instance.features <= SEEN_FEATURES and not instance.capacity_binds
        self.offering, self._spent = True, 0.0
        self.set_routes(start or ())

    @property
    def routes(self) -> Routes:
        stops, depots = self.stops.tolist(), (self.stops == self.depot).nonzero()[0].tolist()
        markets = (stops[first + 1 : last] for first, last in pairwise(depots))
        return Routes(markets, types=self._types, ends=self._ends)

    @property
    def is_empty(self) -> bool:
        return len(self.stops) == 2

    @property
    def is_short(self) -> bool:
        """Whether some demand cannot be met yet."""
        return bool(self.ladder.shortfall.any())

    @property
    def unvisited(self) -> Ints:
        return (self.usable & ~self.ladder.visited).nonzero()[0]

    @property
    def round_trips(self) -> Floats:
        return self.travel[self.depot] + self.travel[:, self.depot]

    @property
    def cost(self) -> float:
        """Travel, charges and the purchases that can be made so far, as the heuristic sees them."""
        return self._driving + self.ladder.cost

    @property
    def money(self) -> float:
        """`cost` at the real prices, without haulage."""
        return self._driving + self.ladder.cost_at(self._real_prices)

    @property
    def _driving(self) -> float:
        out = 0 if self.is_empty else np.count_nonzero(self.stops == self.depot) - 1
        return float(self._legs.sum() + out * self.instance.fleet.fixed_cost)

    def set_routes(self, routes: Iterable[Iterable[int]]) -> None:
        routes = Routes(routes)
        self._types, self._ends = routes.types or None, routes.ends or None
        stops = [self.depot, *(stop for route in routes for stop in (*route, self.depot))]
        self._set_stops(np.array(stops if len(stops) > 1 else [self.depot, self.depot]))
        wanted = np.bincount(self.stops, minlength=len(self.usable)) * self.usable > 0
        for market in (wanted != self.ladder.visited).nonzero()[0]:
            self.ladder.set_visited(market, wanted[market])
        self._detour = np.full(len(self.usable), np.nan)

    def detours(self, markets: Ints) -> Floats:
        """Return the least extra travel that a call at each of `markets` needs."""
        unknown = markets[np.isnan(self._detour[markets])]
        if len(unknown):
            to = self.travel[self.stops[:-1, np.newaxis], unknown]
            back = self.travel[unknown, self.stops[1:, np.newaxis]]
            self._detour[unknown] = (to + back - self._legs[:, np.newaxis]).min(axis=0)
        return self._detour[markets] + self.is_empty * self.instance.fleet.fixed_cost

    def shortcuts(self, places: Ints) -> Floats:
        """Return what skipping the stop at each of `places` saves; -inf where its vehicle must go out."""
        before, after, fleet = self.stops[places - 1], self.stops[places + 1], self.instance.fleet
        saved = self._legs[places - 1] + self._legs[places] - self.travel[before, after]
        saved[(before == self.depot) & (after == self.depot)] += (
            fleet.fixed_cost if fleet.allow_idle else -np.inf
        )
        return saved

    def cheapest_place(self, market: int) -> int:
        """Return the earliest index in `stops` at which `market` adds the least travel."""
        extra = self.travel[self.stops[:-1], market] + self.travel[market, self.stops[1:]] - self._legs
        return int(extra.argmin()) + 1

    def insert(self, market: int, place: int) -> None:
        before, after = self.stops[place - 1 : place + 1]
        self._set_stops(np.concatenate([self.stops[:place], [market], self.stops[place:]]))
        self.ladder.set_visited(market, True)
        self._update_detours(gone=[(before, after)], new=[(before, market), (market, after)])

    def remove(self, place: int) -> None:
        before, market, after = self.stops[place - 1 : place + 2]
        self._set_stops(np.delete(self.stops, place))
        self.ladder.set_visited(market, bool((self.stops == market).any()))
        if before == after:
            self.set_routes(self.routes)
        else:
            self._update_detours(gone=[(before, market), (market, after)], new=[(before, after)])

    def change(self, move: Move) -> None:
        """Add or drop the move's market."""
        if move.action == "drop":
            self.remove(move.place)
        elif move.market is not None:
            self.insert(move.market, move.place)

    def apply(self, move: Move) -> None:
        """Make the move and record it as a step."""
        self.change(move)
        self.record(move)

    def record(self, move: Move) -> None:
        if self._has_haulage:  # it guides the choice, but nobody pays it
            before, self._spent = 0.0 if move.action == "start" else self._spent, self.money
            move = move._replace(saving=before - self._spent)
        self.run.step(move, self.routes)
        self.offer()

    def confirmed_saving(self, routes: Routes, cost: float) -> float:
        """Return what the tour saves against `routes`, which had this `cost`; 0 unless it saves.

        For a given plan that is the true saving, and one that would break a rule saves nothing.
        """
        saving = 0.0 if self.is_short or self.is_empty else cost - self.cost
        if saving > rounding_slack(cost) and self.is_given and not self.costs_are_true:
            saving = self.run.objective(routes) - self.run.objective(self.routes)
        return saving if saving > rounding_slack(cost) else 0.0

    def offer(self) -> None:
        """Hand the routes to the run if they are known to be valid, so that Ctrl-C does not lose them."""
        if self.offering and self.costs_are_true and not self.is_short:
            routes, fleet = self.routes, self.instance.fleet
            if fleet.allow_idle or len(routes) == fleet.vehicles:
                self.run.offer(routes, self.cost)

    def _set_stops(self, stops: Ints) -> None:
        self.stops = stops
        self._legs = self.travel[stops[:-1], stops[1:]]

    def _update_detours(self, gone: list[tuple[int, int]], new: list[tuple[int, int]]) -> None:
        """Forget (as NaN) each detour from a leg that is gone, and try the others on the new legs."""
        travel = self.travel
        for tail, head in gone:
            self._detour[travel[tail] + travel[:, head] - travel[tail, head] <= self._detour] = np.nan
        for tail, head in new:
            np.minimum(self._detour, travel[tail] + travel[:, head] - travel[tail, head], out=self._detour)
