"""Small changes to who calls where. They know nothing of prices, so the caller appraises each."""

from heuristics.engine.routes import (
    Tour,
    cheapest_slot,
    draw,
    insert,
    is_empty,
    position_in,
    random_stop,
    remove,
    uniform,
)
from mtpp._numba.kernels import inner


@inner
def place(tour: Tour, market: int, route: int, insertion_penalty: float, blink: float) -> bool:
    """Call at `market` where that is cheapest, on one route or on any (-1). Say whether it can be done."""
    if tour.visits[market] >= tour.problem.visit_limit[market]:
        return False
    leg = cheapest_slot(tour, market, route, insertion_penalty, blink)
    if leg >= 0:
        insert(tour, market, leg)
    return leg >= 0


@inner
def bring(tour: Tour, market: int, route: int, instead_of: int, share: bool) -> bool:
    """Put `market` on a route, perhaps instead of another market (0 for none). Say whether it can be done.

    A market that is visited already leaves its old route, unless it may and should `share`. That route
    then gets the displaced market in return.
    """
    if position_in(tour, market, route):
        return False
    old_route = -1
    if tour.visits[market] and not (share and tour.visits[market] < tour.problem.visit_limit[market]):
        old_route = tour.route[tour.place[market]]
        remove(tour, tour.place[market], 1)
    if instead_of:
        remove(tour, position_in(tour, instead_of, route), 1)
        if old_route >= 0:
            place(tour, instead_of, old_route, 0.0, 0.0)
    place(tour, market, route, 0.0, 0.0)
    return True


@inner
def near_market(tour: Tour, node: int) -> int:
    """Draw a market, the nearer to `node` the likelier."""
    chance = uniform(tour)
    return tour.problem.near[node][int(chance * chance * tour.problem.neighbours)]


@inner
def nudge(tour: Tour) -> None:
    """Make one random drop, add, move, replacement or swap, and man the routes that this leaves empty."""
    problem, kind = tour.problem, uniform(tour)
    if kind < 0.15 and tour.routes_out:
        remove(tour, random_stop(tour), 1)
    else:
        for _ in range(4):
            position = draw(tour, tour.size) if kind < 0.5 else random_stop(tour)
            node, route = tour.stops[position], tour.route[position]
            if bring(tour, near_market(tour, node), route, 0 if kind < 0.5 else node, uniform(tour) < 0.5):
                break
    for route in range(problem.vehicles):
        if tour.routes_out < problem.fewest_routes and is_empty(tour, route):
            bring(tour, near_market(tour, 0), route, 0, True)
