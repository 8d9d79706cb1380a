"""The policy that ignores the falls."""

import numpy as np

from mtpp.dynamic.checker import relaxed
from mtpp.dynamic.planning.foresight import Foresight
from mtpp.dynamic.planning.plans import assign, follow
from mtpp.dynamic.planning.searching import NoPlan, search_trips, solved, within_reach
from mtpp.dynamic.registry import SIMULATED_FEATURES, policy
from mtpp.dynamic.scenario import Scenario
from mtpp.dynamic.view import Decision, View
from mtpp.plan.routes import Trip
from mtpp.problem.instance import Instance
from mtpp.solving.registry import find_method
from mtpp.solving.run import Run


@policy("static", supports=SIMULATED_FEATURES, takes_start=True)
def static(view: View, *, prove: bool = True) -> Decision:
    """Drive the best plan for the opening stocks unchanged, and buy what is left of its purchases.

    The search finds the plan, and `exact` improves and proves it within the time limit. With a start, that
    plan is driven.

    Parameters
    ----------
    prove
        False takes the search's plan as it is.
    """
    instance, run, memory, vehicle = view.instance, view.run, view.memory, view.vehicle
    if not memory:
        trips = opening_trips(instance, run, prove=prove) if run.start is None else run.start.trips(instance)
        memory["plan"] = assign(view.vehicles, trips)
        lists = Foresight(instance, Scenario().on(instance)).priced(trips).bought
        memory["lists"] = dict(zip(memory["plan"], lists, strict=True))
    buy = None
    if vehicle.departure is not None:
        buy = np.minimum(memory["lists"][vehicle.number][len(vehicle.stops) - 2], view.stock[view.here])
    return follow(view, memory["plan"].get(vehicle.number), buy)


def opening_trips(instance: Instance, run: Run, *, prove: bool) -> list[Trip]:
    """Return the trips that leave the fewest units unmet if no stock falls, and then cost least."""
    instance = within_reach(relaxed(instance, instance.demand))
    trips = search_trips(instance, run, iterations=run.iterations)
    if prove and not run.should_stop():
        trips = _proved(instance, run, trips)
    if trips is None:
        raise NoPlan
    return trips


def _proved(instance: Instance, run: Run, trips: list[Trip] | None) -> list[Trip] | None:
    from mtpp.dynamic.planning.proving import prove_best

    exact = solved(find_method("exact"), instance, run, trips)
    run.solver_used, run.solver_reason = exact.solver_used, exact.solver_reason
    if exact.best is not None:
        trips, is_proved = exact.best.trips(instance), exact.proved
    else:  # The fleet cannot buy all that is within reach.
        foresight = Foresight(instance, Scenario().on(instance))
        if trips is not None:
            foresight.keep(foresight.priced(trips))
        is_proved = prove_best(foresight, run).is_complete
        trips = None if foresight.best is None else foresight.best.trips
    if not is_proved:
        run.reason = "The time limit was reached, so the plan is not proved best for the opening stocks."
    return trips
