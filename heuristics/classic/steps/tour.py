"""A plan under construction: its stops, its purchases and the record of its steps."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heuristics.classic.steps.estimates import bridged_travel, haulage
from heuristics.classic.steps.ladder import PriceLadder
from mtpp.plan.feasibility import reachable_markets
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.run import Run


class Move(NamedTuple):
    """A step and the money that it saves. The market takes or leaves the index `place` in `Plan.stops`."""

    action: str
    market: int | None
    saving: float
    place: int = 0


class Plan:
    """One tour with no load limit, for `extension.complete` to finish; or the routes of `run.start`.

    Attributes
    ----------
    stops
        Array positions, with the depot at both ends and between routes.
    travel, prices, supply
        The instance's arrays as the heuristic should see them: see `estimates`.
    """

    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.travel = bridged_travel(instance, run)
        self.usable = reachable_markets(instance)
        self.prices, self.supply = instance.prices, instance.supply
        if instance.has_missing_roads:
            self.prices = np.where(self.usable[:, np.newaxis], self.prices, np.inf)
            self.supply = self.supply * self.usable[:, np.newaxis]
        self._has_haulage = instance.capacity_binds and run.start is None
        if self._has_haulage:
            self.prices = self.prices + haulage(instance, self.travel)[:, np.newaxis]
        self.ladder = PriceLadder(self.prices, self.supply, instance.demand)
        self.costs_are_true = not (instance.capacity_binds or instance.has_missing_roads)
        self.offering, self._spent = True, 0.0
        self.set_routes(run.start or ())

    @property
    def routes(self) -> Routes:
        stops, depots = self.stops.tolist(), (self.stops == DEPOT).nonzero()[0].tolist()
        return Routes(stops[first + 1 : last] for first, last in pairwise(depots))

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
        return self.travel[DEPOT] + self.travel[:, DEPOT]

    @property
    def cost(self) -> float:
        """Travel, fixed charges and the purchases that can be made so far, as the heuristic sees them."""
        return self._driving + self.ladder.cost

    @property
    def money(self) -> float:
        """`cost` at the real prices, without haulage."""
        return self._driving + self.ladder.cost_at(self.instance.prices)

    @property
    def _driving(self) -> float:
        out = 0 if self.is_empty else np.count_nonzero(self.stops == DEPOT) - 1
        return float(self._legs.sum() + out * self.instance.fleet.fixed_cost)

    def set_routes(self, routes: Iterable[Iterable[int]]) -> None:
        stops = [DEPOT, *(stop for route in Routes(routes) for stop in (*route, DEPOT))]
        self._set_stops(np.array(stops if len(stops) > 1 else [DEPOT, DEPOT]))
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
        saved[(before == DEPOT) & (after == DEPOT)] += fleet.fixed_cost if fleet.allow_idle else -np.inf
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
