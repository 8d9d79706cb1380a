"""The kernels behind `Plan`. Each starts from the snapshot on a `Workspace` and leaves its result there."""

import math

from heuristics.engine.assignment import choose_ends, reassign_vehicles
from heuristics.engine.exchanges import bring, exchange_tails, nudge, place
from heuristics.engine.flow import keep_duals
from heuristics.engine.insertion import cheapest_slot
from heuristics.engine.purchases import gain_with, update
from heuristics.engine.routes import (
    Snapshot,
    position_in,
    random_stop,
    remove,
    restore,
    save,
    uniform,
)
from heuristics.engine.selection import ANYWHERE, add_markets, drop_saving, prune
from heuristics.engine.sequencing import double_bridge, resequence
from heuristics.engine.state import State, estimate_loads, evaluate, purchase_term
from mtpp._numba.bundle import Bundle, Reals
from mtpp._numba.kernels import entry, inner

_EXCHANGE_NEIGHBOURS = 10


class Workspace(Bundle):
    """A state, the plan that it is loaded from, and room for a number for each market."""

    state: State
    held: Snapshot
    value: float
    savings: Reals


@inner
def _load(workspace: Workspace) -> None:
    state = workspace.state
    restore(state.tour, workspace.held)
    if state.problem.has_summaries and state.problem.network.ends:
        choose_ends(state.tour)
    update(state.purchases, state.tour.visits)
    state.insertion_penalty, state.premium = state.overload_penalty * state.problem.fixed_loads, 0.0


@inner
def _hold(workspace: Workspace) -> None:
    workspace.value = evaluate(workspace.state, math.inf)
    save(workspace.state.tour, workspace.held)
    keep_duals(workspace.state.flow)


@inner
def _keep_if_better(workspace: Workspace) -> bool:
    state, cutoff = workspace.state, workspace.value * (1 - 1e-12)
    if evaluate(state, cutoff) >= cutoff:
        restore(state.tour, workspace.held)
        return False
    save(state.tour, workspace.held)
    workspace.value = state.value
    keep_duals(state.flow)
    return True


@entry
def evaluate_held(workspace: Workspace) -> None:
    _load(workspace)
    _hold(workspace)


@entry
def add_market(workspace: Workspace, market: int, route: int) -> None:
    _load(workspace)
    place(workspace.state.tour, market, route, workspace.state.insertion_penalty, 0.0)
    save(workspace.state.tour, workspace.held)


@entry
def reorder(workspace: Workspace, kicks: int) -> None:
    """Re-sequence every route; then try `kicks` double bridges, and keep those that help."""
    state, tour = workspace.state, workspace.state.tour
    _load(workspace)
    _reorder_all(workspace)
    for _ in range(kicks):
        double_bridge(state.cycle, random_stop(tour))
        resequence(state.cycle, state.insertion_penalty)
        _keep_if_better(workspace)


@inner
def _reorder_all(workspace: Workspace) -> None:
    """Re-sequence every route, and hold the result."""
    state, problem = workspace.state, workspace.state.problem
    if problem.has_summaries:
        _hold(workspace)
    for position in range(state.tour.size):
        state.tour.active[state.tour.stops[position]] = 1
    resequence(state.cycle, state.insertion_penalty)
    if not problem.has_summaries:
        _hold(workspace)
        return
    # With returns or several types these steps can raise the purchases, so each is checked.
    _keep_if_better(workspace)
    if problem.has_types:
        reassign_vehicles(state.tour, state.overload_penalty, False)
        _keep_if_better(workspace)


@entry
def perturb_held(workspace: Workspace, count: int) -> None:
    _load(workspace)
    for _ in range(count):
        nudge(workspace.state.tour)
    save(workspace.state.tour, workspace.held)


@entry
def list_add_savings(workspace: Workspace) -> None:
    state, tour, purchases, problem = (
        workspace.state,
        workspace.state.tour,
        workspace.state.purchases,
        workspace.state.problem,
    )
    _load(workspace)
    for market in range(problem.nodes):
        workspace.savings[market] = -math.inf
        if tour.visits[market] < problem.visit_limit[market]:
            cheapest_slot(tour, market, -1, state.insertion_penalty, 0.0)
            saving = -tour.slot_cost
            if not tour.visits[market]:
                saving += purchase_term(state, purchases.spent) - purchase_term(
                    state, purchases.spent - gain_with(purchases, market)
                )
                saving += 3.0 * problem.big_cost * max(_units_covered(state, market), problem.forced[market])
            workspace.savings[market] = saving


