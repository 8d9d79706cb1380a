"""The loop of the search: rounds of simulated annealing."""

import math

import numpy as np

from heuristics.engine.assignment import reassign_vehicles
from heuristics.engine.flow import keep_duals
from heuristics.engine.problem import Problem
from heuristics.engine.routes import (
    Snapshot,
    Tour,
    copy_tour,
    deactivate,
    empty_snapshot,
    empty_tour,
    is_empty,
    random_stop,
    restore,
    save,
    undo,
    uniform,
)
from heuristics.engine.sequencing import double_bridge, resequence
from heuristics.engine.state import State, empty_state, evaluate
from heuristics.search.ruin import Ruin, log_uniform, rechoose, reroute, shake
from mtpp._numba.bundle import Bundle
from mtpp._numba.kernels import entry, inner, optional

# Temperatures, in typical legs. A round starts between the first two and ends at the third.
_MILDEST, _HOTTEST, _COLDEST = 0.7, 3.0, 0.08
_COOL_SHARE = 0.25  # of those temperatures, in a round that only polishes
_FIRST_ROUND = 15.0  # iterations for each stop
_ROUND_GROWTH = 1.2
# A plan with more stops or routes takes long to settle, so it gets less heat and fewer fresh starts.
_SHORT_TOUR = 100
_FEW_ROUTES = 5
_RULES_HEAT = 2.0  # windows and depots leave fewer ways from one plan to the next
# A fleet with a known number of iterations spends all but a share of them in long rounds of equal length.
_WARM_UP = 0.02
_LONG_ROUND, _LONG_ROUND_GROWTH = 300, 5  # iterations for each stop: at least, and for each further stop
_SMALL_TOUR, _LONG_ROUTE = 20, 30  # stops
_PENALTY_PERIOD = 50  # iterations, and later as many for each route
_PERIOD_GROWTH = 2000


class Search(Bundle):
    """One thread's search. It is resumed slice by slice, and reads no clock."""

    state: State
    ruin: Ruin
    iteration: int
    target: float
    stall: int
    finished: bool
    empty: Snapshot
    best: Snapshot
    best_objective: float
    best_iteration: int
    current: Tour
    current_value: float
    current_is_feasible: bool
    current_overload: int
    current_overspend: float
    current_overtime: float
    current_excess_distance: float
    current_premium: float
    horizon: int  # the iteration at which the run is expected to end; 0 if unknown
    round_begin: int
    round_end: int
    is_last_round: bool
    round_scale: float  # iterations for each stop
    heat: float
    first_heat: float
    cooling: float  # the logarithm of the last temperature over the first
    period: int  # iterations since the penalties were adjusted
    times_overloaded: int
    times_overspent: int
    times_late: int
    times_too_far: int


def new_search(problem: Problem, rng: np.random.Generator, *, target: float, stall: int) -> Search:
    """Return a search that has no plan yet."""
    state, room = empty_state(problem, rng), len(empty_snapshot(problem).stops)
    return Search(
        state=state,
        ruin=Ruin(state=state, markets=np.zeros(room, dtype=np.int64), keys=np.zeros(room)),
        target=target,
        stall=stall,
        best_objective=math.inf,
        current=empty_tour(problem, rng),
        **{name: empty_snapshot(problem) for name in ("empty", "best")},
    )


@entry
def advance(search: Search, until: int) -> None:
    """Go on to iteration `until`, unless the target or a stall comes first."""
    state, tour = search.state, search.state.tour
    if search.is_last_round:
        search.round_end = search.horizon
    while search.iteration < until and not search.finished:
        opening = search.iteration >= search.round_end
        fresh = opening and _open_round(search)
        _change(search, fresh)
        margin = -search.heat * state.leg_scale * math.log(1.0 - uniform(tour))
        threshold = math.inf if opening else search.current_value + margin
        value = evaluate(state, max(threshold, search.best_objective))
        search.iteration += 1
        if state.feasible and state.objective < search.best_objective * (1 - 1e-13):
            save(tour, search.best)
            search.best_objective, search.best_iteration = state.objective, search.iteration
        if value <= threshold:
            _accept(search)
        else:
            undo(tour, search.current)
        if opening:
            _schedule(search, fresh)
        progress = (search.iteration - search.round_begin) / max(search.round_end - search.round_begin, 1)
        search.heat = search.first_heat * math.exp(search.cooling * min(progress, 1.0))
        _adjust_penalties(search)
        stalled = search.iteration - search.best_iteration >= search.stall
        search.finished = stalled or search.best_objective <= search.target


