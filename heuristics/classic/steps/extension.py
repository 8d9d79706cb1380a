"""The one extension by which every classic heuristic takes fleets and missing roads.

A heuristic takes its published steps on a single tour, and `complete` does the rest:

1. `splitting` cuts the tour into a route for each vehicle that goes out.
2. `repair` changes routes that use a missing road or cannot carry the demand.
3. `settling` keeps the small changes that save money at the fleet's true costs.

For one vehicle whose tour uses real roads, it does nothing. Limited stocks (`ladder`) and asymmetric costs
(`plan`) need no stage, because every move is priced with them. docs/heuristics.md has the details.
"""

from heuristics.classic.steps.moves import cheapest_sellers, visit
from heuristics.classic.steps.repair import repair
from heuristics.classic.steps.settling import Settlement
from heuristics.classic.steps.splitting import split
from heuristics.classic.steps.tour import Move, Plan
from mtpp.plan.purchasing import cheapest_purchases
from mtpp.plan.routes import Routes


def complete(plan: Plan) -> Routes | None:
    """Return valid routes for the real fleet and roads, or None where none were found."""
    instance, run = plan.instance, plan.run
    if plan.is_short:  # time ran out
        visit(plan, cheapest_sellers(plan), "cover")
    tour, estimate = plan.routes, plan.money
    routes = repair(plan, [list(route) for route in tour] if run.start is not None else split(plan))
    if routes is None:
        return None
    if instance.fleet.vehicles == 1 and Routes(routes) == tour:
        return tour
    if (basket := cheapest_purchases(instance, Routes(routes))) is None:
        return None
    settlement = Settlement(run, routes, basket)
    if Routes(routes) != tour:
        action = "split" if len(routes) > len(tour) else "repair"
        run.step(Move(action, None, estimate - settlement.cost), Routes(routes))
    settlement.descend()
    return run.best
