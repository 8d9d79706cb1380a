"""The best purchases at given calls where demand may go unmet: the most units, and then the least cost."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mtpp.errors import SolverError
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints


class Calls(NamedTuple):
    """The calls of all vehicles, route by route.

    What a vehicle buys at a call and at its earlier ones together may not pass the call's `room`.
    """

    vehicle: Ints
    market: Ints
    room: Ints

    @staticmethod
    def of(instance: Instance, routes: Sequence[tuple[int, int, Sequence[int]]]) -> "Calls":
        """Take each vehicle's type, the units that it has already bought, and its markets."""
        rows = []
        for vehicle, (kind, load, markets) in enumerate(routes):
            capacity, returns = instance.vehicle_types[kind].capacity, instance.places.returns[list(markets)]
            for market, on_board in zip(markets, (returns.sum() - returns.cumsum()).tolist(), strict=True):
                room = instance.total_demand if capacity is None else capacity - load - on_board
                rows.append((vehicle, market, room))
        return Calls(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)

    @property
    def limits(self) -> Any:
        """Mark, in a row for each call, the calls whose purchases count against its room."""
        return np.tril(self.vehicle[:, np.newaxis] == self.vehicle)


def best_purchases(calls: Calls, needed: Ints, stock: Ints, prices: Floats) -> Ints:
    """Return the units to buy, call by product.

    `stock` is node by product, and is shared by the calls at one market. `prices` is call by product, with
    inf where that call may not buy.
    """
    supply = np.minimum(stock[calls.market], needed) * np.isfinite(prices)
    by_price = np.argsort(prices, axis=0, kind="stable")
    offered, units = np.take_along_axis(supply, by_price, axis=0), np.empty_like(supply)
    np.put_along_axis(
        units, by_price, np.clip(needed - (offered.cumsum(axis=0) - offered), 0, offered), axis=0
    )
    sold = np.zeros_like(stock)
    np.add.at(sold, calls.market, units)
    if (sold <= stock).all() and (calls.limits @ units.sum(axis=1) <= calls.room).all():
        return units
    return _by_flow(calls, needed, stock, prices, supply)


def _by_flow(calls: Calls, needed: Ints, stock: Ints, prices: Floats, supply: Ints) -> Ints:
    """Find a maximum flow, and then the cheapest of that size, by linear programs with whole vertices."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    call, product = np.nonzero(supply)
    columns, units = np.arange(len(call)), np.zeros_like(supply)

    def sums(group: Ints, groups: int) -> csr_array:
        return csr_array((np.ones(len(columns)), (group, columns)), shape=(groups, len(columns)))

    offers, offer = np.unique(calls.market[call] * len(needed) + product, return_inverse=True)
    loads = csr_array(calls.limits) @ sums(call, len(calls.room))
    limits = {
        "A_ub": vstack([loads, sums(product, len(needed)), sums(offer, len(offers))]),
        "b_ub": np.concatenate([calls.room, needed, stock.ravel()[offers]]),
        "bounds": np.column_stack([np.zeros(len(columns)), supply[call, product]]),
        "method": "highs-ds",
        "options": {"dual_feasibility_tolerance": 1e-9},
    }
    flow = linprog(-np.ones(len(columns)), **limits)
    if flow.success:
        price = prices[call, product] - prices[call, product].min()
        cost = price * (1e6 / (price.max() or 1.0))
        flow = linprog(1 + cost, A_eq=np.ones((1, len(columns))), b_eq=[round(-flow.fun)], **limits)
    if not flow.success:
        raise SolverError(f"Pricing the routes failed: {flow.message}")
    units[call, product] = np.rint(flow.x)
    return units
