"""The choice of markets: add greedily until nothing lacks or pays, and drop while that saves."""

import math

from heuristics.engine.purchases import gain_with, loss_without, survey, update
from heuristics.engine.routes import cheapest_slot, draw, insert, remove, shortcut
from heuristics.engine.state import KEPT, NOISE_OFFSETS, Draft
from mtpp._numba.kernels import inner, lesser

ANYWHERE = -1
# Legs times markets that one survey of detours may cost. On a longer tour it looks near the change.
_SURVEY_CELLS = 12_000
_FEWEST_LEGS = 64
# With this share of the markets on the tour, it is quicker to try the others one by one.
_MOSTLY_VISITED = 0.85


@inner
def replenish(draft: Draft, centre: int, urgency: float, noise: float, eager: bool) -> int:
    """Add markets while something lacks and, if `eager`, while adding saves. Return how many.

    On a long tour they are sought near the position `centre`, unless that is ANYWHERE.
    The market that does most against a lack is worth `urgency` typical legs. The worth of each market is
    off by a share of up to `noise`. Detours and gains are optimistic, and checked only for the winner.
    """
    problem, tour, ledger = draft.problem, draft.tour, draft.ledger
    offset, added, until_survey, was_short = draw(tour, NOISE_OFFSETS), 0, 0, True
    _survey_detours(draft, centre)
    while True:
        update(ledger, tour.visits)
        if not (eager or _is_lacking(draft)):
            return added
        if was_short and (until_survey <= 0 or not ledger.short):
            _survey_gains(draft)
            until_survey = 0
        was_short = ledger.short > 0
        _score(draft, urgency, noise, offset)
        market, leg = _winner(draft)
        if market == 0:
            if until_survey <= 0:
                return added
            until_survey = 0
            continue
        was_gap = tour.leg[leg] >= problem.barrier
        insert(tour, market, leg)
        added += 1
        # Far from enough, one survey serves for several markets.
        if was_short:
            until_survey = (until_survey or int(ledger.lacking / ledger.cover[market] / 4)) - 1
        draft.hope[market] = ledger.cover[market] = 0.0
        if was_gap:
            _survey_detours(draft, leg if centre != ANYWHERE else centre)
        else:
            _lower_detours(draft, leg, leg + 2)


@inner
def _survey_gains(draft: Draft) -> None:
    ledger = draft.ledger
    survey(ledger)
    for market in range(draft.problem.nodes):
        draft.hope[market] = 0.0 if ledger.counted[market] else ledger.gain[market]
        ledger.cover[market] = 0.0 if ledger.counted[market] else ledger.cover[market]


