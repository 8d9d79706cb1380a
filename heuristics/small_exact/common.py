"""What the three small exact methods share: one vehicle, few markets, and plain arrays."""

import math
from collections.abc import Sequence

import numpy as np

from mtpp.errors import UnsupportedError
from mtpp.plan.purchasing import fill_by_price
from mtpp.plan.routes import Routes
from mtpp.problem.instance import DEPOT, Instance
from mtpp.solving.registry import STANDARD_FEATURES
from mtpp.solving.run import Run

ONE_VEHICLE = STANDARD_FEATURES - {"fleet"}
TIME_LIMIT = 60.0
ADVICE = "Use exact to prove an optimum, or search for a good plan."


def refuse_more_markets(name: str, instance: Instance, most: int) -> None:
    if (markets := len(instance.markets)) > most:
        raise UnsupportedError(
            f"{name} takes up to {most} markets, and this instance has {markets}. {ADVICE}"
        )


def purchase_cost(instance: Instance, markets: Sequence[int] | np.ndarray) -> float:
    """Return the least cost of the demand at these markets, or inf where they hold too little."""
    market, product, quantity = fill_by_price(instance, np.asarray(markets, dtype=np.int64))
    return (
        float(instance.prices[market, product] @ quantity)
        if quantity.sum() == instance.total_demand
        else math.inf
    )


def offer_closed(run: Run, path: Sequence[int], spent: float, floor: float) -> None:
    """Offer the tour that drives home from the end of `path`.

    `spent` is the fixed charge and the travel so far, and `floor` the least that purchases can cost.
    """
    driving = spent + run.instance.travel[path[-1], DEPOT]
    if driving + floor < run.best_objective:
        run.offer(Routes([path]), driving + purchase_cost(run.instance, path))


def conclude(run: Run, open_bounds: Sequence[float]) -> Routes | None:
    """End a tree search: with no part left open that could hold a better tour, the best one is proved."""
    if (bound := min(open_bounds, default=math.inf)) >= run.best_objective:
        run.prove()
    else:
        run.raise_bound(bound)
    return run.best