@inner
def _open_round(search: Search) -> bool:
    """Go back to the best plan or to nothing, and say whether it is nothing."""
    tour = search.state.tour
    affordable = search.best.size <= _SHORT_TOUR or search.round_scale > search.best.size
    fresh = search.best_objective == math.inf or (search.iteration > 0 and affordable and uniform(tour) < 0.5)
    restore(tour, search.empty if fresh else search.best)
    return fresh


@inner
def _schedule(search: Search, fresh: bool) -> None:
    """Set the length and the temperatures of the round that has just begun."""
    tour, problem = search.state.tour, search.state.problem
    search.round_scale = max(search.round_scale * _ROUND_GROWTH, _FIRST_ROUND)
    length, left = int(search.round_scale * tour.size), search.horizon - search.iteration
    polishing = not fresh and (search.iteration == 1 or uniform(tour) < 0.25)
    share = min(_COOL_SHARE if polishing or problem.fixed_loads else 1.0, 2 * _SHORT_TOUR / tour.size)
    share = min(share, _FEW_ROUTES / max(tour.routes_out, 1))
    if problem.has_summaries and problem.all_forced:
        share *= _RULES_HEAT
    heat = log_uniform(tour, _MILDEST, _HOTTEST)
    search.is_last_round = False
    if problem.fewest_routes > 1 and left > length and search.iteration > _WARM_UP * search.horizon:
        rounds = 1 + left // (max(_LONG_ROUND, _LONG_ROUND_GROWTH * tour.size) * tour.size)
        length, search.is_last_round = left // rounds, rounds == 1
        heat = _HOTTEST if search.is_last_round else 1.4 * heat
    search.round_begin, search.round_end = search.iteration, search.iteration + length
    coldest = _COLDEST * (0.6 if problem.has_many_routes else 1.0)
    search.first_heat, search.cooling = share * heat, math.log(coldest / heat)


@inner
def _change(search: Search, fresh: bool) -> None:
    """Make one change, of a kind drawn to suit the problem and the length of the tour."""
    state, tour, problem = search.state, search.state.tour, search.state.problem
    state.insertion_penalty, state.premium = state.overload_penalty, 0.0
    nudging, needs_order = 0.03 + 0.5 / tour.size, True
    routing = 1.0 if problem.all_forced else max(tour.size / (tour.size + 70), 0.3 * (problem.vehicles > 1))
    if problem.needs_flow:
        # The loads and the effect of capacity on prices are only guessed, so trust them to a random degree.
        state.insertion_penalty *= log_uniform(tour, 0.01, 1.0)
        state.premium = 2 * uniform(tour) * search.current_premium
        nudging = max(0.8 * min(1.0, 4 * tour.routes_out / tour.size), 0.1)
    if not fresh and uniform(tour) < nudging:
        shake(state)
        needs_order = not (problem.all_forced and _inserts_well(tour))
    elif fresh or uniform(tour) >= routing:
        rechoose(search.ruin, fresh)
    elif uniform(tour) < (0.6 if problem.free_transfers else 0.02):
        double_bridge(state.cycle, random_stop(tour))
        needs_order = not (problem.all_forced and _inserts_well(tour))
    else:
        reroute(search.ruin)
        needs_order = not _inserts_well(tour)
    if problem.has_summaries and problem.has_types and uniform(tour) < 0.3:
        reassign_vehicles(tour, state.insertion_penalty, True)
    if needs_order:
        resequence(state.cycle, state.insertion_penalty)
    else:
        deactivate(tour)


