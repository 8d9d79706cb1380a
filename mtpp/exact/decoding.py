"""From a solver's links to routes."""

from collections import defaultdict

from mtpp.instance import DEPOT
from mtpp.routes import Routes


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
        there = onward[here].pop(0)
        if not directed:
            onward[there].remove(here)
        if there != DEPOT:
            routes[-1].append(there)
        here = there
    return None if here != DEPOT or any(onward.values()) else Routes(routes)
