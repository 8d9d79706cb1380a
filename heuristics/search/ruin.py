"""The changes that one iteration makes: each ruins a part of the plan and builds it up again."""

import math

from heuristics.engine.exchanges import change_vehicle, exchange_tails, near_market, nudge, place
from heuristics.engine.routes import Tour, draw, insert, is_empty, random_call, random_stop, remove, uniform
from heuristics.engine.selection import ANYWHERE, add_markets, prune
from heuristics.engine.sequencing import resequence
from heuristics.engine.state import KEPT, State, estimate_loads
from mtpp._numba.bundle import Bundle, Reals, Wholes
from mtpp._numba.kernels import inner, optional

_MOST_RECHOSEN = 25
_MOST_SCATTERED = 4
_MOST_REROUTED = 16
_LONGEST_STRING = 10
_MOST_KEPT = 20
_DROP_NOISE = 0.5
_BLINK = 0.01


class Ruin(Bundle):
    """The markets that were taken out of a state."""

    state: State
    count: int
    markets: Wholes
    keys: Reals


@inner
def log_uniform(tour: Tour, low: float, high: float) -> float:
    return low * math.exp(uniform(tour) * math.log(high / low))


@inner
def reroute(ruin: Ruin) -> None:
    """Take out strings of stops that lie close together, and put the same markets back one by one.

    Now and then a change to whole routes comes first, since single stops would seldom get there.
    """
    state, tour, problem = ruin.state, ruin.state.tour, ruin.state.problem
    if problem.needs_flow:
        estimate_loads(state)
    ruin.count = 0
    centre = random_stop(tour)
    if not centre:
        return
    market, route, first_route = tour.stops[centre], tour.route[centre], -1
    kind = uniform(tour) if problem.vehicles > 1 else 1.0
    stops = tour.first[route + 1] - tour.first[route] - 1
    if kind < 0.1:
        _cross_routes(tour, centre)
    elif kind < 0.15:
        first_route = _idle_route(tour)
        if first_route >= 0 and not problem.shared_markets and uniform(tour) < 0.5:
            exchange_tails(tour, centre - 1, tour.first[first_route])
            first_route = -1
    elif kind < 0.18 and stops <= _LONGEST_STRING:
        _take_out(ruin, tour.first[route] + 1, stops)
    elif kind < 0.23 and problem.has_summaries and problem.has_types:
        change_vehicle(tour, route)
    _remove_strings(ruin, market, ruin.count + 2 + draw(tour, _MOST_REROUTED - 1), _LONGEST_STRING)
    _put_back(ruin, True, first_route)


@inner
def _cross_routes(tour: Tour, position: int) -> None:
    """Go on from this stop along the route of a near market, which takes the rest of this route."""
    for _ in range(0 if tour.problem.shared_markets else 4):
        market = near_market(tour, tour.stops[position])
        if tour.visits[market] and tour.route[tour.place[market]] != tour.route[position]:
            exchange_tails(tour, position, tour.place[market] - 1)
            return


@inner
def _idle_route(tour: Tour) -> int:
    """Draw a vehicle that stays at home; -1 if a few tries find none."""
    for _ in range(8):
        route = draw(tour, tour.problem.vehicles)
        if is_empty(tour, route):
            return route
    return -1


@inner
def rechoose(ruin: Ruin, fresh: bool) -> None:
    """Take markets out or force new ones in, then add and drop greedily. A `fresh` tour is empty."""
    state, tour, problem = ruin.state, ruin.state.tour, ruin.state.problem
    ruin.count = 0
    if fresh and problem.has_summaries and problem.has_types and uniform(tour) < 0.8:
        _send_out_one_type(tour)
    for market in range(problem.nodes if fresh else 0):
        ruin.markets[ruin.count] = market
        ruin.count += problem.forced[market] > 0
    centre = 0 if fresh and problem.all_forced else _remove_or_force(ruin)
    _put_back(ruin, False, -1)
    # Barring some of the removed markets keeps the greedy choice from just undoing the ruin.
    for index in range(ruin.count if uniform(tour) < 0.7 else 0):
        state.barred[ruin.markets[index]] = index == 0 or uniform(tour) < 0.5
    add_markets(state, centre, log_uniform(tour, 0.1, 5.0), 0.7 * uniform(tour), True)
    for index in range(ruin.count):
        state.barred[ruin.markets[index]] = 0
    resequence(state.cycle, state.insertion_penalty)
    if prune(state, _DROP_NOISE) and uniform(tour) < 0.5:
        resequence(state.cycle, state.insertion_penalty)
        if add_markets(state, centre, 1.0, 0.0, True):
            prune(state, 0.0)
    if fresh and problem.needs_flow and (problem.limited_stock or uniform(tour) < 0.5):
        _rebalance(ruin)


@optional
def _send_out_one_type(tour: Tour) -> None:
    """Start routes with vehicles of one type. Greedy insertion alone would always begin with the cheapest."""
    problem, fleet = tour.problem, tour.problem.fleet
    kind, units = draw(tour, fleet.kind[problem.vehicles - 1] + 1), 0.0
    for product in range(problem.products):
        units += problem.demand[product]
    units *= 0.3 + 0.7 * uniform(tour)
    for route in range(problem.vehicles):
        market = 1 + draw(tour, problem.nodes - 1)
        if fleet.kind[route] == kind and units > 0 and place(tour, market, route, 0.0, 0.0):
            units -= fleet.capacity[route]


