"""The first heuristic for the problem: a greedy tour that grows at its end."""

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import addition
from heuristics.classic.steps.tour import Move, Tour
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

SOURCE = "Ramesh (1981), Journal of the Operational Research Society of India 18, 78-91"


@method(
    "near-neighbour",
    title="Near neighbour",
    source=SOURCE,
    fidelity="after Ramesh",
    choices=["a market is worth the drive if it holds a missing unit or, once none is missing, saves money"],
    supports=ALL_FEATURES,
)
def near_neighbour(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Drive on from the last stop to the nearest market that is worth it, until none is."""
    tour = Tour(instance, run)
    while not run.should_stop() and (move := next_stop(tour)):
        tour.apply(move)
    return complete(tour, finish)


def next_stop(tour: Tour) -> Move | None:
    travel, markets, last = tour.travel, tour.unvisited, tour.stops[-2]
    extra = (
        travel[last]
        + travel[:, tour.depot]
        - travel[last, tour.depot]
        + tour.is_empty * tour.instance.fleet.fixed_cost
    )
    if tour.is_short:
        markets = markets[tour.ladder.cover()[markets] > 0]
    else:
        markets = markets[tour.ladder.gain_ceiling[markets] > extra[markets]]
        markets = markets[tour.ladder.gains(markets) - extra[markets] > rounding_slack(tour.cost)]
    if not len(markets):
        return None
    nearest = markets[[travel[last, markets].argmin()]]
    saving = (tour.ladder.gains(nearest) - extra[nearest])[0]
    return addition(tour, nearest[0])._replace(saving=saving, place=len(tour.stops) - 1)
