"""Every model, written once and for no solver in particular.

The notation is that of Choi and Lee (2010): nodes i and j, vehicles k, products l, travel costs c, prices b,
stocks q, demands d and the capacity C. The further rules add times t and returns r. Each block of constraints
is a function.

`PaperModel` is their three-index model, repaired, with blocks for the further rules. `CutModel` is the
two-index model of Laporte, Riera-Ledesma and Salazar-González (2003, 2006), extended to fleets and to those
rules, with its families of cuts. `RouteMaster` is the master problem of branch-and-price, and `RouteChoice`
chooses among listed routes. `HindsightModel` plans for stock that runs down.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from mtpp.plan.clusters import market_clusters
from mtpp.plan.layers import SOURCE, LayeredGraph
from mtpp.plan.legs import earliest_starts, last_starts_before, latest_useful_time, usable_legs
from mtpp.plan.open_demand import open_demand
from mtpp.plan.price_ladder import (
    lowest_prices,
    price_ladder,
    required_markets,
    spending_limit,
    surcharges,
)
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags, Linear, Model, Rows, stacked

NEW = np.newaxis


def travel_costs(instance: Instance) -> Floats:
    """Return c, with 0 for the missing roads, which have no variable."""
    return np.where(np.isfinite(instance.travel), instance.travel, 0.0)


def most_load(instance: Instance) -> int:
    """Return the largest C, or the whole demand where that is less."""
    return min(instance.fleet.capacity or instance.total_demand, instance.total_demand)


def fleet_sizes(instance: Instance) -> tuple[int, int]:
    """Return the least and the greatest number of vehicles that can go out."""
    fleet, types = instance.fleet, instance.vehicle_types
    units = max(instance.total_demand, instance.total_returns, int(instance.must_visit.any()))
    sizes = np.repeat([min(kind.capacity or units, units) for kind in types], [kind.count for kind in types])
    needed = int(np.searchsorted(np.append(0, np.sort(sizes)[::-1].cumsum()), units))
    return min(max(needed, fleet.fewest_out), fleet.vehicles), fleet.vehicles


def objective(
    model: Model,
    instance: Instance,
    travel: Linear,
    out: Linear,
    paid: Linear,
    base: float,
    types: Any = 0,
) -> None:
    """(1) Minimise travel, calls, the fixed costs of the vehicles `out`, and purchases of ``base + paid``.

    `travel` includes the charges for calls. `types` gives the vehicle type of each entry of `out`. Under a
    budget the purchases leave the objective and become one constraint.
    """
    fixed_costs = np.array([kind.fixed_cost for kind in instance.vehicle_types])
    if instance.fleet.allow_idle:
        model.minimise(travel, fixed_costs[types] * out)
    else:
        model.minimise(travel, constant=fixed_costs @ [kind.count for kind in instance.vehicle_types])
    base += float((lowest_prices(instance) * instance.demand).sum())
    if instance.budget is None:
        model.minimise(paid, constant=base)
    else:
        model.add("budget", keep_budget(model, paid, spending_limit(instance) - base))


def keep_budget(model: Model, paid: Linear, room: float) -> Rows:
    """(budget) Purchases cost at most `room`. An amount of which one unit costs more is fixed at 0."""
    savings = (np.minimum(paid.weights, 0) * model.upper[paid.columns]).sum()
    too_dear = paid.weights > max(room - savings, 0) + 1e-9 * (abs(room) - savings)
    model.upper[paid.columns[too_dear]] = 0
    paid = Linear(paid.columns, paid.weights * ~too_dear)
    sizes = np.abs(paid.weights[paid.weights != 0])
    unit = 2.0 ** np.round(np.log2(np.median(sizes))) if len(sizes) else 1.0
    return paid * (1 / unit) <= room / unit


# The paper's model


class PaperModel(Model):
    """Choi and Lee's model (1) to (13), with its slips repaired, and a block for each further rule in use.

    ``x[i, j, k]`` is 1 where vehicle k drives from i to j, ``y[i, k, l]`` is what it buys of product l at
    market i, and ``u[i, k]`` is the place of market i in the order of visits. A vehicle has arcs only from
    its own depot, and to the depots at which it may end. On an open route, the arc home is free.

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
        self.markets, self.depots = instance.market_positions, instance.depot_positions
        self._describe_vehicles()
        nodes, vehicles = len(instance.nodes), instance.fleet.vehicles
        arcs = self.each_vehicle(lambda legs: legs.usable)
        arcs[self.markets, self.markets] = loops
        self.x = self.variables(arcs, integer=True)  # (11)
        # (12) for unit demands. Larger amounts need no rounding: the cheapest purchases are a flow.
        binary = bool(instance.demand.max() <= 1)
        self.y = self.variables(instance.supply[:, NEW, :].repeat(vehicles, axis=1), integer=binary)
        # The paper's one order for all would forbid valid plans once vehicles can meet at a market.
        orders = vehicles if self.fleet.max_visits > 1 else 1
        self.u = self.variables(np.full((nodes, orders), nodes - 1))
        c = self.rate * self.each_vehicle(lambda legs: legs.distance.leg) + instance.places.charge[:, NEW]
        paid = (surcharges(instance)[:, NEW, :] * self.y).sum()
        objective(self, instance, (c * self.x).sum(), self.out, paid, 0.0, self.types)
        for block in (*PAPER_BLOCKS, *rule_blocks(instance)):
            between_blocks()
            if flow_conservation or block is not conserve_flow:
                self.add(block.__doc__ or block.__name__, block(self))

    def _describe_vehicles(self) -> None:
        instance, kinds = self.instance, self.instance.vehicle_types
        units = instance.total_demand + instance.total_returns
        self.types = np.arange(len(kinds)).repeat([kind.count for kind in kinds])
        self.rate = np.array([kind.rate for kind in kinds])[self.types]
        self.capacity = np.array([min(kind.capacity or units, units) for kind in kinds])[self.types]
        self._legs = [usable_legs(instance, index) for index in range(len(kinds))]
        self.home = self.each_vehicle(lambda legs: legs.start)

    def each_vehicle(self, read: Callable[..., Any]) -> Any:
        """Read something from the legs of each vehicle. The vehicle k becomes the last axis."""
        return np.stack([read(legs) for legs in self._legs], axis=-1)[..., self.types]

    @property
    def calls(self) -> Linear:
        """``calls[i, k]`` is 1 where vehicle k enters node i."""
        return self.x.sum(axis=0)

    @property
    def out(self) -> Linear:
        """``out[k]`` is 1 where vehicle k leaves its depot."""
        return self.x[self.home, :, np.arange(len(self.home))].sum(axis=1)

    @cached_property
    def on_board(self) -> Linear:
        """``on_board[i, j, k]`` is the load of vehicle k from i to j, returns and purchases together."""
        loaded = ~self.instance.is_depot | (self.instance.total_returns > 0)
        return self.variables(self.capacity * self.x.value(self.upper) * loaded[:, NEW, NEW])

    @cached_property
    def clock(self) -> "Clock":
        return Clock(self)


