"""The moves that the classic heuristics are written in. Ties go to the first market, then the earliest place.

Where the papers give a missing product a huge price, these moves rank by missing units first and by money
second. That makes the same choices, and leaves the recorded savings in real money.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from heuristics.classic.steps.tour import Move, Tour
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.validation import Floats, Ints

Setting = TypeVar("Setting")
_FIRST_BATCH, _LARGEST_BATCH = 8, 256


def addition(tour: Tour, market: int, gain: float | None = None) -> Move:
    """Return the move that inserts `market` at its cheapest place. `gain` is its saving on purchases."""
    only = np.array([market])
    gain = tour.ladder.gains(only)[0] if gain is None else gain
    is_forced = tour.is_short and (tour.supply[market] * tour.ladder.shortfall).any()
    action = "start" if tour.is_empty else "cover" if is_forced else "add"
    return Move(action, int(market), gain - tour.detours(only)[0], tour.cheapest_place(market))


def best_addition(tour: Tour, *, weight: float = 1.0, barred: Iterable[int] = ()) -> Move | None:
    """Return the insertion with the largest saving, `weight` x purchases saved - detour, if any saves.

    While a demand is short, only the markets that hold the most missing units compete. A `barred` market
    is taken only where no other holds any.
    """
    if tour.run.should_stop():
        return None
    ladder, unvisited = tour.ladder, tour.unvisited
    markets = unvisited[~np.isin(unvisited, barred)] if (barred := list(barred)) else unvisited
    if tour.is_short:
        cover = ladder.cover()
        markets = markets if cover[markets].any() else unvisited
        markets = markets[cover[markets] == cover[markets].max()]
        return addition(tour, markets[(weight * ladder.gains(markets) - tour.detours(markets)).argmax()])
    detours = tour.detours(markets)
    best = largest_saving(
        weight * ladder.gain_ceiling[markets] - detours,
        lambda some: weight * ladder.gains(markets[some]) - detours[some],
        above=rounding_slack(tour.cost),
    )
    return None if best is None else addition(tour, markets[best], ladder.gain_ceiling[markets[best]])


def best_drop(tour: Tour, *, verify: bool = True) -> Move | None:
    """Return the removal that saves most, shortcut - rise in purchases, if any saves and meets the demand.

    With `verify`, a given plan stays valid under all rules.
    """
    if tour.run.should_stop() or tour.is_short:
        return None
    places = tour.stops.argsort(kind="stable")[np.count_nonzero(tour.stops == tour.depot) :]
    markets, shortcuts = tour.stops[places], tour.shortcuts(places)
    only_call = np.bincount(markets)[markets] == 1
    savings = shortcuts - np.where(only_call, tour.ladder.loss_floor[markets], 0)
    best = largest_saving(
        savings,
        lambda some: shortcuts[some] - np.where(only_call[some], tour.ladder.losses(markets[some]), 0),
        above=rounding_slack(tour.cost),
    )
    if best is None:
        return None
    if verify and tour.is_given and not tour.costs_are_true:
        return _valid_drop(tour, places[np.argsort(-savings, kind="stable")[: (savings > 0).sum()]])
    return Move("drop", int(markets[best]), savings[best], int(places[best]))


def cheapest_sellers(tour: Tour) -> Ints:
    """Return the unvisited markets at which the missing units are cheapest."""
    wanted = tour.ladder.shortfall.copy()
    prices = np.where(tour.ladder.visited[:, np.newaxis], np.inf, tour.prices)
    chosen = np.zeros(len(prices), dtype=bool)
    for product in wanted.nonzero()[0]:
        offers = prices[:, product]
        sellers = (
            offers.argsort(kind="stable")
            if tour.instance.has_limited_stock
            else offers.argmin(0, keepdims=True)
        )
        chosen[sellers[: tour.supply[sellers, product].cumsum().searchsorted(wanted[product]) + 1]] = True
    return chosen.nonzero()[0]


def visit(tour: Tour, markets: Iterable[int], action: str = "start") -> None:
    """Insert `markets` one after another, each at its cheapest place, and record that as one step."""
    before = tour.cost
    for market in markets:
        tour.insert(market, tour.cheapest_place(market))
    tour.record(Move(action, None, before - tour.cost))


def exchange_market(tour: Tour, place: int) -> bool:
    """Replace the stop at `place` by the unvisited market that saves most, if any saves. Say which."""
    if tour.run.should_stop():
        return False
    routes, cost, market = tour.routes, tour.cost, int(tour.stops[place])
    tour.remove(place)
    move = best_addition(tour, barred=[market])
    if move is not None and move.market != market:
        tour.change(move)
        if saving := tour.confirmed_saving(routes, cost):
            tour.record(Move("exchange", move.market, saving))
            return True
    tour.set_routes(routes)
    return False


def reorder(tour: Tour) -> bool:
    """Shorten each route by 2-opt and by moving single stops. Say whether that saved anything."""
    routes, cost = tour.routes, tour.cost
    shorter = (two_opt(tour, route, tour.roads if tour.is_given else tour.travel) for route in routes)
    tour.set_routes(Routes(shorter, types=routes.types, ends=routes.ends))
    if saving := tour.confirmed_saving(routes, cost):
        tour.record(Move("reorder", None, saving))
    else:
        tour.set_routes(routes)
    return saving > 0


def two_opt(tour: Tour, route: Sequence[int], travel: Floats) -> list[int]:
    """Move each stop in turn to its best place, or reverse a stretch that begins at it, while that saves."""
    stops, improved = np.array([tour.depot, *route, tour.depot]), True
    while improved:
        improved = False
        for market in stops[1:-1].tolist():
            if tour.run.should_stop():
                break
            at, tail, head = int((stops == market).argmax()), stops[:-1], stops[1:]
            legs, before, after = travel[tail, head], stops[at - 1], stops[at + 1]
            moved = legs[at - 1] + legs[at] - travel[before, after] + legs - travel[tail, market]
            moved -= travel[market, head]
            moved[at - 1 : at + 1] = -np.inf
            turned = legs[at - 1] + (legs - travel[before, tail] - travel[market, head])[at + 1 :]
            turned += (legs - travel[head, tail])[at:-1].cumsum()
            if max(moved.max(), turned.max(initial=0)) <= rounding_slack(legs.sum()):
                continue
            improved = True
            if moved.max() >= turned.max(initial=0):
                leg = moved.argmax()
                stops = np.insert(np.delete(stops, at), leg + (leg < at), market)
            else:
                end = at + 2 + turned.argmax()
                stops[at:end] = stops[at:end][::-1]
    return stops[1:-1].tolist()


def keep_best(tour: Tour, settings: Iterable[Setting], build: Callable[[Setting], None]) -> Setting:
    """Build the plan afresh with each setting. Keep the cheapest and its steps, and return its setting."""
    steps, earlier = tour.run.steps, len(tour.run.steps)
    best = None
    for setting in settings:
        tour.set_routes(())
        del steps[earlier:]
        tour.offering = False  # a trial counts by its end alone
        build(setting)
        tour.offering = True
        tour.offer()
        cost = math.inf if tour.is_short else tour.cost
        if best is None or cost < best[0] - rounding_slack(best[0]):
            best = cost, setting, tour.routes, steps[earlier:]
        if tour.run.should_stop():
            break
    assert best is not None
    _, setting, routes, steps[earlier:] = best
    tour.set_routes(routes)
    return setting


def largest_saving(savings: Floats, exact: Callable[[Ints], Floats], *, above: float) -> int | None:
    """Return the index of the largest saving. `savings` come as upper bounds; the top ones are made exact."""
    is_bound, batch = np.ones(len(savings), dtype=bool), _FIRST_BATCH
    while len(savings) and savings[best := int(savings.argmax())] > above:
        if not is_bound[best]:
            return best
        open_ = (is_bound & (savings > above)).nonzero()[0]
        some = open_[np.argsort(-savings[open_], kind="stable")[:batch]]
        savings[some], is_bound[some] = exact(some), False
        batch = min(2 * batch, _LARGEST_BATCH)
    return None


def _valid_drop(tour: Tour, places: Ints) -> Move | None:
    """Return the first of these drops that still saves at the true costs, and breaks no rule."""
    run, routes = tour.run, tour.routes
    before = run.objective(routes)
    for place in places.tolist():
        market, vehicle = int(tour.stops[place]), np.count_nonzero(tour.stops[:place] == tour.depot) - 1
        shorter = [stop for stop in routes[vehicle] if stop != market]
        changed = [*routes[:vehicle], shorter, *routes[vehicle + 1 :]]
        after = run.objective(Routes(changed, types=routes.types, ends=routes.ends))
        if after < before - rounding_slack(before):
            return Move("drop", market, before - after, place)
        if run.should_stop():
            break
    return None
