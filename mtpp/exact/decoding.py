"""From a solver's links to routes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mtpp.formulation import CutModel, ends_anywhere
from mtpp.plan.layers import SOURCE
from mtpp.plan.routes import Routes, Trip, routes_of
from mtpp.problem.validation import Floats
from mtpp.solving.run import Run

_MOST_DETOURS = 1000


def offer_plans(model: CutModel, values: Floats, run: Run) -> None:
    """Offer the routes of a point whose links are whole numbers. A point with a subtour has none."""
    (used,) = np.nonzero(values[: len(model.tail)] > 0.5)
    links = used.repeat(np.rint(values[used]).astype(int))
    pairs = zip(model.tail[links].tolist(), model.head[links].tolist(), strict=True)
    for routes in (
        routes_along(list(pairs), directed=model.directed) if model.routed else [_dealt(model, values)]
    ):
        run.offer(_in_positions(model, values, routes))


def _dealt(model: CutModel, values: Floats) -> Routes:
    """Where travel is free any order will do, so deal the calls to the vehicles in turn."""
    calls = np.rint(model.y.value(values)).astype(int)
    vehicles, calls[SOURCE] = max(calls[SOURCE], 1), 0
    return Routes(np.flatnonzero(calls)[first::vehicles] for first in range(vehicles))


def _in_positions(model: CutModel, values: Floats, routes: Routes) -> Routes:
    """Turn routes in the layered graph into routes of the instance, with their types and ends."""
    instance, graph, trips = model.instance, model.graph, []
    ends = model.end.value(values) if ends_anywhere(instance) else None
    for route in routes:
        layer = (route[0] - graph.copies[0, 0]) // graph.copies.shape[1]
        start = graph.legs[layer].start
        end = None if instance.fleet.destination == "open" else start
        if ends is not None:
            ends[route[-1], depot := ends[route[-1]].argmax()] -= 1
            end = int(instance.depot_positions[depot])
        trips.append(Trip(int(graph.type_of[layer]), start, tuple(graph.place[list(route)].tolist()), end))
    return routes_of(instance, trips)


def routes_along(links: list[tuple[int, int]], *, directed: bool) -> Iterator[Routes]:
    """Yield ways to split all the links into routes: at most one, unless vehicles meet at a market."""
    onward = defaultdict(list)
    for link, (tail, head) in enumerate(links):
        onward[tail].append((head, link))
        if not directed:
            onward[head].append((tail, link))
    # Each entry holds the links driven, as bits, the open route and the finished ones.
    stack: list[tuple[int, tuple[int, ...], tuple[tuple[int, ...], ...]]] = [(0, (), ())]
    for _ in range(len(links) + _MOST_DETOURS):
        if not stack:
            return
        driven, route, finished = stack.pop()
        if not route and driven.bit_count() == len(links):
            yield Routes(finished)
        here = route[-1] if route else SOURCE
        choices = {
            there: link for there, link in onward[here] if not driven >> link & 1 and there not in route
        }
        # Any link from the source starts some route, so one will do.
        for there, link in list(choices.items())[: None if route else 1]:
            after = ((), (*finished, route)) if there == SOURCE else ((*route, there), finished)
            stack.append((driven | 1 << link, *after))
