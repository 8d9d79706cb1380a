"""From a solver's links to routes."""

from collections import defaultdict

import numpy as np

from mtpp.formulation import CutModel
from mtpp.instance import DEPOT
from mtpp.routes import Routes
from mtpp.validation import Floats


def plan_at(model: CutModel, values: Floats) -> Routes | None:
    """Return the routes of a point whose links are whole numbers, or None where it has a subtour."""
    (used,) = np.nonzero(values[: len(model.tail)] > 0.5)
    links = used.repeat(np.rint(values[used]).astype(int))
    pairs = zip(model.tail[links].tolist(), model.head[links].tolist(), strict=True)
    return routes_along(list(pairs), directed=model.directed)


def routes_along(links: list[tuple[int, int]], *, directed: bool) -> Routes | None:
    """Follow the links from the depot. Return None unless they all lie on round trips from it."""
    onward = defaultdict(list)
    for tail, head in links:
        onward[tail].append(head)
        if not directed:
            onward[head].append(tail)
    routes: list[list[int]] = []
    here = DEPOT
    while onward[here]:
        if here == DEPOT:
            routes.append([])
        # Where vehicles meet there is a choice, and this one takes a market that is new to it.
        there = min(onward[here], key=lambda node: (node in routes[-1], node == DEPOT))
        onward[here].remove(there)
        if not directed:
            onward[there].remove(here)
        if there != DEPOT:
            routes[-1].append(there)
        here = there
    return None if here != DEPOT or any(onward.values()) else Routes(routes)
