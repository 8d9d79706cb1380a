"""The order of the stops: 2-opt and 3-opt, which includes Or-opt, from the nodes whose legs have changed.

A move is built as in Lin and Kernighan's search: leave out the leg t1-t2, join t2 to a near t3, leave out
t3-t4, join t4 to a near t5, leave out t5-t6, and close with t6-t1, as long as the partial gain is positive.
With asymmetric costs only the move that reverses nothing is tried.
"""

from heuristics.engine.reordering import reorder_by_summaries
from heuristics.engine.routes import Tour, draw, reindex, reverse, uniform
from mtpp._numba.bundle import Bundle, Wholes
from mtpp._numba.kernels import inner

BREADTH = 6
ROOM = 32
_SHORT_CYCLE = 24
_LONGEST_KICK = 30
_NOISE = 1e-12


class Cycle(Bundle):
    """The part of the tour that is being re-sequenced, from one border to another, read in one direction."""

    tour: Tour
    begin: int
    end: int
    step: int
    thirds: Wholes
    fifths: Wholes


@inner
def resequence(cycle: Cycle, load_penalty: float) -> None:
    """Improve the order until no active node starts an improving move."""
    tour, busy = cycle.tour, True
    if tour.problem.has_summaries and not tour.problem.order_by_travel:
        reorder_by_summaries(tour, load_penalty)
        return
    while busy:
        busy = False
        for position in range(tour.size):
            node = tour.stops[position]
            if not tour.active[node]:
                continue
            _enclose(cycle, position)
            improved = False
            for side in range(2 if tour.problem.symmetric else 1):
                cycle.step = 2 * side - 1
                improved = improved or (cycle.end - cycle.begin > 2 and _improve(cycle, position))
            if improved:
                reindex(tour)
                busy = True
            elif tour.place[node] == position:
                tour.active[node] = 0