@inner
def _survey_detours(draft: Draft, centre: int) -> None:
    tour, size, nodes = draft.tour, draft.tour.size, draft.problem.nodes
    for market in range(nodes):
        draft.detour[market] = math.inf
    if not draft.problem.shared_markets and size > _MOSTLY_VISITED * nodes + draft.problem.vehicles:
        for market in range(1, nodes):
            if not tour.visits[market]:
                cheapest_slot(tour, market, -1, 0.0, 0.0)
                draft.detour[market] = tour.slot_cost
        return
    everywhere = centre == ANYWHERE or tour.routes_out < draft.problem.fewest_routes
    legs = size if everywhere else _SURVEY_CELLS // nodes
    legs = min(max(legs, _FEWEST_LEGS), size)
    begin = min(max(centre - legs // 2, 0), size - legs)
    _lower_detours(draft, begin, begin + legs)


@inner
def _lower_detours(draft: Draft, begin: int, end: int) -> None:
    problem, tour, detour = draft.problem, draft.tour, draft.detour
    for leg in range(begin, end):
        if leg > begin and tour.stops[leg - 1] + tour.stops[leg] + tour.stops[leg + 1] == 0:
            continue  # one idle vehicle is like another
        there, onward = problem.travel[tour.stops[leg]], problem.arrival[tour.stops[leg + 1]]
        direct = tour.leg[leg]
        for market in range(problem.nodes):
            detour[market] = lesser(there[market] + onward[market] - direct, detour[market])


@inner
def _overspent(draft: Draft) -> float:
    """Return the most that a gain in purchases can be worth: under a budget, what is spent past it."""
    if not draft.problem.budgeted:
        return math.inf
    return max(draft.ledger.spent + draft.premium - draft.problem.budget, 0.0)


@inner
def _is_lacking(draft: Draft) -> bool:
    """Say whether units are short, the budget is passed or too few vehicles go out."""
    overspent = draft.problem.budgeted and _overspent(draft) > 0
    return draft.ledger.short > 0 or overspent or draft.tour.routes_out < draft.problem.fewest_routes


@inner
def _score(draft: Draft, urgency: float, noise: float, offset: int) -> None:
    """Score each market by its worth less its detour; -inf where it does nothing against a lack."""
    problem, cover, hope, visits = draft.problem, draft.ledger.cover, draft.hope, draft.tour.visits
    cap, short = _overspent(draft), draft.ledger.short > 0
    over = problem.budgeted and cap > 0 and not short
    most_cover, most_hope = 1e-300, 1e-300
    if short or over:
        for market in range(problem.nodes):
            most_cover = cover[market] if cover[market] > most_cover else most_cover
            most_hope = hope[market] if hope[market] > most_hope else most_hope
    worth = urgency * draft.leg_scale
    per_cover = worth / most_cover if short else 0.0
    per_gain = (
        1.0 if not problem.budgeted else worth / min(most_hope, cap) if cap > 0 and most_hope > 1e-99 else 0.0
    )
    ban = problem.barrier * problem.nodes
    for market in range(problem.nodes):
        gain = hope[market] if hope[market] < cap else cap
        score = (per_gain * gain + per_cover * cover[market]) * (1 + noise * draft.noise[offset + market])
        useless = (short & (cover[market] <= 0)) | (over & (gain <= 0))
        closed = useless | (visits[market] >= problem.visit_limit[market])
        score -= draft.detour[market] + (ban if draft.barred[market] else 0.0)
        draft.score[market] = -math.inf if closed else score
    draft.gain_worth = per_gain


@inner
def _winner(draft: Draft) -> tuple[int, int]:
    """Return the market with the best true score, and its leg; market 0 where none is wanted."""
    problem, tour, ledger, score = draft.problem, draft.tour, draft.ledger, draft.score
    cap, checked, leg = _overspent(draft), 0, 0
    lacking = _is_lacking(draft)
    while True:
        market, best = 0, -math.inf if lacking else 1e-9 * draft.leg_scale
        for other in range(1, problem.nodes):
            if score[other] > best:
                market, best = other, score[other]
        if market in (0, checked):
            return market, leg
        checked, leg = market, cheapest_slot(tour, market, -1, draft.strain, 0.0)
        if leg < 0:
            score[market] = -math.inf
            continue
        score[market] += draft.detour[market] - tour.slot_cost
        draft.detour[market] = tour.slot_cost
        if draft.hope[market] > 0 and not ledger.short:
            gain = gain_with(ledger, market)
            score[market] -= draft.gain_worth * (min(draft.hope[market], cap) - min(gain, cap))
            draft.hope[market] = gain
            if problem.budgeted and cap > 0 and gain <= 0:
                score[market] = -math.inf
        if score[market] >= best - 1e-9 * draft.leg_scale:
            return market, leg


@inner
def drop_saving(draft: Draft, position: int, hopeless: float) -> float:
    """Return what dropping a stop saves, capacity aside; -inf where a rule forbids it or below `hopeless`."""
    problem, tour, market = draft.problem, draft.tour, draft.tour.stops[position]
    saving = shortcut(tour, position)
    if tour.visits[market] > 1:
        return saving
    if problem.forced[market] or saving < hopeless:
        return -math.inf
    if problem.budgeted:
        room = max(problem.budget - draft.ledger.spent - draft.premium, 0.0)
        return saving if loss_without(draft.ledger, market, room) < math.inf else -math.inf
    return saving - loss_without(draft.ledger, market, saving - hopeless)


@inner
def prune(draft: Draft, noise: float) -> int:
    """Drop the stop that saves most, give or take a share `noise`, while any does no harm. Return how many.

    Markets marked KEPT in `settled` stay. A drop only makes the others dearer to lose, so a market that has
    failed is looked at again only when its neighbour goes.
    """
    tour, settled, dropped = draft.tour, draft.settled, 0
    offset = draw(tour, NOISE_OFFSETS)
    while True:
        update(draft.ledger, tour.visits)
        best, most = 0, -1.0
        for position in range(1, tour.size):
            market = tour.stops[position]
            if market and not settled[market]:
                saving = drop_saving(draft, position, 0.0)
                settled[market] = saving < 0 and tour.visits[market] == 1
                saving *= 1 + noise * draft.noise[offset + market]
                if saving >= 0 and saving > most:
                    best, most = position, saving
        if best == 0:
            break
        settled[tour.stops[best - 1]] &= KEPT
        settled[tour.stops[best + 1]] &= KEPT
        remove(tour, best, 1)
        dropped += 1
    for market in range(draft.problem.nodes):
        settled[market] = 0
    return dropped
