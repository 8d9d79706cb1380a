"""Labels: paths from the depot with their cost and resources, and how they extend, dominate and join.

A backward label is a forward label in the mirrored graph, where arcs and time run the other way, and
purchases and returns change places.
"""

import numpy as np

from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes, WholeTable
from mtpp._numba.kernels import inner
from mtpp.exact.columns.kernels.cuts import REMAINDERS, Penalties, after_call, total_penalty
from mtpp.exact.columns.kernels.purchases import Offers, empty_basket

# The resources of a path. Less of each is better.
LOAD = 0  # units taken on
PEAK = 1  # the most on board, counting only the returns for this path
HANDLED = 2  # units taken on and put off
TIME = 3  # the earliest start of the last service
DURATION = 4  # the least time from departure to then
DEPARTURE = 5  # minus the latest departure
DISTANCE = 6
STOPS = 7
RESOURCES = 8


class Graph(Bundle):
    """The roads and limits of one kind of route, in one direction. The last node, `home`, is both ends."""

    home: int
    # The reduced cost of an arc, and inf where there is none.
    cost: RealTable
    true_cost: RealTable
    # These two are 0 unless limited. The time includes the service before the drive.
    distance: RealTable
    time: RealTable
    opens: Reals
    closes: Reals
    loaded: Reals
    unloaded: Reals
    capacity: float
    max_duration: float
    max_distance: float
    # A call adds this to STOPS: 1 where nothing else would end a cycle, and else 0.
    stop: float
    max_stops: float
    # The resource by which labels are ordered. Those of a forward and a backward label add up to `span`
    # at most.
    progress: int
    span: float


class Memory(Bundle):
    """ng-routes (Baldacci et al. 2011): a path may return to a market once it has forgotten the call.

    At each node it remembers calls at that node's neighbours only, as bits.
    """

    # By node and market: the bit, or 0 where the market is no neighbour.
    bit: WholeTable
    # By node and the remainder of a bit: the market.
    neighbour: WholeTable


class Labels(Bundle):
    """All labels of one direction. A new one is written at `count`, and is kept by raising that."""

    graph: Graph
    memory: Memory
    cuts: Penalties
    offers: Offers
    buys: bool

    count: int
    room: int
    node: Wholes
    parent: Wholes
    cost: Reals
    # The cost less the gain from purchases.
    value: Reals
    margin: Reals
    basket: Wholes
    remembers: Wholes
    used: Reals
    waiting: Wholes

    baskets: Reals
    next_basket: int
    basket_room: int

    # By node, the labels that are not dominated, in order of progress, with the least value up to each.
    settled: Wholes
    settled_room: int
    settled_label: WholeTable
    settled_value: RealTable
    settled_least: RealTable
    settled_progress: RealTable
    settled_remembers: WholeTable

    # The markets that the label being extended remembers.
    recalled: Wholes
    recalled_count: int
    # The label that `best_join` found.
    mate: int
    work: int


@inner
def start_at_home(labels: Labels) -> None:
    """Forget all labels, and make the first."""
    graph = labels.graph
    for node in range(graph.home + 1):
        labels.settled[node] = 0
    for resource in range(RESOURCES):
        labels.used[resource] = 0.0
    labels.used[TIME] = graph.opens[graph.home]
    labels.used[DEPARTURE] = -graph.closes[graph.home]
    for word in range(labels.cuts.words):
        labels.waiting[word] = 0
    labels.node[0], labels.parent[0], labels.remembers[0] = graph.home, -1, 0
    labels.cost[0] = labels.value[0] = labels.margin[0] = 0.0
    labels.count, labels.basket[0], labels.next_basket = 1, 0, 0
    if labels.buys:
        empty_basket(labels.offers, labels.baskets, 0)


@inner
def recall(labels: Labels, label: int) -> None:
    """List the markets that a label remembers."""
    bits, neighbour = labels.remembers[label], labels.memory.neighbour[labels.node[label]]
    labels.recalled_count = 0
    while bits:
        lowest = bits & -bits
        labels.recalled[labels.recalled_count] = neighbour[lowest % REMAINDERS]
        labels.recalled_count += 1
        bits ^= lowest


@inner
def remembered_at(labels: Labels, node: int) -> int:
    """Return the recalled markets as bits of this node. The lowest bit is the node itself."""
    bits = 0
    for index in range(labels.recalled_count):
        bits |= labels.memory.bit[node][labels.recalled[index]]
    return bits


