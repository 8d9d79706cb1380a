"""Quick proofs that an instance has no plan, worded for the user."""

import numpy as np
from numpy.typing import NDArray

from mtpp.plan.checker import rounding_slack
from mtpp.plan.purchasing import fill_by_price
from mtpp.plan.solution import shown
from mtpp.problem.instance import DEPOT, Instance


def reachable_markets(instance: Instance) -> NDArray[np.bool_]:
    """Mark the markets that some roads lead to from the depot and back from."""
    usable = np.ones(len(instance.nodes), dtype=bool)
    if instance.has_missing_roads:
        roads = np.isfinite(instance.travel)
        usable = _reached(roads) & _reached(roads.T)
    usable[DEPOT] = False
    return usable


def least_purchase_cost(instance: Instance) -> float:
    """Return the cost of buying everything where it is cheapest. No plan's purchases cost less."""
    market, product, quantity = fill_by_price(instance, np.flatnonzero(reachable_markets(instance)))
    return float((instance.prices[market, product] * quantity).sum())


def evident_infeasibility(instance: Instance) -> str | None:
    """Return why no plan can exist, where counting shows it. None proves nothing."""
    usable = reachable_markets(instance)
    return _short_stock(instance, usable) or _short_fleet(instance, usable) or _short_budget(instance)


def _reached(roads: NDArray[np.bool_]) -> NDArray[np.bool_]:
    seen = frontier = np.arange(len(roads)) == DEPOT
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~seen
        seen = seen | frontier
    return seen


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
    cut_off = instance.nodes[np.flatnonzero((stock > 0) & ~usable)[0]]
    return (
        f"The demand for product {label!r} is {demand}, and the markets within reach hold "
        f"{in_reach[product]}: no roads lead to market {cut_off!r} and back.{others}"
    )


def _short_fleet(instance: Instance, usable: NDArray[np.bool_]) -> str | None:
    fleet, markets = instance.fleet, int(usable.sum())
    if fleet.capacity is not None and fleet.vehicles * fleet.capacity < instance.total_demand:
        return (
            f"The demand is {instance.total_demand} units, and {fleet.vehicles} vehicle(s) of capacity "
            f"{fleet.capacity} carry {fleet.vehicles * fleet.capacity}."
        )
    if not fleet.allow_idle and fleet.vehicles > markets * fleet.max_visits:
        return (
            f"All {fleet.vehicles} vehicle(s) must go out, and the {markets} market(s) within reach take "
            f"{markets * fleet.max_visits} visit(s). Allow idle vehicles or raise max_visits."
        )
    return None


def _short_budget(instance: Instance) -> str | None:
    budget = instance.budget
    if budget is None or (least := least_purchase_cost(instance)) <= budget + rounding_slack(budget):
        return None
    return f"The cheapest possible purchases cost {shown(least)}, and the budget is {shown(budget)}."
