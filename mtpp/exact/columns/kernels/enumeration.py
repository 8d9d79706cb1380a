"""Lists every route whose reduced cost is within a limit (Baldacci et al. 2008), and prices such a list."""

import numpy as np

from mtpp._numba.bundle import Bundle, Indices, Reals, Wholes
from mtpp._numba.kernels import entry, inner
from mtpp.exact.columns.kernels.cuts import after_call, total_penalty
from mtpp.exact.columns.kernels.labelling import DONE, FULL, PAUSED, buy
from mtpp.exact.columns.kernels.labels import (
    Labels,
    best_join,
    extend,
    remembered_at,
    start_at_home,
    uses_no_more,
)
from mtpp.exact.columns.kernels.purchases import add_market, empty_basket, fill


class Listing(Bundle):
    """A search through the paths that call at no market twice, shortest first.

    Of two paths through the same markets to the same end, one is dropped if the other uses no more of any
    resource and saves at least `least_saving` of the true cost. With inf, none is dropped.
    """

    labels: Labels
    others: Labels
    limit: float
    most_gain: float
    least_saving: float

    next_label: int
    true_cost: Reals
    dropped: Indices
    # A hash table of the labels by their markets and their end, chained through `earlier`.
    code: Wholes
    set_code: Wholes
    table: Indices
    table_size: int
    earlier: Indices
    called: Wholes

    found: int
    found_label: Wholes
    found_value: Reals


@entry
def list_routes(listing: Listing, work: int) -> int:
    """Go on until all routes are listed, the count of `work` is reached or room runs out."""
    labels = listing.labels
    if not labels.count:
        start_at_home(labels)
        listing.true_cost[0] = 0.0
        listing.next_label = listing.found = listing.set_code[0] = listing.dropped[0] = 0
    while listing.next_label < labels.count:
        if labels.work >= work:
            return PAUSED
        if labels.count + labels.graph.home >= labels.room:
            return FULL
        label = listing.next_label
        listing.next_label += 1
        if not listing.dropped[label]:
            _retrace(listing, label)
            _close(listing, label)
            _branch_out(listing, label)
    return DONE


@inner
def _retrace(listing: Listing, label: int) -> None:
    """Recall and mark all markets of a path, and work out its basket in the first place."""
    labels = listing.labels
    for index in range(labels.recalled_count):
        listing.called[labels.recalled[index]] = 0
    labels.recalled_count, step = 0, label
    while step:
        labels.recalled[labels.recalled_count] = labels.node[step]
        labels.recalled_count += 1
        listing.called[labels.node[step]] = 1
        step = labels.parent[step]
    if labels.buys and label:
        empty_basket(labels.offers, labels.baskets, 0)
        for index in range(1, labels.recalled_count):
            add_market(labels.offers, labels.baskets, 0, 0, labels.recalled[index])
        buy(labels, label)


@inner
def _close(listing: Listing, label: int) -> None:
    labels, value = listing.labels, listing.labels.value[label]
    rest = best_join(labels, label, listing.others, labels.graph.home, 0, listing.limit - value, True)
    if rest < np.inf:
        listing.found_label[listing.found], listing.found_value[listing.found] = label, value + rest
        listing.found += 1


@inner
def _branch_out(listing: Listing, label: int) -> None:
    labels, graph, tail = listing.labels, listing.labels.graph, listing.labels.node[label]
    allowance = listing.limit + listing.most_gain - labels.cost[label]
    for market in range(graph.home):
        if graph.cost[tail][market] == np.inf or listing.called[market]:
            continue
        labels.work += 10
        remembers, new = remembered_at(labels, market), labels.count
        if best_join(labels, label, listing.others, market, remembers, allowance, True) == np.inf:
            continue
        if extend(labels, label, market, remembers):
            listing.true_cost[new] = listing.true_cost[label] + graph.true_cost[tail][market]
            listing.set_code[new] = listing.set_code[label] ^ listing.code[market]
            _keep_unless_beaten(listing, new, labels.recalled_count + 1)


@inner
def _keep_unless_beaten(listing: Listing, new: int, stops: int) -> None:
    labels, cost = listing.labels, listing.true_cost
    labels.work += 60
    if listing.least_saving < np.inf:
        place = (listing.set_code[new] + labels.node[new]) % listing.table_size
        old = listing.table[place]
        while old:
            if not listing.dropped[old] and _same_calls(listing, old, new, stops):
                if cost[new] - cost[old] >= listing.least_saving and uses_no_more(labels, old, new):
                    return
                if cost[old] - cost[new] >= listing.least_saving and uses_no_more(labels, new, old):
                    listing.dropped[old] = 1
            old = listing.earlier[old]
            labels.work += 10
        listing.earlier[new], listing.table[place] = listing.table[place], new
    listing.dropped[new] = 0
    labels.count += 1


@inner
def _same_calls(listing: Listing, old: int, new: int, stops: int) -> bool:
    labels = listing.labels
    if listing.set_code[old] != listing.set_code[new] or labels.node[old] != labels.node[new]:
        return False
    step = labels.parent[old]
    while step and listing.called[labels.node[step]]:
        step, stops = labels.parent[step], stops - 1
    return bool(step == 0 and stops == 1)


class Inspection(Bundle):
    """Given paths, one after the other in rows of `width` that are padded with the home node."""

    labels: Labels
    count: int
    width: int
    paths: Indices
    reduced: Reals
    margin: Reals


@entry
def inspect(given: Inspection) -> None:
    """Work out the reduced cost of each path with its best purchases, and their margin."""
    labels, graph, cuts = given.labels, given.labels.graph, given.labels.cuts
    for route in range(given.count):
        tail, cost, room = graph.home, 0.0, graph.capacity
        for word in range(cuts.words):
            labels.waiting[word] = 0
        empty_basket(labels.offers, labels.baskets, 0)
        for place in range(route * given.width, (route + 1) * given.width):
            market = given.paths[place]
            if market == graph.home:
                break
            cost += graph.cost[tail][market]
            tail, room = market, room - graph.loaded[market]
            for word in range(cuts.words):
                cost += total_penalty(cuts, word, labels.waiting[word] & cuts.member[market][word])
                labels.waiting[word] = after_call(cuts, word, labels.waiting[word], market)
            add_market(labels.offers, labels.baskets, 0, 0, market)
        gain, given.margin[route] = fill(labels.offers, labels.baskets, 0, room, 0.0)
        given.reduced[route] = cost + graph.cost[tail][graph.home] - gain
