"""Finishes a node whose routes are all listed, by a mixed-integer program that chooses among them."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, hstack

from mtpp.exact.columns.pricing import Pricing
from mtpp.exact.columns.routes import NO_PURCHASES, Columns, RouteList
from mtpp.exact.proof import Proof
from mtpp.formulation import RouteChoice, RouteMaster
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.backend import Backend
from mtpp.solvers.guard import Guard
from mtpp.solvers.model import Rows

NEW = np.newaxis
_MOST_CELLS = 4_000_000


def route_choice(
    pricing: Pricing, pool: RouteList, limit: float, most_variables: float
) -> RouteChoice | None:
    """Return the model of the plans whose routes come from the pool and cost at most `limit` in reduced cost.

    It has the rows of the pricing's duals. None means that it would be too large.
    """
    master, rows = pricing.model, pricing.duals.rows
    if pool.size > most_variables or pool.paths.size * len(master.left.demand) > _MOST_CELLS:
        return None
    offers = _useful_offers(pricing, pool, limit)
    if pool.size + np.count_nonzero(offers) > most_variables:
        return None
    columns = Columns.of(master, pool, NO_PURCHASES)
    model = RouteChoice(
        master, master.type_of[pool.kind], pool.paths[:, :-1], master.cost @ columns.points, offers
    )
    route, stop, group = np.nonzero(offers)
    bought = master.z.columns[pool.paths[route, stop], group, 0]
    matrix = hstack([csr_array(rows.weights(columns)), rows.matrix[:, bought]], format="csr")
    model.add("the master's rows", Rows(matrix, rows.lower, rows.upper))
    return model


def choose_routes(
    model: RouteChoice,
    pool: RouteList,
    backend: Backend,
    proof: Proof,
    ceiling: float,
    offer: Callable[[RouteList], object],
) -> int:
    """Offer the model's best plan, and return the count of the solver's nodes. No bound passes `ceiling`."""

    def offer_point(values: Floats) -> None:
        offer(pool.take(np.arange(pool.size).repeat(np.rint(model.r.value(values)).astype(int))))

    # Routes are mostly listed once the best plan is close to the bound, so only the proof is left to do.
    guard = Guard(model.problem(), backend, proof, offer=offer_point, ceiling=ceiling, heuristics=False)
    guard.minimise()
    return guard.nodes


def _useful_offers(pricing: Pricing, pool: RouteList, limit: float) -> Ints:
    """Return by route, stop and group the stock that a vehicle may have to draw on."""
    master: RouteMaster = pricing.model
    left, paths = master.left, pool.paths[:, :-1]
    stock = np.vstack([left.supply, np.zeros_like(left.demand)])[paths]
    if not stock.size:
        return stock
    # A unit that earns less than the route's margin adds the difference to its reduced cost.
    reduced, margin = pricing.inspect(pool)
    profit = np.vstack([pricing.profit, pricing.profit[:1]])[paths]
    stock *= (reduced + margin)[:, NEW, NEW] - profit <= limit + 1e-12 * np.abs(profit)
    if not master.instance.has_limited_stock and not master.order_limits_purchases:
        # Each vehicle buys a product from its cheapest seller.
        price = np.where(stock > 0, np.vstack([left.surcharge, left.surcharge[:1]])[paths], np.inf)
        stock *= np.arange(paths.shape[1])[:, NEW] == price.argmin(axis=1)[:, NEW]
    return stock
