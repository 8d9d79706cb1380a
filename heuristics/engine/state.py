"""A plan under construction, and its value with penalties for the rules that it breaks."""

import math

import numpy as np

from heuristics.engine.flow import Flow, empty_flow, solve
from heuristics.engine.problem import Problem
from heuristics.engine.purchases import Purchases, empty_purchases, update
from heuristics.engine.routes import Tour, empty_tour, reindex
from heuristics.engine.sequencing import ROOM, Cycle
from mtpp._numba.bundle import Bundle, Reals, Wholes
from mtpp._numba.kernels import inner

NOISE_OFFSETS = 1024
KEPT = 2


class State(Bundle):
    """All that the moves work on. One thread owns it."""

    problem: Problem
    tour: Tour
    cycle: Cycle
    purchases: Purchases
    flow: Flow
    overload_penalty: float  # for each unit
    overspend_penalty: float  # for each unit of purchase_term past the budget
    # What `evaluate` finds.
    driving: float
    spent: float
    overload: int
    gaps: int  # missing roads and missing routes
    feasible: bool
    objective: float
    value: float
    # How markets are chosen.
    leg_scale: float  # the cost of a typical leg
    premium: float  # what capacity is expected to add to the purchases's purchases
    insertion_penalty: (
        float  # the cost of a unit of expected_units past the capacity, when a market is placed
    )
    gain_worth: float  # what a unit of purchase_term saved counts for in `score`
    barred: Wholes  # markets that are added only for want of any other
    settled: Wholes  # 1 for markets that are not worth dropping, KEPT for those that must stay
    detour: Reals
    gain_bound: Reals
    score: Reals
    noise: Reals


def empty_state(problem: Problem, rng: np.random.Generator) -> State:
    """Return a state whose tour has yet to be restored from a snapshot."""
    tour = empty_tour(problem, rng)
    legs = problem.travel[np.arange(problem.nodes), problem.near[:, min(problem.neighbours - 1, 8)]]
    legs = legs[(legs > 0) & (legs < problem.big_cost)]
    leg_scale = float(legs.mean()) if len(legs) else problem.price_range or 1.0
    overspend_penalty = leg_scale / (problem.price_range or 1.0) if problem.budgeted else 1.0
    mean_load = max(problem.demand.sum() / problem.nodes, 1.0)
    return State(
        problem=problem,
        tour=tour,
        cycle=Cycle(tour=tour, thirds=np.zeros(ROOM), fifths=np.zeros(ROOM)),
        purchases=empty_purchases(problem),
        flow=empty_flow(tour),
        overload_penalty=4 * leg_scale / mean_load + 2 * overspend_penalty * problem.price_range,
        overspend_penalty=overspend_penalty,
        leg_scale=leg_scale,
        noise=rng.uniform(-1, 1, problem.nodes + NOISE_OFFSETS),
        **{name: np.zeros(problem.nodes) for name in ("barred", "settled", "detour", "gain_bound", "score")},
    )


@inner
def evaluate(state: State, cutoff: float) -> float:
    """Cost the state and return its value. A value above `cutoff` may come back as inf, unfinished."""
    problem, tour, purchases = state.problem, state.tour, state.purchases
    driving, gaps, overload = 0.0, 0, 0
    for position in range(tour.size):
        driving += tour.leg[position]
        gaps += tour.leg[position] >= problem.big_cost
    if problem.fixed_loads:
        for route in range(problem.vehicles):
            overload += max(tour.load[route] - problem.capacity, 0)
    update(purchases, tour.visits)
    state.driving, state.gaps, state.overload, state.spent = driving, gaps, overload, purchases.spent
    state.feasible = False
    if problem.needs_flow and not purchases.short:
        allowance = (cutoff - driving) / state.overspend_penalty + (
            problem.budget if problem.budgeted else 0.0
        )
        penalty = state.overload_penalty / state.overspend_penalty
        if penalised_value(state) > cutoff or not solve(state.flow, allowance, penalty):
            state.value = math.inf
            return math.inf
        state.spent, state.overload = state.flow.cost, state.flow.overload
    state.feasible = purchases.short + gaps + state.overload == 0 and state.spent <= problem.budget
    state.objective = driving if problem.budgeted else driving + state.spent
    state.value = penalised_value(state)
    return state.value


@inner
def penalised_value(state: State) -> float:
    """Return the objective plus the penalties. A short unit costs more than any detour to fetch it."""
    penalties = state.overload_penalty * state.overload + 3.0 * state.problem.big_cost * state.purchases.short
    return state.driving + purchase_term(state, state.spent) + penalties


@inner
def purchase_term(state: State, spent: float) -> float:
    """Return what purchases of this sum add to the value."""
    return (
        state.overspend_penalty * max(spent - state.problem.budget, 0.0) if state.problem.budgeted else spent
    )


@inner
def estimate_loads(state: State) -> None:
    """Expect of each visited market the units that the purchases buys there."""
    problem, tour, purchases = state.problem, state.tour, state.purchases
    update(purchases, tour.visits)
    for position in range(tour.size):
        market, units = tour.stops[position], 0.0
        for offer in range(problem.first_offer[market], problem.first_offer[market + 1]):
            product, level = problem.offer_product[offer], problem.offer_level[offer]
            if level < purchases.top[product]:
                units += problem.offer_units[offer]
            elif level == purchases.top[product]:
                units += problem.offer_units[offer] / purchases.stock[level] * purchases.top_units[product]
        tour.expected_units[market] = int(units / max(tour.visits[market], 1) + 0.5)
    reindex(tour)
