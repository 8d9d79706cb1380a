"""The loop of the search: rounds of simulated annealing, each longer than the last."""

import math

import numpy as np

from heuristics.compiled.bundle import Bundle, Reals, entry, inner
from heuristics.compiled.draft import Draft, appraise, empty_draft
from heuristics.compiled.exchanges import nudge
from heuristics.compiled.flow import keep_tolls
from heuristics.compiled.problem import Problem
from heuristics.compiled.sequencing import double_bridge, resequence
from heuristics.compiled.tour import Snapshot, empty_snapshot, random_stop, restore, save, uniform
from heuristics.search.ruin import MOST_REMOVED, Ruin, build, log_uniform, rechoose, reroute

_FINE_PERIOD = 50
TUNE = np.zeros(40)
TUNE[:26] = [
    15,
    10,
    12,
    0.55,
    0.2,
    4,
    0.7,
    0.5,
    0.5,
    30,
    0.3,
    0.5,
    0.5,
    0.5,
    0.02,
    20,
    1.3,
    0.5,
    0.8,
    0.3,
    0.5,
    40,
    0.3,
    0,
    0,
    0,
]


class Search(Bundle):
    """One thread's search. It is resumed slice by slice, and nothing in it depends on the clock."""

    draft: Draft
    ruin: Ruin
    tune: Reals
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
    rounds: int
    round_end: int
    round_scale: float
    heat: float
    cooling: float
    times_overloaded: int
    times_overspent: int


def new_search(problem: Problem, rng: np.random.Generator, *, target: float, stall: int) -> Search:
    """Return a search that has no plan yet."""
    draft, room = empty_draft(problem, rng), problem.nodes + MOST_REMOVED
    return Search(
        draft=draft,
        ruin=Ruin(draft=draft, markets=np.zeros(room), keys=np.zeros(room), tune=TUNE),
        tune=TUNE,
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
            _schedule(search)
        search.heat *= search.cooling
        _adjust_fines(search)
        stalled = search.iteration - search.best_iteration >= search.stall
        search.finished = stalled or search.best_objective <= search.target


@inner
def _open_round(search: Search) -> bool:
    """Go back to the best plan or to nothing, and say whether it is nothing."""
    tour = search.draft.tour
    small = search.best.size <= search.tune[21] or search.round_scale > 200
    fresh = search.best_objective == math.inf or (
        search.rounds > 0 and small and uniform(tour) < search.tune[17]
    )
    restore(tour, search.empty if fresh else search.best)
    if fresh:
        build(search.ruin)
    search.rounds += 1
    return fresh


@inner
def _schedule(search: Search) -> None:
    tune = search.tune
    search.round_scale = max(search.round_scale * tune[16], tune[15])
    length = int(search.round_scale * search.draft.tour.size)
    search.round_end = search.iteration + length
    search.heat = tune[13]
    search.cooling = math.exp(math.log(tune[14] / tune[13]) / length)


@inner
def _change(search: Search, fresh: bool) -> None:
    draft, tour, problem, tune = search.draft, search.draft.tour, search.draft.problem, search.tune
    draft.strain, draft.premium = draft.overload_fine, 0.0
    if problem.needs_flow:
        draft.strain *= log_uniform(tour, 0.01, 1.0)
        draft.premium = 2 * uniform(tour) * search.current_premium
    routing = tune[19] if tour.size > 12 or problem.vehicles > 1 else 0.05
    if problem.all_forced:
        routing = 1.0
    if not fresh and uniform(tour) < (tune[18] if problem.needs_flow else 0.03):
        nudge(tour)
        while uniform(tour) < tune[22]:
            nudge(tour)
    elif fresh or uniform(tour) >= routing:
        rechoose(search.ruin)
    elif uniform(tour) < (tune[20] if problem.open_borders else 0.02):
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
    if problem.budgeted:
        fine = _adjusted(
            draft.overspend_fine,
            search.times_overspent,
            0.01 * draft.leg_scale / (1e-9 + problem.budget),
            1e9 * problem.barrier / (1e-9 + problem.budget),
        )
        search.current_value += (fine - draft.overspend_fine) * search.current_overspend
        draft.overspend_fine = fine
    least = (
        0.1 * draft.leg_scale / problem.capacity
        + problem.needs_flow * problem.price_range * draft.overspend_fine
    )
    fine = _adjusted(draft.overload_fine, search.times_overloaded, least, problem.barrier)
    search.current_value += (fine - draft.overload_fine) * search.current_overload
    draft.overload_fine = fine
    search.times_overloaded = search.times_overspent = 0


@inner
def _adjusted(fine: float, times_broken: int, least: float, most: float) -> float:
    return max(min(fine * (1.25 if 2 * times_broken > _FINE_PERIOD else 0.9), most), least)
