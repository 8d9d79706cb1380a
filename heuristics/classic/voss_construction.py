"""The two constructions from which Voß starts his tabu search and annealing."""

from heuristics.classic.steps.finishing import SUPPORTED, complete
from heuristics.classic.steps.moves import best_addition, best_drop, reorder, visit
from heuristics.classic.steps.tour import Tour
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import method
from mtpp.solving.run import Run

SOURCE = "Voß (1996), Annals of Operations Research 63, 253-275"


@method(
    "add",
    title="ADD procedure",
    source=SOURCE,
    fidelity="after Voß",
    choices=["the best one-market tour is the cheapest of those that supply the most units"],
    supports=SUPPORTED,
)
def add(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Start from the best tour of one market; insert the market that saves most, until none saves."""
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
    supports=SUPPORTED,
)
def drop(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Start from a tour of all markets; drop the market that saves most, until none saves."""
    tour = Tour(instance, run)
    visit(tour, tour.unvisited)
    reorder(tour)
    while move := best_drop(tour):
        tour.apply(move)
    return complete(tour, finish)
