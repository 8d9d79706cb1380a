"""Every model, written once and for no solver in particular.

The notation is that of Choi and Lee (2010): nodes i and j with the depot first, vehicles k, products l,
travel costs c, prices b, stocks q, demands d and the capacity C. Each block of constraints is a function.

`PaperModel` is their three-index model, repaired. `CutModel` is the two-index model of Laporte,
Riera-Ledesma and Salazar-González (2003, 2006), extended to fleets, with its families of cuts. `RouteModel`
chooses among whole routes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from mtpp.plan.price_ladder import (
    lowest_prices,
    price_ladder,
    required_markets,
    spending_limit,
    surcharges,
)
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags, Linear, Model, Rows

MARKETS = slice(1, None)
NEW = np.newaxis


def travel_costs(instance: Instance) -> Floats:
    """Return c, with 0 for the missing roads, which have no variable."""
    return np.where(np.isfinite(instance.travel), instance.travel, 0.0)


def most_load(instance: Instance) -> int:
    """Return C, or the whole demand where that is less."""
    return min(instance.fleet.capacity or instance.total_demand, instance.total_demand)


def fleet_sizes(instance: Instance) -> tuple[int, int]:
    """Return the least and the greatest number of vehicles that can go out."""
    fleet = instance.fleet
    needed = -(-instance.total_demand // max(most_load(instance), 1))
    return needed if fleet.allow_idle else fleet.vehicles, fleet.vehicles


def objective(
    model: Model, instance: Instance, travel: Linear, out: Linear, paid: Linear, base: float
) -> None:
    """(1) Minimise travel, the charges for the vehicles that go `out`, and the purchases ``base + paid``.

    Under a budget the purchases leave the objective and become one constraint.
    """
    fleet = instance.fleet
    if fleet.allow_idle:
        model.minimise(travel, fleet.fixed_cost * out)
    else:
        model.minimise(travel, constant=fleet.fixed_cost * fleet.vehicles)
    base += float((lowest_prices(instance) * instance.demand).sum())
    if instance.budget is None:
        model.minimise(paid, constant=base)
    else:
        sizes = np.abs(paid.weights[paid.weights != 0])
        unit = 2.0 ** np.round(np.log2(np.median(sizes))) if len(sizes) else 1.0
        model.add("budget", paid * (1 / unit) <= (spending_limit(instance) - base) / unit)


# The paper's model


class PaperModel(Model):
    """Choi and Lee's model (1) to (13), with its slips repaired.

    ``x[i, j, k]`` is 1 where vehicle k drives from i to j, ``y[i, k, l]`` is what it buys of product l at
    market i, and ``u[i, k]`` is the place of market i in the order of visits.

    Parameters
    ----------
    flow_conservation
        False leaves out inflow = outflow, as the paper does, and routes fall apart.
    loops
        True allows ``x[i, i, k]``, as the paper's (11) does, and markets are visited for free.
    between_blocks
        Called as the model grows, so that the caller can give up on a large one.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        flow_conservation: bool = True,
        loops: bool = False,
        between_blocks: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__()
        self.instance, self.fleet = instance, instance.fleet
        nodes, vehicles = len(instance.nodes), instance.fleet.vehicles
        roads = np.isfinite(instance.travel)
        np.fill_diagonal(roads, loops)
        roads[DEPOT, DEPOT] = False
        self.x = self.variables(roads[:, :, NEW].repeat(vehicles, axis=2), integer=True)  # (11)
        # (12) for unit demands. Larger amounts need no rounding: the cheapest purchases are a flow.
        binary = bool(instance.demand.max() <= 1)
        self.y = self.variables(instance.supply[:, NEW, :].repeat(vehicles, axis=1), integer=binary)
        # The paper's one order for all would forbid valid plans once vehicles can meet at a market.
        orders = vehicles if self.fleet.max_visits > 1 else 1
        self.u = self.variables(np.full((nodes, orders), nodes - 1))
        travel = (travel_costs(instance)[:, :, NEW] * self.x).sum()
        paid = (surcharges(instance)[:, NEW, :] * self.y).sum()
        objective(self, instance, travel, self.x[DEPOT].sum(), paid, 0.0)
        for block in PAPER_BLOCKS:
            between_blocks()
            if flow_conservation or block is not conserve_flow:
                self.add(block.__doc__ or block.__name__, block(self))


def limit_visits(model: PaperModel) -> Rows:
    """(2), (13) At most lambda vehicles enter a market."""
    return model.x[:, MARKETS].sum(axis=(0, 2)) <= model.fleet.max_visits


