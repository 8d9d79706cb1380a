"""The stage that the literature runs after a construction: shorten the tour, and keep its markets."""

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import cheapest_sellers, reorder, visit
from heuristics.classic.steps.tour import Tour
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "resequence",
    title="Re-sequencing",
    source="this package",
    fidelity="own design",
    choices=[
        "each stop in turn makes the best of its 2-opt moves and its moves to another place",
        "where no plan is given, it starts from a tour of the cheapest sellers",
    ],
    takes_start=True,
    supports=ALL_FEATURES,
)
def resequence(instance: Instance, run: Run) -> Routes | None:
    """Shorten each route by 2-opt and by moving single stops. Every vehicle keeps its markets."""
    tour = Tour(instance, run)
    if not tour.is_given:
        visit(tour, cheapest_sellers(tour))
    reorder(tour)
    return complete(tour, finish=False)
