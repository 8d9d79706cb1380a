"""A plan under construction, and its value with fines for the rules that it breaks."""

import math

import numpy as np

from heuristics.engine.flow import Flow, empty_flow, solve
from heuristics.engine.problem import Problem
from heuristics.engine.purchases import Ledger, empty_ledger, update
from heuristics.engine.routes import Tour, empty_tour, reindex
from heuristics.engine.sequencing import ROOM, Cycle
from mtpp._numba.bundle import Bundle, Reals, Wholes
from mtpp._numba.kernels import inner

NOISE_OFFSETS = 1024
KEPT = 2


class Draft(Bundle):
    """All that the moves work on. One thread owns it."""

    problem: Problem
    tour: Tour
    cycle: Cycle
    ledger: Ledger
    flow: Flow
    overload_fine: float  # for each unit
    overspend_fine: float  # for each unit of money past the budget
    # What `appraise` finds.
    driving: float
    spent: float
    overload: int
    gaps: int  # missing roads and missing routes
    feasible: bool
    objective: float
    value: float
    # How markets are chosen.
    leg_scale: float  # the cost of a typical leg
    premium: float  # what capacity is expected to add to the ledger's purchases
    strain: float  # the cost of a unit of heft past the capacity, when a market is placed
    gain_worth: float  # what a unit of money saved counts for in `score`
    barred: Wholes  # markets that are added only for want of any other
    settled: Wholes  # 1 for markets that are not worth dropping, KEPT for those that must stay
    detour: Reals
    hope: Reals
    score: Reals
    noise: Reals


def empty_draft(problem: Problem, rng: np.random.Generator) -> Draft:
    """Return a draft whose tour has yet to be restored from a snapshot."""
    tour = empty_tour(problem, rng)
    legs = problem.travel[np.arange(problem.nodes), problem.near[:, min(problem.neighbours - 1, 8)]]
    legs = legs[(legs > 0) & (legs < problem.barrier)]
    leg_scale = float(legs.mean()) if len(legs) else problem.price_range or 1.0
    overspend_fine = leg_scale / (problem.price_range or 1.0) if problem.budgeted else 1.0
    mean_load = max(problem.demand.sum() / problem.nodes, 1.0)
    return Draft(
        problem=problem,
        tour=tour,
        cycle=Cycle(tour=tour, thirds=np.zeros(ROOM), fifths=np.zeros(ROOM)),
        ledger=empty_ledger(problem),
        flow=empty_flow(tour),
        overload_fine=4 * leg_scale / mean_load + 2 * overspend_fine * problem.price_range,
        overspend_fine=overspend_fine,
        leg_scale=leg_scale,
        noise=rng.uniform(-1, 1, problem.nodes + NOISE_OFFSETS),
        **{name: np.zeros(problem.nodes) for name in ("barred", "settled", "detour", "hope", "score")},
    )


@inner
def appraise(draft: Draft, cutoff: float) -> float:
    """Cost the draft and return its value. A value above `cutoff` may come back as inf, unfinished."""
    problem, tour, ledger = draft.problem, draft.tour, draft.ledger
    driving, gaps, overload = 0.0, 0, 0
    for position in range(tour.size):
        driving += tour.leg[position]
        gaps += tour.leg[position] >= problem.barrier
    if problem.fixed_loads:
        for route in range(problem.vehicles):
            overload += max(tour.load[route] - problem.capacity, 0)
    update(ledger, tour.visits)
    draft.driving, draft.gaps, draft.overload, draft.spent = driving, gaps, overload, ledger.spent
    draft.feasible = False
    if problem.needs_flow and not ledger.short:
        allowance = (cutoff - driving) / draft.overspend_fine + (problem.budget if problem.budgeted else 0.0)
        fine = draft.overload_fine / draft.overspend_fine
        if fined_value(draft) > cutoff or not solve(draft.flow, allowance, fine):
            draft.value = math.inf
            return math.inf
        draft.spent, draft.overload = draft.flow.cost, draft.flow.overload
    draft.feasible = ledger.short + gaps + draft.overload == 0 and draft.spent <= problem.budget
    draft.objective = driving if problem.budgeted else driving + draft.spent
    draft.value = fined_value(draft)
    return draft.value


@inner
def fined_value(draft: Draft) -> float:
    """Return the objective plus the fines. A short unit costs more than any detour to fetch it."""
    fines = draft.overload_fine * draft.overload + 3.0 * draft.problem.barrier * draft.ledger.short
    return draft.driving + money(draft, draft.spent) + fines


@inner
def money(draft: Draft, spent: float) -> float:
    """Return what purchases of this sum add to the value."""
    return draft.overspend_fine * max(spent - draft.problem.budget, 0.0) if draft.problem.budgeted else spent


@inner
def weigh_markets(draft: Draft) -> None:
    """Expect of each visited market the units that the ledger buys there."""
    problem, tour, ledger = draft.problem, draft.tour, draft.ledger
    update(ledger, tour.visits)
    for position in range(tour.size):
        market, units = tour.stops[position], 0.0
        for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
            product, level = problem.offer_product[offer], problem.offer_level[offer]
            if level < ledger.top[product]:
                units += problem.offer_units[offer]
            elif level == ledger.top[product]:
                units += problem.offer_units[offer] / ledger.stock[level] * ledger.top_units[product]
        tour.heft[market] = int(units / max(tour.visits[market], 1) + 0.5)
    reindex(tour)