@inner
def _units_covered(state: State, market: int) -> int:
    problem, purchases, units = state.problem, state.purchases, 0
    for offer in range(
        problem.first_offer[market], problem.first_offer[market + 1] if purchases.short else 0
    ):
        product = problem.offer_product[offer]
        if purchases.top[product] + 1 == problem.first_level[product + 1]:
            units += min(purchases.top_units[product], problem.offer_units[offer])
    return units


@entry
def list_drop_savings(workspace: Workspace) -> None:
    state, tour = workspace.state, workspace.state.tour
    _load(workspace)
    for market in range(state.problem.nodes):
        workspace.savings[market] = -math.inf
    for position in range(tour.size):
        market = tour.stops[position]
        if market:
            workspace.savings[market] = max(
                workspace.savings[market], drop_saving(state, position, -math.inf)
            )


@entry
def fill(workspace: Workspace, urgency: float, noise: float, eager: bool) -> None:
    _load(workspace)
    add_markets(workspace.state, ANYWHERE, urgency, noise, eager)
    save(workspace.state.tour, workspace.held)


@entry
def prune_held(workspace: Workspace, noise: float) -> None:
    _load(workspace)
    prune(workspace.state, noise)
    save(workspace.state.tour, workspace.held)


@entry
def reduce_violations(workspace: Workspace, trials: int) -> None:
    """Try small changes, and keep those that help, until no rule is broken."""
    state, tour = workspace.state, workspace.state.tour
    _load(workspace)
    _hold(workspace)
    for _ in range(trials):
        if uniform(tour) < 0.3:
            _move_to_lighter_route(state)
        else:
            nudge(tour)
        while uniform(tour) < 0.3:
            nudge(tour)
        resequence(state.cycle, state.insertion_penalty)
        if _keep_if_better(workspace) and state.feasible:
            break


@inner
def _move_to_lighter_route(state: State) -> None:
    tour, position = state.tour, random_stop(state.tour)
    if state.problem.needs_flow:
        estimate_loads(state)
    if position:
        market = tour.stops[position]
        remove(tour, position, 1)
        place(tour, market, -1, state.overload_penalty, 0.1)


@entry
def sweep(workspace: Workspace, begin: int, end: int) -> None:
    """Try exchanges at these positions; from position 0, first re-sequence, drop and add. Keep what helps."""
    state = workspace.state
    _load(workspace)
    if begin == 0:
        _reorder_all(workspace)
        _drop_and_add(workspace)
    else:
        _hold(workspace)
    while begin < min(end, state.tour.size):
        _exchange_at(workspace, begin)
        begin += 1


@inner
def _drop_and_add(workspace: Workspace) -> None:
    state = workspace.state
    state.premium = state.spent - state.purchases.spent
    if prune(state, 0.0):
        _keep_if_better(workspace)
    if add_markets(state, ANYWHERE, 4.0, 0.0, True):
        prune(state, 0.0)
        _keep_if_better(workspace)


@inner
def _exchange_at(workspace: Workspace, position: int) -> None:
    """Make the first change that helps: drop or replace this stop, or bring a near market or its tail."""
    state, tour, problem = workspace.state, workspace.state.tour, workspace.state.problem
    node, route = tour.stops[position], tour.route[position]
    if node and not problem.forced[node]:
        remove(tour, position, 1)
        if _keep_if_better(workspace):
            return
        if not problem.needs_flow:
            remove(tour, position, 1)
            state.barred[node] = 1
            add_markets(state, position, 4.0, 0.0, True)
            state.barred[node] = 0
            if _keep_if_better(workspace):
                return
    for rank in range(min(problem.neighbours, _EXCHANGE_NEIGHBOURS)):
        market = problem.near[node][rank]
        if position_in(tour, market, route) or not (problem.needs_flow or tour.visits[market]):
            continue
        for swap in range(2 if node else 1):
            for share in range(2 if problem.shared_markets and tour.visits[market] else 1):
                if bring(tour, market, route, node * swap, share == 1) and _keep_if_better(workspace):
                    return
        if tour.visits[market] and not (problem.shared_markets or problem.free_transfers):
            exchange_tails(tour, position, tour.place[market] - 1)
            if _keep_if_better(workspace):
                return
