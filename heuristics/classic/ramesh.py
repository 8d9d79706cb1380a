"""The first heuristic for the problem: a greedy tour that grows at its end."""

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition
from heuristics.classic.steps.tour import Move, Plan
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.solving.registry import method
from mtpp.solving.run import Run

SOURCE = "Ramesh (1981), Journal of the Operational Research Society of India 18, 78-91"


@method(
    "near-neighbour",
    title="Near neighbour",
    source=SOURCE,
    fidelity="after Ramesh",
    choices=["a market is worth the drive if it holds a missing unit or, once none is missing, saves money"],
)
def near_neighbour(instance: Instance, run: Run) -> Routes | None:
    """Drive on from the last stop to the nearest market that is worth it, until none is."""
    plan = Plan(instance, run)
    while not run.should_stop() and (move := next_stop(plan)):
        plan.apply(move)
    return complete(plan)


def next_stop(plan: Plan) -> Move | None:
    travel, markets, last = plan.travel, plan.unvisited, plan.stops[-2]
    extra = (
        travel[last] + travel[:, DEPOT] - travel[last, DEPOT] + plan.is_empty * plan.instance.fleet.fixed_cost
    )
    if plan.is_short:
        markets = markets[plan.ladder.cover()[markets] > 0]
    else:
        markets = markets[plan.ladder.gain_ceiling[markets] > extra[markets]]
        markets = markets[plan.ladder.gains(markets) - extra[markets] > rounding_slack(plan.cost)]
    if not len(markets):
        return None
    nearest = markets[[travel[last, markets].argmin()]]
    saving = (plan.ladder.gains(nearest) - extra[nearest])[0]
    return addition(plan, nearest[0])._replace(saving=saving, place=len(plan.stops) - 1)