@inner
def _inserts_well(tour: Tour) -> bool:
    """Say whether insertion alone orders the routes so well that re-sequencing is not worth its time."""
    problem = tour.problem
    if tour.size < _SMALL_TOUR or tour.routes_out < 2 or problem.free_transfers:
        return False
    return tour.size < _LONG_ROUTE * tour.routes_out or not problem.order_by_travel


@inner
def _accept(search: Search) -> None:
    state, tour, problem = search.state, search.state.tour, search.state.problem
    copy_tour(tour, search.current)
    keep_duals(state.flow)
    search.current_is_feasible = state.feasible
    search.current_value, search.current_overload = state.value, state.overload
    search.current_overspend = max(state.spent - problem.budget, 0.0)
    search.current_overtime, search.current_excess_distance = state.overtime, state.excess_distance
    search.current_premium = state.spent - state.purchases.spent
    travel = state.driving
    for route in range(problem.vehicles):
        travel -= 0.0 if is_empty(tour, route) else problem.fleet.fixed_cost[route]
    if not state.gaps and travel > 1e-9 * state.driving:
        state.leg_scale = travel / (tour.size - problem.vehicles + tour.routes_out)


@inner
def _adjust_penalties(search: Search) -> None:
    """Raise a penalty while the current plan mostly breaks its rule, and lower it otherwise."""
    state, problem = search.state, search.state.problem
    search.times_overloaded += search.current_overload > 0
    search.times_overspent += search.current_overspend > 0
    search.times_late += search.current_overtime > 0
    search.times_too_far += search.current_excess_distance > 0
    search.period += 1
    # Among many routes a broken one takes long to be found again. A quick rise would then force poor repairs.
    routes = min(state.tour.routes_out, search.iteration // _PERIOD_GROWTH)
    if search.period < _PENALTY_PERIOD * max(routes, 1):
        return
    if problem.has_summaries:
        _adjust_route_penalties(search)
    if problem.budgeted and problem.price_range > 0:
        most_spent = problem.budget + problem.price_range
        least, most = 0.01 * state.leg_scale / most_spent, 1e9 * problem.big_cost / most_spent
        penalty = _adjusted(search, state.overspend_penalty, search.times_overspent, least, most)
        search.current_value += (penalty - state.overspend_penalty) * search.current_overspend
        state.overspend_penalty = penalty
    least = 0.1 * state.leg_scale / problem.capacity
    if problem.needs_flow:
        least += problem.price_range * state.overspend_penalty  # below this, the flow's bounds do not hold
    penalty = _adjusted(search, state.overload_penalty, search.times_overloaded, least, problem.big_cost)
    search.current_value += (penalty - state.overload_penalty) * search.current_overload
    state.overload_penalty = penalty
    search.period = search.times_overloaded = search.times_overspent = 0


@optional
def _adjust_route_penalties(search: Search) -> None:
    state, summaries = search.state, search.state.tour.summaries
    least, most = 0.1 * state.leg_scale, 10 * state.problem.big_cost
    scale = state.time_scale
    penalty = _adjusted(search, summaries.time_penalty, search.times_late, least / scale, most / scale)
    search.current_value += (penalty - summaries.time_penalty) * search.current_overtime
    summaries.time_penalty, scale = penalty, state.distance_scale
    penalty = _adjusted(search, summaries.distance_penalty, search.times_too_far, least / scale, most / scale)
    search.current_value += (penalty - summaries.distance_penalty) * search.current_excess_distance
    summaries.distance_penalty = penalty
    search.times_late = search.times_too_far = 0


@inner
def _adjusted(search: Search, penalty: float, times_broken: int, least: float, most: float) -> float:
    return max(min(penalty * (1.25 if 2 * times_broken > search.period else 0.9), most), least)
