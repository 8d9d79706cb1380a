"""The moves that the classic heuristics are written in. Ties go to the first market, then the earliest place.

Where the papers give a missing product a huge price, these moves rank by missing units first and by money
second. That makes the same choices, and leaves the recorded savings in real money.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from heuristics.classic.steps.routing import improve_routes
from heuristics.classic.steps.tour import Move, Plan
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT
from mtpp.problem.validation import Floats, Ints

Setting = TypeVar("Setting")
_FIRST_BATCH, _LARGEST_BATCH = 8, 256


def addition(plan: Plan, market: int, gain: float | None = None) -> Move:
    """Return the move that inserts `market` at its cheapest place. `gain` is its saving on purchases."""
    only = np.array([market])
    gain = plan.ladder.gains(only)[0] if gain is None else gain
    is_forced = plan.is_short and (plan.supply[market] * plan.ladder.shortfall).any()
    action = "start" if plan.is_empty else "cover" if is_forced else "add"
    return Move(action, int(market), gain - plan.detours(only)[0], plan.cheapest_place(market))


def best_addition(plan: Plan, *, weight: float = 1.0, barred: Iterable[int] = ()) -> Move | None:
    """Return the insertion with the largest saving, `weight` x purchases saved - detour, if any saves.

    While a demand is short, only the markets that hold the most missing units compete. A `barred` market
    is taken only where no other holds any.
    """
    if plan.run.should_stop():
        return None
    ladder, unvisited = plan.ladder, plan.unvisited
    markets = unvisited[~np.isin(unvisited, barred)] if (barred := list(barred)) else unvisited
    if plan.is_short:
        cover = ladder.cover()
        markets = markets if cover[markets].any() else unvisited
        markets = markets[cover[markets] == cover[markets].max()]
        return addition(plan, markets[(weight * ladder.gains(markets) - plan.detours(markets)).argmax()])
    detours = plan.detours(markets)
    best = largest_saving(
        weight * ladder.gain_ceiling[markets] - detours,
        lambda some: weight * ladder.gains(markets[some]) - detours[some],
        above=rounding_slack(plan.cost),
    )
    return None if best is None else addition(plan, markets[best], ladder.gain_ceiling[markets[best]])


def best_drop(plan: Plan, *, verify: bool = True) -> Move | None:
    """Return the removal that saves most, shortcut - dearer purchases, if any saves and meets the demand.

    With `verify`, a plan that came from `run.start` stays valid for the real fleet and roads.
    """
    if plan.run.should_stop() or plan.is_short:
        return None
    places = plan.stops.argsort(kind="stable")[np.count_nonzero(plan.stops == DEPOT) :]
    markets, shortcuts = plan.stops[places], plan.shortcuts(places)
    only_call = np.bincount(markets)[markets] == 1
    savings = shortcuts - np.where(only_call, plan.ladder.loss_floor[markets], 0)
    best = largest_saving(
        savings,
        lambda some: shortcuts[some] - np.where(only_call[some], plan.ladder.losses(markets[some]), 0),
        above=rounding_slack(plan.cost),
    )
    if best is None:
        return None
    if verify and plan.run.start is not None and not plan.costs_are_true:
        return _valid_drop(plan, places[np.argsort(-savings, kind="stable")[: (savings > 0).sum()]])
    return Move("drop", int(markets[best]), savings[best], int(places[best]))


def cheapest_sellers(plan: Plan) -> Ints:
    """Return the unvisited markets at which the missing units are cheapest."""
    wanted = plan.ladder.shortfall.copy()
    prices = np.where(plan.ladder.visited[:, np.newaxis], np.inf, plan.prices)
    chosen = np.zeros(len(prices), dtype=bool)
    for product in wanted.nonzero()[0]:
        offers = prices[:, product]
        sellers = (
            offers.argsort(kind="stable")
            if plan.instance.has_limited_stock
            else offers.argmin(0, keepdims=True)
        )
        chosen[sellers[: plan.supply[sellers, product].cumsum().searchsorted(wanted[product]) + 1]] = True
    return chosen.nonzero()[0]


def visit(plan: Plan, markets: Iterable[int], action: str = "start") -> None:
    """Insert `markets` one after another, each at its cheapest place, and record that as one step."""
    before = plan.cost
    for market in markets:
        plan.insert(market, plan.cheapest_place(market))
    plan.record(Move(action, None, before - plan.cost))


def reorder(plan: Plan) -> bool:
    """Shorten each route by 2-opt and by moving single stops. Say whether that saved anything."""
    before, routes = plan.cost, plan.routes
    travel = plan.travel if plan.run.start is None else plan.instance.travel
    shorter = Routes(improve_routes([list(route)], travel, plan.run)[0] for route in routes)
    if shorter != routes:
        plan.set_routes(shorter)
        plan.record(Move("reorder", None, before - plan.cost))
    return shorter != routes


def keep_best(plan: Plan, settings: Iterable[Setting], build: Callable[[Setting], None]) -> Setting:
    """Build the plan afresh with each setting. Keep the cheapest and its steps, and return its setting."""
    steps, earlier = plan.run.steps, len(plan.run.steps)
    best = None
    for setting in settings:
        plan.set_routes(())
        del steps[earlier:]
        plan.offering = False  # a trial counts by its end alone
        build(setting)
        plan.offering = True
        plan.offer()
        cost = math.inf if plan.is_short else plan.cost
        if best is None or cost < best[0] - rounding_slack(best[0]):
            best = cost, setting, plan.routes, steps[earlier:]
        if plan.run.should_stop():
            break
    assert best is not None
    _, setting, routes, steps[earlier:] = best
    plan.set_routes(routes)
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


def _valid_drop(plan: Plan, places: Ints) -> Move | None:
    """Return the first of these drops that still saves with the real roads and load limits."""
    run, routes = plan.run, plan.routes
    before = run.objective(routes)
    for place in places.tolist():
        market, vehicle = int(plan.stops[place]), np.count_nonzero(plan.stops[:place] == DEPOT) - 1
        shorter = [stop for stop in routes[vehicle] if stop != market]
        after = run.objective(Routes([*routes[:vehicle], shorter, *routes[vehicle + 1 :]]))
        if after < before - rounding_slack(before):
            return Move("drop", market, before - after, place)
        if run.should_stop():
            break
    return None