def limit_visits(model: PaperModel) -> Rows:
    """(2), (13) At most lambda vehicles enter a market."""
    return model.x[:, model.markets].sum(axis=(0, 2)) <= model.instance.visit_limits[model.markets]


def return_to_depot(model: PaperModel) -> Rows:
    """(3) Each vehicle comes back to a depot once."""
    arrivals = model.x[:, model.depots].sum(axis=(0, 1))
    return arrivals <= 1 if model.fleet.allow_idle else arrivals == 1


def leave_depot(model: PaperModel) -> Rows:
    """(4) Each vehicle leaves its depot once."""
    departures = model.x[model.depots].sum(axis=(0, 1))
    return departures <= 1 if model.fleet.allow_idle else departures == 1


def order_visits(model: PaperModel) -> Rows:
    """(5) The order u rises along each arc between markets, which leaves no subtour."""
    m, u = len(model.instance.nodes), model.u
    i, j = pairs(model.markets)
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
    return model.y.sum(axis=(0, 2)) <= model.capacity


def conserve_flow(model: PaperModel) -> Rows:
    """(repair) A vehicle that enters a market leaves it."""
    return model.x[:, model.markets].sum(axis=0) == model.x[model.markets].sum(axis=1)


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


def pairs(nodes: Ints) -> Ints:
    """Return i and j of all ordered pairs of different nodes."""
    return np.asarray(nodes[np.argwhere(~np.eye(len(nodes), dtype=bool)).T])


# The further rules in the paper's model. Depots, types, rates, charges and open routes are in x and c.


def call_where_required(model: PaperModel) -> Rows:
    """(required) Some vehicle enters each market that is required or has returns."""
    return model.calls[model.instance.must_visit].sum(axis=1) >= 1


def send_enough_vehicles(model: PaperModel) -> Rows:
    """(min_vehicles) At least so many vehicles go out."""
    return model.out.sum() >= model.fleet.min_vehicles


def balance_depots(model: PaperModel) -> Rows:
    """(any depot) Each depot gets back as many vehicles as it sends."""
    return model.x[:, model.depots].sum(axis=(0, 2)) == model.x[model.depots].sum(axis=(1, 2))


def limit_distance(model: PaperModel) -> Rows:
    """(max_distance) A vehicle's travel, before its rate, is within its limit."""
    c, limit = (model.each_vehicle(read) for read in (lambda a: a.distance.leg, lambda a: a.distance.limit))
    return (c * model.x).sum(axis=(0, 1))[limit < np.inf] <= limit[limit < np.inf]


class Clock:
    """The times of the paper's model. Their bounds are the opening hours.

    ``leave[i, k]`` is when vehicle k starts its service at market i, or leaves its depot i. ``reach[j, k]``
    is the same variable at a market, and the end of the route at a depot. Times count from the first opening
    of a depot, in a unit that makes the last useful time 1,000.
    """

    def __init__(self, model: PaperModel) -> None:
        instance, each, k = model.instance, model.each_vehicle, np.arange(len(model.home))
        first, last = each(lambda legs: np.array(legs.departure))
        horizon = each(lambda legs: latest_useful_time(instance, legs))
        origin, unit = first.min(), (horizon.max() - first.min()) / 1000 or 1.0

        def times(earliest: Floats, latest: Floats, exists: Flags) -> Linear:
            lower, upper = (
                np.where(exists, time - origin, 0.0).clip(0) / unit
                for time in (earliest, np.minimum(latest, horizon))
            )
            return model.variables(np.maximum(lower, upper) + 1e-9 * exists, lower=lower)

        entered = model.calls.value(model.upper) > 0
        self.reach = times(each(lambda legs: legs.earliest), each(lambda legs: legs.latest), entered)
        self.departure = times(first, last, k >= 0)
        is_home = np.arange(len(instance.nodes))[:, NEW] == model.home
        self.leave = self.reach * ~instance.is_depot[:, NEW] + self.departure * is_home
        self.t, self.limit = (
            each(lambda legs: legs.time.leg) / unit,
            each(lambda legs: legs.time.limit) / unit,
        )


def keep_time(model: PaperModel) -> Rows:
    """(time) Where x_ijk is 1, the service at j starts no sooner than the service at i plus t_ij."""
    clock = model.clock
    i, j, k = np.nonzero(model.x.value(model.upper))
    leave, reach, t = clock.leave[i, k], clock.reach[j, k], clock.t[i, j, k]
    big = np.maximum(leave.value(model.upper) + t - reach.value(model.lower), 0)
    return (leave - reach + big * model.x[i, j, k])[big > 0] <= (big - t)[big > 0]


def limit_duration(model: PaperModel) -> Rows:
    """(max_duration) A route ends within its limit after the departure, waiting included."""
    clock = model.clock
    (k,) = np.nonzero(clock.limit < np.inf)
    return clock.reach[model.depots][:, k] - clock.departure[k] <= clock.limit[k]


def limit_working_time(model: PaperModel) -> Rows:
    """(max_duration) Driving and service alone are within the limit, which tightens the relaxation."""
    t, limit = model.clock.t, model.clock.limit
    return (t * model.x).sum(axis=(0, 1))[limit < np.inf] <= limit[limit < np.inf]


def carry_on_driven_arcs(model: PaperModel) -> Rows:
    """(load) On each arc that a vehicle drives it carries at most C units, and elsewhere none."""
    exists = model.on_board.value(model.upper) > 0
    return model.on_board[exists] <= (model.capacity * model.x)[exists]


def unload_and_load(model: PaperModel) -> Rows:
    """(load) At a market the load falls by the returns and rises by the purchases."""
    f, r = model.on_board, model.instance.places.returns[:, NEW]
    return (f.sum(axis=1) - f.sum(axis=0) + r * model.calls - model.y.sum(axis=2))[model.markets] == 0


def leave_with_returns(model: PaperModel) -> Rows:
    """(returns) A vehicle leaves with the returns of all markets on its route."""
    r = model.instance.places.returns[:, NEW]
    return model.on_board[model.depots].sum(axis=(0, 1)) == (r * model.calls).sum(axis=0)


def rule_blocks(instance: Instance) -> list[Callable[[PaperModel], Rows]]:
    """Return the blocks of the further rules that this instance uses."""
    features = instance.features
    limits_duration = any(kind.max_duration is not None for kind in instance.vehicle_types)
    blocks = {
        (call_where_required,): instance.must_visit.any(),
        (send_enough_vehicles,): "min-vehicles" in features,
        (balance_depots,): ends_anywhere(instance),
        (limit_distance,): "distance-limit" in features,
        (keep_time,): "time" in features,
        (limit_duration, limit_working_time): limits_duration,
        (carry_on_driven_arcs, unload_and_load, leave_with_returns): returns_bind(instance),
    }
    return [block for group, used in blocks.items() if used for block in group]


