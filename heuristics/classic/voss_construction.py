"""The two constructions from which Voß starts his tabu search and annealing."""

from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import best_addition, best_drop, reorder, visit
from heuristics.classic.steps.tour import Plan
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
)
def add(instance: Instance, run: Run) -> Routes | None:
    """Start from the best tour of one market; insert the market that saves most, until none saves."""
    plan = Plan(instance, run)
    while move := best_addition(plan):
        plan.apply(move)
    return complete(plan)


@method(
    "drop",
    title="DROP procedure",
    source=SOURCE,
    fidelity="after Voß",
    choices=[
        "the tour of all markets is built by insertion, and shortened by 2-opt and moves of single stops"
    ],
)
def drop(instance: Instance, run: Run) -> Routes | None:
    """Start from a tour of all markets; drop the market that saves most, until none saves."""
    plan = Plan(instance, run)
    visit(plan, plan.unvisited)
    reorder(plan)
    while move := best_drop(plan):
        plan.apply(move)
    return complete(plan)
