"""Two controls. A method that does not beat them owes its results to the code that all methods share."""

from heuristics.classic.steps.finishing import complete
from heuristics.classic.steps.moves import visit
from heuristics.classic.steps.tour import Tour
from heuristics.meta.common import compiled_moves, first_plan, improve, iterations, random_plan
from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "random",
    title="Random markets, a control for the classics",
    source="this package",
    fidelity="own design",
    choices=["each market is inserted at its cheapest place, and the tour is finished as a classic's is"],
    supports=ALL_FEATURES,
)
def random_markets(instance: Instance, run: Run, *, finish: bool = True) -> Routes | None:
    """Go through the markets in random order, and visit each that holds a missing unit."""
    tour = Tour(instance, run)
    # `visit` inserts each market before the next is judged.
    shuffled = run.rng.permutation(tour.unvisited)
    visit(tour, (market for market in shuffled if tour.ladder.shortfall[tour.supply[market] > 0].any()))
    return complete(tour, finish)


@method(
    "restart",
    title="Restarted descent, a control for the metaheuristics",
    source="this package",
    fidelity="own design",
    choices=["a random plan is built by greedy insertion with noise, as in the other metaheuristics"],
    takes_start=True,
    supports=ALL_FEATURES,
)
def restart(instance: Instance, run: Run, *, stall: int | None = None) -> Routes | None:
    """Run the shared descent from one random plan after another, and keep the best.

    Parameters
    ----------
    stall
        Stop after this many descents without a better plan.
    """
    moves = compiled_moves(run)
    improve(first_plan(moves))
    for _ in iterations(run, stall=stall, default_stall=200):
        improve(random_plan(moves))
    return run.best