def ends_anywhere(instance: Instance) -> bool:
    return instance.fleet.destination == "any" and len(instance.depots) > 1


def returns_bind(instance: Instance) -> bool:
    return instance.total_returns > 0 and instance.capacity_binds


def routes_are_sets(instance: Instance) -> bool:
    """Whether a route's markets alone decide if it is valid and what it can buy, given roads between them."""
    return not (returns_bind(instance) or {"time", "distance-limit"} & instance.features)


# Cuts of the paper's model


def tighten(model: PaperModel) -> None:
    """Add constraints that are not the paper's and remove no plan, up to the numbering of the vehicles."""
    x, markets, loads = model.x, model.markets, model.y.sum(axis=(0, 2))
    i, j = pairs(markets)
    (k,) = np.nonzero(np.diff(model.types) == 0)
    model.add("vehicles of a type in order of load", loads[k] >= loads[k + 1])
    model.add("no call from home", model.calls[markets] <= model.out)
    model.add("no turning back", x[i, j] + x[j, i] <= model.calls[i])
    if not model.instance.total_returns:
        for block in (carry_on_driven_arcs, unload_and_load):
            model.add(block.__doc__ or block.__name__, block(model))


def other_arcs(model: PaperModel, driven: Flags) -> Rows:
    """Some vehicle drives otherwise than on these arcs."""
    return (model.x * np.where(driven, 1, -1)).sum() <= driven.sum() - 1


def another_call(model: PaperModel, driven: Flags) -> Rows:
    """Some vehicle makes a call that it does not make on these arcs, on which the purchases fail.

    It holds where `routes_are_sets`: then neither another order nor fewer calls could help.
    """
    return (model.calls * ~driven.any(axis=0))[model.markets].sum() >= 1


# The cut model


class CutModel(Model):
    """The two-index model on the layered graph. The families of `Cuts` below complete its few constraints.

    ``x[i, j]`` counts the trips along a link: an edge where the direction does not matter, and else an arc.
    ``y[i]`` counts the vehicles that call at node i, ``y[SOURCE]`` all that go out, and ``out[t]`` those of
    layer t. Where a route may end at any depot, ``end[i, e]`` counts the trips from node i to depot e.
    Where capacity binds, ``z[i, l]`` is what is bought and ``load[i]`` its sum. Elsewhere the offers need no
    variables: ``w[r]`` counts the units that are bought above rung r of the price ladder.

    With `clusters`, a whole number counts the entries into each group of markets that lie near each other.

    With one vehicle it leaves out the routes through a single market, which the caller tries by hand.
    Where a node is `shared` by several vehicles it cannot tell them apart, and is only a relaxation.
    Where all travel is free and no rule depends on the route, it is not `routed` and has no links.
    """

    def __init__(self, instance: Instance, *, by_vehicle: bool = False, clusters: bool = False) -> None:
        super().__init__()
        self.instance = instance
        self.graph = graph = LayeredGraph(instance, by_vehicle=by_vehicle)
        self.shared, self.layered = bool(graph.calls.max() > 1), len(graph.copies) > 1
        c = graph.cost
        self._add_links(c)  # the links are the first columns, and all integer columns come before the others
        self._add_calls()
        if clusters:
            self._add_entries(market_clusters(instance)[:, graph.place])
        driving = (c * self.x).sum() + (instance.places.charge[graph.place] * self.y).sum()
        if ends_anywhere(instance):
            driving = driving + self._add_ends(c)
        paid, base = self._purchases_by_offer() if instance.capacity_binds else self._purchases_by_rung()
        objective(self, instance, driving, self.out, paid, base, graph.type_of)
        self.add("degree", degree(self))
        for name, limits, read in (
            ("max_distance", [legs.distance.limit for legs in graph.legs], lambda: graph.distance),
            ("max_duration", [legs.time.limit for legs in graph.legs], lambda: graph.time),
        ):
            if min(limits) < np.inf:
                self.add(name, limit_layers(self, read(), np.array(limits)))

    def _add_links(self, c: Floats) -> None:
        instance, graph, plain = self.instance, self.graph, routes_are_sets(self.instance)
        symmetric = np.array_equal(c, c.T) and np.array_equal(graph.usable, graph.usable.T)
        self.directed = not (symmetric and plain) or ends_anywhere(instance)
        free = not c.any() and graph.usable.sum() == graph.size * (graph.size - 1)
        self.routed = not (free and plain) or instance.capacity_binds or self.shared or self.layered
        calls = np.append(graph.calls.max(), graph.calls[SOURCE + 1 :])
        trips = np.minimum.outer(calls, calls) * (graph.usable & self.routed)
        if not self.directed:
            trips = np.triu(trips)
            trips[SOURCE] *= 2 if instance.fleet.vehicles > 1 else 1
        self.tail, self.head = np.nonzero(trips)
        self.x = self.variables(trips, integer=True)

    def _add_calls(self) -> None:
        instance, graph, markets = self.instance, self.graph, self.instance.market_positions
        needed, limits = required_markets(instance), instance.visit_limits
        least, most = needed[graph.place] * int(not self.layered), graph.calls.copy()
        least[SOURCE], most[SOURCE] = fleet_sizes(instance)
        self.y = self.visited = self.variables(most, lower=least, integer=True)
        self.out = self.y[[SOURCE]]
        if self.layered:
            counts, calls = graph.counts, self.y[graph.copies]
            self.out = self.variables(counts, lower=counts * (not instance.fleet.allow_idle), integer=True)
            trips = self.x[SOURCE][graph.copies].sum(axis=1)
            (twins,) = np.nonzero(np.diff(graph.type_of) == 0)
            self.add("vehicles of a layer", trips == (1 if self.directed else 2) * self.out)
            self.add("no call from home", calls <= self.out[:, NEW])
            self.add("visits", calls.sum(axis=0) <= limits[markets])
            self.add("required", calls.sum(axis=0)[needed[markets]] >= 1)
            self.add(
                "like layers in order of calls", calls[twins].sum(axis=1) >= calls[twins + 1].sum(axis=1)
            )
        if limits.max() > 1 and not instance.capacity_binds:
            self.visited = self.variables(np.ones(len(most)), integer=True)
            self.add("a second call finds no new stock", self.visited <= self.y)
            if self.layered:
                self.add("a second call finds no new stock", self.visited[graph.copies].sum(axis=0) <= 1)

    def _add_entries(self, sets: Flags) -> None:
        """entries(S) = y(S) - x(inside S) gets a variable, on which the tree can branch."""
        sets[:, SOURCE] = False
        entries = self.variables(np.maximum(sets @ self.graph.calls, 1), integer=True)
        rows = (self.y * sets).sum(axis=1) == entries
        inside = csr_array(sets[:, self.tail] & sets[:, self.head], dtype=float)
        inside.resize(rows.matrix.shape)
        self.add("entries", rows._replace(matrix=rows.matrix - inside))

    def _add_ends(self, c: Floats) -> Linear:
        """Split the trips to the source among the depots, and return what they cost above the nearest."""
        graph, depots = self.graph, self.instance.depot_positions
        last = np.ix_(self.instance.market_positions, depots)
        usable = np.vstack([depots < 0, *(legs.usable[last] for legs in graph.legs)])
        cost = [
            kind.rate * legs.distance.leg[last] for kind, legs in zip(graph.kinds, graph.legs, strict=True)
        ]
        self.end = self.variables(usable * graph.calls[:, NEW], integer=True)
        sent = (depots[:, NEW] == [legs.start for legs in graph.legs]) * self.out
        self.add("ends", self.end.sum(axis=1) == self.x[:, SOURCE])
        self.add("each depot gets back what it sent", self.end.sum(axis=0) == sent.sum(axis=1))
        return ((np.vstack([0 * depots, *cost]) - c[:, [SOURCE]]) * self.end).sum()

    def _purchases_by_offer(self) -> tuple[Linear, float]:
        instance, graph, markets = self.instance, self.graph, self.graph.copies.ravel()
        room = graph.capacity * graph.calls
        self.z = self.variables(np.minimum(graph.supply, room[:, NEW]))
        self.add("demand", self.z.sum(axis=0) == instance.demand)
        self.load = self.variables(np.minimum(graph.supply.sum(axis=1), room))
        self.add("load", self.load[markets] == self.z[markets].sum(axis=1))
        self.add("capacity", self.load[markets] <= (graph.capacity * self.y)[markets])
        if self.layered:
            q, room_out = (
                instance.supply[instance.market_positions],
                graph.capacity[graph.copies[:, 0]] * self.out,
            )
            scarce = (q > 0) & (q < instance.demand) & (instance.fleet.max_visits > 1)
            self.add("stock", self.z[graph.copies].sum(axis=0)[scarce] <= q[scarce])
            self.add("capacity", self.load[graph.copies].sum(axis=1) <= room_out)
            if instance.total_returns:
                self.add("capacity", (graph.returns * self.y)[graph.copies].sum(axis=1) <= room_out)
        return (surcharges(instance)[graph.place] * self.z).sum(), 0.0

    def _purchases_by_rung(self) -> tuple[Linear, float]:
        """The ladder prices a set of markets. That holds since any vehicle can carry everything."""
        ladder = price_ladder(self.instance)
        # Below these rungs all stock within reach is bought, so w = wanted - stock @ y needs no variable.
        sold_out = (ladder.below(ladder.stock) <= ladder.wanted) & np.isfinite(ladder.rise)
        plain = ladder.with_rungs(sold_out)
        saving = np.zeros(len(ladder.stock))
        for first, last, rise in zip(plain.first, plain.last, plain.rise, strict=True):
            saving[first:last] += rise * ladder.stock[first:last]
        saved = np.bincount(ladder.market, saving, len(self.instance.nodes))[self.graph.place] * self.visited
        self.ladder = ladder = ladder.with_rungs(~sold_out).with_copies(self.graph.node_of)
        top = np.isinf(ladder.rise)
        self.w = self.variables(np.where(top, 0, ladder.wanted))
        paid = (np.where(top, 0, ladder.rise) * self.w).sum() - saved.sum()
        return paid, float((plain.rise * plain.wanted).sum())

    @cached_property
    def legs(self) -> list[Linear]:
        """``legs[t][i, j]`` counts the trips in layer t between two positions of the instance."""
        instance, layers = self.instance, []
        for node, legs in zip(self.graph.node_of, self.graph.legs, strict=True):
            trips = self.x[np.ix_(node, node)]
            if ends_anywhere(instance):
                ends = self.end[np.ix_(node, np.maximum(instance.is_depot.cumsum() - 1, 0))]
                trips = trips * ~instance.is_depot + ends * instance.is_depot
            layers.append(trips * legs.usable)
        return layers


