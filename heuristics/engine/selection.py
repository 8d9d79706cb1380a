"""The choice of markets: add greedily until nothing lacks or pays, and drop while that saves."""

import math

from heuristics.engine.insertion import cheapest_slot, shortcut
from heuristics.engine.purchases import estimate_gains, gain_with, loss_without, update
from heuristics.engine.routes import draw, insert, remove
from heuristics.engine.state import KEPT, NOISE_OFFSETS, State
from mtpp._numba.kernels import inner, lesser

ANYWHERE = -1
# Legs times markets that one estimate of detours may cost. On a longer tour it looks near the change.
_ESTIMATE_CELLS = 12_000
_FEWEST_LEGS = 64
# With this share of the markets on the tour, it is quicker to try the others one by one.
_MOSTLY_VISITED = 0.85


@inner
def add_markets(state: State, centre: int, urgency: float, noise: float, eager: bool) -> int:
    """Add markets while something lacks and, if `eager`, while adding saves. Return how many.

    On a long tour they are sought near the position `centre`, unless that is ANYWHERE.
    The market that covers the most unmet demand is worth `urgency` typical legs. The worth of each market is
    off by a share of up to `noise`. Detours and gains are optimistic, and checked only for the winner.
    """
    problem, tour, purchases = state.problem, state.tour, state.purchases
    offset, added, until_estimate, was_short = draw(tour, NOISE_OFFSETS), 0, 0, True
    for index in range(problem.required_count):
        market = problem.required[index]
        if not tour.visits[market]:
            insert(tour, market, cheapest_slot(tour, market, -1, state.insertion_penalty, 0.0))
            added += 1
    _estimate_detours(state, centre)
    while True:
        update(purchases, tour.visits)
        if not (eager or _is_lacking(state)):
            return added
        if was_short and (until_estimate <= 0 or not purchases.short):
            _estimate_gains(state)
            until_estimate = 0
        was_short = purchases.short > 0
        _score(state, urgency, noise, offset)
        market, leg = _winner(state)
        if market == 0:
            if until_estimate <= 0:
                return added
            until_estimate = 0
            continue
        was_gap = tour.leg[leg] >= problem.big_cost
        insert(tour, market, leg)
        added += 1
        # Far from enough, one estimate serves for several markets.
        if was_short:
            until_estimate = (until_estimate or int(purchases.lacking / purchases.cover[market] / 4)) - 1
        state.gain_bound[market] = purchases.cover[market] = 0.0
        if was_gap:
            _estimate_detours(state, leg if centre != ANYWHERE else centre)
        else:
            _lower_detours(state, leg, leg + 2)


@inner
def _estimate_gains(state: State) -> None:
    purchases = state.purchases
    estimate_gains(purchases)
    for market in range(state.problem.nodes):
        state.gain_bound[market] = 0.0 if purchases.counted[market] else purchases.gain[market]
        purchases.cover[market] = 0.0 if purchases.counted[market] else purchases.cover[market]


