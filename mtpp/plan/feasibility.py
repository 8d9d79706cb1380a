"""Quick proofs that an instance has no plan, worded for the user."""

import math

import numpy as np
from numpy.typing import NDArray

from mtpp.plan.checker import rounding_slack
from mtpp.plan.purchasing import fill_by_price
from mtpp.plan.reach import reachable_markets, why_unreachable
from mtpp.plan.solution import shown
from mtpp.problem.instance import Instance


def least_purchase_cost(instance: Instance) -> float:
    """Return the cost of buying everything where it is cheapest. No plan's purchases cost less."""
    market, product, quantity = fill_by_price(instance, np.flatnonzero(reachable_markets(instance)))
    return float((instance.prices[market, product] * quantity).sum())


def evident_infeasibility(instance: Instance) -> str | None:
    """Return why no plan can exist, where counting shows it. None proves nothing."""
    usable = reachable_markets(instance)
    return (
        _missed_call(instance, usable)
        or _short_stock(instance, usable)
        or _short_fleet(instance, usable)
        or _short_budget(instance)
    )


def _missed_call(instance: Instance, usable: NDArray[np.bool_]) -> str | None:
    for market in np.flatnonzero(instance.must_visit & ~usable).tolist():
        duty = "Returns must be brought to" if instance.places.returns[market] else "A call is required at"
        return f"{duty} {instance.nodes[market]!r}, which {why_unreachable(instance, market)}."
    return None


def _short_stock(instance: Instance, usable: NDArray[np.bool_]) -> str | None:
    in_reach = instance.supply.sum(axis=0, where=usable[:, np.newaxis])
    short = np.flatnonzero(in_reach < instance.demand)
    if not len(short):
        return None
    product = short[0]
    label, demand, stock = instance.products[product], instance.demand[product], instance.supply[:, product]
    others = f" {len(short) - 1} more product(s) fall short too." if len(short) > 1 else ""
    if not stock.any():
        return f"No market sells product {label!r}.{others}"
    if stock.sum() < demand:
        return f"The demand for product {label!r} is {demand}, and all markets hold {stock.sum()}.{others}"
    market = np.flatnonzero((stock > 0) & ~usable)[0]
    name, why = instance.nodes[market], why_unreachable(instance, market)
    if why.startswith("no roads") and ";" not in why:
        why = f"no roads lead to market {name!r}" + " and back" * (instance.fleet.destination != "open")
    elif np.count_nonzero(stock) == 1:
        return f"{label} is sold only at {name}, which {why}.{others}"
    elif not in_reach[product]:
        return f"No market that sells {label} is within reach. One is {name}, which {why}.{others}"
    else:
        why = f"more is sold at {name}, which {why}"
    return (
        f"The demand for product {label!r} is {demand}, and the markets within reach hold "
        f"{in_reach[product]}: {why}.{others}"
    )


def _short_fleet(instance: Instance, usable: NDArray[np.bool_]) -> str | None:
    fleet, types = instance.fleet, instance.vehicle_types
    room = sum(kind.count * (kind.capacity or math.inf) for kind in types)
    vehicles = f"{fleet.vehicles} vehicle(s)" + f" of capacity {fleet.capacity}" * (len(types) == 1)
    for what, units in (("demand is", instance.total_demand), ("returns are", instance.total_returns)):
        if room < units:
            return f"The {what} {units} units, and {vehicles} carry {room}."
    if fleet.fewest_out > (visits := int(instance.visit_limits[usable].sum())):
        advice = "Lower min_vehicles" if fleet.allow_idle else "Allow idle vehicles"
        return (
            f"{'At least' if fleet.allow_idle else 'All'} {fleet.fewest_out} vehicle(s) must go out, and the "
            f"{usable.sum()} market(s) within reach take {visits} visit(s). {advice} or raise max_visits."
        )
    return None


def _short_budget(instance: Instance) -> str | None:
    budget = instance.budget
    if budget is None or (least := least_purchase_cost(instance)) <= budget + rounding_slack(budget):
        return None
    return f"The cheapest possible purchases cost {shown(least)}, and the budget is {shown(budget)}."
