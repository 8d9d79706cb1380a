"""The loop of the search: rounds of simulated annealing, each longer than the last."""

import math

import numpy as np

from heuristics.engine.flow import keep_tolls
from heuristics.engine.problem import Problem
from heuristics.engine.routes import Snapshot, empty_snapshot, random_stop, restore, save, uniform
from heuristics.engine.sequencing import double_bridge, resequence
from heuristics.engine.state import Draft, appraise, empty_draft
from heuristics.search.ruin import Ruin, log_uniform, rechoose, reroute, shake
from mtpp._numba.bundle import Bundle
from mtpp._numba.kernels import entry, inner

# Temperatures, in typical legs. A round starts between the first two and ends at the third.
_MILDEST, _HOTTEST, _COLDEST = 0.7, 3.0, 0.08
_COOL_SHARE = 0.25  # of those temperatures, in a round that only polishes
_FIRST_ROUND = 15.0  # iterations for each stop
_ROUND_GROWTH = 1.2
# A plan with more stops or routes takes long to settle, so it gets less heat and fewer fresh starts.
_SHORT_TOUR = 100
_FEW_ROUTES = 5
_FINE_PERIOD = 50


class Search(Bundle):
    """One thread's search. It is resumed slice by slice, and nothing in it depends on the clock."""

    draft: Draft
    ruin: Ruin
    iteration: int
    target: float
    stall: int
    finished: bool
    empty: Snapshot
    best: Snapshot
    best_objective: float
    best_iteration: int
    current: Snapshot
    current_value: float
    current_overload: int
    current_overspend: float
    current_premium: float
    round_end: int
    round_scale: float  # iterations for each stop
    heat: float
    cooling: float
    times_overloaded: int
    times_overspent: int


def new_search(problem: Problem, rng: np.random.Generator, *, target: float, stall: int) -> Search:
    """Return a search that has no plan yet."""
    draft, room = empty_draft(problem, rng), len(empty_snapshot(problem).stops)
    return Search(
        draft=draft,
        ruin=Ruin(draft=draft, markets=np.zeros(room, dtype=np.int64), keys=np.zeros(room)),
        target=target,
        stall=stall,
        best_objective=math.inf,
        **{name: empty_snapshot(problem) for name in ("empty", "best", "current")},
    )


@entry
def advance(search: Search, until: int) -> None:
    """Go on to iteration `until`, unless the target or a stall comes first."""
    draft, tour = search.draft, search.draft.tour
    while search.iteration < until and not search.finished:
        opening = search.iteration >= search.round_end
        fresh = opening and _open_round(search)
        _change(search, fresh)
        margin = -search.heat * draft.leg_scale * math.log(1.0 - uniform(tour))
        threshold = math.inf if opening else search.current_value + margin
        value = appraise(draft, max(threshold, search.best_objective))
        search.iteration += 1
        if draft.feasible and draft.objective < search.best_objective * (1 - 1e-13):
            save(tour, search.best)
            search.best_objective, search.best_iteration = draft.objective, search.iteration
        if value <= threshold:
            _accept(search)
        else:
            restore(tour, search.current)
        if opening:
            _schedule(search, fresh)
        search.heat *= search.cooling
        _adjust_fines(search)
        stalled = search.iteration - search.best_iteration >= search.stall
        search.finished = stalled or search.best_objective <= search.target


@inner
def _open_round(search: Search) -> bool:
    """Go back to the best plan or to nothing, and say whether it is nothing."""
    tour = search.draft.tour
    affordable = search.best.size <= _SHORT_TOUR or search.round_scale > search.best.size
    fresh = search.best_objective == math.inf or (search.iteration > 0 and affordable and uniform(tour) < 0.5)
    restore(tour, search.empty if fresh else search.best)
    return fresh


