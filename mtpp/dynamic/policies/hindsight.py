"""The best plan with the future known. It is no policy, and is driven like one so that it is checked."""

from contextlib import suppress

import numpy as np

from mtpp.dynamic.planning.foresight import Foresight
from mtpp.dynamic.planning.improving import improve
from mtpp.dynamic.planning.plans import assign, follow
from mtpp.dynamic.planning.searching import NoPlan
from mtpp.dynamic.registry import SIMULATED_FEATURES, find_policy, policy
from mtpp.dynamic.scenario import Falls
from mtpp.dynamic.simulator import Simulator
from mtpp.dynamic.view import Decision, View
from mtpp.errors import MtppError
from mtpp.solving.run import Run

DEFAULT_SECONDS = 60.0
_STARTING_POLICIES = ("product", "market", "consumption", "trade-off", "static(prove=false)", "replan")
_SHARE_FOR_IMPROVING = 0.25


@policy("hindsight", supports=SIMULATED_FEATURES, takes_start=True)
def hindsight(view: View, *, search: bool = True) -> Decision:
    """Drive the proved optimum with the future known, which no policy can beat.

    At the time limit, 60 s by default, it drives its best plan and says that this is unproved.

    Parameters
    ----------
    search
        Start from the best outcome of the built-in policies, improved by a local search.
    """
    if "best" not in view.memory:
        raise MtppError("hindsight needs the future, which a view does not hold.")
    best, vehicle = view.memory["best"], view.vehicle
    if "plan" not in view.memory:
        view.memory["plan"] = assign(view.vehicles, best.trips)
        view.memory["lists"] = dict(zip(view.memory["plan"], best.bought, strict=True))
    buy = None if vehicle.departure is None else view.memory["lists"][vehicle.number][len(vehicle.stops) - 2]
    return follow(view, view.memory["plan"].get(vehicle.number), buy)


def look_ahead(run: Run, falls: Falls, *, search: bool = True) -> dict[str, object]:
    """Find the best plan, note in `run` how far it is proved, and return the memory for `hindsight`."""
    with run.off_the_clock():
        from mtpp.dynamic.planning.proving import prove_best
    instance = run.instance
    run.time_limit = run.time_limit or DEFAULT_SECONDS
    foresight = Foresight(instance, falls)
    if not instance.must_visit.any():
        foresight.keep(foresight.priced([]))
    if run.start is not None:
        foresight.keep(foresight.priced(run.start.trips(instance)))
    if search:
        _try_policies(foresight, run, falls)
        improve(foresight, run, _SHARE_FOR_IMPROVING * run.remaining + 1e-9)
    progress = prove_best(foresight, run)
    run.proved, run.bound = progress.is_complete, progress.cost_bound
    run.details["unmet_bound"] = progress.unmet_bound
    if not progress.is_complete:
        why = (
            "The model would be too large."
            if progress.is_too_large
            else run.reason or "The time limit was reached."
        )
        run.reason = f"{why} This plan is unproved: a policy might beat it."
    if foresight.best is None:
        raise NoPlan
    return {"best": foresight.best}


def _try_policies(foresight: Foresight, run: Run, falls: Falls) -> None:
    for name in _STARTING_POLICIES:
        chosen = find_policy(name)
        with suppress(NoPlan):
            drives = Simulator(run, falls).drive(chosen.decide)
            trips = [drive.trip for drive in drives]
            foresight.keep(foresight.priced(trips))
            foresight.keep(foresight.valued(trips, [np.array(drive.bought) for drive in drives]))