def return_to_depot(model: PaperModel) -> Rows:
    """(3) Each vehicle comes back to the depot once."""
    returns = model.x[MARKETS, DEPOT].sum(axis=0)
    return returns <= 1 if model.fleet.allow_idle else returns == 1


def leave_depot(model: PaperModel) -> Rows:
    """(4) Each vehicle leaves the depot once."""
    departures = model.x[DEPOT, MARKETS].sum(axis=0)
    return departures <= 1 if model.fleet.allow_idle else departures == 1


def order_visits(model: PaperModel) -> Rows:
    """(5) The order u rises along each arc between markets, which leaves no subtour."""
    m, u = len(model.instance.nodes), model.u
    i, j = 1 + np.argwhere(~np.eye(m - 1, dtype=bool)).T
    x = model.x[i, j] if model.fleet.max_visits > 1 else model.x[i, j].sum(axis=1)[:, NEW]
    return u[i] - u[j] + m * x <= m - 1


def meet_demand(model: PaperModel) -> Rows:
    """(6) Each demand is met exactly."""
    return model.y.sum(axis=(0, 1)) == model.instance.demand


def buy_where_leaving(model: PaperModel) -> Rows:
    """(7) A vehicle buys only at a market that it leaves."""
    q = model.instance.supply
    i, product = np.nonzero(q)
    return q[i, product, NEW] * model.x.sum(axis=1)[i] >= model.y[i, :, product]


def buy_where_entering(model: PaperModel) -> Rows:
    """(8) A vehicle buys only at a market that it enters."""
    q = model.instance.supply
    i, product = np.nonzero(q)
    return q[i, product, NEW] * model.x.sum(axis=0)[i] >= model.y[i, :, product]


def share_stock(model: PaperModel) -> Rows:
    """(9) All vehicles together buy no more than a market holds."""
    q = model.instance.supply
    return model.y.sum(axis=1)[q > 0] <= q[q > 0]


def limit_load(model: PaperModel) -> Rows:
    """(10) A vehicle carries at most C units."""
    return model.y.sum(axis=(0, 2)) <= most_load(model.instance)


def conserve_flow(model: PaperModel) -> Rows:
    """(repair) A vehicle that enters a market leaves it."""
    return model.x[:, MARKETS].sum(axis=0) == model.x[MARKETS].sum(axis=1)


PAPER_BLOCKS = (
    limit_visits,
    return_to_depot,
    leave_depot,
    order_visits,
    meet_demand,
    buy_where_leaving,
    buy_where_entering,
    share_stock,
    limit_load,
    conserve_flow,
)


def tighten(model: PaperModel) -> None:
    """Add constraints that are not the paper's and remove no plan, up to the numbering of the vehicles."""
    x, nodes, capacity = model.x, len(model.instance.nodes), most_load(model.instance)
    calls, bought, loads = x.sum(axis=0), model.y.sum(axis=2), model.y.sum(axis=(0, 2))
    i, j = 1 + np.argwhere(~np.eye(nodes - 1, dtype=bool)).T
    on_board = model.variables(capacity * x.value(model.upper) * (np.arange(nodes) != DEPOT)[:, NEW, NEW])
    model.add("vehicles in order of load", loads[:-1] >= loads[1:])
    model.add("no call from home", calls[MARKETS] <= calls[DEPOT])
    model.add("no turning back", x[i, j] + x[j, i] <= calls[i])
    model.add("load on driven arcs", on_board <= capacity * x)
    model.add(
        "load grows by purchases", (on_board.sum(axis=1) - on_board.sum(axis=0))[MARKETS] == bought[MARKETS]
    )


def other_arcs(model: PaperModel, driven: Flags) -> Rows:
    """Some vehicle drives otherwise than on these arcs."""
    return (model.x * np.where(driven, 1, -1)).sum() <= driven.sum() - 1


def another_call(model: PaperModel, driven: Flags) -> Rows:
    """Some vehicle makes a call that it does not make on these arcs, on which the purchases fail.

    It holds where neither another order nor fewer calls could help, so not with time, distance or returns.
    """
    return (model.x.sum(axis=0) * ~driven.any(axis=0)).sum() >= 1


# The cut model