@inner
def _schedule(search: Search, fresh: bool) -> None:
    """Set the length and the temperatures of the round that has just begun."""
    tour, problem = search.draft.tour, search.draft.problem
    search.round_scale = max(search.round_scale * _ROUND_GROWTH, _FIRST_ROUND)
    length = int(search.round_scale * tour.size)
    polishing = not fresh and (search.iteration == 1 or uniform(tour) < 0.25)
    share = min(_COOL_SHARE if polishing or problem.fixed_loads else 1.0, 2 * _SHORT_TOUR / tour.size)
    share = min(share, _FEW_ROUTES / max(tour.routes_out, 1))
    heat = log_uniform(tour, _MILDEST, _HOTTEST)
    search.round_end = search.iteration + length
    search.heat, search.cooling = share * heat, math.exp(math.log(_COLDEST / heat) / length)


@inner
def _change(search: Search, fresh: bool) -> None:
    """Make one change, of a kind drawn to suit the problem and the length of the tour."""
    draft, tour, problem = search.draft, search.draft.tour, search.draft.problem
    draft.strain, draft.premium = draft.overload_fine, 0.0
    nudging = 0.03 + 0.5 / tour.size
    routing = 1.0 if problem.all_forced else max(tour.size / (tour.size + 70), 0.3 * (problem.vehicles > 1))
    if problem.needs_flow:
        # The loads and the effect of capacity on prices are only guessed, so trust them to a random degree.
        draft.strain *= log_uniform(tour, 0.01, 1.0)
        draft.premium = 2 * uniform(tour) * search.current_premium
        nudging = max(0.8 * min(1.0, 4 * tour.routes_out / tour.size), 0.1)
    if not fresh and uniform(tour) < nudging:
        shake(draft)
    elif fresh or uniform(tour) >= routing:
        rechoose(search.ruin, fresh)
    elif uniform(tour) < (0.6 if problem.open_borders else 0.02):
        double_bridge(draft.cycle, random_stop(tour))
    else:
        reroute(search.ruin)
    resequence(draft.cycle)


@inner
def _accept(search: Search) -> None:
    draft, tour, problem = search.draft, search.draft.tour, search.draft.problem
    save(tour, search.current)
    keep_tolls(draft.flow)
    search.current_value, search.current_overload = draft.value, draft.overload
    search.current_overspend = max(draft.spent - problem.budget, 0.0)
    search.current_premium = draft.spent - draft.ledger.spent
    travel = draft.driving - problem.fixed_cost * tour.routes_out
    if not draft.gaps and travel > 1e-9 * draft.driving:
        draft.leg_scale = travel / (tour.size - problem.vehicles + tour.routes_out)


@inner
def _adjust_fines(search: Search) -> None:
    """Raise a fine while the current plan mostly breaks its rule, and lower it otherwise."""
    draft, problem = search.draft, search.draft.problem
    search.times_overloaded += search.current_overload > 0
    search.times_overspent += search.current_overspend > 0
    if search.iteration % _FINE_PERIOD:
        return
    if problem.budgeted and problem.price_range > 0:
        purse = problem.budget + problem.price_range
        least, most = 0.01 * draft.leg_scale / purse, 1e9 * problem.barrier / purse
        fine = _adjusted(draft.overspend_fine, search.times_overspent, least, most)
        search.current_value += (fine - draft.overspend_fine) * search.current_overspend
        draft.overspend_fine = fine
    least = 0.1 * draft.leg_scale / problem.capacity
    if problem.needs_flow:
        least += problem.price_range * draft.overspend_fine  # below this, the flow's bounds do not hold
    fine = _adjusted(draft.overload_fine, search.times_overloaded, least, problem.barrier)
    search.current_value += (fine - draft.overload_fine) * search.current_overload
    draft.overload_fine = fine
    search.times_overloaded = search.times_overspent = 0


@inner
def _adjusted(fine: float, times_broken: int, least: float, most: float) -> float:
    return max(min(fine * (1.25 if 2 * times_broken > _FINE_PERIOD else 0.9), most), least)
