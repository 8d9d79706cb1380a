"""The two constructions from which Voß starts his tabu search and annealing."""

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import best_addition, best_drop, reorder, visit
from heuristics.classic.steps.tour import Tour
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run

SOURCE = "Voß (1996), Annals of Operations Research 63, 253-275"


@method(
    "add",
    title="ADD procedure",
    source=SOURCE,
    fidelity="after Voß",
    choices=["a missing unit outweighs any cost, so the first market is one that supplies the most units"],
    supports=ALL_FEATURES,
)
def add(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Start from an empty tour; insert the market that saves most, until none saves.

    While units are missing, that is the cheapest of the markets that hold the most of them.
    """
    tour = Tour(instance, run)
    while move := best_addition(tour):
        tour.apply(move)
    return complete(tour, finish)


@method(
    "drop",
    title="DROP procedure",
    source=SOURCE,
    fidelity="after Voß",
    choices=[
        "the tour of all markets is built by insertion, and shortened by 2-opt and moves of single stops"
    ],
    supports=ALL_FEATURES,
)
def drop(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Build a tour of all markets and shorten it; drop the market that saves most, until none saves.

    The tour is not shortened again after the drops.
    """
    tour = Tour(instance, run)
    visit(tour, tour.unvisited)
    reorder(tour)
    while move := best_drop(tour):
        tour.apply(move)
    return complete(tour, finish)