def degree(model: CutModel) -> Rows:
    """A node is entered and left as often as it is visited. With no links, each vehicle out makes a call."""
    if not model.routed:
        return model.y[model.graph.copies].sum() >= model.y[SOURCE]
    leaving, entering = model.x.sum(axis=1), model.x.sum(axis=0)
    if model.directed:
        return Rows.stack([leaving == model.y, entering == model.y], len(model.cost))
    return leaving + entering == 2 * model.y


def limit_layers(model: CutModel, amount: Floats, limit: Floats) -> Rows:
    """The distance or time on all links of a layer is within the limit for each of its vehicles out."""
    (t,) = np.nonzero((limit > 0) & (limit < np.inf))
    used, nodes = amount * model.x, model.graph.copies[t]
    return (used.sum(axis=1) + used[SOURCE])[nodes].sum(axis=1) * (1 / limit[t]) <= model.out[t]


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
    def without_sets(model: CutModel, rows: Rows) -> "Cuts":
        return Cuts.of(model, np.zeros((len(rows.lower), model.graph.size), dtype=bool), 0, rows)

    @staticmethod
    def stack(batches: list["Cuts"]) -> "Cuts":
        if len(batches) == 1:
            return batches[0]
        sets, weights, terms, lowers = zip(*batches, strict=True)
        return Cuts(np.vstack(sets), np.hstack(weights), stacked(terms, terms[0].shape[1]), np.hstack(lowers))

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
    return Cuts.without_sets(model, model.y[market] >= z * (1 / model.upper[z.columns[:, 0]]))


def purchase_cuts(model: CutModel, sets: Flags, product: Ints) -> Cuts:
    """entries(S) >= z_l(S) / min(d_l, C): a set in which a product is bought is entered."""
    most = np.minimum(model.instance.demand[product], model.graph.capacity[:, NEW])
    return Cuts.of(model, sets, 1, (model.z[:, product] * (sets.T / -most)).sum(axis=0) >= 0)


def load_cuts(model: CutModel, sets: Flags) -> Cuts:
    """entries(S) >= z(S) / C: the vehicles that enter a set carry off all that is bought in it."""
    share = sets / -model.graph.capacity
    return Cuts.of(model, sets, 1, (model.load * share).sum(axis=1) >= 0)


def remainder_cuts(model: CutModel, sets: Flags, product: Ints, sold_out: Flags, by_call: Flags) -> Cuts:
    """entries(S) + y(B) + z_l(others) / r >= 1, where r = d_l - q_l(A) units must come from outside A.

    The markets A are `sold_out`, and B are counted `by_call`. The others are those in none of S, A and B.
    """
    rest = model.instance.demand[product] - (model.graph.supply.T[product] * sold_out).sum(axis=1)
    outside = ~sets & ~sold_out
    bought = (model.z[:, product] * ((outside & ~by_call).T / rest)).sum(axis=0)
    return Cuts.of(model, sets, 1, bought + (model.y * (outside & by_call)).sum(axis=1) >= 1)


