"""Follows the arcs of a point of the cut model, to find paths that are late, too long or overloaded."""

from typing import NamedTuple

import numpy as np

from mtpp.formulation import CutModel
from mtpp.plan.layers import SOURCE
from mtpp.plan.legs import Legs
from mtpp.problem.validation import Floats
from mtpp.solvers.model import Flags

_MOST_PATHS = 30
_STEPS_FOR_EACH_NODE = 30


class _Path(NamedTuple):
    """A path with its summary, as in Vidal et al. (2013).

    `duration` is the least time from the first service to the last. It is reached where the first starts
    between `earliest` and `latest`. `flow` is x(path) - y(its inner nodes), which is 1 on a driven path.
    """

    stops: tuple[int, ...]
    flow: float
    distance: float
    duration: float
    earliest: float
    latest: float


def barred_paths(
    model: CutModel, layer: int, values: Floats, least: float
) -> tuple[list[tuple[int, ...]], Flags]:
    """Return the paths of a layer whose path cuts are broken most, and the nodes that cannot follow each."""
    legs, is_depot = model.graph.legs[layer], model.instance.is_depot
    x, y = model.legs[layer].value(values), model.y.value(values)[model.graph.node_of[layer]]
    found: list[tuple[float, tuple[int, ...], Flags]] = []
    for first in np.flatnonzero((x > least).any(axis=1)).tolist():
        window = legs.departure if is_depot[first] else (legs.earliest[first], legs.latest[first])
        stack, steps = [_Path((first,), y[first], 0.0, 0.0, *window)], 0
        while stack and steps < _STEPS_FOR_EACH_NODE + len(y):
            path, steps = stack.pop(), steps + 1
            last, barred = path.stops[-1], _cannot_follow(legs, path, is_depot)
            slack = y[last] - path.flow
            if (broken := x[last] @ barred - slack) > least and len(path.stops) > 1:
                found.append((broken - 1e-3 * len(path.stops), path.stops, barred))
            for node in np.flatnonzero((x[last] > slack + least) & ~barred & ~is_depot).tolist():
                stack.append(_extended(legs, path, node, x[last, node] - slack))
    found = sorted(found, key=lambda entry: -entry[0])[:_MOST_PATHS]
    return [entry[1] for entry in found], np.array([entry[2] for entry in found])


def _cannot_follow(legs: Legs, path: _Path, is_depot: Flags) -> Flags:
    first, last, distance, time = path.stops[0], path.stops[-1], legs.distance, legs.time
    arrival = path.duration + time.leg[last]
    barred = path.earliest + arrival > legs.latest
    if time.limit < np.inf:
        duration = np.maximum(arrival, legs.earliest - path.latest)
        barred |= time.before[first] + duration + time.after > time.limit
    if distance.limit < np.inf:
        barred |= (
            distance.before[first] + path.distance + distance.leg[last] + distance.after > distance.limit
        )
    barred[list(path.stops[int(is_depot[first]) :])] = True
    return np.asarray(barred)


def _extended(legs: Legs, path: _Path, node: int, flow: float) -> _Path:
    last = path.stops[-1]
    arrival = path.duration + legs.time.leg[last, node]
    wait = max(legs.earliest[node] - arrival - path.latest, 0.0)
    return _Path(
        (*path.stops, node),
        flow,
        path.distance + legs.distance.leg[last, node],
        arrival + wait,
        max(legs.earliest[node] - arrival, path.earliest) - wait,
        min(legs.latest[node] - arrival, path.latest),
    )


def overloaded_stretches(model: CutModel, values: Floats, least: float) -> tuple[Flags, Flags]:
    """Walk along the fullest arcs, and return the sets of buying and unloading of likely return cuts."""
    graph, x, y = model.graph, model.x.value(values), model.y.value(values)
    bought, unloaded = model.load.value(values) / graph.capacity, graph.returns * y / graph.capacity
    sides = []
    for first in np.flatnonzero(y > least).tolist():
        if first == SOURCE:
            continue
        walk = _walk(x, first)
        # What each further node adds to the stretches that are counted: its calls, less its arcs from before.
        entries = (y[walk] - np.triu(x[np.ix_(walk, walk)], 1).sum(axis=0)).cumsum()
        turn = (bought - unloaded)[walk].cumsum()
        excess = np.maximum.accumulate(turn) + unloaded[walk].cumsum() - entries
        # Rounding can break a cut that only just holds.
        if excess[end := int(excess.argmax())] > least - 0.5:
            middle, side = int(turn[: end + 1].argmax()), np.zeros((2, graph.size), dtype=bool)
            side[0, walk[: middle + 1]] = side[1, walk[middle + 1 : end + 1]] = True
            sides.append(side)
    buying, unloading = np.array(sides, dtype=bool).reshape(-1, 2, graph.size).transpose(1, 0, 2)
    return buying, unloading


def _walk(x: Floats, first: int) -> list[int]:
    """Go on to the node that the walk so far sends most to, until there is none."""
    walk, sent = [first], x[first].copy()
    sent[[SOURCE, first]] = -np.inf
    while sent[node := int(sent.argmax())] > 0:
        walk.append(node)
        sent += x[node]
        sent[node] = -np.inf
    return walk