@inner
def shake(state: State) -> None:
    """Make a few blind changes, which reach the plans that no greedy choice leads to."""
    tour, again = state.tour, True
    if state.problem.shared_markets and uniform(tour) < 0.15:
        _follow(tour, draw(tour, state.problem.vehicles), tour.route[random_stop(tour)])
        again = uniform(tour) < 0.5
    while again:
        nudge(tour)
        again = uniform(tour) < 0.4 + 1.5 / (tour.size + 3)
    if state.problem.has_missing_roads and uniform(tour) < 0.7:
        add_markets(state, ANYWHERE, 1.0, 0.5, True)


@inner
def _follow(tour: Tour, follower: int, leader: int) -> None:
    """Send one vehicle along another's route, as far as the limits on visits allow."""
    if follower == leader:
        return
    if not is_empty(tour, follower):
        remove(tour, tour.first[follower] + 1, tour.first[follower + 1] - tour.first[follower] - 1)
    for call in range(1, tour.first[leader + 1] - tour.first[leader]):
        market = tour.stops[tour.first[leader] + call]
        if tour.visits[market] < tour.problem.visit_limit[market]:
            insert(tour, market, tour.first[follower + 1] - 1)


@inner
def _remove_or_force(ruin: Ruin) -> int:
    """Take out neighbouring or scattered stops, or force new ones in. Return a position near the change."""
    state, tour = ruin.state, ruin.state.tour
    kind, centre, stops = uniform(tour), random_stop(tour), tour.size - state.problem.vehicles
    amount = min(int(log_uniform(tour, 1.0, min(stops, _MOST_RECHOSEN) + 1.0)), stops)
    if kind < 0.6:
        _remove_strings(ruin, tour.stops[centre], amount, amount)
    elif kind < 0.75:
        for _ in range(min(amount, _MOST_SCATTERED)):
            _take_out(ruin, random_stop(tour), 1)
    else:
        centre = _force_in(state)
        resequence(state.cycle, state.insertion_penalty)
        prune(state, _DROP_NOISE)
    return centre


@inner
def _rebalance(ruin: Ruin) -> None:
    """Route the visited markets afresh, with an eye on the units that each is expected to sell."""
    state, tour = ruin.state, ruin.state.tour
    estimate_loads(state)
    ruin.count, state.insertion_penalty = 0, state.overload_penalty
    for route in range(state.problem.vehicles):
        if not is_empty(tour, route):
            _take_out(ruin, tour.first[route] + 1, tour.first[route + 1] - tour.first[route] - 1)
    _put_back(ruin, True, -1)


@inner
def _take_out(ruin: Ruin, position: int, count: int) -> None:
    tour = ruin.state.tour
    for index in range(count):
        ruin.markets[ruin.count + index] = tour.stops[position + index]
    ruin.count += count
    remove(tour, position, count)


@inner
def _remove_strings(ruin: Ruin, centre: int, amount: int, longest: int) -> None:
    """Take out up to `amount` stops, in strings through the markets nearest to the market `centre`."""
    tour, problem = ruin.state.tour, ruin.state.problem
    near, last_route = problem.near[centre], -1
    is_routing = problem.fixed_loads or problem.has_summaries
    for rank in range(problem.neighbours):
        market = near[rank]
        if ruin.count >= amount:
            break
        if not tour.visits[market]:
            continue
        position = random_call(tour, market)
        route = tour.route[position]
        if route == last_route and is_routing:
            continue
        begin, end, last_route = tour.first[route] + 1, tour.first[route + 1], route
        length, kept = min(1 + draw(tour, min(longest, end - begin)), amount - ruin.count), 0
        # A split string leaves the stops in its middle where they are (Christiaens and Vanden Berghe 2020).
        if is_routing and length > 1 and uniform(tour) < 0.5:
            kept = draw(tour, min(end - begin - length, _MOST_KEPT) + 1)
        first = min(max(position - draw(tour, length + kept), begin), end - length - kept)
        if kept:
            later = 1 + draw(tour, length - 1)
            length -= later
            _take_out(ruin, first + length + kept, later)
        _take_out(ruin, first, length)


@inner
def _put_back(ruin: Ruin, everything: bool, first_route: int) -> None:
    """Place the removed markets, or only those that no plan can do without, in one of a few orders.

    The first goes to `first_route`, unless that is -1.
    """
    state, tour, problem = ruin.state, ruin.state.tour, ruin.state.problem
    markets, keys, order = ruin.markets, ruin.keys, uniform(tour)
    for index in range(ruin.count):
        market = markets[index]
        if order < 0.4:
            key = uniform(tour)
        elif order < 0.75:
            key = -tour.expected_units[market] * problem.fixed_loads - uniform(tour)
        else:
            key = problem.travel[0][market] * (-1.0 if order < 0.92 else 1.0)
        while index and keys[index - 1] > key:
            markets[index], keys[index] = markets[index - 1], keys[index - 1]
            index -= 1
        markets[index], keys[index] = market, key
    for index in range(ruin.count):
        market = markets[index]
        if everything or (problem.forced[market] and not tour.visits[market]):
            place(tour, market, -1 if index else first_route, state.insertion_penalty, _BLINK)


@inner
def _force_in(state: State) -> int:
    """Add an unvisited market, and perhaps some near it, to be kept at the next drop. Return a position."""
    tour, problem, market = state.tour, state.problem, 0
    for _ in range(10):
        if uniform(tour) < 0.5:
            market = 1 + draw(tour, problem.nodes - 1)
        else:
            market = near_market(tour, tour.stops[draw(tour, tour.size)])
        if not tour.visits[market]:
            break
    centre, more = 0, int(log_uniform(tour, 1.0, 6.0))
    for rank in range(min(problem.neighbours, 3 * more)):
        other = problem.near[market][rank]
        if more and not tour.visits[other] and place(tour, other, -1, state.insertion_penalty, _BLINK):
            state.settled[other], centre, more = KEPT, tour.place[other], more - 1
    return centre
