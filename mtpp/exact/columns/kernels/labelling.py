"""The labelling algorithm for the routes of least reduced cost, from both ends (Righini and Salani 2006)."""

import numpy as np

from mtpp._numba.bundle import Bundle, Reals, Wholes, WholeTable
from mtpp._numba.kernels import entry, inner
from mtpp.exact.columns.kernels.labels import (
    LOAD,
    RESOURCES,
    Labels,
    best_join,
    extend,
    lead_after_penalties,
    recall,
    remembered_at,
    start_at_home,
    uses_no_more,
)
from mtpp.exact.columns.kernels.purchases import add_market, can_catch_up, fill

DONE, PAUSED, FULL = range(3)
# Once a route is known, only those that are at least this share as good are looked for.
_WORTH_KEEPING = 0.2


class Sweep(Bundle):
    """One run of the algorithm in one direction: what it is asked for, its queue and what it finds."""

    labels: Labels
    others: Labels
    # Labels are extended up to this progress. Those beyond are joined to the others if the run `collects`
    # routes, and else dropped.
    halfway: float
    collects: bool
    # From this progress on, a label goes only where one of the others leads it home below the limit.
    checked_from: float
    limit: float
    # No route gains more by its purchases.
    most_gain: float
    # A label is dropped once so many at its node have a lower value. The run is exact with 0.
    most_cheaper: int

    queued: int
    queue: Wholes
    queue_progress: Reals
    queue_value: Reals
    # How many settled labels each was compared with when it was made.
    compared: Wholes

    found: int
    found_label: Wholes
    found_mate: Wholes
    found_value: Reals
    # The arcs that passed a check.
    passed: WholeTable


@entry
def advance(sweep: Sweep, work: int) -> int:
    """Settle labels in order of progress until none is left, the count of `work` is reached or room runs out.

    A sweep without labels starts anew.
    """
    labels = sweep.labels
    if not labels.count:
        start_at_home(labels)
        sweep.queued = sweep.found = sweep.compared[0] = 0
        _push(sweep, 0)
    while sweep.queued:
        if labels.work >= work:
            return PAUSED
        if _is_full(labels, labels.node[sweep.queue[0]]):
            return FULL
        label = _pop(sweep)
        if labels.buys and label:
            buy(labels, label)
        if _is_dominated(sweep, label, sweep.compared[label]):
            continue
        _settle(labels, label)
        recall(labels, label)
        goes_on = label == 0 or _progress(labels, label) <= sweep.halfway
        if sweep.collects:
            _collect(sweep, label, labels.graph.home if goes_on else 0)
        if goes_on:
            _branch_out(sweep, label)
    return DONE


@inner
def _branch_out(sweep: Sweep, label: int) -> None:
    labels, graph = sweep.labels, sweep.labels.graph
    arcs = graph.cost[labels.node[label]]
    checked = _progress(labels, label) >= sweep.checked_from
    allowance = sweep.limit + sweep.most_gain - labels.cost[label]
    for market in range(graph.home):
        if arcs[market] == np.inf:
            continue
        labels.work += 10
        remembers, new = remembered_at(labels, market), labels.count
        if remembers & 1 or not extend(labels, label, market, remembers):
            continue
        if not sweep.collects and _progress(labels, new) > sweep.halfway:
            continue
        if checked:
            if best_join(labels, label, sweep.others, market, remembers, allowance, True) == np.inf:
                continue
            sweep.passed[labels.node[label]][market] = 1
        if labels.buys:
            buy(labels, new)
        if not _is_dominated(sweep, new, 0):
            sweep.compared[new] = 0 if sweep.most_cheaper else labels.settled[market]
            labels.count += 1
            _push(sweep, new)
    if checked and best_join(labels, label, sweep.others, graph.home, 0, allowance, True) < np.inf:
        sweep.passed[labels.node[label]][graph.home] = 1


@inner
def buy(labels: Labels, label: int) -> None:
    """Work out a label's basket in the next free place, and its value."""
    parent, at = labels.parent[label], labels.next_basket
    add_market(labels.offers, labels.baskets, labels.basket[parent], at, labels.node[label])
    room = labels.graph.capacity - labels.used[label * RESOURCES + LOAD]
    gain, margin = fill(labels.offers, labels.baskets, at, room, labels.margin[parent])
    labels.basket[label], labels.margin[label], labels.value[label] = at, margin, labels.cost[label] - gain
    labels.work += labels.offers.slots


