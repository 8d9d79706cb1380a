"""Moves that change the order of the stops, and which vehicle makes them, but not the markets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mtpp.plan.checker import rounding_slack
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.run import Run

RouteLists = list[list[int]]
Edit = dict[int, list[int]]  # the new stops of each vehicle that a move changes

RELOCATE, SWAP, TAILS, CROSS, REVERSE = range(5)
_MOST_SWEEPS = 12
_UNLOADING_ROUNDS_PER_STOP, _MOST_UNLOADING_ROUNDS = 10, 500
_ROUNDS_FOR_ALL = (0, 16, 32, 64)
_FINE_GROWTH = 1.4


class Loading(NamedTuple):
    """Units picked up at each place of a layout, up to it, after it, and by each vehicle."""

    here: Floats
    so_far: Floats
    to_come: Floats
    totals: Floats


class Layout:
    """All routes as one row of legs. Leg j leaves from place j; an empty route is one leg of its own."""

    def __init__(self, routes: RouteLists, travel: Floats, symmetric: bool = False) -> None:
        self.routes, self.travel, self.symmetric = routes, travel, symmetric
        stops = [DEPOT]
        for route in routes:
            stops += [*route, DEPOT]
        row = np.array(stops)
        self.tail, self.head = row[:-1], row[1:]
        self.legs = travel[self.tail, self.head]
        self.vehicle = (self.tail == DEPOT).cumsum() - 1
        self.first = (self.tail == DEPOT).nonzero()[0]

    def loading(self, units: Floats) -> Loading:
        """Add up the `units` that are picked up at each market."""
        here = units[self.tail]
        so_far, totals = here.cumsum(), np.bincount(self.vehicle, here).astype(float)
        so_far -= so_far[self.first][self.vehicle]
        return Loading(here, so_far, totals[self.vehicle] - so_far, totals)

    def savings(self, place: int) -> Floats:
        """Return the travel that each kind of move (rows) of the stop at `place` saves with each leg."""
        travel, tail, head, legs = self.travel, self.tail, self.head, self.legs
        before, market, after = tail[place - 1], tail[place], head[place]
        around, vehicle = legs[place - 1] + legs[place], self.vehicle[place]
        into, onward, from_before = travel[tail, market], travel[market, head], travel[before, tail]
        own = slice(self.first[vehicle], self.first[vehicle] + len(self.routes[vehicle]) + 1)
        savings = np.full((5, len(legs)), -np.inf)
        if len(self.routes) > 1:
            to_after = travel[tail, after]
            savings[SWAP, 1:] = around + (legs - into)[:-1] + (legs - onward - from_before - to_after)[1:]
            savings[SWAP, self.first] = -np.inf
            savings[TAILS] = legs[place] + legs - onward - to_after
            if self.symmetric:
                savings[CROSS] = legs[place] + legs - into - travel[after, head]
            savings[:, own] = -np.inf
        savings[RELOCATE] = around - travel[before, after] + legs - into - onward
        savings[RELOCATE, place - 1 : place + 1] = -np.inf
        inner, ends = slice(place, own.stop - 1), slice(place + 1, own.stop)
        turned = (legs[inner] - travel[head[inner], tail[inner]]).cumsum()
        savings[REVERSE, ends] = legs[place - 1] + (legs - from_before - onward)[ends] + turned
        return savings

    def shifts(self, place: int, loading: Loading) -> Floats:
        """Return the units that each move of `savings` passes from the stop's vehicle to the leg's."""
        here, so_far, to_come, _ = loading
        shifts = np.zeros((5, len(here)))
        shifts[RELOCATE], shifts[SWAP] = here[place], here[place] - here
        shifts[TAILS], shifts[CROSS] = to_come[place] - to_come, to_come[place] - so_far
        return shifts * (self.vehicle != self.vehicle[place])

    def best_edits(self, place: int, scores: Floats, *, above: float) -> Iterator[tuple[float, Edit]]:
        """Yield the moves that score more than `above`, best first, bar those that call at a market twice."""
        while scores.flat[best := int(scores.argmax())] > above:
            edit = self._edit(place, *divmod(best, len(self.legs)))
            if all(len(set(route)) == len(route) for route in edit.values()):
                yield scores.flat[best], edit
            scores.flat[best] = -np.inf

    def _edit(self, place: int, kind: int, leg: int) -> Edit:
        mine, other = int(self.vehicle[place]), int(self.vehicle[leg])
        ours, theirs = self.routes[mine], self.routes[other]
        at, cut = place - self.first[mine] - 1, leg - self.first[other]
        if kind == REVERSE:
            return {mine: ours[:at] + ours[at:cut][::-1] + ours[cut:]}
        if kind == TAILS:
            return {mine: ours[: at + 1] + theirs[cut:], other: theirs[:cut] + ours[at + 1 :]}
        if kind == CROSS:
            return {mine: ours[: at + 1] + theirs[:cut][::-1], other: ours[at + 1 :][::-1] + theirs[cut:]}
        if kind == SWAP:
            return {
                mine: [*ours[:at], theirs[cut - 1], *ours[at + 1 :]],
                other: [*theirs[: cut - 1], ours[at], *theirs[cut:]],
            }
        rest = ours[:at] + ours[at + 1 :]
        if mine == other:
            theirs, cut = rest, cut - (cut > at)
        return {mine: rest} | {other: [*theirs[:cut], ours[at], *theirs[cut:]]}


def count_calls(instance: Instance, routes: RouteLists) -> Ints:
    """Return how many vehicles call at each node."""
    return np.bincount([stop for route in routes for stop in route], minlength=len(instance.nodes))


def edited(routes: RouteLists, edit: Edit) -> RouteLists:
    return [edit.get(vehicle, route) for vehicle, route in enumerate(routes)]


def improve_routes(routes: RouteLists, travel: Floats, run: Run, units: Floats | None = None) -> RouteLists:
    """Make the moves that save travel. Given the `units` picked up at each market, none overloads."""
    descent = _Descent(routes, travel, run, units)
    fines = np.full(len(routes), 1 + abs(descent.layout.legs).sum())
    for _ in range(_MOST_SWEEPS):
        if not descent.sweep(descent.layout.tail, fines):
            break
    return descent.layout.routes


def unload(routes: RouteLists, travel: Floats, run: Run, units: Floats) -> RouteLists:
    """Move stops out of overloaded vehicles, each under a fine that grows for as long as it is overloaded."""
    descent = _Descent(routes, travel, run, units)
    fines = np.full(len(routes), (abs(descent.layout.legs).sum() or 1.0) / max(units.sum(), 1))
    rounds = min(_UNLOADING_ROUNDS_PER_STOP * int(np.count_nonzero(units)), _MOST_UNLOADING_ROUNDS)
    for round_ in range(rounds):
        overloaded = descent.overloads() > 0
        if not overloaded.any() or run.should_stop():
            break
        # Now and then the other vehicles move too, which shifts the room that they have.
        layout, everybody = descent.layout, round_ in _ROUNDS_FOR_ALL
        descent.sweep(layout.tail[overloaded[layout.vehicle] | everybody], fines)
        fines[overloaded] *= _FINE_GROWTH
    return descent.layout.routes


class _Descent:
    def __init__(self, routes: RouteLists, travel: Floats, run: Run, units: Floats | None) -> None:
        self._travel, self._run, self._units = travel, run, units
        self._capacity = run.instance.fleet.capacity or np.inf
        self._adopt(routes)

    def overloads(self) -> Floats:
        assert self._loading is not None
        return np.maximum(self._loading.totals - self._capacity, 0)

    def sweep(self, markets: Ints, fines: Floats) -> bool:
        """Make each market's best move in turn, at `fines` for a unit too many. Say whether any moved."""
        began = self.layout
        for market in markets[markets != DEPOT]:
            if self._run.should_stop():
                return False
            layout = self.layout
            place = int((layout.tail == market).argmax())
            scores = layout.savings(place)
            if self._loading is not None:
                scores -= self._fine_changes(place, self._loading, fines)
            for _, edit in layout.best_edits(place, scores, above=rounding_slack(abs(layout.legs).sum())):
                self._adopt(edited(layout.routes, edit))
                break
        return self.layout is not began

    def _fine_changes(self, place: int, loading: Loading, fines: Floats) -> Floats:
        shifts, vehicle = self.layout.shifts(place, loading), self.layout.vehicle
        excess, fine = (loading.totals - self._capacity)[vehicle], fines[vehicle]
        theirs = np.maximum(excess + shifts, 0) - np.maximum(excess, 0)
        ours = np.maximum(excess[place] - shifts, 0) - max(excess[place], 0)
        return fine * theirs + fine[place] * ours

    def _adopt(self, routes: RouteLists) -> None:
        self.layout = Layout(routes, self._travel, len(routes) > 1 and self._run.instance.is_symmetric)
        self._loading = None if self._units is None else self.layout.loading(self._units)