def residual_cuts(model: CutModel, sets: Flags, offers: Flags) -> Cuts:
    """entries(S) + (u - z(T)) / r >= k, for some offers T in S, of which at most u units can be bought.

    Those units fill k = ceil(u / C) vehicles, the last with r. With fewer vehicles, r units stay unbought.
    These are the residual capacity cuts of Magnanti, Mirchandani and Vachani (1993).
    """
    graph, exists = model.graph, model.z.weights[..., 0] > 0
    rest, lower = _residuals(offers, graph.supply, model.instance.demand, graph.capacity.max())
    # Where T has most offers of a market, its load less the other offers makes a shorter row.
    offers, others = exists & offers, exists & ~offers
    by_load = others.sum(axis=2) + 1 < offers.sum(axis=2)
    cut, node, product = np.nonzero(np.where(by_load[..., NEW], others, offers))
    loads = np.nonzero(by_load)
    rows = np.append(cut, loads[0])
    columns = np.append(model.z.columns[node, product, 0], model.load.columns[loads[1], 0])
    signs = np.append(np.where(by_load[cut, node], 1, -1), np.full(len(loads[0]), -1))
    terms = csr_array((signs / rest[rows], (rows, columns)), shape=(len(sets), len(model.cost)))
    return Cuts(sets, np.ones(len(sets)), terms, lower)


