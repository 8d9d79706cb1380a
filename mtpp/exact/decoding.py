"""From a solver's links to routes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mtpp.formulation import CutModel
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT
from mtpp.problem.validation import Floats
from mtpp.solving.run import Run

_MOST_DETOURS = 1000


def offer_plans(model: CutModel, values: Floats, run: Run) -> None:
    """Offer the routes of a point whose links are whole numbers. A point with a subtour has none."""
    (used,) = np.nonzero(values[: len(model.tail)] > 0.5)
    links = used.repeat(np.rint(values[used]).astype(int))
    pairs = zip(model.tail[links].tolist(), model.head[links].tolist(), strict=True)
    for routes in routes_along(list(pairs), directed=model.directed):
        run.offer(routes)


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
        here = route[-1] if route else DEPOT
        choices = {
            there: link for there, link in onward[here] if not driven >> link & 1 and there not in route
        }
        # Any link from the depot starts some route, so one will do.
        for there, link in list(choices.items())[: None if route else 1]:
            after = ((), (*finished, route)) if there == DEPOT else ((*route, there), finished)
            stack.append((driven | 1 << link, *after))