@inner
def _is_dominated(sweep: Sweep, label: int, first: int) -> bool:
    """Whether a settled label, from the `first` on, does at least as well however the path goes on."""
    labels, node = sweep.labels, sweep.labels.node[label]
    value, forgotten = labels.value[label], ~labels.remembers[label]
    values, least = labels.settled_value[node], labels.settled_least[node]
    index, cheaper = labels.settled[node] - 1, 0
    while index >= first and least[index] <= value:
        if values[index] <= value:
            cheaper += 1
            if cheaper == sweep.most_cheaper:
                break
            remembers_less = not labels.settled_remembers[node][index] & forgotten
            if remembers_less and _dominates(labels, labels.settled_label[node][index], label):
                break
        index -= 1
    labels.work += labels.settled[node] - index
    return bool(index >= first and least[index] <= value)


@inner
def _dominates(labels: Labels, one: int, other: int) -> bool:
    labels.work += 5
    lead = lead_after_penalties(labels, one, other, labels.cost[other] - labels.cost[one])
    if lead < 0 or not uses_no_more(labels, one, other):
        return False
    if not labels.buys:
        return True
    labels.work += 20
    ahead, behind = labels.basket[one], labels.basket[other]
    return not can_catch_up(labels.offers, labels.baskets, ahead, labels.margin[one], behind, lead)


@inner
def _settle(labels: Labels, label: int) -> None:
    node, value = labels.node[label], labels.value[label]
    index = labels.settled[node]
    labels.settled[node] += 1
    labels.settled_label[node][index], labels.settled_value[node][index] = label, value
    labels.settled_least[node][index] = min(value, labels.settled_least[node][index - 1]) if index else value
    labels.settled_progress[node][index] = _progress(labels, label)
    labels.settled_remembers[node][index] = labels.remembers[label]
    if labels.buys:
        labels.next_basket += labels.offers.slots


@inner
def _collect(sweep: Sweep, label: int, first: int) -> None:
    """Note the best route that a label makes with one of the others, at the nodes from `first` on."""
    labels, value = sweep.labels, sweep.labels.value[label]
    limit, mate = sweep.limit - value, -1
    for node in range(first, labels.graph.home + 1):
        if labels.graph.cost[labels.node[label]][node] < np.inf:
            rest = best_join(labels, label, sweep.others, node, remembered_at(labels, node), limit, False)
            if rest < np.inf:
                limit, mate = rest, labels.mate
    if mate >= 0:
        index = sweep.found
        sweep.found_label[index], sweep.found_mate[index] = label, mate
        sweep.found_value[index] = value + limit
        sweep.found += 1
        if value + limit < 0:
            sweep.limit = min(sweep.limit, _WORTH_KEEPING * (value + limit))


@inner
def _progress(labels: Labels, label: int) -> float:
    return float(labels.used[label * RESOURCES + labels.graph.progress])


@inner
def _is_full(labels: Labels, node: int) -> bool:
    if labels.buys and labels.next_basket + 2 * labels.offers.slots > labels.basket_room:
        return True
    return bool(
        labels.count + labels.graph.home >= labels.room or labels.settled[node] == labels.settled_room
    )


# The queue is a binary heap by progress, and then by value.


@inner
def _push(sweep: Sweep, label: int) -> None:
    progress, value, place = _progress(sweep.labels, label), sweep.labels.value[label], sweep.queued
    sweep.queued += 1
    while place and not _comes_first(sweep, (place - 1) // 2, progress, value):
        _move(sweep, (place - 1) // 2, place)
        place = (place - 1) // 2
    sweep.queue[place], sweep.queue_progress[place], sweep.queue_value[place] = label, progress, value


@inner
def _pop(sweep: Sweep) -> int:
    first, last, place = sweep.queue[0], sweep.queued - 1, 0
    sweep.queued = last
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if _comes_first(sweep, child + 1, sweep.queue_progress[child], sweep.queue_value[child]):
            child += 1
        if child == last or not _comes_first(
            sweep, child, sweep.queue_progress[last], sweep.queue_value[last]
        ):
            break
        _move(sweep, child, place)
        place = child
    _move(sweep, last, place)
    sweep.labels.work += 40
    return int(first)


@inner
def _comes_first(sweep: Sweep, place: int, progress: float, value: float) -> bool:
    own = sweep.queue_progress[place]
    return bool(own < progress or (own == progress and sweep.queue_value[place] <= value))


@inner
def _move(sweep: Sweep, source: int, target: int) -> None:
    sweep.queue[target], sweep.queue_progress[target] = sweep.queue[source], sweep.queue_progress[source]
    sweep.queue_value[target] = sweep.queue_value[source]
