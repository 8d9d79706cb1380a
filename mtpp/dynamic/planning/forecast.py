"""Reorders a vehicle's calls where the falls so far suggest that a product will run out everywhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtpp.dynamic.planning.plans import Plan, ahead, can_drive, continued
from mtpp.dynamic.view import Vehicle, View
from mtpp.problem.validation import Floats

_MOST_MOVES = 10
# In expected units.
_LEAST_GAIN = 0.5
# How far a forecast may be out, as a share of the units that are needed.
_SPREAD = 0.15
_ALL = slice(None)


def hurried(view: View, plan: Plan) -> Plan:
    """Return the plan with the deciding vehicle's calls changed, while fewer units are expected to go unmet.

    The vehicle is taken to go on from its last call to all markets that are in no plan, nearest first. A move
    brings one of all these markets to the front, or reverses the calls up to it. A product that is forecast
    to lack x units counts as s ln(1 + exp(x / s)), where s is the spread of the forecast.
    """
    vehicle, forecast = view.vehicle, _Forecast(view)
    if vehicle.number not in plan or not forecast.rates.any():
        return plan
    lacking, spare = view.needed - view.stock[view.here], view.unvisited.copy()
    for number, trip in plan.items():
        spare[list(trip.markets)] = False
        if (other := view.vehicles[number]) is not vehicle and not other.done:
            lacking = lacking - view.stock[other.place] - forecast.found(other, [ahead(other, trip)])[0]
    trip, spread = plan[vehicle.number], _SPREAD * np.maximum(view.needed, 1)
    order = (*ahead(vehicle, trip), *_nearest_first(view, trip.markets[-1], spare))
    for _ in range(_MOST_MOVES if order else 0):
        short = (view.needed > 0) & (lacking + 2 * spread > forecast.found(vehicle, [order])[0])
        if not short.any():
            break
        # The first of these is the present order.
        orders = [order[last::-1] + order[last + 1 :] for last in range(len(order))]
        orders += [(order[at], *order[:at], *order[at + 1 :]) for at in range(2, len(order))]
        lack = lacking[short] - forecast.found(vehicle, orders, short)
        unmet = np.logaddexp(0, lack / spread[short]) @ spread[short]
        for at in unmet.argsort(kind="stable")[: (unmet < unmet[0] - _LEAST_GAIN).sum()]:
            calls = [market for market in orders[at] if market in trip.markets or market == orders[at][0]]
            if can_drive(view.instance, vehicle, changed := continued(vehicle, trip, calls)):
                trip, order = changed, orders[at]
                break
        else:
            break
    return plan | {vehicle.number: trip}


class _Forecast:
    """Each offer decays exponentially, at the rate of its product times that of its market over that of all.

    The rates are measured at the markets for which no vehicle has set out. Capacities and waits for windows
    are left out.
    """

    def __init__(self, view: View) -> None:
        self.view, instance = view, view.instance
        elapsed = view.time - instance.places.opens[instance.depot_positions].min()
        untouched = (view.visits_left == instance.visit_limits)[:, np.newaxis]
        opening, taken = instance.stock * untouched, (instance.stock - view.stock) * untouched

        def rate(axis: int | None) -> Floats:
            share = taken.sum(axis, keepdims=True) / (opening.sum(axis, keepdims=True) + 1)
            return -np.log1p(-share) / (elapsed or np.inf)

        self.rates = rate(0) * rate(1) / (rate(None).item() or 1.0)

    def found(self, vehicle: Vehicle, orders: Sequence[tuple[int, ...]], products: Any = _ALL) -> Floats:
        """Return the units of these products that the vehicle is to find along each order of markets."""
        view, instance, calls = self.view, self.view.instance, np.array(orders, dtype=np.int64)
        before = np.insert(calls, 0, vehicle.place, axis=1)[:, :-1]
        legs = instance.places.service[before] + instance.times[before, calls]
        # A missing road takes very long, and not for ever, so that a rate of 0 gives no NaN.
        after = np.minimum(vehicle.time - view.time + legs.cumsum(axis=1), 1e18)[..., np.newaxis]
        stock, rates = view.stock[:, products][calls], self.rates[:, products][calls]
        return (stock * np.exp(-rates * after)).sum(axis=1)


def _nearest_first(view: View, here: int, left: np.ndarray) -> list[int]:
    order, markets = [], np.flatnonzero(left).tolist()
    while markets:
        order.append(here := markets.pop(int(view.instance.times[here, markets].argmin())))
    return order