@inner
def _estimate_detours(state: State, centre: int) -> None:
    tour, size, nodes = state.tour, state.tour.size, state.problem.nodes
    for market in range(nodes):
        state.detour[market] = math.inf
    if not state.problem.shared_markets and size > _MOSTLY_VISITED * nodes + state.problem.vehicles:
        for market in range(1, nodes):
            if not tour.visits[market]:
                cheapest_slot(tour, market, -1, 0.0, 0.0)
                state.detour[market] = tour.slot_cost
        return
    everywhere = centre == ANYWHERE or tour.routes_out < state.problem.fewest_routes
    legs = size if everywhere else _ESTIMATE_CELLS // nodes
    legs = min(max(legs, _FEWEST_LEGS), size)
    begin = min(max(centre - legs // 2, 0), size - legs)
    _lower_detours(state, begin, begin + legs)


@inner
def _lower_detours(state: State, begin: int, end: int) -> None:
    problem, tour, detour = state.problem, state.tour, state.detour
    for leg in range(begin, end):
        if leg > begin and tour.stops[leg - 1] + tour.stops[leg] + tour.stops[leg + 1] == 0:
            continue  # one idle vehicle is like another
        there, onward = problem.travel[tour.stops[leg]], problem.arrival[tour.stops[leg + 1]]
        direct = tour.leg[leg]
        for market in range(problem.nodes):
            detour[market] = lesser(there[market] + onward[market] - direct, detour[market])


@inner
def _overspent(state: State) -> float:
    """Return the most that a gain in purchases can be worth: under a budget, what is spent past it."""
    if not state.problem.budgeted:
        return math.inf
    return max(state.purchases.spent + state.premium - state.problem.budget, 0.0)


@inner
def _is_lacking(state: State) -> bool:
    """Say whether units are short, the budget is passed or too few vehicles go out."""
    overspent = state.problem.budgeted and _overspent(state) > 0
    return state.purchases.short > 0 or overspent or state.tour.routes_out < state.problem.fewest_routes


@inner
def _score(state: State, urgency: float, noise: float, offset: int) -> None:
    """Score each market by its worth less its detour; -inf where it supplies nothing that is lacking."""
    problem, cover, gain_bound, visits = (
        state.problem,
        state.purchases.cover,
        state.gain_bound,
        state.tour.visits,
    )
    cap, short = _overspent(state), state.purchases.short > 0
    over = problem.budgeted and cap > 0 and not short
    most_cover, most_gain = 1e-300, 1e-300
    if short or over:
        for market in range(problem.nodes):
            most_cover = cover[market] if cover[market] > most_cover else most_cover
            most_gain = gain_bound[market] if gain_bound[market] > most_gain else most_gain
    worth = urgency * state.leg_scale
    per_cover = worth / most_cover if short else 0.0
    per_gain = (
        1.0 if not problem.budgeted else worth / min(most_gain, cap) if cap > 0 and most_gain > 1e-99 else 0.0
    )
    ban = problem.big_cost * problem.nodes
    for market in range(problem.nodes):
        gain = gain_bound[market] if gain_bound[market] < cap else cap
        score = (per_gain * gain + per_cover * cover[market]) * (1 + noise * state.noise[offset + market])
        useless = (short & (cover[market] <= 0)) | (over & (gain <= 0))
        closed = useless | (visits[market] >= problem.visit_limit[market])
        score -= state.detour[market] + (ban if state.barred[market] else 0.0)
        state.score[market] = -math.inf if closed else score
    state.gain_worth = per_gain


@inner
def _winner(state: State) -> tuple[int, int]:
    """Return the market with the best true score, and its leg; market 0 where none is wanted."""
    problem, tour, purchases, score = state.problem, state.tour, state.purchases, state.score
    cap, checked, leg = _overspent(state), 0, 0
    lacking = _is_lacking(state)
    while True:
        market, best = 0, -math.inf if lacking else 1e-9 * state.leg_scale
        for other in range(1, problem.nodes):
            if score[other] > best:
                market, best = other, score[other]
        if market in (0, checked):
            return market, leg
        checked, leg = market, cheapest_slot(tour, market, -1, state.insertion_penalty, 0.0)
        if leg < 0:
            score[market] = -math.inf
            continue
        score[market] += state.detour[market] - tour.slot_cost
        state.detour[market] = tour.slot_cost
        if state.gain_bound[market] > 0 and not purchases.short:
            gain = gain_with(purchases, market)
            score[market] -= state.gain_worth * (min(state.gain_bound[market], cap) - min(gain, cap))
            state.gain_bound[market] = gain
            if problem.budgeted and cap > 0 and gain <= 0:
                score[market] = -math.inf
        if score[market] >= best - 1e-9 * state.leg_scale:
            return market, leg


@inner
def drop_saving(state: State, position: int, hopeless: float) -> float:
    """Return what dropping a stop saves, capacity aside; -inf where a rule forbids it or below `hopeless`."""
    problem, tour, market = state.problem, state.tour, state.tour.stops[position]
    saving = shortcut(tour, position)
    if tour.visits[market] > 1:
        return saving
    if problem.forced[market] or saving < hopeless:
        return -math.inf
    if problem.budgeted:
        room = max(problem.budget - state.purchases.spent - state.premium, 0.0)
        return saving if loss_without(state.purchases, market, room) < math.inf else -math.inf
    return saving - loss_without(state.purchases, market, saving - hopeless)


@inner
def prune(state: State, noise: float) -> int:
    """Drop the stop that saves most, give or take a share `noise`, while any does no harm. Return how many.

    Markets marked KEPT in `settled` stay. A drop only makes the others dearer to lose, so a market that has
    failed is looked at again only when its neighbour goes.
    """
    tour, settled, dropped = state.tour, state.settled, 0
    offset = draw(tour, NOISE_OFFSETS)
    while True:
        update(state.purchases, tour.visits)
        best, most = 0, -1.0
        for position in range(1, tour.size):
            market = tour.stops[position]
            if market and not settled[market]:
                saving = drop_saving(state, position, 0.0)
                settled[market] = saving < 0 and tour.visits[market] == 1
                saving *= 1 + noise * state.noise[offset + market]
                if saving >= 0 and saving > most:
                    best, most = position, saving
        if best == 0:
            break
        settled[tour.stops[best - 1]] &= KEPT
        settled[tour.stops[best + 1]] &= KEPT
        remove(tour, best, 1)
        dropped += 1
    for market in range(state.problem.nodes):
        settled[market] = 0
    return dropped
