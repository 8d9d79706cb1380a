"""The kernels behind `Plan`. Each starts from the snapshot on a `Bench` and leaves its result there."""

import math

from heuristics.engine.exchanges import bring, nudge, place
from heuristics.engine.flow import keep_tolls
from heuristics.engine.purchases import gain_with, update
from heuristics.engine.routes import (
    Snapshot,
    cheapest_slot,
    position_in,
    random_stop,
    remove,
    restore,
    save,
    uniform,
)
from heuristics.engine.selection import ANYWHERE, drop_saving, prune, replenish
from heuristics.engine.sequencing import double_bridge, resequence
from heuristics.engine.state import Draft, appraise, money, weigh_markets
from mtpp._numba.bundle import Bundle, Reals
from mtpp._numba.kernels import entry, inner

_EXCHANGE_NEIGHBOURS = 10


class Bench(Bundle):
    """A draft, the plan that it is loaded from, and room for a number for each market."""

    draft: Draft
    held: Snapshot
    value: float
    savings: Reals


@inner
def _load(bench: Bench) -> None:
    draft = bench.draft
    restore(draft.tour, bench.held)
    update(draft.ledger, draft.tour.visits)
    draft.strain, draft.premium = draft.overload_fine * draft.problem.fixed_loads, 0.0


@inner
def _hold(bench: Bench) -> None:
    save(bench.draft.tour, bench.held)
    bench.value = appraise(bench.draft, math.inf)
    keep_tolls(bench.draft.flow)


@inner
def _keep_if_better(bench: Bench) -> bool:
    draft, cutoff = bench.draft, bench.value * (1 - 1e-12)
    if appraise(draft, cutoff) >= cutoff:
        restore(draft.tour, bench.held)
        return False
    save(draft.tour, bench.held)
    bench.value = draft.value
    keep_tolls(draft.flow)
    return True


@entry
def cost_held(bench: Bench) -> None:
    _load(bench)
    _hold(bench)


@entry
def add_market(bench: Bench, market: int, route: int) -> None:
    _load(bench)
    place(bench.draft.tour, market, route, bench.draft.strain, 0.0)
    save(bench.draft.tour, bench.held)


@entry
def reorder(bench: Bench, kicks: int) -> None:
    """Re-sequence every route; then try `kicks` double bridges, and keep those that help."""
    draft, tour = bench.draft, bench.draft.tour
    _load(bench)
    _reorder_all(draft)
    _hold(bench)
    for _ in range(kicks):
        double_bridge(draft.cycle, random_stop(tour))
        resequence(draft.cycle)
        _keep_if_better(bench)


@inner
def _reorder_all(draft: Draft) -> None:
    for position in range(draft.tour.size):
        draft.tour.awake[draft.tour.stops[position]] = 1
    resequence(draft.cycle)


@entry
def nudge_held(bench: Bench, count: int) -> None:
    _load(bench)
    for _ in range(count):
        nudge(bench.draft.tour)
    save(bench.draft.tour, bench.held)


@entry
def list_add_savings(bench: Bench) -> None:
    draft, tour, ledger, problem = bench.draft, bench.draft.tour, bench.draft.ledger, bench.draft.problem
    _load(bench)
    for market in range(problem.nodes):
        bench.savings[market] = -math.inf
        if tour.visits[market] < problem.visit_limit[market]:
            cheapest_slot(tour, market, -1, draft.strain, 0.0)
            saving = -tour.slot_cost
            if not tour.visits[market]:
                saving += money(draft, ledger.spent) - money(draft, ledger.spent - gain_with(ledger, market))
                saving += 3.0 * problem.barrier * _units_covered(draft, market)
            bench.savings[market] = saving


@inner
def _units_covered(draft: Draft, market: int) -> int:
    problem, ledger, units = draft.problem, draft.ledger, 0
    for offer in range(problem.first_offer[market], problem.first_offer[market + 1] if ledger.short else 0):
        product = problem.offer_product[offer]
        if ledger.top[product] + 1 == problem.first_level[product + 1]:
            units += min(ledger.top_units[product], problem.offer_units[offer])
    return units


@entry
def list_drop_savings(bench: Bench) -> None:
    draft, tour = bench.draft, bench.draft.tour
    _load(bench)
    for market in range(draft.problem.nodes):
        bench.savings[market] = -math.inf
    for position in range(tour.size):
        market = tour.stops[position]
        if market:
            bench.savings[market] = max(bench.savings[market], drop_saving(draft, position, -math.inf))


@entry
def fill(bench: Bench, urgency: float, noise: float, eager: bool) -> None:
    _load(bench)
    replenish(bench.draft, ANYWHERE, urgency, noise, eager)
    save(bench.draft.tour, bench.held)


@entry
def thin(bench: Bench, noise: float) -> None:
    _load(bench)
    prune(bench.draft, noise)
    save(bench.draft.tour, bench.held)


@entry
def mend(bench: Bench, trials: int) -> None:
    """Try small changes, and keep those that help, until no rule is broken."""
    draft, tour = bench.draft, bench.draft.tour
    _load(bench)
    _hold(bench)
    for _ in range(trials):
        if uniform(tour) < 0.3:
            _move_to_lighter_route(draft)
        else:
            nudge(tour)
        while uniform(tour) < 0.3:
            nudge(tour)
        resequence(draft.cycle)
        if _keep_if_better(bench) and draft.feasible:
            break


@inner
def _move_to_lighter_route(draft: Draft) -> None:
    tour, position = draft.tour, random_stop(draft.tour)
    if draft.problem.needs_flow:
        weigh_markets(draft)
    if position:
        market = tour.stops[position]
        remove(tour, position, 1)
        place(tour, market, -1, draft.overload_fine, 0.1)


@entry
def sweep(bench: Bench, begin: int, end: int) -> None:
    """Try exchanges at these positions; from position 0, first re-sequence, drop and add. Keep what helps."""
    draft = bench.draft
    _load(bench)
    if begin == 0:
        _reorder_all(draft)
    _hold(bench)
    if begin == 0:
        _drop_and_add(bench)
    while begin < min(end, draft.tour.size):
        _exchange_at(bench, begin)
        begin += 1


@inner
def _drop_and_add(bench: Bench) -> None:
    draft = bench.draft
    draft.premium = draft.spent - draft.ledger.spent
    if prune(draft, 0.0):
        _keep_if_better(bench)
    if replenish(draft, ANYWHERE, 4.0, 0.0, True):
        prune(draft, 0.0)
        _keep_if_better(bench)


@inner
def _exchange_at(bench: Bench, position: int) -> None:
    """Make the first change that helps: drop this stop, replace it, or bring a near market to its route."""
    draft, tour, problem = bench.draft, bench.draft.tour, bench.draft.problem
    node, route = tour.stops[position], tour.route[position]
    if node and not problem.forced[node]:
        remove(tour, position, 1)
        if _keep_if_better(bench):
            return
        if not problem.needs_flow:
            remove(tour, position, 1)
            draft.barred[node] = 1
            replenish(draft, position, 4.0, 0.0, True)
            draft.barred[node] = 0
            if _keep_if_better(bench):
                return
    for rank in range(min(problem.neighbours, _EXCHANGE_NEIGHBOURS)):
        market = problem.near[node][rank]
        if position_in(tour, market, route) or not (problem.needs_flow or tour.visits[market]):
            continue
        for swap in range(2 if node else 1):
            for share in range(2 if problem.shared_markets and tour.visits[market] else 1):
                if bring(tour, market, route, node * swap, share == 1) and _keep_if_better(bench):
                    return