@inner
def extend(labels: Labels, parent: int, market: int, remembers: int) -> bool:
    """Write the label that goes on to a market, without its purchases. Say whether it keeps the limits."""
    graph, used, new, tail = labels.graph, labels.used, labels.count, labels.node[parent]
    old, at = parent * RESOURCES, new * RESOURCES
    driving = graph.time[tail][market]
    load = used[old + LOAD] + graph.loaded[market]
    peak = max(used[old + PEAK] + graph.unloaded[market], load)
    time = max(used[old + TIME] + driving, graph.opens[market])
    distance = used[old + DISTANCE] + graph.distance[tail][market]
    if peak > graph.capacity or time > graph.closes[market] or distance > graph.max_distance:
        return False
    duration, departure = 0.0, used[old + DEPARTURE]
    if graph.max_duration < np.inf:
        duration = max(used[old + DURATION] + driving, graph.opens[market] + departure)
        departure = max(departure, used[old + DURATION] + driving - graph.closes[market])
    used[at + LOAD], used[at + PEAK], used[at + TIME], used[at + DISTANCE] = load, peak, time, distance
    used[at + DURATION], used[at + DEPARTURE] = duration, departure
    used[at + HANDLED] = used[old + HANDLED] + graph.loaded[market] + graph.unloaded[market]
    used[at + STOPS] = used[old + STOPS] + graph.stop
    cost, cuts = labels.cost[parent] + graph.cost[tail][market], labels.cuts
    for word in range(cuts.words):
        waiting = labels.waiting[parent * cuts.words + word]
        cost += total_penalty(cuts, word, waiting & cuts.member[market][word])
        labels.waiting[new * cuts.words + word] = after_call(cuts, word, waiting, market)
    labels.node[new], labels.parent[new], labels.remembers[new] = market, parent, remembers | 1
    labels.cost[new] = labels.value[new] = cost
    return bool(duration <= graph.max_duration and used[at + STOPS] <= graph.max_stops)


@inner
def uses_no_more(labels: Labels, one: int, other: int) -> bool:
    fits = True
    for resource in range(RESOURCES):
        fits &= labels.used[one * RESOURCES + resource] <= labels.used[other * RESOURCES + resource]
    return fits


@inner
def lead_after_penalties(labels: Labels, one: int, other: int, lead: float) -> float:
    """Take off the penalties that one label may have to pay and the other not, until the lead is lost."""
    cuts = labels.cuts
    for word in range(cuts.words):
        only_one = labels.waiting[one * cuts.words + word] & ~labels.waiting[other * cuts.words + word]
        while only_one and lead >= 0:
            lowest = only_one & -only_one
            lead -= cuts.penalty[word][lowest % REMAINDERS]
            only_one ^= lowest
    return lead


@inner
def best_join(
    labels: Labels, label: int, others: Labels, node: int, remembers: int, limit: float, any_will_do: bool
) -> float:
    """Return the least cost below `limit` of getting home from a label by way of a node, or else inf.

    The ways home are the settled labels of the other direction.
    """
    graph, tail = labels.graph, labels.node[label]
    arc, best = graph.cost[tail][node], np.inf
    left = graph.span - labels.used[label * RESOURCES + graph.progress]
    if graph.progress == TIME:
        left -= graph.time[tail][node]
    values, least = others.settled_value[node], others.settled_least[node]
    limit -= arc
    if not others.settled[node] or least[others.settled[node] - 1] >= limit:
        return best
    index = first = _count_up_to(others.settled_progress[node], others.settled[node], left) - 1
    while index >= 0 and least[index] < limit:
        if values[index] < limit and not others.settled_remembers[node][index] & remembers:
            mate = others.settled_label[node][index]
            cost = values[index] + _shared_penalty(labels, label, others, mate)
            if cost < limit and _fit_together(labels, label, others, mate):
                limit, best, labels.mate = cost, cost + arc, mate
                if any_will_do:
                    break
        index -= 1
    labels.work += first - index + 8
    return best


@inner
def _count_up_to(rising: Reals, size: int, most: float) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if rising[middle] > most:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def _shared_penalty(labels: Labels, label: int, others: Labels, mate: int) -> float:
    words, penalty = labels.cuts.words, 0.0
    for word in range(words):
        both = labels.waiting[label * words + word] & others.waiting[mate * words + word]
        penalty += total_penalty(labels.cuts, word, both)
    return penalty


@inner
def _fit_together(labels: Labels, label: int, others: Labels, mate: int) -> bool:
    graph, tail, head = labels.graph, labels.node[label], others.node[mate]
    one, other, here, there = labels.used, others.used, label * RESOURCES, mate * RESOURCES
    peak = max(one[here + PEAK] + other[there + LOAD], one[here + LOAD] + other[there + PEAK])
    distance = one[here + DISTANCE] + graph.distance[tail][head] + other[there + DISTANCE]
    driving = graph.time[tail][head]
    if peak > graph.capacity or distance > graph.max_distance:
        return False
    if one[here + TIME] + driving + other[there + TIME] > 0:
        return False
    duration = max(
        one[here + DURATION] + driving + other[there + DURATION],
        one[here + DEPARTURE] + other[there + DEPARTURE],
    )
    return bool(
        duration <= graph.max_duration and one[here + STOPS] + other[there + STOPS] <= graph.max_stops
    )
