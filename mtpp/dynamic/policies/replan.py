"""The policy that searches again at each call."""

from typing import NamedTuple

import numpy as np

from mtpp.dynamic.planning.forecast import hurried
from mtpp.dynamic.planning.plans import Plan, ahead, assign, can_drive, follow, keeps_fleet_rules
from mtpp.dynamic.planning.present import Present
from mtpp.dynamic.planning.purchasing import Calls, best_purchases
from mtpp.dynamic.planning.searching import search_trips
from mtpp.dynamic.policies.static import opening_trips
from mtpp.dynamic.registry import SIMULATED_FEATURES, policy
from mtpp.dynamic.view import Decision, View
from mtpp.errors import real_number
from mtpp.plan.checker import rounding_slack
from mtpp.plan.schedule import schedule_from
from mtpp.problem.validation import Floats, Ints

ITERATIONS = 200


class _Priced(NamedTuple):
    """A plan with the units that it leaves unmet, its cost, and what each vehicle buys at its next call."""

    unmet: int
    cost: float
    plan: Plan
    next_purchases: dict[int, Ints]


@policy("replan", supports=SIMULATED_FEATURES, takes_start=True)
def replan(view: View, *, caution: float = 3.0, reorder: bool = True) -> Decision:
    """Run the tuned search again from the present state at each call.

    The search starts from the rest of the plan, and takes 200 iterations unless the caller sets them. Its
    plan is taken if it leaves fewer units unmet at the present stocks, or as many at a lower cost.

    A product is bought here at any price if it may run out before the plan ends. With the stock S of the
    other open markets, of which the share s = exp(-r T) is expected to outlast the time T that the plan
    still takes, that is where s S - `caution` sqrt(s (1 - s) Q) is less than what is needed. Q is the sum of
    the squared stocks, and r the mean of the product's `View.consumption` and that of all products.
    These rules are our own.

    Parameters
    ----------
    caution
        The margin in standard deviations. With 0, only the expected stock counts.
    reorder
        Where a product is expected to run short even if all markets are visited, go first to where it falls
        fastest, at any cost. The search does not see how fast stock falls.
    """
    instance, run, number = view.instance, view.run, view.vehicle.number
    if "plan" not in view.memory:
        trips = opening_trips(instance, run, prove=False) if run.start is None else run.start.trips(instance)
        view.memory["plan"] = assign(view.vehicles, trips)
    prices_here = _prices_here(view, real_number("caution", caution))
    best = _priced(view, view.memory["plan"], prices_here)
    # The first plan is still as good while nothing has fallen and no vehicle has reached a market.
    has_news = view.vehicle.departure is not None or len(view.falls.time)
    if has_news and not run.should_stop() and (found := _searched(view, best, prices_here)) is not None:
        other = _priced(view, found, prices_here)
        if (other.unmet, other.cost) < (best.unmet, best.cost - rounding_slack(best.cost)):
            best = other
    if reorder and (plan := hurried(view, best.plan)) != best.plan:
        best = _priced(view, plan, prices_here)
    view.memory["plan"] = best.plan
    return follow(view, best.plan.get(number), best.next_purchases.get(number))


def _prices_here(view: View, caution: float) -> Floats:
    """Return the prices at the vehicle's market, with 0 for the products that may run out elsewhere."""
    instance, rates = view.instance, view.consumption
    trips = view.memory["plan"].values()
    end = max(
        (schedule_from(instance, trip, instance.places.opens[trip.start]).starts[-1] for trip in trips),
        default=0,
    )
    lasting = np.exp(-(rates + rates.mean()) / 2 * max(end - view.time, 0))
    stock = view.stock[view.unvisited].astype(float)
    spread = np.sqrt(lasting * (1 - lasting) * (stock**2).sum(axis=0))
    at_risk = (lasting < 1) & (lasting * stock.sum(axis=0) - caution * spread < view.needed)
    return np.where(at_risk & (view.stock[view.here] > 0), 0, instance.prices[view.here])


def _searched(view: View, current: _Priced, prices_here: Floats) -> Plan | None:
    present = Present(view, current.plan, current.next_purchases, prices_here)
    if not len(present.markets):
        return None
    iterations = view.run.iterations or ITERATIONS
    trips = search_trips(present.instance(), view.run, present.start(), iterations=iterations)
    if trips is None:
        return None
    plan = present.plan_of(trips)
    changed = [
        (view.vehicles[number], trip) for number, trip in plan.items() if trip != current.plan.get(number)
    ]
    drivable = all(can_drive(view.instance, vehicle, trip) for vehicle, trip in changed)
    return plan if drivable and keeps_fleet_rules(view.instance, list(plan.values())) else None


def _priced(view: View, plan: Plan, prices_here: Floats) -> _Priced:
    instance = view.instance
    # The vehicle that decides comes first, so that it wins a tie in price: its stock is certain.
    active = [view.vehicles[number] for number in plan if not view.vehicles[number].done]
    active.sort(key=lambda vehicle: vehicle is not view.vehicle)
    routes = [
        (v.type, v.load, (v.place,) * (v.departure is not None) + ahead(v, plan[v.number])) for v in active
    ]
    calls = Calls.of(instance, routes)
    prices = instance.prices[calls.market]
    if view.vehicle.departure is not None:
        prices[0] = prices_here
    units = best_purchases(calls, view.needed, view.stock, prices)
    cost = sum(trip.cost(instance) for trip in plan.values()) + prices[units > 0] @ units[units > 0]
    firsts = units[calls.vehicle.searchsorted(range(len(active)))]
    next_purchases = {vehicle.number: first for vehicle, first in zip(active, firsts, strict=True)}
    return _Priced(int(view.needed.sum() - units.sum()), float(cost), plan, next_purchases)
