"""A plan under construction, and its value with penalties for the rules that it breaks."""

import math

import numpy as np

from heuristics.engine.assignment import choose_ends
from heuristics.engine.flow import Flow, empty_flow, solve
from heuristics.engine.problem import Problem
from heuristics.engine.purchases import Purchases, empty_purchases, update
from heuristics.engine.routes import Tour, empty_tour, reindex, touch
from heuristics.engine.sequencing import ROOM, Cycle
from heuristics.engine.summaries import add_up_routes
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
    overspend_penalty: float  # for each unit of money past the budget
    # What `evaluate` finds.
    driving: float  # travel, fixed costs and charges
    spent: float
    overload: int
    overtime: float
    excess_distance: float
    gaps: int  # missing roads and missing routes
    missed: int  # required markets without a call
    feasible: bool
    objective: float
    value: float
    # How markets are chosen.
    leg_scale: float  # the cost of a typical leg
    time_scale: float  # its time with service, and its distance
    distance_scale: float
    premium: float  # what capacity is expected to add to the purchases
    insertion_penalty: float  # for each expected unit past the capacity, when a market is placed
    gain_worth: float  # what a unit of money saved counts for in `score`
    barred: Wholes  # markets that are added only for want of any other
    settled: Wholes  # 1 for markets that are not worth dropping, KEPT for those that must stay
    detour: Reals
    gain_bound: Reals
    score: Reals
    noise: Reals


def empty_state(problem: Problem, rng: np.random.Generator) -> State:
    """Return a state whose tour has yet to be restored from a snapshot."""
    tour = empty_tour(problem, rng)
    typical = np.arange(problem.nodes), problem.near[:, min(problem.neighbours - 1, 8)]
    leg_scale = _mean_below(problem.travel[typical], problem.big_cost) or problem.price_range or 1.0
    network, time_scale, distance_scale = problem.network, 1.0, 1.0
    if problem.has_summaries:
        time_scale = _mean_below(network.time[typical] + network.service[:-1], math.inf) or 1.0
        distance_scale = _mean_below(network.distance[typical], problem.big_cost) or 1.0
    tour.summaries.time_penalty = 4 * leg_scale / time_scale
    tour.summaries.distance_penalty = 4 * leg_scale / distance_scale
    overspend_penalty = leg_scale / (problem.price_range or 1.0) if problem.budgeted else 1.0
    mean_load = max(max(problem.demand.sum(), network.returns.sum()) / problem.nodes, 1.0)
    return State(
        problem=problem,
        tour=tour,
        cycle=Cycle(tour=tour, thirds=np.zeros(ROOM), fifths=np.zeros(ROOM)),
        purchases=empty_purchases(problem),
        flow=empty_flow(tour),
        overload_penalty=4 * leg_scale / mean_load + 2 * overspend_penalty * problem.price_range,
        overspend_penalty=overspend_penalty,
        leg_scale=leg_scale,
        time_scale=time_scale,
        distance_scale=distance_scale,
        noise=rng.uniform(-1, 1, problem.nodes + NOISE_OFFSETS),
        **{name: np.zeros(problem.nodes) for name in ("barred", "settled", "detour", "gain_bound", "score")},
    )


def scale_penalties(state: State, factor: float) -> tuple[float, ...]:
    """Multiply the penalties of the rules that a plan may break on the way, and return the old ones."""
    summaries = state.tour.summaries
    old = state.overload_penalty, summaries.time_penalty, summaries.distance_penalty, state.overspend_penalty
    set_penalties(state, tuple(factor * penalty for penalty in old))
    return old


def set_penalties(state: State, penalties: tuple[float, ...]) -> None:
    summaries = state.tour.summaries
    state.overload_penalty, summaries.time_penalty, summaries.distance_penalty, overspend = penalties
    state.overspend_penalty = overspend if state.problem.budgeted else 1.0


def _mean_below(values: np.ndarray, limit: float) -> float:
    values = values[(values > 0) & (values < limit)]
    return float(values.mean()) if len(values) else 0.0


@inner
def evaluate(state: State, cutoff: float) -> float:
    """Cost the state and return its value. A value above `cutoff` may come back as inf, unfinished."""
    problem, tour, purchases, total = state.problem, state.tour, state.purchases, state.tour.summaries
    driving, gaps, overload, missed = 0.0, 0, 0, 0
    if problem.has_summaries:
        if problem.network.ends:
            choose_ends(tour)
        add_up_routes(tour)
        driving, gaps, overload = total.driving, total.gaps, int(total.overload) * problem.fixed_loads
        state.overtime, state.excess_distance = total.overtime, total.excess_distance
    else:
        driving = _total(tour.leg, tour.size)
        for position in range(tour.size if driving >= problem.big_cost else 0):
            gaps += tour.leg[position] >= problem.big_cost
        for route in range(problem.vehicles if problem.fixed_loads else 0):
            overload += max(tour.load[route] - problem.capacity, 0)
    for index in range(problem.required_count):
        missed += not tour.visits[problem.required[index]]
    update(purchases, tour.visits)
    state.driving, state.gaps, state.overload, state.spent = driving, gaps, overload, purchases.spent
    state.feasible, state.missed = False, missed
    if problem.needs_flow and not purchases.short:
        others = penalised_value(state) - purchase_term(state, state.spent)
        allowance = (cutoff - others) / state.overspend_penalty + (
            problem.budget if problem.budgeted else 0.0
        )
        penalty = state.overload_penalty / state.overspend_penalty
        if penalised_value(state) > cutoff or not solve(state.flow, allowance, penalty):
            state.value = math.inf
            return math.inf
        state.spent, state.overload = state.flow.cost, state.flow.overload
    faults = purchases.short + missed + gaps + state.overload + state.overtime + state.excess_distance
    state.feasible = faults == 0 and state.spent <= problem.budget
    state.objective = driving if problem.budgeted else driving + state.spent
    state.value = penalised_value(state)
    return state.value


@inner
def _total(values: Reals, count: int) -> float:
    """Add up in four sums, which the processor works on at the same time."""
    one = two = three = four = 0.0
    for index in range(0, count - 3, 4):
        one, two = one + values[index], two + values[index + 1]
        three, four = three + values[index + 2], four + values[index + 3]
    for index in range(count - count % 4, count):
        one += values[index]
    return one + two + three + four


@inner
def penalised_value(state: State) -> float:
    """Return the objective plus the penalties. A short unit costs more than any detour to fetch it."""
    summaries, lacking = state.tour.summaries, state.purchases.short + state.missed
    penalties = state.overload_penalty * state.overload + 3.0 * state.problem.big_cost * lacking
    penalties += summaries.time_penalty * state.overtime + summaries.distance_penalty * state.excess_distance
    return state.driving + purchase_term(state, state.spent) + penalties


@inner
def purchase_term(state: State, spent: float) -> float:
    """Return what purchases of this sum add to the value."""
    return (
        state.overspend_penalty * max(spent - state.problem.budget, 0.0) if state.problem.budgeted else spent
    )


@inner
def estimate_loads(state: State) -> None:
    """Expect of each visited market the units that would be bought there with no limit on loads."""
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
        touch(tour, tour.route[position], 0, 0)
    reindex(tour)
