"""Dropopt: take a few markets out of the tour, rebuild it, and keep the result if it is cheaper."""

import numpy as np

from heuristics.classic.gsh import first_market
from heuristics.classic.steps.extension import complete
from heuristics.classic.steps.moves import addition, best_addition, best_drop, reorder
from heuristics.classic.steps.tour import Move, Plan
from mtpp.errors import whole_number
from mtpp.plan.checker import rounding_slack
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.solving.registry import method
from mtpp.solving.run import Run


@method(
    "dropopt",
    title="Drop and rebuild",
    source="Teeninga and Volgenant (2004), Computers and Operations Research 31, 139-150",
    fidelity="after Teeninga and Volgenant",
    choices=[
        "it starts from the GSH tour where no plan is given, and does no pre-processing",
        "the markets taken out are 1 to 3 consecutive stops, which return only if a demand needs them",
        "the tour is rebuilt by the steps of GSH and TRH, and reordered after each pass",
    ],
    takes_start=True,
)
def dropopt(instance: Instance, run: Run, *, length: int = 3) -> Routes | None:
    """Try `rebuild` on every stretch of up to `length` stops, until a whole pass saves nothing."""
    whole_number("The option length of dropopt", length, minimum=1)
    plan = Plan(instance, run)
    if plan.is_empty:
        plan.apply(addition(plan, first_market(plan)))
        while move := best_addition(plan):
            plan.apply(move)
    improved = True
    while improved:
        improved = False
        for size in range(1, min(length, len(plan.stops)) + 1):
            place = 1
            while place + size < len(plan.stops) and not run.should_stop():
                improved |= rebuild(plan, place, size)
                place += 1
        improved |= reorder(plan)
    return complete(plan)


def rebuild(plan: Plan, place: int, size: int) -> bool:
    """Take out `size` stops from `place` on and rebuild without them. Undo it unless it saves; say which."""
    run, routes, estimate = plan.run, plan.routes, plan.cost
    taken = plan.stops[place : place + size]
    if np.any(taken == DEPOT):
        return False
    for _ in taken:
        plan.remove(place)
    while move := best_addition(plan, barred=taken):
        plan.change(move)
    while move := best_drop(plan, verify=False):
        plan.change(move)
    saving = 0.0 if plan.is_short or plan.is_empty else estimate - plan.cost
    if saving > rounding_slack(estimate) and run.start is not None:
        # A given plan must stay valid with the real fleet and roads.
        saving = run.objective(routes) - run.objective(plan.routes)
    if saving > rounding_slack(estimate):
        plan.record(Move("rebuild", int(taken[0]), saving))
        return True
    plan.set_routes(routes)
    return False