def _residuals(offers: Flags, supply: Ints, demand: Ints, capacity: int) -> tuple[Ints, Floats]:
    """Return r and k - u / r of each residual capacity cut."""
    units = np.minimum(np.einsum("sil,il->sl", offers, supply), demand).sum(axis=1)
    vehicles = -(-units // capacity)
    rest = units - (vehicles - 1) * capacity
    return rest, vehicles - units / rest


def vehicle_cuts(model: CutModel, sets: Flags) -> Cuts:
    """entries(S) >= ceil(units that only S can supply, or its returns, / C): whole vehicles are needed."""
    needed = _vehicles_for(model, np.maximum(*_forced_units(model, sets)))
    return Cuts(sets, np.ones(len(sets)), csr_array((len(sets), len(model.cost))), needed)


def return_cuts(model: CutModel, buying: Flags, unloading: Flags, *, rounded: bool) -> Cuts:
    """entries(A + B) + x(B : A) >= (z(A) + r(B)) / C, for separate sets A of buying and B of unloading.

    The left side counts the stretches of a route that pass through A and then through B. Between the two,
    a vehicle holds both what it bought in A and the returns for B. If `rounded`, the right side has only
    the units that every plan has there, and is rounded up.
    """
    sets, graph, x = buying | unloading, model.graph, model.x
    links = [x[np.ix_(tails, heads)] for tails, heads in zip(unloading, buying, strict=True)]
    columns = [np.zeros(0, dtype=np.int64), *(link.columns[link.weights > 0] for link in links)]
    ends = np.cumsum([len(part) for part in columns])
    back = csr_array((np.ones(ends[-1]), np.concatenate(columns), ends), shape=(len(sets), len(model.cost)))
    if rounded:
        units = _forced_units(model, buying)[0] + _forced_units(model, unloading)[1]
        return Cuts(sets, np.ones(len(sets)), back, _vehicles_for(model, units))
    units = model.load * (buying / -graph.capacity) + model.y * (unloading * graph.returns / -graph.capacity)
    cuts = Cuts.of(model, sets, 1, units.sum(axis=1) >= 0)
    return cuts._replace(terms=cuts.terms + back)


def path_cuts(model: CutModel, layer: int, paths: list[tuple[int, ...]], barred: Flags) -> Cuts:
    """x(P) + x(last of P : F) <= y(P without its first), where P followed by any of F breaks a rule.

    P is a path in positions of the instance, and F the `barred` positions.
    """
    width = max(map(len, paths))
    stops = np.array([path + path[-1:] * (width - len(path)) for path in paths])
    i, j, x = stops[:, :-1], stops[:, 1:], model.legs[layer]
    others = ((model.y[model.graph.node_of[layer, j]] - x[i, j]) * (i != j)).sum(axis=1)
    return Cuts.without_sets(model, others >= (x[stops[:, -1]] * barred).sum(axis=1))


def _forced_units(model: CutModel, sets: Flags) -> tuple[Ints, Ints]:
    """Return what every plan buys, and what it unloads, at the markets with all their copies in each set."""
    instance, markets = model.instance, model.instance.market_positions
    inside = sets[:, model.graph.copies].all(axis=1)
    unmet = np.maximum(instance.demand - csr_array(~inside) @ instance.supply[markets], 0)
    return unmet.sum(axis=1), inside @ instance.places.returns[markets]


def _vehicles_for(model: CutModel, units: Ints) -> Floats:
    return np.asarray(-(-units // model.graph.capacity.max()), dtype=float)


def matching_cuts(model: CutModel, handles: Flags, teeth: list[Ints]) -> Cuts:
    """entries(H) >= x(T) - (|T| - 1) / 2, for an odd set T of pairs of nodes that cross the border of H.

    The border is crossed an even number of times. No pair may be one that can be driven twice.
    """
    rows = []
    for i, j in (links.T for links in teeth):
        rows.append(-1 * (model.x[i, j] + model.x[j, i]).sum() >= (1 - len(i)) / 2)
    return Cuts.of(model, handles, 1, Rows.stack(rows, len(model.cost)))


# The route master


class RouteKind(NamedTuple):
    """A vehicle type with the two ends of its route. An open route has no `end`."""

    type: int
    start: int
    end: int | None


class RouteMaster(Model):
    """The master problem of branch-and-price: a plan as a sum of routes, each with its purchases.

    A column p is one vehicle's share of a plan. It keeps all rules that concern one vehicle: (3) to (5), (7),
    (8), (10), time, distance and returns. lambda_p counts the vehicles that follow it. The variables here are
    sums over the columns, as in x = sum of lambda_p x^p, and the blocks are the rules that join the vehicles.

    ``x[i, j]`` counts the trips from i to j, ``y[k, i]`` the calls of type k at market i, ``v[r]`` the
    routes of each of the `kinds`, and ``length[k]`` is the travel of type k. ``z[i, l]`` is what is bought of
    the demand that is `left` to choose; a call at market i also takes on the `certain_load` there.
    """

    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.instance, types, fleet = instance, instance.vehicle_types, instance.fleet
        self.left = open_demand(instance)
        self.certain_load = self.left.certain.sum(axis=1)
        self.needed = instance.must_visit | required_markets(instance)
        units = instance.total_demand + instance.total_returns
        self.capacities = np.array([min(kind.capacity or units, units) for kind in types])
        self.counts = np.array([kind.count for kind in types])
        ends: dict[str, list[int | None]] = {"any": instance.depot_positions.tolist(), "open": [None]}
        self.kinds = [
            RouteKind(k, int(start), end)
            for k, start in enumerate(instance.type_depots)
            for end in ends.get(fleet.destination, [int(start)])
        ]
        self.type_of = np.array([kind.type for kind in self.kinds])
        self.x = self.variables(np.full(instance.travel.shape, fleet.vehicles))
        self.y = self.variables(np.full((len(types), len(instance.nodes)), fleet.vehicles))
        self.v = self.variables(self.counts[self.type_of])
        self.length = self.variables(np.full(len(types), np.inf))
        self.z = self.variables(self.left.supply)
        self.calls = self.y.sum(axis=0)
        self.out = (self.v * (self.type_of == np.arange(len(types))[:, NEW])).sum(axis=1)
        driving = (np.array([kind.rate for kind in types]) * self.length).sum()
        driving += (instance.places.charge * self.calls).sum()
        paid, base = (self.left.surcharge * self.z).sum(), (surcharges(instance) * self.left.certain).sum()
        objective(self, instance, driving, self.v, paid, float(base), self.type_of)
        # A budget rules out the offers that are too dear.
        self.left = self.left._replace(supply=self.z.value(self.upper).astype(np.int64))
        for block in MASTER_BLOCKS:
            for rows in block(self):
                self.add(block.__doc__ or block.__name__, rows)

    @property
    def goods(self) -> tuple[Ints, Ints]:
        """The supply and the demand that are left to choose, with all certain loads as one more product."""
        supply = np.column_stack([self.left.supply, self.certain_load])
        return supply, np.append(self.left.demand, self.certain_load.sum())

    @property
    def is_reversible(self) -> bool:
        """Whether every route is as good backwards as forwards."""
        instance = self.instance
        one_way = instance.time_binds or returns_bind(instance)
        return instance.is_symmetric and not one_way and all(kind.start == kind.end for kind in self.kinds)

    @property
    def order_limits_purchases(self) -> bool:
        """Whether two routes through the same markets may differ in what they can buy."""
        return returns_bind(self.instance) and len(self.left.demand) > 0


def limit_calls(model: RouteMaster) -> list[Rows]:
    """(2), (13) At most lambda vehicles call at a market, and at least one where every plan needs it."""
    most, needed = model.instance.visit_limits, model.needed
    once, optional = needed & (most == 1), ~needed & (most > 0)
    limited = optional | (needed & ~once)
    return [model.calls[once] == 1, model.calls[limited] <= most[limited], model.calls[needed & ~once] >= 1]


def count_vehicles(model: RouteMaster) -> list[Rows]:
    """(3), (4) All vehicles go out, or with `allow_idle` at least as many as must."""
    if not model.instance.fleet.allow_idle:
        return [model.out == model.counts]
    return [model.out <= model.counts, model.v.sum() >= fleet_sizes(model.instance)[0]]


def cover_demand(model: RouteMaster) -> list[Rows]:
    """(6) Each demand is met. Buying more never pays, so the rows need not be equations."""
    return [model.z.sum(axis=0) >= model.left.demand]


def share_stocks(model: RouteMaster) -> list[Rows]:
    """(9) Where vehicles can meet, they together buy no more than the market holds."""
    q = model.left.supply
    scarce = (q > 0) & (q < model.left.demand) & (model.instance.visit_limits > 1)[:, NEW]
    return [model.z[scarce] <= q[scarce]]


def balance_routes(model: RouteMaster) -> list[Rows]:
    """Each depot gets back as many vehicles as it sends."""
    if model.instance.fleet.destination != "any":
        return []
    _, start, end = np.array(model.kinds).T
    depot = np.array(model.instance.depot_positions)[:, NEW]
    return [(model.v * (1.0 * (start == depot) - (end == depot))).sum(axis=1) == 0]


MASTER_BLOCKS = (limit_calls, count_vehicles, cover_demand, share_stocks, balance_routes)


def loads_needed(model: RouteMaster, sets: Flags) -> Ints:
    """Return how many vehicles it takes to bring each set's returns, and to fetch what only it supplies."""
    left = model.left
    only_here = np.maximum(left.demand - ~sets @ left.supply.astype(float), 0).sum(axis=1)
    units = np.maximum(sets @ model.certain_load + only_here, sets @ model.instance.places.returns)
    return np.ceil(units / max(model.capacities.max(), 1)).astype(np.int64)


def capacity_cuts(model: RouteMaster, sets: Flags) -> Rows:
    """entries(S) >= the vehicles that S needs."""
    return route_entries(model, sets) >= loads_needed(model, sets)


def master_residual_cuts(model: RouteMaster, sets: Flags, offers: Flags) -> Rows:
    """The cut model's `residual_cuts`. The last of each market's `offers` is its certain load."""
    rest, lower = _residuals(offers, *model.goods, model.capacities.max())
    bought = (model.z * offers[..., :-1]).sum(axis=(1, 2))
    certain = (model.calls * (model.certain_load * offers[..., -1])).sum(axis=1)
    return route_entries(model, sets) - (bought + certain) * (1 / rest) >= lower


def route_entries(model: RouteMaster, sets: Flags) -> Linear:
    """entries(S) = y(S) - x(inside S)."""
    inside = (model.x * (sets[:, :, NEW] & sets[:, NEW, :])).sum(axis=(1, 2))
    return (model.calls * sets).sum(axis=1) - inside


def subset_row_weights(members: Flags, memory: Flags, paths: Ints) -> Ints:
    """sum of floor(calls of p at T / 2) lambda_p <= 1, for three markets T that take one call each.

    Return the weight of each path in each cut. A path forgets its calls on leaving the cut's `memory`, which
    only lowers its weight. `members` and `memory` have a row for each cut.
    """
    weights = np.zeros((len(members), len(paths)), dtype=np.int64)
    waiting = np.zeros(weights.shape, dtype=bool)
    for stop in paths.T if len(members) else ():
        weights += waiting & members[:, stop]
        waiting = (waiting & memory[:, stop]) ^ members[:, stop]
    return weights


def partition_routes(instance: Instance, types: Ints, calls: csc_array, cost: Floats) -> Model:
    """Choose among valid routes so that each market on any of them gets one call. Purchases are left out.

    `calls` has a row for each node and a column for each route. Every route ends where its type does.
    """
    model, fleet = Model(), instance.fleet
    r = model.variables(np.ones(len(cost)), integer=True)
    model.minimise(cost * r)
    at_market = csr_array(calls != 0, dtype=float)
    at_market = at_market[np.diff(at_market.indptr) > 0]
    model.add("one call", Rows(at_market, *np.ones((2, at_market.shape[0]))))
    counts = np.array([kind.count for kind in instance.vehicle_types])
    out = (r * (types == np.arange(len(counts))[:, NEW])).sum(axis=1)
    model.add("vehicles", out <= counts)
    model.add("vehicles", r.sum() >= max(fleet.fewest_out, fleet_sizes(instance)[0]))
    return model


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


class RouteChoice(Model):
    """A choice among listed routes, to which the caller adds the rows of the `master`.

    ``r[p]`` counts the vehicles that drive route p, and ``z[p, s, l]`` is what they buy at its stop s, of at
    most `offers` each. `paths` are padded with the number of nodes. `cost` leaves out the purchases.
    """

    def __init__(self, master: RouteMaster, types: Ints, paths: Ints, cost: Floats, offers: Ints) -> None:
        super().__init__()
        instance, d = master.instance, master.left.demand
        visits = np.append(instance.visit_limits, instance.fleet.vehicles)[paths].min(axis=1)
        most = np.minimum(visits, master.counts[types])
        self.r = r = self.variables(most, integer=True)
        self.minimise(cost * r, constant=master.offset)
        if not offers.any():
            return
        z = self.variables(offers)
        prices = np.vstack([master.z.value(master.cost), np.zeros(len(d))])
        self.minimise(prices[paths] * z)
        # What each leg has to spare, after the certain purchases so far and the returns still on board.
        certain = np.append(master.certain_load, 0)[paths].cumsum(axis=1)
        returns = np.append(instance.places.returns, 0)[paths]
        room = (
            master.capacities[types, NEW] - certain - (returns.sum(axis=1)[:, NEW] - returns.cumsum(axis=1))
        )
        p, s, product = np.nonzero(offers)
        self.add("offers", z[p, s, product] <= np.minimum(offers[p, s, product], room[p, -1]) * r[p])
        p, product = np.nonzero(offers.sum(axis=1) > d)
        self.add("one demand for each vehicle", z[p, :, product].sum(axis=1) <= d[product] * r[p])
        for stop in range(paths.shape[1]) if master.order_limits_purchases else [paths.shape[1] - 1]:
            self.add("load", z[:, : stop + 1].sum(axis=(1, 2)) <= room[:, stop] * r)


# The hindsight model


class HindsightModel(Model):
    """Stock that runs down, with all falls known. The caller minimises `unmet` first, and then `spent`.

    A layer k is a vehicle type, or one vehicle where vehicles may meet. ``x[k, i, j]`` is 1 where it drives
    from i to j, ``y[k, i]`` where it calls at i, and ``z[k, i, l]`` is what it buys. ``e[k, i, s]`` is 1
    where service starts before the supply of i changes for the s-th time. ``start[k, i, j]`` is that start
    of service, on the arc by which the vehicle leaves. It may wait anywhere, since that gains nothing.

    Parameters
    ----------
    changes, supplies
        For each node: when its supply changes, and its supply of each product at first and after each change.
    """

    def __init__(self, instance: Instance, changes: Sequence[Floats], supplies: Sequence[Ints]) -> None:
        super().__init__()
        self.instance, kinds, self.markets = instance, instance.vehicle_types, instance.market_positions
        self.shared, self.depots = bool(instance.visit_limits.max() > 1), instance.depot_positions
        counts = np.minimum([kind.count for kind in kinds], instance.visit_limits.sum())
        self.types = np.repeat(range(len(kinds)), counts if self.shared else 1)
        self.counts = np.where(self.shared, 1, counts[self.types])
        self._legs = [usable_legs(instance, index) for index in range(len(kinds))]
        self.usable = self.each_layer(lambda legs: legs.usable)
        self.x = self.variables(self.usable, integer=True)
        self.y = self.variables(self.usable.any(axis=1) & ~instance.is_depot, integer=True)
        self.out = self.x[:, self.depots].sum(axis=(1, 2))
        # Shorter lists of changes are padded in front, with changes that have always happened.
        steps = max(map(len, changes))
        when = np.array([np.pad(times, (steps - len(times), 0), constant_values=-1) for times in changes])
        supply = np.array([np.pad(rows, ((steps + 1 - len(rows), 0), (0, 0)), "edge") for rows in supplies])
        self._add_times(last_starts_before(instance, when))
        self._add_purchases(supply)
        rate, fixed = np.array([(kind.rate, kind.fixed_cost) for kind in kinds])[self.types].T
        c = rate[:, NEW, NEW] * self.each_layer(lambda legs: legs.distance.leg) + instance.places.charge
        b = np.where(instance.stock > 0, instance.prices, 0)
        self.spent = (c * self.x).sum() + (fixed * self.out).sum() + (b * self.z).sum()
        for block in HINDSIGHT_BLOCKS:
            for rows in block(self):
                self.add(block.__doc__ or block.__name__, rows)

    def each_layer(self, read: Callable[..., Any]) -> Any:
        """Read something from the legs of each layer, which becomes the first axis."""
        return np.array([read(legs) for legs in self._legs])[self.types]

    def _add_times(self, deadlines: Floats) -> None:
        """Times count from the first departure, in a unit that makes the last useful time 1,000."""
        instance, each = self.instance, self.each_layer
        earliest = each(lambda legs: earliest_starts(instance, legs))
        latest = each(lambda legs: np.minimum(legs.latest, latest_useful_time(instance, legs)))
        first, last = each(lambda legs: legs.departure).T
        origin, unit = first.min(), max(latest.max() - first.min(), 0) / 1000 or 1.0
        self.t, self.limit = (
            each(lambda legs: legs.time.leg) / unit,
            each(lambda legs: legs.time.limit) / unit,
        )
        in_time = deadlines >= earliest[..., NEW] * (1 - 1e-12)
        self.e = self.variables(in_time * self.y.value(self.upper)[..., NEW], integer=True)
        # Only a limit on duration is a reason to leave late.
        last = np.where(self.limit < np.inf, np.minimum(last, instance.places.opens.max()), first)
        earliest, self.latest, self.last_departure, deadlines = (
            np.maximum(times - origin, 0) / unit for times in (earliest, latest, last, deadlines)
        )
        self.deadlines = np.clip(deadlines, earliest[..., NEW], self.latest[..., NEW])
        leaves_by = np.where(instance.is_depot, self.last_departure[:, NEW], self.latest)
        until = np.minimum(leaves_by[..., NEW], self.latest[:, NEW] - self.t)
        delay, on_driven_arcs = self.arc_amounts(np.maximum(until - earliest[..., NEW], 0))
        self.start = earliest[..., NEW] * self.x + delay
        self.add("Service starts within the opening hours.", on_driven_arcs)

    def _add_purchases(self, supply: Ints) -> None:
        falls = -np.diff(supply, axis=1)
        self.left = supply[:, -1] * self.y[..., NEW] + (falls * self.e[..., NEW]).sum(axis=2)
        self.most = self.left.value(self.upper)
        self.z, self.unmet = self.variables(self.most), self.variables(self.instance.demand)
        # Where the order of two buyers matters, buys is 1 for each vehicle that buys.
        self.contested = self.shared & (self.most > 1).any(axis=0) & falls.any(axis=1)
        self.buys = self.variables(self.contested * (self.most > 0), integer=True)

    def arc_amounts(self, most: Any) -> tuple[Linear, Rows]:
        """Return an amount for each arc, and the rows that keep it at 0 unless the arc is driven."""
        amounts = self.variables(self.usable * most)
        return amounts, (amounts - most * self.x)[self.usable] <= 0

    def gain(self, amounts: Linear) -> Linear:
        """Return by how much an amount on the arcs grows at each market."""
        return (amounts.sum(axis=2) - amounts.sum(axis=1))[:, self.markets]


def drive_routes(model: HindsightModel) -> Iterator[Rows]:
    """A call is entered and left, within the limits on visits, and each depot gets back what it sends."""
    x, y, markets, instance = model.x, model.y, model.markets, model.instance
    i, j = pairs(markets)
    yield (x.sum(axis=1) - y)[:, markets] == 0
    yield (x.sum(axis=2) - y)[:, markets] == 0
    yield model.out <= model.counts
    yield (x.sum(axis=(0, 1)) - x.sum(axis=(0, 2)))[model.depots] == 0
    yield y.sum(axis=0)[markets] <= instance.visit_limits[markets]
    yield y.sum(axis=0)[instance.must_visit] >= 1
    yield y[:, markets] <= model.out[:, NEW]
    yield x[:, i, j] + x[:, j, i] <= y[:, i]


def count_calls(model: HindsightModel) -> Iterator[Rows]:
    """Where a leg takes next to no time, a flow of one unit to each call rules out the subtours."""
    is_market = ~model.instance.is_depot
    if (model.usable & (model.t < 0.1) & np.outer(is_market, is_market)).any():
        calls_ahead, on_driven_arcs = model.arc_amounts(len(model.markets) * is_market)
        yield on_driven_arcs
        yield model.gain(calls_ahead) + model.y[:, model.markets] == 0


def pass_time(model: HindsightModel) -> Iterator[Rows]:
    """Time passes along each arc, and service starts before the changes of supply that it is to precede."""
    e, y, start = model.e, model.y, model.start.sum(axis=2)
    gaps = np.diff(model.deadlines, append=model.latest[..., NEW])
    yield (start - (model.start + model.t * model.x).sum(axis=1))[:, model.markets] >= 0
    yield (start + (gaps * e).sum(axis=2) - model.latest * y)[:, model.markets] <= 0
    yield (e[:, :, :-1] - e[:, :, 1:])[e.value(model.upper)[:, :, :-1] > 0] <= 0
    yield e[:, :, -1:] <= y[..., NEW]


def end_in_time(model: HindsightModel) -> Iterator[Rows]:
    """(max_duration) The time of departure is handed along a route, which ends within its limit of that."""
    limited, depots = model.limit < np.inf, model.depots
    if limited.any():
        start, limit = model.start, np.where(limited, model.limit, 0)[:, NEW, NEW]
        departure, on_driven_arcs = model.arc_amounts((limited * model.last_departure)[:, NEW, NEW])
        last_legs = model.usable & limited[:, NEW, NEW] & model.instance.is_depot
        yield on_driven_arcs
        yield (departure - start)[:, depots][model.usable[:, depots]] <= 0
        yield model.gain(departure) <= 0
        yield (start - departure + (model.t - limit) * model.x)[last_legs] <= 0


def end_within_distance(model: HindsightModel) -> Iterator[Rows]:
    """(max_distance) The travel up to the end of each arc, in thousandths of the limit, is at most 1,000."""
    limit, depots = model.each_layer(lambda legs: legs.distance.limit)[:, NEW, NEW], model.depots
    if (limited := np.isfinite(limit) & (limit > 0)).any():
        c = 1000 * model.each_layer(lambda legs: legs.distance.leg) / np.where(limited, limit, np.inf)
        driven, on_driven_arcs = model.arc_amounts(1000.0 * limited)
        yield on_driven_arcs
        yield model.gain(driven) >= (c * model.x).sum(axis=2)[:, model.markets]
        yield (driven - c * model.x)[:, depots][model.usable[:, depots]] >= 0


def carry_loads(model: HindsightModel) -> Iterator[Rows]:
    """(10), (returns) Purchases and returns on board fit into the vehicle on each arc."""
    instance, bought = model.instance, model.z.sum(axis=2)
    if not instance.capacity_binds:
        return
    units = instance.total_demand + instance.total_returns
    capacity = np.array([min(kind.capacity or units, units) for kind in instance.vehicle_types])[model.types]
    yield bought.sum(axis=1) <= capacity * model.out
    if instance.total_returns or model.counts.max() > 1:
        room, is_market = capacity[:, NEW, NEW] * model.usable, ~instance.is_depot
        purchases = model.variables(room * is_market[:, NEW])
        returns = model.variables(np.minimum(room, instance.total_returns) * is_market)
        yield (purchases + returns - room * model.x)[model.usable] <= 0
        yield model.gain(purchases) == bought[:, model.markets]
        yield model.gain(returns) + (instance.places.returns * model.y)[:, model.markets] == 0


def buy_what_is_left(model: HindsightModel) -> Iterator[Rows]:
    """(6), (9) All purchases of an offer are at most what the falls leave at the last of them."""
    z, left, offered = model.z, model.left, model.most > 0
    yield z.sum(axis=(0, 1)) + model.unmet == model.instance.demand
    yield (z - left)[offered] <= 0
    if model.shared:
        most, contested = model.most.max(axis=0), model.contested & offered
        yield z.sum(axis=0)[most > 0] <= most[most > 0]
        yield (z - model.most * model.buys)[contested] <= 0
        yield (z.sum(axis=0) - left + most * model.buys)[contested] <= (most * contested)[contested]


def order_vehicles(model: HindsightModel) -> Iterator[Rows]:
    """Of two equal vehicles, the first buys no less."""
    first, loads = np.flatnonzero(np.diff(model.types) == 0), model.z.sum(axis=(1, 2))
    yield loads[first] >= loads[first + 1]


HINDSIGHT_BLOCKS = (
    drive_routes,
    count_calls,
    pass_time,
    end_in_time,
    end_within_distance,
    carry_loads,
    buy_what_is_left,
    order_vehicles,
)


def entry_cuts(model: HindsightModel, sets: Flags, market: Ints) -> Rows:
    """entries(S) >= y_i: a set that holds a visited market is entered."""
    return _entries(model, sets) >= model.y.sum(axis=0)[market]


def supply_cuts(model: HindsightModel, sets: Flags, product: Ints) -> Rows:
    """entries(S) >= z_l(S) / d_l: a set in which a product is bought is entered."""
    bought = (model.z.sum(axis=0)[:, product] * sets.T).sum(axis=0)
    return model.instance.demand[product] * _entries(model, sets) >= bought


def _entries(model: HindsightModel, sets: Flags) -> Linear:
    return (model.x.sum(axis=0) * (~sets[:, :, NEW] & sets[:, NEW])).sum(axis=(1, 2))
