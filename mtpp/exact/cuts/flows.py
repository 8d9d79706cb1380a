"""Minimum cuts between the source, which is node 0, and groups of nodes. Compiled, except on tiny graphs."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from mtpp._numba.jit import kernel
from mtpp.problem.validation import Floats, Ints
from mtpp.solvers.model import Flags

_EMPTY = 1e-9


class Network(NamedTuple):
    """Arcs ``start[i]:start[i + 1]`` leave node i. Each has a `twin` that runs the other way."""

    start: Ints
    head: Ints
    twin: Ints
    capacity: Floats


class Groups(NamedTuple):
    """Group g draws one unit of flow from the source through the entries ``first[g]:last[g]``.

    An entry takes at most ``visit[node] * min(stock / wanted[g], 1)``. A group is short where less than
    `need[g]` arrives. Groups that share their `first` stand in a row, each wider than the one before.
    """

    node: Ints
    stock: Floats
    visit: Floats
    first: Ints
    last: Ints
    wanted: Floats
    need: Floats

    def take(self, chosen: Ints) -> "Groups":
        first, last = self.first[chosen], self.last[chosen]
        return self._replace(first=first, last=last, wanted=self.wanted[chosen], need=self.need[chosen])


def network(capacities: Floats) -> Network:
    """Return the network of a symmetric matrix of capacities."""
    tail, head = np.nonzero(capacities)
    start = np.searchsorted(tail, np.arange(len(capacities) + 1))
    return Network(start, head.copy(), np.lexsort((tail, head)), capacities[tail, head])


@kernel
def short_groups(net: Network, groups: Groups) -> tuple[Floats, Flags]:
    """Return how far each group falls short, and for the short ones the smallest far side of a least cut."""
    nodes = len(net.start) - 1
    shortfall = np.zeros(len(groups.first))
    far = np.zeros((len(groups.first), nodes), dtype=np.bool_)
    queue, arc_in = np.empty(nodes, dtype=np.int64), np.empty(nodes, dtype=np.int64)
    sink, room = np.empty(nodes), np.empty(len(net.head))
    served = -1
    for group in range(len(groups.first)):
        if groups.first[group] == served:
            continue
        _open_sinks(groups, group, sink)
        for arc in range(len(room)):
            room[arc] = net.capacity[arc]
        flow, last = 0.0, 1.0
        while flow < groups.need[group] and last > 0:
            last = _augment(net, room, sink, queue, arc_in)
            flow += last
        if flow < groups.need[group]:
            shortfall[group] = groups.need[group] - flow
            _mark_far_side(net, room, sink, queue, far[group])
        elif flow > 1 - 1e-6:
            served = groups.first[group]
    return shortfall, far


@register_jitable
def _open_sinks(groups: Groups, group: int, sink: Floats) -> None:
    for node in range(len(sink)):
        sink[node] = 0.0
    for entry in range(groups.first[group], groups.last[group]):
        node, share = groups.node[entry], groups.stock[entry] / groups.wanted[group]
        # A market that can supply everything always belongs on the far side.
        sink[node] = np.inf if share >= 1 else share * groups.visit[node]


@register_jitable
def _augment(net: Network, room: Floats, sink: Floats, queue: Ints, arc_in: Ints) -> float:
    """Push flow along the tree of shortest paths to every sink in reach, and return how much."""
    for node in range(len(arc_in)):
        arc_in[node] = -1
    queue[0], arc_in[0] = 0, 0
    done, size, pushed = 0, 1, 0.0
    while done < size and pushed < 1:
        node = queue[done]
        done += 1
        if sink[node] > _EMPTY:
            pushed += _push(net, room, sink, arc_in, node)
            if sink[node] > _EMPTY:
                continue  # the path to here is full
        for arc in range(net.start[node], net.start[node + 1]):
            if room[arc] > _EMPTY and arc_in[net.head[arc]] < 0:
                arc_in[net.head[arc]] = arc
                queue[size] = net.head[arc]
                size += 1
    return pushed


@register_jitable
def _push(net: Network, room: Floats, sink: Floats, arc_in: Ints, end: int) -> float:
    amount, node = sink[end], end
    while node != 0:
        amount = min(amount, room[arc_in[node]])
        node = net.head[net.twin[arc_in[node]]]
    sink[end] -= amount
    node = end
    while node != 0:
        room[arc_in[node]] -= amount
        room[net.twin[arc_in[node]]] += amount
        node = net.head[net.twin[arc_in[node]]]
    return float(amount)


@register_jitable
def _mark_far_side(net: Network, room: Floats, sink: Floats, queue: Ints, far: Flags) -> None:
    """Mark the nodes from which flow could still reach a sink."""
    done = size = 0
    for node in range(1, len(sink)):
        if sink[node] > _EMPTY:
            far[node], queue[size] = True, node
            size += 1
    while done < size:
        for arc in range(net.start[queue[done]], net.start[queue[done] + 1]):
            other = net.head[arc]
            if other != 0 and not far[other] and room[net.twin[arc]] > _EMPTY:
                far[other], queue[size] = True, other
                size += 1
        done += 1