class CutModel(Model):
    """The two-index model. It has few constraints of its own: the families of `Cuts` below complete it.

    ``x[i, j]`` counts the trips along a link: an edge where travel is symmetric, and else an arc.
    ``y[i]`` counts the vehicles that call at node i, and ``y[DEPOT]`` those that go out.
    Where capacity binds, ``z[i, l]`` is what is bought and ``load[i]`` its sum. Elsewhere the offers need no
    variables: ``w[r]`` counts the units that are bought above rung r of the price ladder.

    With one vehicle it leaves out the routes through a single market, which the caller tries by hand.
    Where markets are `shared` it cannot tell the vehicles apart, and is only a relaxation.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.instance, fleet = instance, instance.fleet
        self.calls = calls = min(fleet.max_visits, fleet.vehicles)
        self.directed, self.shared = not instance.is_symmetric, calls > 1
        trips = calls * np.isfinite(instance.travel)
        np.fill_diagonal(trips, 0)
        if not self.directed:
            trips = np.triu(trips)
            trips[DEPOT] *= 2 if fleet.vehicles > 1 else 1
        self.tail, self.head = np.nonzero(trips)
        self.x = self.variables(trips, integer=True)  # the links are the first columns
        least, most = required_markets(instance).astype(int), np.full(len(instance.nodes), calls)
        least[DEPOT], most[DEPOT] = fleet_sizes(instance)
        self.y = self.visited = self.variables(most, lower=least, integer=True)
        if self.shared and not instance.capacity_binds:
            self.visited = self.variables(np.ones(len(most)), integer=True)
            self.add("a second call finds no new stock", self.visited <= self.y)
        paid, base = self._purchases_by_offer() if instance.capacity_binds else self._purchases_by_rung()
        objective(self, instance, (travel_costs(instance) * self.x).sum(), self.y[DEPOT], paid, base)
        self.add("degree", degree(self))

    def _purchases_by_offer(self) -> tuple[Linear, float]:
        instance, capacity = self.instance, most_load(self.instance)
        self.z = self.variables(np.minimum(instance.supply, capacity * self.calls))
        self.add("demand", self.z.sum(axis=0) == instance.demand)
        self.load = self.variables(np.minimum(instance.supply.sum(axis=1), capacity * self.calls))
        self.add("load", self.load[MARKETS] == self.z[MARKETS].sum(axis=1))
        self.add("capacity", self.load[MARKETS] <= capacity * self.y[MARKETS])
        return (surcharges(instance) * self.z).sum(), 0.0

    def _purchases_by_rung(self) -> tuple[Linear, float]:
        ladder = price_ladder(self.instance)
        # Below these rungs all stock within reach is bought, so w = wanted - stock @ y needs no variable.
        sold_out = (ladder.below(ladder.stock) <= ladder.wanted) & np.isfinite(ladder.rise)
        plain = ladder.with_rungs(sold_out)
        saving = np.zeros(len(ladder.stock))
        for first, last, rise in zip(plain.first, plain.last, plain.rise, strict=True):
            saving[first:last] += rise * ladder.stock[first:last]
        saved = np.bincount(ladder.market, saving, len(self.instance.nodes)) * self.visited
        self.ladder = ladder = ladder.with_rungs(~sold_out)
        top = np.isinf(ladder.rise)
        self.w = self.variables(np.where(top, 0, ladder.wanted))
        paid = (np.where(top, 0, ladder.rise) * self.w).sum() - saved.sum()
        return paid, float((plain.rise * plain.wanted).sum())


def degree(model: CutModel) -> Rows:
    """A node is entered and left as often as it is visited."""
    leaving, entering = model.x.sum(axis=1), model.x.sum(axis=0)
    if model.directed:
        return Rows.stack([leaving == model.y, entering == model.y], len(model.cost))
    return leaving + entering == 2 * model.y


class Cuts(NamedTuple):
    """The inequalities ``weight * entries(S) + terms @ values >= lower``, one for each set S of nodes.

    entries(S) counts how often the vehicles drive into S, which is x(delta(S)) / 2.
    """

    sets: Flags
    weight: Floats
    terms: csr_array
    lower: Floats

    @staticmethod
    def of(model: CutModel, sets: Flags, weight: Any, rows: Rows) -> "Cuts":
        rows.matrix.resize((len(sets), len(model.cost)))
        return Cuts(sets, np.full(len(sets), weight, dtype=float), rows.matrix, rows.lower)

    @staticmethod
    def stack(batches: list["Cuts"]) -> "Cuts":
        if len(batches) == 1:
            return batches[0]
        sets, weights, terms, lowers = zip(*batches, strict=True)
        return Cuts(np.vstack(sets), np.hstack(weights), vstack(terms, format="csr"), np.hstack(lowers))

    def take(self, rows: Ints) -> "Cuts":
        return Cuts(self.sets[rows], self.weight[rows], self.terms[rows], self.lower[rows])


def visit_cuts(model: CutModel, sets: Flags, market: Ints) -> Cuts:
    """entries(S) >= y_i: a set that holds a visited market is entered."""
    return Cuts.of(model, sets, 1, -1 * model.y[market] >= 0)


def price_cuts(model: CutModel, sets: Flags, rung: Ints, stock: Floats, wanted: Floats) -> Cuts:
    """entries(S) + (w_r + q(not S) @ y) / d >= 1: what is not bought below a rung is bought above it.

    It also holds where the stock of some markets is taken off the demand d as if they were visited, and no
    stock counts for more than what is then still wanted.
    """
    outside = np.minimum(stock, wanted[:, NEW]) * ~sets
    return Cuts.of(
        model, sets, 1, (model.w[rung] + (outside * model.visited).sum(axis=1)) * (1 / wanted) >= 1
    )


def offer_cuts(model: CutModel, market: Ints, product: Ints) -> Cuts:
    """z_il <= q_il y_i: only a visited market sells."""
    z = model.z[market, product]
    no_sets = np.zeros((len(market), len(model.instance.nodes)), dtype=bool)
    return Cuts.of(model, no_sets, 0, model.y[market] >= z * (1 / model.upper[z.columns[:, 0]]))


def purchase_cuts(model: CutModel, sets: Flags, product: Ints) -> Cuts:
    """entries(S) >= z_l(S) / min(d_l, C): a set in which a product is bought is entered."""
    most = np.minimum(model.instance.demand[product], most_load(model.instance))
    return Cuts.of(model, sets, 1, (model.z[:, product] * (sets.T / -most)).sum(axis=0) >= 0)


def load_cuts(model: CutModel, sets: Flags) -> Cuts:
    """entries(S) >= z(S) / C: the vehicles that enter a set carry off all that is bought in it."""
    share = sets / -most_load(model.instance)
    return Cuts.of(model, sets, 1, (model.load * share).sum(axis=1) >= 0)


def vehicle_cuts(model: CutModel, sets: Flags) -> Cuts:
    """entries(S) >= ceil(units that only S can supply / C): whole vehicles are needed."""
    instance = model.instance
    unmet = np.maximum(instance.demand - csr_array(~sets) @ instance.supply, 0).sum(axis=1)
    needed = -(-unmet // most_load(instance))
    return Cuts(sets, np.ones(len(sets)), csr_array((len(sets), len(model.cost))), needed.astype(float))


def matching_cuts(model: CutModel, handles: Flags, teeth: list[Ints]) -> Cuts:
    """entries(H) >= x(T) - (|T| - 1) / 2, for an odd set T of pairs of nodes that cross the border of H.

    The border is crossed an even number of times. No pair may be one that can be driven twice.
    """
    rows = []
    for i, j in (pairs.T for pairs in teeth):
        rows.append(-1 * (model.x[i, j] + model.x[j, i]).sum() >= (1 - len(i)) / 2)
    return Cuts.of(model, handles, 1, Rows.stack(rows, len(model.cost)))


# The route model


class RouteModel(Model):
    """A choice among given routes, for offers that can each fill their product's demand.

    ``r[p]`` counts the vehicles that drive route p, and ``z[p, l]`` is what they buy of product l. A route
    `calls` at some nodes, costs `travel`, and has a surcharge for each product that it may buy, else inf.
    """

    def __init__(self, instance: Instance, calls: Flags, travel: Floats, surcharge: Floats) -> None:
        super().__init__()
        fleet, d, offered = instance.fleet, instance.demand, np.isfinite(surcharge)
        capacity = most_load(instance)
        self.r = r = self.variables(np.full(len(travel), min(fleet.max_visits, fleet.vehicles)), integer=True)
        z = self.variables(offered * d)
        objective(
            self, instance, (travel * r).sum(), r.sum(), (np.where(offered, surcharge, 0) * z).sum(), 0.0
        )
        least, most = fleet_sizes(instance)
        route, product = np.nonzero(offered)
        self.add("vehicles", r.sum() <= most)
        self.add("vehicles", r.sum() >= least)
        self.add("visits", (calls.T * r).sum(axis=1) <= fleet.max_visits)
        self.add("demand", z.sum(axis=0) == d)
        self.add("load", z.sum(axis=1) <= capacity * r)
        self.add("offers", z[route, product] <= np.minimum(d, capacity)[product] * r[route])
