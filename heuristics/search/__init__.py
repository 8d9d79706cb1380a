"""The tuned search: ruin and recreate under simulated annealing, over markets, routes and purchases."""

from mtpp.plan.routes import Routes
from mtpp.problem.instance import Instance
from mtpp.solving.registry import ALL_FEATURES, method
from mtpp.solving.run import Run


@method(
    "search",
    title="Ruin and recreate with annealing",
    source="this package",
    fidelity="own design",
    takes_start=True,
    role="search",
    supports=ALL_FEATURES,
)
def search(instance: Instance, run: Run, *, stall: int | None = None) -> Routes | None:
    """Ruin a part of the plan and rebuild it greedily, again and again, under simulated annealing.

    Parameters
    ----------
    stall
        Stop after this many iterations without a better plan. With no stall, time limit or iteration
        limit, one is chosen from the size of the instance.
    """
    with run.off_the_clock():
        from heuristics.search.running import run_searches

    run_searches(instance, run, stall)
    return run.best