@inner
def double_bridge(cycle: Cycle, position: int) -> None:
    """Put three stretches in a row in the opposite order, which no single 3-opt move undoes."""
    tour = cycle.tour
    _enclose(cycle, position)
    room = cycle.end - cycle.begin - 1
    longest = min(max(room // 3, 1), _LONGEST_KICK)
    one, two, three = 1 + draw(tour, longest), 1 + draw(tour, longest), 1 + draw(tour, longest)
    if one + two + three > room or (not tour.problem.symmetric and uniform(tour) < 0.1):
        reverse(tour, cycle.begin + draw(tour, 2) * (position - cycle.begin), cycle.end - 1)
    else:
        cut = cycle.begin + draw(tour, room - one - two - three + 1)
        reverse(tour, cut, cut + one + two + three)
        for length in (three, two, one):
            reverse(tour, cut, cut + length)
            cut += length
    reindex(tour)


@inner
def _enclose(cycle: Cycle, position: int) -> None:
    tour = cycle.tour
    if tour.problem.free_transfers:
        cycle.begin, cycle.end = 0, tour.size
    else:
        cycle.begin, cycle.end = tour.first[tour.route[position]], tour.first[tour.route[position] + 1]


@inner
def _beside(cycle: Cycle, position: int, step: int) -> int:
    position += step
    return cycle.begin if position == cycle.end else cycle.end - 1 if position < cycle.begin else position


@inner
def _steps(cycle: Cycle, origin: int, position: int) -> int:
    ahead = (position - origin) * cycle.step
    return ahead if ahead >= 0 else ahead + cycle.end - cycle.begin


@inner
def _within(cycle: Cycle, position: int, radius: float, found: Wholes) -> int:
    """List the positions of stops that cost less than `radius` to reach from this one, and count them."""
    tour, problem, count = cycle.tour, cycle.tour.problem, 0
    node = tour.stops[position]
    away, near = problem.travel[node], problem.near[node]
    if cycle.end - cycle.begin <= _SHORT_CYCLE:
        for other in range(cycle.begin, cycle.end):
            found[count] = other
            count += (away[tour.stops[other]] < radius) & (other != position)
        return count
    for rank in range(problem.neighbours):
        market = near[rank]
        if away[market] >= radius or count == BREADTH:
            break
        found[count] = other = tour.place[market]
        count += (tour.visits[market] > 0) & (cycle.begin < other) & (other < cycle.end) & (market != node)
    if node and away[0] < radius:
        found[count] = tour.first[tour.route[position]]
        found[count + 1] = _beside(cycle, tour.first[tour.route[position] + 1] - 1, 1)
        count += 1 + (found[count] != found[count + 1])
    return count


@inner
def _improve(cycle: Cycle, p2: int) -> bool:
    """Make the first improving move that starts with t2 at position `p2`."""
    stops, travel, step = cycle.tour.stops, cycle.tour.problem.travel, cycle.step
    p1 = _beside(cycle, p2, -step)
    t1, t2 = stops[p1], stops[p2]
    for index in range(_within(cycle, p2, travel[t2][t1], cycle.thirds)):
        p3 = cycle.thirds[index]
        if _steps(cycle, p2, p3) < 2:
            continue
        for side in range(2 if cycle.tour.problem.symmetric else 1):
            p4 = _beside(cycle, p3, -step if side else step)
            t3, t4 = stops[p3], stops[p4]
            removed = travel[t2][t1] + travel[t4][t3]
            gain = removed - travel[t2][t3]
            if side and gain - travel[t4][t1] > _NOISE * removed:
                one, two = _leg(cycle, p1, p2), _leg(cycle, p3, p4)
                reverse(cycle.tour, min(one, two), max(one, two))
                return True
            if _third_exchange(cycle, p1, p2, p3, p4, gain, side == 1):
                return True
    return False


@inner
def _third_exchange(cycle: Cycle, p1: int, p2: int, p3: int, p4: int, gain: float, turned: bool) -> bool:
    """Finish a move. Unless t4 lies before t3 (`turned`), t2 to t3 is a loop, which t5-t6 has to open."""
    stops, problem, step = cycle.tour.stops, cycle.tour.problem, cycle.step
    travel, third = problem.travel, _steps(cycle, p2, p3)
    for index in range(_within(cycle, p4, gain, cycle.fifths)):
        p5 = cycle.fifths[index]
        fifth = _steps(cycle, p2, p5)
        forwards = fifth < third - 2 * turned
        backwards = fifth > third if turned else problem.symmetric and 0 < fifth <= third
        for side in range(1 - forwards, 1 + backwards):
            p6 = _beside(cycle, p5, -step if side else step)
            t5, t6 = stops[p5], stops[p6]
            closed = gain - travel[stops[p4]][t5] + travel[t6][t5] - travel[t6][stops[p1]]
            if closed > _NOISE * gain and _reconnect(
                cycle.tour, _leg(cycle, p1, p2), _leg(cycle, p3, p4), _leg(cycle, p5, p6)
            ):
                return True
    return False


@inner
def _leg(cycle: Cycle, one: int, other: int) -> int:
    return one if _beside(cycle, one, 1) == other else other


@inner
def _reconnect(tour: Tour, one: int, two: int, three: int) -> bool:
    """Cut three legs, and join the two stretches between them in the best new way, if that gains."""
    i, k = min(one, min(two, three)), max(one, max(two, three))
    j = one + two + three - i - k
    stops, travel = tour.stops, tour.problem.travel
    a, b, c, d, e, f = stops[i], stops[i + 1], stops[j], stops[j + 1], stops[k], stops[k + 1]
    least, turn_first, turn_second, turn_whole = travel[a][d] + travel[e][b] + travel[c][f], True, True, True
    if tour.problem.symmetric:
        cost = travel[a][d] + travel[e][c] + travel[b][f]
        if cost < least:
            least, turn_first, turn_second, turn_whole = cost, False, True, True
        cost = travel[a][e] + travel[d][b] + travel[c][f]
        if cost < least:
            least, turn_first, turn_second, turn_whole = cost, True, False, True
        cost = travel[a][c] + travel[b][e] + travel[d][f]
        if cost < least:
            least, turn_first, turn_second, turn_whole = cost, True, True, False
    if i == j or j == k or least >= (travel[a][b] + travel[c][d] + travel[e][f]) * (1 - _NOISE):
        return False
    if turn_first:
        reverse(tour, i, j)
    if turn_second:
        reverse(tour, j, k)
    if turn_whole:
        reverse(tour, i, k)
    return True
